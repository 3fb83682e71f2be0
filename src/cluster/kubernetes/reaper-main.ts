import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import type { ReapRequest } from "./leftovers.js";

// Removes the pods and Secrets of a client-mode driver that ended without `stop()`. Until then it loads nothing.

const { settings, leftovers, delayMs } = (await json(process.stdin)) as ReapRequest;
const [{ Settings }, { KubernetesApi }, { removeLeftovers }] = await Promise.all([
  import("../../base/conf/settings.js"),
  import("./api/client.js"),
  import("./leftovers.js"),
  sleep(delayMs),
]);
await removeLeftovers(new KubernetesApi(new Settings(settings)), leftovers);
