import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import type { Socket } from "node:net";
import { SpindleError } from "../util/errors.js";

// server: [magic: 8][uses TLS: 1][nonce: 32]
// client: [nonce: 32][proof: 32]
// server: [proof: 32]
// Every size is fixed, so a stranger cannot make us allocate or parse anything.
const magic = Buffer.from("spindle1");
const nonceBytes = 32;
const proofBytes = 32;

/** The key is agreed afresh (ECDHE) and vouched for by the secret, so recorded traffic stays private. */
const tlsOptions = { minVersion: "TLSv1.3", ciphers: "TLS_AES_128_GCM_SHA256" } as const;

function sign(secret: Buffer, purpose: "client" | "server" | "tls", greeting: Buffer, nonce: Buffer): Buffer {
  return createHmac("sha256", secret).update(purpose).update(greeting).update(nonce).digest();
}

function readExactly(socket: Socket, length: number, whenClosed: string): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const attempt = (): void => {
      const bytes: Buffer | null = socket.destroyed ? null : socket.read(length);
      if (bytes === null && !socket.destroyed) return;
      socket.off("readable", attempt).off("close", attempt);
      if (bytes?.length === length) resolve(bytes);
      else reject(socket.errored ?? Object.assign(new SpindleError(whenClosed), { code: "ECONNRESET" }));
    };
    socket.on("readable", attempt).on("close", attempt);
    attempt();
  });
}

function secured(socket: Socket, event: "secure" | "secureConnect"): Promise<Socket> {
  return new Promise((resolve, reject) => {
    socket.once(event, () => resolve(socket));
    socket.on("error", reject).once("close", () => reject(new SpindleError("it closed during the TLS handshake")));
  });
}

/** Resolves with the socket to use from now on, once the client has proved the secret. */
export async function greetClient(socket: Socket, secret: Buffer, useTls: boolean): Promise<Socket> {
  const tls = useTls ? await import("node:tls") : undefined;
  const greeting = Buffer.concat([magic, Buffer.of(Number(useTls)), randomBytes(nonceBytes)]);
  socket.write(greeting);
  const answer = await readExactly(socket, nonceBytes + proofBytes, "it closed without proving the secret");
  const nonce = answer.subarray(0, nonceBytes);
  if (!timingSafeEqual(answer.subarray(nonceBytes), sign(secret, "client", greeting, nonce))) {
    throw new SpindleError("it does not know the application's secret");
  }
  socket.write(sign(secret, "server", greeting, nonce));
  if (!tls) return socket;
  const options = { ...tlsOptions, isServer: true, pskCallback: () => sign(secret, "tls", greeting, nonce) };
  return secured(new tls.TLSSocket(socket, options), "secure");
}

/** Resolves with the socket to use from now on, once the server has proved the secret. */
export async function answerServer(socket: Socket, secret: Buffer, useTls: boolean): Promise<Socket> {
  const tls = useTls ? await import("node:tls") : undefined;
  const greeting = await readExactly(socket, magic.length + 1 + nonceBytes, "it closed the connection at once");
  if (!greeting.subarray(0, magic.length).equals(magic)) throw new SpindleError("it is not a Spindle process");
  if (greeting[magic.length] !== Number(useTls)) {
    throw new SpindleError(`spark.ssl.rpc.enabled is ${useTls} here and ${!useTls} there`);
  }
  const nonce = randomBytes(nonceBytes);
  socket.write(Buffer.concat([nonce, sign(secret, "client", greeting, nonce)]));
  const proof = await readExactly(socket, proofBytes, "it refused our secret, so it may belong to another application");
  if (!timingSafeEqual(proof, sign(secret, "server", greeting, nonce))) {
    throw new SpindleError("it does not know the application's secret");
  }
  if (!tls) return socket;
  const encrypted = tls.connect({
    ...tlsOptions,
    socket,
    pskCallback: () => ({ identity: "spindle", psk: sign(secret, "tls", greeting, nonce) }),
    // No certificate is trusted, so the shared key is the only way to finish the handshake.
    ca: [],
    checkServerIdentity: () => undefined,
  });
  return secured(encrypted, "secureConnect");
}
