import { shipByName } from "../../base/closures/index.js";
import {
  type Batches,
  expandBatches,
  isAsync,
  LazyRecords,
  nonPairError,
  type PairSink,
} from "../../base/task/batches.js";
import { currentTask, type RunningTask } from "../../base/task/environment.js";
import type { PartitionInput } from "../../base/task/partition.js";
import { SpindleError } from "../../base/util/errors.js";
import { andThen, type Eventually, inTurn } from "../../base/util/eventually.js";
import type { ClassTable } from "../../base/values/class-table.js";
import { decodeBatch, encodeBatch } from "../../base/values/index.js";
import {
  type Aggregator,
  createCoGrouper,
  createCombiner,
  createGrouper,
  createGroupStreamer,
  createJoiner,
  createSorter,
  type JoinKind,
  type KeyOrder,
} from "../../engine/shuffle/index.js";
import { isThenable } from "./user-records.js";

// The reduce side of keyed operations. They run on executors, and spill when memory runs short.

type Output = Eventually<Batches<unknown>>;

function drain<R>(
  input: PartitionInput,
  collection: PairSink & { finish(consumer: PartitionInput): R },
): Eventually<R> {
  return andThen(input.pushPairs(0, collection), () => collection.finish(input));
}

export function combinePairs<V, C>(
  input: PartitionInput,
  aggregator: Aggregator<V, C>,
  mapSideCombine: boolean,
): Output {
  const arriving = mapSideCombine && input.isShuffled(0) ? "combiners" : "values";
  return drain(input, createCombiner(aggregator, arriving, input.task));
}

export function groupPairs(input: PartitionInput): Output {
  return drain(input, createGrouper(input.task));
}

export function sortPairs(input: PartitionInput, order: KeyOrder): Output {
  return drain(input, createSorter(order, input.task));
}

export function coGroupPairs(input: PartitionInput, edges: number): Output {
  const grouper = createCoGrouper(edges, input.task);
  return andThen(
    inTurn(edges, (edge) => input.pushPairs(edge, grouper.sink(edge))),
    () => grouper.finish(input),
  );
}

const fewestPairsToSwap = 50_000;
const mirrored = { inner: "inner", left: "right", right: "left", full: "full" } as const;

/**
 * Holds the right side, or the left if that has far fewer pairs, and streams the other past it. Unlike sizes in
 * memory, counts are the same each time, so a partition that is computed again keeps its order.
 */
export function joinPairs(input: PartitionInput, kind: JoinKind): Output {
  const [left, right] = [input.shuffledPairs(0) ?? Infinity, input.shuffledPairs(1) ?? 0];
  if (right < fewestPairsToSwap || right < 3 * left) return joinHolding(1, input, kind);
  return andThen(joinHolding(0, input, mirrored[kind]), (rows) => expandBatches(rows, swapSides));
}

function swapSides(rows: readonly unknown[]): (readonly unknown[])[] {
  for (const [, sides] of rows as [unknown, unknown[]][]) {
    const first = sides[0];
    sides[0] = sides[1];
    sides[1] = first;
  }
  return [rows];
}

function joinHolding(held: 0 | 1, input: PartitionInput, kind: JoinKind): Output {
  const joiner = createJoiner(kind, input.task);
  const probe = (batch: readonly unknown[]): Iterable<unknown[]> => joiner.probe(checkedPairs(batch, input.label));
  const streamed = andThen(input.pushPairs(held, joiner.right), () => input.read(1 - held));
  return andThen(streamed, (records) => followedBy(expandBatches(records.batches(), probe), joiner.finish(input)));
}

function checkedPairs(batch: readonly unknown[], label: string): readonly [unknown, unknown][] {
  for (const record of batch) if (!Array.isArray(record) || record.length !== 2) throw nonPairError(record, label);
  return batch as [unknown, unknown][];
}

function followedBy<T>(first: Batches<T>, rest: Iterable<readonly T[]>): Batches<T> {
  if (isAsync(first)) {
    return (async function* () {
      yield* first;
      yield* rest;
    })();
  }
  return (function* () {
    yield* first;
    yield* rest;
  })();
}

export function mapStreamedGroups<K, V, U>(input: PartitionInput, fn: (key: K, values: Iterable<V>) => U): Output {
  function* results(groups: Iterable<[unknown, Iterable<unknown>][]>): Generator<U> {
    for (const batch of groups)
      for (const [key, values] of batch) {
        const result = fn(key as K, values as Iterable<V>);
        if (isThenable(result)) {
          result.then(undefined, () => {});
          throw new SpindleError(`The function of ${input.label} returned a promise. Follow it with mapAsync instead.`);
        }
        yield result;
      }
  }
  return andThen(drain(input, createGroupStreamer(input.task)), (groups) => new LazyRecords(results(groups)));
}

/** Hands out separate copies of `zero`, so that a function may change the one that it is given. */
export function copier<Z>(zero: Z, classes: ClassTable = (currentTask() as RunningTask).classes): () => Z {
  if (typeof zero !== "object" || zero === null) return () => zero;
  const isFlat = (value: unknown): boolean => typeof value !== "object" || value === null;
  if (Array.isArray(zero) && zero.constructor === Array && zero.every(isFlat)) {
    const original = zero.slice();
    return () => original.slice() as Z;
  }
  const encoded = encodeBatch([zero], classes);
  return () => decodeBatch(encoded, classes)[0] as Z;
}

/** Starts each key from its own copy of `zero`. */
export class ZeroAggregator<V, C> implements Aggregator<V, C> {
  private newZero: (() => C) | undefined;

  constructor(
    private readonly zero: C,
    readonly mergeValue: (combined: C, value: V) => C,
    readonly mergeCombiners: (a: C, b: C) => C,
  ) {}

  createCombiner(value: V): C {
    this.newZero ??= copier(this.zero);
    return this.mergeValue(this.newZero(), value);
  }
}

shipByName("keyed", {
  combinePairs,
  groupPairs,
  sortPairs,
  coGroupPairs,
  joinPairs,
  mapStreamedGroups,
  ZeroAggregator,
});
