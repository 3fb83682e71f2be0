import { once } from "node:events";
import { type AddressInfo, createServer, isIP, type Server, type Socket } from "node:net";
import { hostname } from "node:os";
import { codeOf, messageOf, SpindleError } from "../../base/util/errors.js";

const portsToTry = 64;

export interface OpenPort {
  /** Set as soon as the port is bound, which for an IP address is before `openPort` returns. */
  readonly port: number | undefined;
  readonly ready: Promise<number>;
  close(): void;
}

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIP(host) === 4 && host.startsWith("127."));
}

/** The address of a server that listens on `host`. */
export function httpUrl(host: string, port: number): string {
  if (host === "0.0.0.0" || host === "::") return `http://${hostname()}:${port}`;
  return `http://${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}

/**
 * `listen` with a host always waits for a lookup, even of an IP address. The step after it binds at once, and Node
 * keeps it under this name for libraries. Where it is missing, the port is known a moment later instead.
 * Returns whether the outcome is known already.
 */
function bind(server: Server, host: string, port: number): boolean {
  const { _listen2: bindNow } = server as { _listen2?: (host: string, port: number, family: number) => void };
  if (bindNow && isIP(host)) bindNow.call(server, host, port, isIP(host));
  else server.listen({ host, port, exclusive: true });
  return bindNow !== undefined && isIP(host) !== 0;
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
  let server: Server;
  let closed = false;

  function accept(socket: Socket): void {
    sockets.add(socket);
    socket.on("error", () => {}).on("close", () => sockets.delete(socket));
    onSocket(socket.unref());
  }

  async function search(): Promise<number> {
    for (let attempt = 0; ; attempt++) {
      const port = attempt === 0 || (attempt < portsToTry && firstPort + attempt <= 65535) ? firstPort + attempt : 0;
      const mayMoveOn = port !== 0 && !isService;
      server = createServer({ noDelay: true }, accept).on("error", () => {});
      try {
        if (port > 65535) throw new SpindleError("a port is at most 65535");
        if (bind(server, host, port) && !server.listening && mayMoveOn) continue;
        if (!server.listening) await once(server, "listening");
        const bound = (server.address() as AddressInfo).port;
        if (!isService) server.unref();
        if (closed) server.close();
        return bound;
      } catch (error) {
        const inUse = codeOf(error) === "EADDRINUSE";
        if (inUse && mayMoveOn) continue;
        const why = inUse ? "the port is in use. Choose another" : messageOf(error);
        throw new SpindleError(`Cannot listen on ${host}:${firstPort}: ${why}.`, { cause: error });
      }
    }
  }

  return {
    ready: search(),
    get port() {
      return (server.address() as AddressInfo | null)?.port;
    },
    close() {
      closed = true;
      if (server.listening) server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
