import type { TaskEnvironment } from "../../../core/internal.js";
import { sizeOfChunk } from "../../columns/builder.js";
import type { Chunk } from "../../columns/chunk.js";
import { wordsIn } from "../keys/key-set.js";
import type { Operator, Runtime } from "../operators/operator.js";
import { runPipeline, type SideInputs } from "../tasks/pipeline.js";
import { rangeChunks, rowsBetween, tableOf } from "../tasks/sources.js";
import type { Counts } from "../tasks/tally.js";
import { Parcel } from "./parcel.js";
import type { Stream } from "./stream.js";

/** The driver also answers executors and the web UI, so it gives longer work to a task. */
const mostMilliseconds = 250;
const mostBytes = 64 << 20;
/** On a busy machine, even the first few chunks may take that long. */
const leastPolls = 64;

class TooMuchWork extends Error {}

function runtimeOf(classes: TaskEnvironment["classes"]): Runtime {
  const deadline = performance.now() + mostMilliseconds;
  let polls = 0;
  const giveUp = (): never => {
    throw new TooMuchWork();
  };
  return {
    partitionId: 0,
    classes,
    memoryBytes: mostBytes,
    poll: () => void (++polls > leastPolls && performance.now() > deadline && giveUp()),
    newBudget: () => ({ allows: (bytes) => bytes <= mostBytes || giveUp(), release() {} }),
    newFile: giveUp,
    noteSpill() {},
    reserve() {},
  };
}

/** Runs a stream that `mayRunOnDriver`. Undefined if that turns out to be too much work. */
export function runOnDriver(stream: Stream, classes: TaskEnvironment["classes"], counts: Counts): Parcel | undefined {
  const { inputs, steps } = stream;
  const chunksOf = (place: number): readonly Chunk[] => (inputs[place] as { parcel: Parcel }).parcel.chunks(classes);
  const sides: SideInputs = {
    buildSide: (step) => tableOf(chunksOf(step.input), step),
    words: (place) => wordsIn(chunksOf(place)[0]),
  };
  const source =
    inputs[0].kind === "range" ? rangeChunks(inputs[0], 0, 1) : rowsBetween(chunksOf(0), 0, Number.MAX_VALUE);
  const runtime = runtimeOf(classes);
  const budget = runtime.newBudget();
  let bytes = 0;
  const sink: Operator = {
    push(chunk) {
      bytes += sizeOfChunk(chunk);
      budget.allows(bytes, 0);
      return [chunk];
    },
  };
  try {
    const chunks = runPipeline({ source, steps, sink, sides, runtime, counts }) as Iterable<Chunk>;
    return Parcel.ofChunks([...chunks], stream.types);
  } catch (error) {
    if (error instanceof TooMuchWork) return undefined;
    throw error;
  }
}
