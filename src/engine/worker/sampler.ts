import type { Profiler, Session } from "node:inspector";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { runtimeFolder } from "../../base/util/runtime.js";
import type { SampledCall } from "./protocol.js";

/** V8's CPU profiler, for one task at a time. A session in the same thread answers before `post` returns. */
export class Sampler {
  private readonly session: Session = new (createRequire(import.meta.url)("node:inspector").Session)();

  constructor() {
    this.session.connect();
    this.session.post("Profiler.enable");
  }

  start(): void {
    this.session.post("Profiler.start");
  }

  stop(): SampledCall[] {
    let calls: SampledCall[] = [];
    this.session.post("Profiler.stop", (error, result) => {
      if (!error) calls = callsOf(result.profile);
    });
    return calls;
  }
}

function callsOf({ nodes, samples = [], timeDeltas = [] }: Profiler.Profile): SampledCall[] {
  const microseconds = new Map<number, number>();
  // The first sample's time is the profiler's own start.
  for (let index = 1; index < samples.length; index++) {
    microseconds.set(samples[index], (microseconds.get(samples[index]) ?? 0) + timeDeltas[index]);
  }
  const parents = new Map(nodes.flatMap(({ children = [] }, index) => children.map((id) => [id, index] as const)));
  return nodes.map(({ id, callFrame: { functionName, url, lineNumber, columnNumber } }) => {
    const file = url.startsWith("file:") ? fileURLToPath(url) : url;
    return {
      parent: parents.get(id) ?? -1,
      name: functionName,
      // Only the engine generates code that has a position but no file.
      file: file.startsWith(runtimeFolder) || (file === "" && lineNumber >= 0) ? undefined : file,
      line: lineNumber + 1,
      column: columnNumber + 1,
      selfMs: Math.max(0, microseconds.get(id) ?? 0) / 1000,
    };
  });
}
