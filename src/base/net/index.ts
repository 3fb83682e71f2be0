import { once } from "node:events";
import { type AddressInfo, createConnection, createServer, type Socket } from "node:net";
import type { Settings } from "../conf/settings.js";
import { codeOf, messageOf, SpindleError } from "../util/errors.js";
import { log } from "../util/log.js";
import { Connection } from "./connection.js";
import { answerServer, greetClient } from "./handshake.js";
import { patientTimer } from "./patient-timer.js";

export type { Connection, Handlers } from "./connection.js";

export interface Endpoint {
  host: string;
  /** To `listen`, 0 takes a free one. */
  port: number;
  secret: Buffer;
  settings: Settings;
}

export interface Listener {
  readonly port: number;
  /** `ref` and `unref` also decide how the connections accepted afterwards start out. */
  ref(): void;
  unref(): void;
  /** Stops listening and closes the connections that it accepted. */
  close(): Promise<void>;
}

/** Beyond this the oldest is dropped, so that idle strangers can neither use up our files nor lock out a peer. */
const maxUnproven = 2048;
const socketOptions = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };

function explain(what: string, error: unknown): SpindleError {
  return Object.assign(new SpindleError(`${what}: ${messageOf(error)}.`, { cause: error }), { code: codeOf(error) });
}

function giveUpAfter(ms: number, socket: Socket): () => void {
  return patientTimer(ms, () =>
    socket.destroy(Object.assign(new SpindleError(`it did not answer within ${ms} ms`), { code: "ETIMEDOUT" })),
  );
}

/** Calls `onConnection` for each peer that proves the secret, and drops everyone else. */
export async function listen(options: Endpoint, onConnection: (connection: Connection) => void): Promise<Listener> {
  const { host, port, secret, settings } = options;
  const useTls = settings.get("spark.ssl.rpc.enabled");
  const proofTimeoutMs = settings.get("spark.network.auth.rpcTimeout");
  const timeoutMs = settings.get("spark.network.timeout");
  const unproven = new Set<Socket>();
  const connections = new Set<Connection>();
  let keepsAlive = true;

  async function admit(socket: Socket): Promise<void> {
    const address = socket.remoteAddress;
    socket.on("error", () => {}).unref();
    if (unproven.size >= maxUnproven) unproven.values().next().value?.destroy();
    unproven.add(socket);
    const cancel = giveUpAfter(proofTimeoutMs, socket);
    const proven = await greetClient(socket, secret, useTls).catch((error) => {
      log.debug(`Dropped a connection from ${address}: ${messageOf(error)}.`);
    });
    cancel();
    unproven.delete(socket);
    if (!proven || !server.listening) return void socket.destroy();
    const connection = new Connection(proven, timeoutMs);
    if (keepsAlive) connection.ref();
    connections.add(connection);
    connection.onClose(() => connections.delete(connection));
    onConnection(connection);
  }

  const server = createServer(socketOptions, admit).listen({ host, port, backlog: maxUnproven });
  await once(server, "listening").catch((error) => {
    throw explain(`Cannot listen on ${host}:${port}`, error);
  });
  server.on("error", (error) => log.warn(`Could not accept a connection: ${error.message}`));
  return {
    port: (server.address() as AddressInfo).port,
    ref() {
      keepsAlive = true;
      server.ref();
    },
    unref() {
      keepsAlive = false;
      server.unref();
    },
    async close() {
      server.close();
      for (const socket of unproven) socket.destroy();
      await Promise.all([...connections].map((connection) => connection.close()));
    },
  };
}

/** Rejects with a `SpindleError` that keeps the system's `code`, such as ECONNREFUSED. */
export async function connect(options: Endpoint): Promise<Connection> {
  const { host, port, secret, settings } = options;
  const timeoutMs = settings.get("spark.network.timeout");
  for (let attempt = 1; ; attempt++) {
    const started = performance.now();
    const socket = createConnection({ host, port, ...socketOptions }).on("error", () => {});
    const cancel = giveUpAfter(timeoutMs, socket);
    try {
      return new Connection(await answerServer(socket, secret, settings.get("spark.ssl.rpc.enabled")), timeoutMs);
    } catch (error) {
      socket.destroy();
      // When this process was blocked for that long, the peer has dropped us as idle.
      const late = performance.now() - started >= settings.get("spark.network.auth.rpcTimeout");
      if (late && attempt < 3 && ["ECONNRESET", "EPIPE"].includes(codeOf(error) ?? "")) continue;
      throw explain(`Cannot connect to ${host}:${port}`, error);
    } finally {
      cancel();
    }
  }
}
