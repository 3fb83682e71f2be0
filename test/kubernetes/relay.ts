import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { request } from "node:https";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { nodeAddress } from "../../scripts/kubernetes/isolation.js";
import { apiServer } from "../../scripts/kubernetes/servers.js";
import { clusterFolder, conf } from "./support.js";

/** Stands before the real API server, as `kubectl proxy` does, so that a test can hold back or break requests. */
export async function startRelay({ token, namespace }) {
  const ca = readFileSync(join(clusterFolder, "ca.crt"));
  const relay = {
    /** May wait, change the address, or return "lose the answer". */
    before: (_method: string, _url: URL): unknown => undefined,
    /** All that the server has sent to watches. */
    watched: [] as string[],
    breakConnections: () => server.closeAllConnections(),
    flags: [] as string[],
  };
  const server = createServer(async (asked, answer) => {
    const url = new URL(asked.url as string, apiServer);
    const verdict = await relay.before(asked.method as string, url);
    const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
    const onward = request(url, { method: asked.method, headers, ca }, (real) => {
      real.on("error", () => answer.destroy());
      if (verdict === "lose the answer") return void answer.destroy();
      if (url.searchParams.has("watch")) real.on("data", (bytes) => relay.watched.push(String(bytes)));
      answer.writeHead(real.statusCode as number).flushHeaders();
      real.pipe(answer);
    }).on("error", () => answer.destroy());
    answer.on("close", () => onward.destroy());
    asked.pipe(onward);
  }).listen(0, nodeAddress);
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const address = `k8s://http://${nodeAddress}:${server.address().port}`;
  relay.flags = ["--master", address, ...conf({ "spark.kubernetes.namespace": namespace })];
  return relay;
}
