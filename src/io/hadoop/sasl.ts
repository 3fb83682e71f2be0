import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import type { Protection, SecurityLayer } from "./ipc/digest-md5.js";
import { startContext } from "./kerberos.js";

// The client's side of SASL GSSAPI (RFC 4752), with which Hadoop IPC and the Hive metastore check a Kerberos ticket.

export interface TicketLogin {
  /** The server's, as in the site files: `yarn/_HOST@REALM`. */
  readonly principal: string;
  readonly host: string;
  /** The most preferred first. */
  readonly protections: readonly Protection[];
  readonly settings: Settings;
}

/** Sends one message of the handshake, and returns the server's answer. */
export type SaslExchange = (message: Buffer, turn: "first" | "next" | "last") => Promise<Buffer>;

const bits: Readonly<Record<Protection, number>> = { auth: 1, "auth-int": 2, "auth-conf": 4 };
/** More than any Kerberos cipher adds to a message. */
const wrappingBytes = 128;

/** Resolves to our own principal. There is no layer for plain authentication. */
export async function logInWithTicket(
  { principal, host, protections, settings }: TicketLogin,
  exchange: SaslExchange,
): Promise<{ user: string; layer: SecurityLayer | undefined }> {
  const server = principal.replace(/^([^/@]+)(?:\/_HOST)?(?=@|$)/, (_, service) => `${service}/${host.toLowerCase()}`);
  const mayProtect = protections.some((each) => each !== "auth");
  const context = await startContext(server, mayProtect, settings);
  let challenge = await exchange(context.firstToken, "first");
  while (!context.isComplete()) challenge = await exchange(await context.step(challenge), "next");

  const offer = await context.unwrap(challenge, false);
  const protection = protections.find((each) => offer[0] & bits[each]);
  if (!protection) {
    const offered = Object.entries(bits).flatMap(([name, bit]) => (offer[0] & bit ? [name] : []));
    throw new SpindleError(
      `The server offers the RPC protection ${offered}, but the site files ask for ${protections}. Make hadoop.rpc.protection agree with the cluster's.`,
    );
  }
  if (protection !== "auth" && context.whyUnprotected) {
    throw new SpindleError(
      `${host} signs or encrypts its calls (hadoop.rpc.protection), which with Kerberos needs an optional package. Install it beside Spindle: npm install koffi (${context.whyUnprotected})`,
    );
  }
  const largestMessage = protection === "auth" ? [0, 0, 0] : [0xff, 0xff, 0xff];
  await exchange(await context.wrap(Buffer.from([bits[protection], ...largestMessage]), false), "last");
  const layer: SecurityLayer = {
    maxWrapBytes: Math.max(wrappingBytes, offer.readUIntBE(1, 3) - wrappingBytes),
    wrap: (data) => context.wrap(data, protection === "auth-conf"),
    unwrap: (data) => context.unwrap(data, protection === "auth-conf"),
  };
  return { user: context.user(), layer: protection === "auth" ? undefined : layer };
}
