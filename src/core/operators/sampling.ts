import { shipByName } from "../../base/closures/index.js";
import { addToSketch, estimateDistinct, mergeSketches } from "../../base/statistics/hyper-log-log.js";
import { mix32, Random } from "../../base/statistics/random.js";
import { strongHash } from "../../base/statistics/strong-hash.js";
import { type Batches, expandBatches } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import type { PartitionInput, Records } from "../../base/task/partition.js";
import { SpindleError } from "../../base/util/errors.js";
import { andThen, type Eventually } from "../../base/util/eventually.js";
import { decodeBatch, showValue, ValueMap } from "../../base/values/index.js";
import { createSorter } from "../../engine/shuffle/index.js";
import { batchesOf } from "./partition-wise.js";

// Samplers run on executors. Each partition has its own seeded sequence, so a retried task draws the same sample.

type Pair = readonly [unknown, unknown];

function repeatEach<T>(batches: Eventually<Batches<T>>, copiesOf: (record: T) => number): Eventually<Batches<T>> {
  const sample = (batch: readonly T[]): T[][] => {
    const kept: T[] = [];
    for (const record of batch) for (let copies = copiesOf(record); copies > 0; copies--) kept.push(record);
    return [kept];
  };
  return andThen(batches, (source) => expandBatches(source, sample));
}

export function sampleRecords<T>(
  input: PartitionInput,
  withReplacement: boolean,
  fractionOf: (record: T) => number,
  seed: number,
): Eventually<Batches<T>> {
  const random = new Random(seed, input.index);
  return repeatEach<T>(batchesOf(input), (record) =>
    withReplacement ? random.poisson(fractionOf(record)) : Number(random.next() < fractionOf(record)),
  );
}

export function fractionFor(fractions: Map<unknown, number>, key: unknown): number {
  const fraction = fractions.get(key);
  if (fraction === undefined)
    throw new SpindleError(`The fractions to sample have none for the key ${showValue(key)}.`);
  return fraction;
}

/** The input's data lists, for each key, how many pairs the partition has and how many of them to take. */
export function sampleExactly(
  input: PartitionInput<Uint8Array>,
  withReplacement: boolean,
  seed: number,
): Eventually<Batches<Pair>> {
  const random = new Random(seed, input.index);
  type Quota = { left: number; wanted: number };
  const quotas = new ValueMap(decodeBatch(input.data, input.task.classes) as [unknown, Quota][]);
  return repeatEach<Pair>(batchesOf(input), ([key]) => {
    const quota = quotas.get(key);
    if (!quota || quota.left === 0) throw changedBetweenPasses(input.label);
    const copies = withReplacement
      ? random.binomial(quota.wanted, 1 / quota.left)
      : Number(random.below(quota.left) < quota.wanted);
    quota.left--;
    quota.wanted -= copies;
    return copies;
  });
}

export function changedBetweenPasses(label: string): SpindleError {
  return new SpindleError(
    `${label} reads its RDD twice, and got different records the second time. Cache the RDD first.`,
  );
}

export function countKeys(records: Records<Pair>, task: TaskEnvironment): Eventually<Map<unknown, number>> {
  const counts = new ValueMap<unknown, number>();
  const sink = { add: (key: unknown): void => void counts.set(key, (counts.get(key) ?? 0) + 1) };
  return andThen(records.pushPairs(sink, `stage ${task.stageId}`), () => counts);
}

/** The records whose draw is from `low` up to `high`. Every part of one split gives each record the same draw. */
export function splitInOrder<T>(
  input: PartitionInput,
  low: number,
  high: number,
  seed: number,
): Eventually<Batches<T>> {
  const random = new Random(seed, input.index);
  return repeatEach<T>(batchesOf(input), () => {
    const draw = random.next();
    return Number(draw >= low && draw < high);
  });
}

/**
 * The same for the output of an aggregation, whose order follows from how its input was partitioned.
 * A draw then depends on the record's content, and on how many equal records came before it.
 */
export function splitByContent<T>(
  input: PartitionInput,
  low: number,
  high: number,
  seed: number,
): Eventually<Batches<T>> {
  const salt = new Random(seed, input.index).below(2 ** 31);
  const sorter = createSorter({ ascending: true }, input.task);
  const add = (_: undefined, record: T): undefined =>
    void sorter.add((strongHash(record, salt) >>> 0) * 2 ** 20 + (strongHash(record, ~salt) >>> 12), record);
  let previous = -1;
  let repeats = 0;
  const isInPart = ([hash]: Pair): boolean => {
    repeats = hash === previous ? repeats + 1 : 0;
    previous = hash as number;
    const draw = (mix32(mix32(previous / 2 ** 20) + mix32(repeats + salt)) >>> 0) / 2 ** 32;
    return draw >= low && draw < high;
  };
  const sorting = andThen(input.read<T>(0), (records) => records.fold(undefined, add));
  return andThen(sorting, () =>
    expandBatches(sorter.finish(), (batch) => [batch.filter(isInPart).map((pair) => pair[1] as T)]),
  );
}

/** A uniform sample of a partition's keys, and how many pairs it has. */
export function sampleKeys(
  records: Records<Pair>,
  size: number,
  seed: number,
  label: string,
): Eventually<{ count: number; keys: unknown[] }> {
  const random = new Random(seed);
  const keys: unknown[] = [];
  let count = 0;
  // Li's algorithm L: it draws only for the keys that it keeps.
  let weight = 1;
  let nextKept = size - 1;
  const sink = {
    add(key: unknown): void {
      if (count < size) keys.push(key);
      else if (count === nextKept) keys[random.below(size)] = key;
      if (count++ !== nextKept) return;
      weight *= Math.exp(Math.log(1 - random.next()) / size);
      nextKept += 1 + Math.floor(Math.log(1 - random.next()) / Math.log1p(-weight));
    },
  };
  return andThen(records.pushPairs(sink, label), () => ({ count, keys }));
}

shipByName("sampling", {
  sampleRecords,
  fractionFor,
  sampleExactly,
  countKeys,
  splitInOrder,
  splitByContent,
  sampleKeys,
  addToSketch,
  mergeSketches,
  estimateDistinct,
});
