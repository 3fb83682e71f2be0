import { createServer, type IncomingMessage } from "node:http";
import { isIP, type Socket } from "node:net";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import { HttpError } from "./http-error.js";
import { contentSecurityPolicy } from "./pages/layout.js";

export interface Request {
  /** Decoded, without empty parts. */
  readonly path: readonly string[];
  readonly query: URLSearchParams;
  /** The path and query as they were sent. */
  readonly target: string;
  readonly remoteAddress: string;
  readonly authorization?: string;
}

export interface Reply {
  status?: number;
  type: "text/html" | "text/plain" | "application/json";
  body: string;
  location?: string;
  /** How to log in, with the status 401. */
  challenge?: string;
}

const idleMs = 60_000;

export function json(value: unknown): Reply {
  return { type: "application/json", body: `${JSON.stringify(value)}\n` };
}

export function redirect(location: string): Reply {
  return { status: 302, type: "text/plain", body: `See ${location}\n`, location };
}

function parse({ url: target = "/", method, socket, headers }: IncomingMessage): Request {
  if (method !== "GET" && method !== "HEAD") throw new HttpError(405, "Only GET is supported.");
  try {
    const url = new URL(`http://spindle${target}`);
    const path = url.pathname
      .split("/")
      .filter((part) => part !== "")
      .map(decodeURIComponent);
    const remoteAddress = (socket.remoteAddress ?? "").replace(/^::ffff:/, "");
    return {
      path,
      query: url.searchParams,
      target: url.pathname + url.search,
      remoteAddress,
      authorization: headers.authorization,
    };
  } catch {
    throw new HttpError(400, "That address is not valid.");
  }
}

/** A web page elsewhere can point its own name at loopback and read what answers there, unless names are checked. */
function checkHostName({ headers }: IncomingMessage): void {
  const name = (headers.host ?? "localhost").replace(/:\d+$/, "").replace(/^\[|\]$/g, "");
  if (isIP(name) || /(^|\.)localhost$/i.test(name)) return;
  throw new HttpError(403, "Open this page as localhost, or set spindle.ui.host to serve other machines.");
}

function failure(error: unknown): Reply {
  if (!(error instanceof SpindleError)) log.warn("The web UI could not answer a request.", { err: error });
  return { status: error instanceof HttpError ? error.status : 500, type: "text/plain", body: `${messageOf(error)}\n` };
}

/** Returns the function that speaks HTTP on an accepted socket. */
export function serveHttp(
  answer: (request: Request) => Promise<Reply>,
  options: { localNamesOnly: boolean },
): (socket: Socket) => void {
  async function reply(request: IncomingMessage): Promise<Reply> {
    if (options.localNamesOnly) checkHostName(request);
    return answer(parse(request));
  }
  const server = createServer(async (request, response) => {
    const { status = 200, type, body, location, challenge } = await reply(request).catch(failure);
    response.writeHead(status, {
      "Content-Type": `${type}; charset=utf-8`,
      "Content-Length": Buffer.byteLength(body),
      "Content-Security-Policy": contentSecurityPolicy,
      "X-Content-Type-Options": "nosniff",
      "Cache-Control": "no-store",
      ...(location && { Location: location }),
      ...(challenge && { "WWW-Authenticate": challenge }),
    });
    response.end(body);
  });
  server.timeout = idleMs;
  return (socket) => {
    if (!socket.destroyed) server.emit("connection", socket);
  };
}
