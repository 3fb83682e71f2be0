import {
  andThen,
  type Batches,
  batchSize,
  type Compute,
  type Eventually,
  type PartitionInput,
  type RDD,
  StorageLevel,
  shipByName,
  toBatches,
  withCompute,
} from "../../core/internal.js";
import { emptyManifest, type Manifest } from "./manifest.js";
import { type StatePlace, StateStore } from "./store.js";

/** Runs in a task, on the records of one partition. Whatever it does to the store is kept once it has given its last row. */
export type Update<T, U> = (records: Iterable<T>, store: StateStore) => Iterable<U>;

/** A task gives its rows in arrays, and then this. */
interface Receipt<U> {
  readonly manifest: Manifest;
  readonly count: number;
  /** All the rows, if they are few. */
  readonly rows?: U[];
}

type Piece<U> = U[] | Receipt<U>;

export interface Updated<U> {
  readonly manifests: Manifest[];
  readonly output: RDD<U>;
  readonly count: number;
  /** The output again, when it is small enough to have come back with the manifests. */
  readonly rows?: U[];
  release(): void;
}

const mostReturnedRows = 500;

function updatePartition<T, U>(
  input: PartitionInput,
  place: StatePlace,
  before: Manifest,
  update: Update<T, U>,
): Eventually<Batches<Piece<U>>> {
  function* pieces(records: Iterable<T>): Generator<Piece<U>[]> {
    const store = new StateStore(input.task, place, before);
    let rows: U[] = [];
    let count = 0;
    for (const row of update(records, store)) {
      count++;
      if (rows.push(row) < batchSize) continue;
      yield [rows];
      rows = [];
    }
    yield [rows, { manifest: store.commit(), count, rows: count <= mostReturnedRows ? rows : undefined }];
  }
  return andThen(
    andThen(input.read<T>(0), (records) => records.iterable()),
    pieces,
  );
}

function rowsOf<U>(piece: Piece<U>): U[] {
  return Array.isArray(piece) ? piece : [];
}

function isReceipt<U>(piece: Piece<U>): boolean {
  return !Array.isArray(piece);
}

function updating<T, U>(place: StatePlace, before: readonly Manifest[], update: Update<T, U>): Compute<Piece<U>> {
  return (input) => updatePartition(input, place, before[input.index] ?? emptyManifest, update);
}

/** One job that takes each partition of `placed` through its state. A key must always be in the same partition. */
export async function updateState<T, U>(
  placed: RDD<T>,
  place: StatePlace,
  before: readonly Manifest[],
  update: Update<T, U>,
  signal: AbortSignal,
): Promise<Updated<U>> {
  const pieces = withCompute<Piece<U>>(placed, updating(place, before, update)).persist(StorageLevel.MEMORY_AND_DISK);
  const release = (): void => void pieces.unpersist();
  try {
    const receipts = (await pieces.filter(isReceipt).collect({ signal })) as Receipt<U>[];
    return {
      manifests: receipts.map(({ manifest }) => manifest),
      output: pieces.flatMap(rowsOf) as RDD<U>,
      count: receipts.reduce((sum, { count }) => sum + count, 0),
      rows: receipts.every(({ rows }) => rows) ? receipts.flatMap(({ rows }) => rows as U[]) : undefined,
      release,
    };
  } catch (error) {
    release();
    throw error;
  }
}

/** Reads a state as it is, and changes nothing. */
export function readState<U>(
  partitions: RDD<unknown>,
  place: StatePlace,
  manifests: readonly Manifest[],
  read: (store: StateStore) => Iterable<U>,
): RDD<U> {
  return withCompute<U>(partitions, ({ task, index, label }) =>
    toBatches(read(new StateStore(task, place, manifests[index])), label),
  );
}

shipByName("stream-state", { updatePartition, rowsOf, isReceipt, StateStore, toBatches }, "streaming");
