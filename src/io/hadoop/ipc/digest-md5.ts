import { createCipheriv, createDecipheriv, createHash, createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import { SpindleError } from "../../../base/util/errors.js";

// The client's side of SASL DIGEST-MD5 (RFC 2831), with which Hadoop checks a token.

/** `hadoop.rpc.protection`: authentication, integrity and privacy. */
export type Protection = "auth" | "auth-int" | "auth-conf";

/** Signs, and for privacy encrypts, what is sent after the handshake. */
export interface SecurityLayer {
  readonly maxWrapBytes: number;
  wrap(data: Buffer): Buffer | Promise<Buffer>;
  unwrap(wrapped: Buffer): Buffer | Promise<Buffer>;
}

export interface DigestInput {
  readonly user: string;
  readonly password: string;
  readonly uri: string;
  /** The most preferred first. */
  readonly protections: readonly Protection[];
  readonly clientNonce?: string;
}

export interface DigestAnswer {
  readonly response: string;
  /** Checks that the server knows the password too. There is no layer for plain authentication. */
  verify(serverProof: string): SecurityLayer | undefined;
}

type Direction = "client-to-server" | "server-to-client";

const macBytes = 10;
const trailerBytes = 6;
const blockBytes = 8;
const defaultMaxBuffer = 65536;

function md5(...parts: (string | Buffer)[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash("md5")).digest();
}

function parseDirectives(text: string): Map<string, string> {
  const directives = text.matchAll(/([\w-]+)\s*=\s*(?:"((?:\\.|[^"\\])*)"|([^,]*))/g);
  return new Map([...directives].map(([, name, quoted, bare]) => [name, quoted?.replace(/\\(.)/g, "$1") ?? bare]));
}

export function answerChallenge(challenge: string, input: DigestInput): DigestAnswer {
  const directives = parseDirectives(challenge);
  const offered = (directives.get("qop") ?? "auth").split(/\s*,\s*/);
  const qop = input.protections.find((protection) => offered.includes(protection));
  if (!qop) {
    throw new SpindleError(
      `The server offers the RPC protection ${offered}, but the site files ask for ${input.protections}. Make hadoop.rpc.protection agree with the cluster's.`,
    );
  }
  if (
    qop === "auth-conf" &&
    !directives
      .get("cipher")
      ?.split(/\s*,\s*/)
      .includes("3des")
  ) {
    throw new SpindleError(`The server offers the RPC ciphers ${directives.get("cipher")}, and Spindle needs 3des.`);
  }
  const { user, password, uri, clientNonce = randomBytes(24).toString("base64") } = input;
  const realm = directives.get("realm") ?? "";
  const nonce = directives.get("nonce") ?? "";
  const key = md5(md5(`${user}:${realm}:${password}`), `:${nonce}:${clientNonce}`);
  const proof = (method: string): string => {
    const target = md5(`${method}:${uri}${qop === "auth" ? "" : `:${"0".repeat(32)}`}`).toString("hex");
    return md5(`${key.toString("hex")}:${nonce}:00000001:${clientNonce}:${qop}:${target}`).toString("hex");
  };
  const identity = `charset=utf-8,username="${user}",realm="${realm}",nonce="${nonce}",nc=00000001,cnonce="${clientNonce}"`;
  const cipher = qop === "auth-conf" ? ',cipher="3des"' : "";
  return {
    response: `${identity},digest-uri="${uri}",maxbuf=${defaultMaxBuffer},response=${proof("AUTHENTICATE")},qop=${qop}${cipher}`,
    verify(serverProof) {
      if (parseDirectives(serverProof).get("rspauth") !== proof("")) {
        throw new SpindleError("The server did not prove that it issued our token.");
      }
      if (qop === "auth") return undefined;
      return securityLayer(key, qop === "auth-conf", Number(directives.get("maxbuf") ?? defaultMaxBuffer));
    },
  };
}

/** Returns the function that makes each message's MAC and trailer, counting the messages. */
function signer(key: Buffer, direction: Direction): (data: Buffer) => { mac: Buffer; trailer: Buffer } {
  const signingKey = md5(key, `Digest session key to ${direction} signing key magic constant`);
  let sequence = 0;
  return (data) => {
    const trailer = Buffer.from([0, 1, 0, 0, 0, 0]);
    trailer.writeUInt32BE(sequence++, 2);
    const mac = createHmac("md5", signingKey).update(trailer.subarray(2)).update(data).digest();
    return { mac: mac.subarray(0, macBytes), trailer };
  };
}

function cipherParameters(key: Buffer, direction: Direction): [algorithm: string, key: Buffer, iv: Buffer] {
  const sealingKey = md5(key, `Digest H(A1) to ${direction} sealing key magic constant`);
  // DES takes seven bits from each byte of its key.
  const bits = BigInt(`0x${sealingKey.toString("hex", 0, 14)}`);
  const spread = Array.from({ length: 16 }, (_, index) => Number((bits >> BigInt(7 * (15 - index))) & 0x7fn) << 1);
  return ["des-ede-cbc", Buffer.from(spread), sealingKey.subarray(8)];
}

function securityLayer(key: Buffer, encrypts: boolean, maxBuffer: number): SecurityLayer {
  const signOurs = signer(key, "client-to-server");
  const signTheirs = signer(key, "server-to-client");
  const cipher = encrypts && createCipheriv(...cipherParameters(key, "client-to-server")).setAutoPadding(false);
  const decipher = encrypts && createDecipheriv(...cipherParameters(key, "server-to-client")).setAutoPadding(false);
  return {
    maxWrapBytes: maxBuffer - blockBytes - macBytes - trailerBytes - 2,
    wrap(data) {
      const { mac, trailer } = signOurs(data);
      if (!cipher) return Buffer.concat([data, mac, trailer]);
      const padding = blockBytes - ((data.length + macBytes) % blockBytes);
      return Buffer.concat([cipher.update(Buffer.concat([data, Buffer.alloc(padding, padding), mac])), trailer]);
    },
    unwrap(wrapped) {
      const sealed = wrapped.subarray(0, -trailerBytes);
      const body = decipher ? decipher.update(sealed) : sealed;
      const padding = decipher ? (body.at(-macBytes - 1) ?? 0) : 0;
      const data = body.subarray(0, -macBytes - padding);
      const { mac, trailer } = signTheirs(data);
      const isIntact =
        body.length >= macBytes &&
        timingSafeEqual(mac, body.subarray(-macBytes)) &&
        trailer.equals(wrapped.subarray(-trailerBytes));
      if (!isIntact) throw new Error("a message was changed on its way");
      return data;
    },
  };
}
