import {
  andThen,
  type Batches,
  Broadcast,
  batchesOf,
  DiskFile,
  type Eventually,
  entryOf,
  isAsync,
  MemoryBudget,
  type PartitionInput,
  type Records,
  type TaskEnvironment,
} from "../../../core/internal.js";
import type { Batch } from "../../columns/batch.js";
import { Chunk } from "../../columns/chunk.js";
import { decodePiece } from "../../columns/pieces.js";
import { wordsIn } from "../keys/key-set.js";
import type { BuildTable } from "../operators/join/build.js";
import type { Runtime } from "../operators/operator.js";
import { type Chunks, runPipeline, type SideInputs } from "./pipeline.js";
import { sinkOf } from "./sinks.js";
import { rangeChunks, rowsBetween, shareStart, tableOf } from "./sources.js";
import type { ParcelInput, ShuffleRead, StageSpec } from "./spec.js";
import { noCounts } from "./tally.js";

/** By input. */
export type StageData = readonly (ShuffleRead | undefined)[];

/** Offsets into a column's strings are 32 bits. */
const mostBytesHeld = 2 ** 31;

function runtimeOf(task: TaskEnvironment, partitionId: number): Runtime {
  return {
    partitionId,
    classes: task.classes,
    memoryBytes: task.memory.limitBytes,
    poll: () => task.poll(),
    newBudget(level) {
      const budget = new MemoryBudget(task, level);
      return {
        allows: (bytes, rows) => rows < budget.mostRecords && bytes < mostBytesHeld && budget.allows(bytes),
        release: () => budget.release(),
      };
    },
    newFile: () => new DiskFile(task.scratchFile(), task),
    noteSpill(bytes) {
      task.metrics.diskSpilledBytes += bytes;
    },
    reserve: (bytes) => void task.memory.tryReserve(bytes),
  };
}

export function* shuffledPieces(
  input: PartitionInput<unknown>,
  edge: number,
  partition: number,
): Generator<Uint8Array> {
  const records = input.readParent(edge, partition) as Records<[number, Uint8Array]>;
  for (const pairs of records.batches() as Iterable<[number, Uint8Array][]>) for (const [, piece] of pairs) yield piece;
}

/** Gives any number of items for each of another iterable's. Synchronous when that is. */
export function flatMapped<T, U>(
  source: Iterable<T> | AsyncIterable<T>,
  change: (item: T) => Iterable<U>,
  atEnd?: () => void,
): Iterable<U> | AsyncIterable<U> {
  if (isAsync(source)) {
    return (async function* () {
      for await (const item of source) yield* change(item);
      atEnd?.();
    })();
  }
  return (function* () {
    for (const item of source) yield* change(item);
    atEnd?.();
  })();
}

/** A broadcast's tables live as long as this thread's copy of it. */
const sharedTables = new WeakMap<object, Map<string, BuildTable>>();

class StageInputs implements SideInputs {
  constructor(
    private readonly spec: StageSpec,
    private readonly input: PartitionInput<StageData>,
    private readonly runtime: Runtime,
  ) {}

  source(): Eventually<Chunks> {
    const { inputs, partitions } = this.spec;
    const [source] = inputs;
    const { index } = this.input;
    if (source.kind === "range") return rangeChunks(source, index, partitions);
    if (source.kind === "parcel") {
      const [from, to] = [index, index + 1].map((partition) => Number(shareStart(source.rows, partition, partitions)));
      return rowsBetween(this.unpacked(0), from, to);
    }
    if (source.kind === "shuffle") return this.shuffled(0);
    return andThen(batchesOf<Batch>(this.input, source.edge), (all) =>
      flatMapped(all, (batches) => batches.map(Chunk.of)),
    );
  }

  buildSide: SideInputs["buildSide"] = (step) => {
    const given = this.spec.inputs[step.input];
    if (given.kind !== "parcel") return this.shuffled(step.input);
    const tables = sharedTables.get(given.pieces) ?? new Map<string, BuildTable>();
    sharedTables.set(given.pieces, tables);
    const keys = String(step.keys.map(({ build, matchesNull }) => [build, matchesNull]));
    const table = entryOf(tables, keys, () => tableOf(this.unpacked(step.input), step));
    this.runtime.reserve(table.bytes);
    return table;
  };

  words(place: number): Int32Array {
    return wordsIn(this.unpacked(place)[0]);
  }

  private unpacked(place: number): Chunk[] {
    const { pieces } = this.spec.inputs[place] as ParcelInput;
    return (pieces instanceof Broadcast ? pieces.value : pieces).map((piece) =>
      decodePiece(piece, this.runtime.classes),
    );
  }

  private *shuffled(place: number): Generator<Chunk> {
    const { edge } = this.spec.inputs[place] as { edge: number };
    const { partitions, turn } = this.input.data[place] as ShuffleRead;
    let count = 0;
    for (const partition of partitions) {
      for (const piece of shuffledPieces(this.input, edge, partition)) {
        if (!turn || count++ % turn.of === turn.own) yield decodePiece(piece, this.runtime.classes);
      }
    }
  }
}

export function computeStage(spec: StageSpec, input: PartitionInput<StageData>): Eventually<Batches<unknown>> {
  const runtime = runtimeOf(input.task, input.index);
  const sides = new StageInputs(spec, input, runtime);
  const counts = noCounts();
  return andThen(sides.source(), (source) => {
    const sink = sinkOf(spec, counts, runtime);
    const records = runPipeline({ source, steps: spec.steps, sink, sides, runtime, counts });
    return flatMapped(
      records,
      (record) => [[record]],
      () => spec.tally.add(counts),
    );
  });
}
