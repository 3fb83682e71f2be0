import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { KubernetesApi, Query } from "./client.js";
import { ApiError, hasStatus, noAnswer } from "./errors.js";
import type { Pod } from "./objects.js";

export type PodNews =
  /** A list is about to be asked for. It will hold every pod that was created before now and still exists. */
  | { readonly kind: "listing" }
  | { readonly kind: "listed"; readonly pods: readonly Pod[] }
  | { readonly kind: "changed"; readonly pod: Pod }
  | { readonly kind: "deleted"; readonly pod: Pod };

const watchSeconds = 300;
const leastRoundMs = 1000;

/** The lines of an answer, each with its line break. An unfinished last one comes only if the answer is whole. */
export async function* linesOf(api: KubernetesApi, answer: AsyncIterable<Buffer>): AsyncGenerator<Buffer[]> {
  let rest: Buffer[] = [];
  try {
    for await (const chunk of answer) {
      const lines: Buffer[] = [];
      let start = 0;
      for (let end = chunk.indexOf(10); end >= 0; end = chunk.indexOf(10, start)) {
        lines.push(Buffer.concat([...rest, chunk.subarray(start, end + 1)]));
        rest = [];
        start = end + 1;
      }
      if (start < chunk.length) rest.push(chunk.subarray(start));
      yield lines;
    }
  } catch (error) {
    throw noAnswer(error, api.access);
  }
  if (rest.length > 0) yield [Buffer.concat(rest)];
}

async function* changesSince(api: KubernetesApi, query: Query, signal: AbortSignal): AsyncGenerator<PodNews> {
  const answer = await api.open({
    action: `watch the pods in ${api.namespace}`,
    path: "pods",
    query: { ...query, watch: true, timeoutSeconds: watchSeconds },
    silenceMs: watchSeconds * 1000 + api.requestTimeoutMs,
    signal,
  });
  for await (const lines of linesOf(api, answer)) {
    for (const line of lines) {
      if (line.at(-1) !== 10) return;
      const { type, object } = JSON.parse(String(line));
      // Mostly 410: the server no longer has the changes since our list.
      if (type === "ERROR") return log.debug(`The watch of pods ended: ${object.message}`);
      if (type !== "BOOKMARK") yield { kind: type === "DELETED" ? "deleted" : "changed", pod: object };
    }
  }
}

/**
 * Follows pods until `signal` aborts. However a watch ends, expired, broken or timed out, a new list follows it, so no
 * change is lost for good. It outlasts any absence of a server that has answered once.
 */
export async function* watchPods(api: KubernetesApi, query: Query, signal: AbortSignal): AsyncGenerator<PodNews> {
  let hasListed = false;
  while (!signal.aborted) {
    const started = performance.now();
    let isListing = true;
    try {
      yield { kind: "listing" };
      const { items, metadata } = await api.listPods(query, signal);
      hasListed = true;
      isListing = false;
      yield { kind: "listed", pods: items };
      yield* changesSince(api, { ...query, resourceVersion: metadata.resourceVersion }, signal);
    } catch (error) {
      if (signal.aborted) return;
      const isPassing = (error instanceof ApiError && error.trouble === "passing") || hasStatus(error, 410);
      if (!hasListed || !isPassing) throw error;
      log[isListing ? "warn" : "debug"](`${messageOf(error)} Trying again.`);
    }
    await sleep(Math.max(0, started + leastRoundMs - performance.now()), undefined, { ref: false });
  }
}
