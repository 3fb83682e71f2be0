import { accessSync, constants } from "node:fs";
import { resolve } from "node:path";
import type { Settings } from "../../base/conf/settings.js";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { hasOnlyTokens } from "./gateway.js";
import type { GssLibrary } from "./gss-library.js";
import { AuthenticationError } from "./http-errors.js";

/** The part that we use of the optional `kerberos` package. */
interface GssApi {
  readonly GSS_MECH_OID_SPNEGO: number;
  readonly GSS_MECH_OID_KRB5: number;
  initializeClient(service: string, options: { mechOID: number; principal?: string }): Promise<GssClient>;
}

/** All of its bytes are in base64. */
interface GssClient {
  readonly contextComplete: boolean;
  readonly username: string;
  step(challenge: string): Promise<string>;
  wrap(data: string, options: { protect: boolean }): Promise<string>;
  unwrap(data: string): Promise<string>;
}

// A variable, so that neither the compiler nor the bundler needs the package to be installed.
const packageName: string = "kerberos";

async function loadGssApi(): Promise<GssApi> {
  try {
    const loaded = await import(packageName);
    return loaded.default ?? loaded;
  } catch (error) {
    throw new AuthenticationError(
      `This cluster uses Kerberos, which needs an optional package. Install it beside Spindle: npm install kerberos (${messageOf(error).split("\n")[0]})`,
    );
  }
}

/** Has the system's Kerberos library log in from the keytab, and again whenever the ticket runs out. */
function useKeytab(keytab: string, principal: string | undefined): void {
  if (!principal) throw new SpindleError("--keytab (spark.kerberos.keytab) needs --principal as well.");
  try {
    accessSync(keytab, constants.R_OK);
  } catch (error) {
    throw new SpindleError(`Cannot read the keytab: ${messageOf(error)}`);
  }
  process.env.KRB5_CLIENT_KTNAME = resolve(keytab);
  // The user's own ticket cache is left alone.
  process.env.KRB5CCNAME = `MEMORY:spindle-${principal}`;
}

function advice(reason: string, service: string, keytab: string | undefined, principal: string | undefined): string {
  if (/Server .*not found in Kerberos database/i.test(reason)) {
    return `Kerberos does not know the service ${service.replace("@", "/")}. Use the server's full host name, as in its principal.`;
  }
  if (/Cannot (contact any|find) KDC|default realm/i.test(reason)) {
    return "The Kerberos server cannot be reached. Check /etc/krb5.conf or KRB5_CONFIG, and the network.";
  }
  if (keytab) return `Cannot log in as ${principal} with ${keytab}. Check the principal with: klist -k ${keytab}`;
  const fix = "Run kinit, or pass --principal and --keytab.";
  if (/expired/i.test(reason)) return `Your Kerberos ticket has expired. ${fix}`;
  return `This cluster uses Kerberos and you have no ticket${principal ? ` for ${principal}` : ""}. ${fix}`;
}

/** A SPNEGO `Authorization` header for one request to `host`. */
export async function negotiateHeader(host: string, settings: Settings): Promise<string> {
  if (hasOnlyTokens()) {
    throw new AuthenticationError(
      `The application has no delegation token for ${host}. Add that file system to spark.kerberos.access.hadoopFileSystems.`,
    );
  }
  const service = `HTTP@${host}`;
  const gss = await loadGssApi();
  return loggingIn(service, settings, async (principal) => {
    const options = { mechOID: gss.GSS_MECH_OID_SPNEGO, ...(principal && { principal }) };
    return `Negotiate ${await (await gss.initializeClient(service, options)).step("")}`;
  });
}

/** Explains a failure of `begin`, which takes the first step of logging in. */
async function loggingIn<T>(
  service: string,
  settings: Settings,
  begin: (principal: string | undefined) => Promise<T>,
): Promise<T> {
  const principal = settings.get("spark.kerberos.principal");
  const keytab = settings.get("spark.kerberos.keytab");
  if (keytab) useKeytab(keytab, principal);
  try {
    return await begin(principal);
  } catch (error) {
    const reason = messageOf(error);
    throw new AuthenticationError(`${advice(reason, service, keytab, principal)} (${reason})`);
  }
}

/** A Kerberos conversation with one service, for protocols that use SASL. */
export interface SecurityContext {
  readonly firstToken: Buffer;
  /** If it is set, `wrap` serves only to choose no protection. */
  readonly whyUnprotected?: string;
  isComplete(): boolean;
  /** Our own principal, once it is complete. */
  user(): string;
  step(challenge: Buffer): Promise<Buffer>;
  wrap(data: Buffer, encrypts: boolean): Promise<Buffer>;
  unwrap(data: Buffer, isEncrypted: boolean): Promise<Buffer>;
}

let library: Promise<GssLibrary | string> | undefined;

/** `server` is a principal, such as `hive/host@REALM`. `mayProtect` if messages may have to be signed or encrypted. */
export async function startContext(server: string, mayProtect: boolean, settings: Settings): Promise<SecurityContext> {
  if (hasOnlyTokens()) throw new AuthenticationError(`A process on the cluster has no Kerberos ticket for ${server}.`);
  const service = server.split("@")[0].replace("/", "@");
  if (mayProtect) library ??= import("./gss-library.js").then(({ GssLibrary }) => GssLibrary.load()).catch(messageOf);
  const loaded = mayProtect ? await library : undefined;
  if (typeof loaded === "object") return loggingIn(service, settings, async (user) => loaded.start(server, user));

  const gss = await loadGssApi();
  const bytes = async (answer: Promise<string>): Promise<Buffer> => Buffer.from((await answer) ?? "", "base64");
  return loggingIn(service, settings, async (principal) => {
    const options = { mechOID: gss.GSS_MECH_OID_KRB5, ...(principal && { principal }) };
    const client = await gss.initializeClient(service, options);
    return {
      firstToken: await bytes(client.step("")),
      whyUnprotected: loaded?.split("\n")[0] ?? "it was not asked for",
      isComplete: () => client.contextComplete,
      user: () => client.username,
      step: (challenge) => bytes(client.step(challenge.toString("base64"))),
      wrap: (data) => bytes(client.wrap(data.toString("base64"), { protect: false })),
      unwrap: (data) => bytes(client.unwrap(data.toString("base64"))),
    };
  });
}
