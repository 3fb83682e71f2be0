import { once } from "node:events";
import { type AddressInfo, createServer, isIP, type Server, type Socket } from "node:net";
import { hostname } from "node:os";
import { indices } from "../../base/util/collections.js";
import { codeOf, messageOf, SpindleError } from "../../base/util/errors.js";
import { reservePort, takenCodes } from "./port-reservation.js";

const portsToTry = 64;

export interface OpenPort {
  /** Known at once for an IP address, and otherwise when the port is bound. */
  readonly port: number | undefined;
  readonly ready: Promise<number>;
  close(): void;
}

interface Attempt {
  readonly server: Server;
  /** Resolves with the error, if there is one. */
  readonly outcome: Promise<unknown>;
}

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIP(host) === 4 && host.startsWith("127."));
}

/** The address of a server that listens on `host`. */
export function httpUrl(host: string, port: number): string {
  if (host === "0.0.0.0" || host === "::") return `http://${hostname()}:${port}`;
  return `http://${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}

/** The ports to try, in order. The last resort, 0, is any free one. */
function candidates(firstPort: number, isService: boolean): number[] {
  if (isService || firstPort === 0 || firstPort > 65535) return [firstPort];
  return [...indices(Math.min(portsToTry, 65536 - firstPort)).map((step) => firstPort + step), 0];
}

/**
 * Listens on `firstPort` or the next free one, without keeping the process alive.
 * A service does keep it alive, and takes no other port, since others have been told where it is.
 */
export function openPort(
  host: string,
  firstPort: number,
  onSocket: (socket: Socket) => void,
  { isService = false } = {},
): OpenPort {
  const sockets = new Set<Socket>();
  const untried = candidates(firstPort, isService);
  let attempt: Attempt;
  let port: number | undefined;
  let mayReserve = isIP(host) !== 0;
  let closed = false;

  function accept(socket: Socket): void {
    sockets.add(socket);
    socket.on("error", () => {}).on("close", () => sockets.delete(socket));
    onSocket(socket.unref());
  }

  function listen(on: number): Attempt {
    const server = createServer({ noDelay: true }, accept).on("error", () => {});
    if (!isService) server.unref();
    const bind = async (): Promise<void> => {
      if (on > 65535) throw new SpindleError("a port is at most 65535");
      await once(server.listen({ host, port: on, exclusive: true }), "listening");
    };
    return { server, outcome: bind().catch((error) => error) };
  }

  async function search(): Promise<number> {
    attempt = listen(untried[0]);
    for (;;) {
      const { server, outcome } = attempt;
      const error = await outcome;
      const isReplaced = server !== attempt.server;
      if (isReplaced) continue;
      if (takenCodes.includes(codeOf(error) ?? "") && untried.length > 1) {
        untried.shift();
        attempt = listen(untried[0]);
        continue;
      }
      mayReserve = false;
      port = error ? undefined : ((server.address() as AddressInfo | null)?.port ?? port);
      if (closed) server.close();
      if (port !== undefined) return port;
      const why = codeOf(error) === "EADDRINUSE" ? "the port is in use. Choose another" : messageOf(error);
      throw new SpindleError(`Cannot listen on ${host}:${firstPort}: ${why}.`, { cause: error });
    }
  }

  /** For a program that asks before the search has ended. Others never pay for the thread that this takes. */
  function settleNow(): number | undefined {
    mayReserve = false;
    const { server } = attempt;
    if (server.listening) return (server.address() as AddressInfo).port;
    const reservation = reservePort(host, untried);
    if (!reservation) return undefined;
    server.on("listening", () => server.close());
    // Node binds in the next tick too, so the port changes hands before anything else of the program's can run.
    process.nextTick(reservation.release);
    attempt = listen(reservation.port);
    void attempt.outcome.then(reservation.handOver);
    return reservation.port;
  }

  return {
    ready: search(),
    get port() {
      if (closed) return undefined;
      if (mayReserve) port = settleNow();
      return port;
    },
    close() {
      closed = true;
      if (port !== undefined && attempt.server.listening) attempt.server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
