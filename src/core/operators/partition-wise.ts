import { shipByName } from "../../base/closures/index.js";
import { type Batches, batchSize, expandBatches, isAsync } from "../../base/task/batches.js";
import type { PartitionInput } from "../../base/task/partition.js";
import { SpindleError } from "../../base/util/errors.js";
import { andThen, type Eventually, inTurn } from "../../base/util/eventually.js";
import { decodeBatch } from "../../base/values/index.js";
import { spool } from "../../engine/storage/spool.js";
import { type PartitionOutput, toBatches } from "./user-records.js";

// Operators that work on whole partitions without a shuffle. They run on executors.

const goldenRatio = 0.618033988749895;

export function batchesOf<T>(input: PartitionInput<unknown>, edge = 0): Eventually<Batches<T>> {
  return andThen(input.read<T>(edge), (records) => records.batches());
}

/** Hands the first `edges` parents to `fn` as lazy iterables. */
export function mapIterables<U>(
  input: PartitionInput<unknown>,
  edges: number,
  fn: (iterables: IterableIterator<never>[]) => PartitionOutput<U>,
): Eventually<Batches<U>> {
  const iterables: IterableIterator<never>[] = [];
  const open = (edge: number): Eventually<unknown> =>
    andThen(input.read<never>(edge), (records) =>
      andThen(records.iterable(), (iterable) => iterables.push(iterable as IterableIterator<never>)),
    );
  return andThen(inTurn(edges, open), () => toBatches(fn(iterables), input.label));
}

function mapRecords<T, U>(input: PartitionInput<unknown>, fn: (record: T) => U): Eventually<Batches<U>> {
  return andThen(batchesOf<T>(input), (batches) => expandBatches(batches, (batch) => [batch.map(fn)]));
}

/** Pairs each record with `first`, `first + step` and so on. */
export function numberRecords<T>(
  input: PartitionInput<unknown>,
  first: number,
  step: number,
): Eventually<Batches<[T, number]>> {
  let position = 0;
  return mapRecords(input, (record: T): [T, number] => [record, first + step * position++]);
}

/** A partition's first index, and the next partition's unless it is the last. */
export type IndexRange = readonly [start: number, end: number | undefined];

/** Numbers the records, and makes sure that they are as many as an earlier job counted, or indices would repeat. */
export function indexRecords<T>(input: PartitionInput<IndexRange>): Eventually<Batches<[T, number]>> {
  const [start, end] = input.data;
  let next = start;
  function check(isOver: boolean): void {
    if (end === undefined || (isOver ? next === end : next <= end)) return;
    throw new SpindleError(
      `${input.label} counted ${end - start} records in partition ${input.index}, and got another number when it was ` +
        "computed again. Make the steps before it deterministic, or checkpoint their RDD, and call it anew.",
    );
  }
  function numbered(batch: readonly T[]): [T, number][] {
    const pairs = batch.map((record): [T, number] => [record, next++]);
    check(false);
    return pairs;
  }
  function* numberSync(batches: Iterable<readonly T[]>): Generator<[T, number][]> {
    for (const batch of batches) yield numbered(batch);
    check(true);
  }
  async function* numberAsync(batches: AsyncIterable<readonly T[]>): AsyncGenerator<[T, number][]> {
    for await (const batch of batches) yield numbered(batch);
    check(true);
  }
  return andThen(batchesOf<T>(input), (batches) => (isAsync(batches) ? numberAsync(batches) : numberSync(batches)));
}

/** Keys the records round the partitions. Tasks start at scattered places, so that small inputs spread too. */
export function dealRecords<T>(input: PartitionInput<unknown>, partitions: number): Eventually<Batches<[number, T]>> {
  let position = Math.floor(((input.index * goldenRatio) % 1) * partitions);
  return mapRecords(input, (record: T): [number, T] => [position++ % partitions, record]);
}

export function* zipRecords<T, U>(left: Iterator<T>, right: Iterator<U>, label: string): Generator<[T, U]> {
  for (;;) {
    const [a, b] = [left.next(), right.next()];
    if (a.done && b.done) return;
    if (a.done || b.done) {
      throw new SpindleError(
        `${label} needs the same number of records in each partition of both RDDs. Use zipWithIndex and join instead.`,
      );
    }
    yield [a.value, b.value];
  }
}

/** The right side is computed once and gathered, since it is read again for each record on the left. */
export function crossRecords<T, U>(input: PartitionInput<unknown>): Eventually<Batches<[T, U]>> {
  const gathering = andThen(batchesOf<U>(input, 1), (batches) => spool(batches, input.task));
  return andThen(gathering, (right) => {
    function* cross(left: readonly T[]): Generator<[T, U][]> {
      for (const a of left) for (const batch of right) yield batch.map((b): [T, U] => [a, b]);
    }
    return andThen(batchesOf<T>(input, 0), (left) => expandBatches(left, cross));
  });
}

export async function* oneAfterAnother<T>(input: PartitionInput<unknown>, edges: number): AsyncGenerator<readonly T[]> {
  for (let edge = 0; edge < edges; edge++) yield* await batchesOf<T>(input, edge);
}

/** Keeps up to `concurrency` calls going, and hands on their results in order. */
export async function* mapConcurrently<T, U>(
  input: PartitionInput<unknown>,
  fn: (record: T) => U | PromiseLike<U>,
  concurrency: number,
): AsyncGenerator<U[]> {
  const running: Promise<U>[] = [];
  const start = async (record: T): Promise<U> => fn(record);
  let done: U[] = [];
  let size = 1;
  for await (const batch of await batchesOf<T>(input)) {
    for (const record of batch) {
      input.task.poll();
      const call = start(record);
      // A failure is reported when its turn comes.
      call.catch(() => {});
      if (running.push(call) < concurrency || done.push(await (running.shift() as Promise<U>)) < size) continue;
      yield done;
      done = [];
      size = Math.min(batchSize, size * 2);
    }
  }
  for (const call of running) done.push(await call);
  yield done;
}

export function* decodeBatches<T>(input: PartitionInput<Uint8Array[]>): Generator<T[]> {
  for (const encoded of input.data) yield decodeBatch(encoded, input.task.classes) as T[];
}

export function* countUp({
  data: { first, step, count },
}: PartitionInput<{ first: number; step: number; count: number }>): Generator<number[]> {
  for (let done = 0; done < count; ) {
    const batch: number[] = [];
    for (const end = Math.min(count, done + batchSize); done < end; done++) batch.push(first + done * step);
    yield batch;
  }
}

shipByName("partition-wise", {
  batchesOf,
  mapIterables,
  numberRecords,
  indexRecords,
  dealRecords,
  zipRecords,
  crossRecords,
  oneAfterAnother,
  mapConcurrently,
  decodeBatches,
  countUp,
});
