import { createServer, type IncomingMessage, request, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { onTestFinished } from "vitest";

/** A status is answered in the server's place, and "cut" breaks the reply off after its first bytes. */
export type Fault = number | "cut" | undefined;

/** Sends requests to the servers in turn until the test ends. If it is sticky, a cookie keeps a client with one. */
export async function startBalancer(targets: string[], isSticky: boolean) {
  const paths: string[] = [];
  const server = createServer((incoming, outgoing) => {
    const { method, url: path, headers } = incoming;
    const chosen = Number(/\bnode=(\d)/.exec(headers.cookie ?? "")?.[1] ?? paths.length % targets.length);
    paths.push(path);
    const { port } = new URL(targets[chosen]);
    const forwarded = request({ host: "127.0.0.1", port, method, path, headers, agent: false }, (reply) => {
      const cookies = isSticky ? { "set-cookie": ["other=1; HttpOnly", `node=${chosen}; Path=/`] } : {};
      reply.pipe(outgoing.writeHead(reply.statusCode, { ...reply.headers, ...cookies }));
    });
    incoming.pipe(forwarded.on("error", () => outgoing.destroy()));
  });
  return { url: await listen(server), paths };
}

async function listen(server: Server) {
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** Stands before a real server on loopback until the test ends, to watch its requests and to add faults. */
export async function startProxy(target: string, faultOf: (incoming: IncomingMessage) => Fault = () => undefined) {
  const seen: { method: string; url: string; range?: string; status?: number; location?: string }[] = [];
  const { port } = new URL(target);
  const server = createServer((incoming, outgoing) => {
    const { method, url, headers } = incoming;
    const entry = { method, url, range: headers.range };
    seen.push(entry);
    const fault = faultOf(incoming);
    if (typeof fault === "number") return void incoming.resume().on("end", () => outgoing.writeHead(fault).end());
    const forwarded = request(
      { host: "127.0.0.1", port, method, path: incoming.url, headers, agent: false },
      (reply) => {
        Object.assign(entry, { status: reply.statusCode, location: reply.headers.location });
        outgoing.writeHead(reply.statusCode, reply.headers);
        if (fault !== "cut") reply.pipe(outgoing);
        else reply.once("data", (chunk) => outgoing.write(chunk.subarray(0, 1000), () => outgoing.destroy()));
      },
    );
    incoming.pipe(forwarded.on("error", () => outgoing.destroy()));
  });
  return { url: await listen(server), seen };
}
