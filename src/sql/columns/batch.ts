import type { Value } from "../types/value.js";

/** 1 where a row is null. Null itself when no row is. The data of a null row is 0 or empty. */
export type Nulls = Uint8Array | null;

/** Any type whose values are numbers, an `Exact` type when all are safe integers, and booleans as 0 and 1. */
export interface NumberVector {
  readonly kind: "numbers";
  readonly values: Int32Array | Float64Array;
  readonly nulls: Nulls;
}

/** Strings as UTF-8, or binary values. Ranges may be in any order and leave gaps, so a page is used where it lies. */
export interface BytesVector {
  readonly kind: "bytes";
  readonly bytes: Buffer;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly nulls: Nulls;
}

/** Strings or binary values. Batches that share a `dictionary` object can share the work done on its entries. */
export interface DictionaryVector {
  readonly kind: "dictionary";
  readonly codes: Int32Array;
  /** Has no nulls and at least one entry. Entries may repeat, and some may belong to no row. */
  readonly dictionary: BytesVector;
  readonly nulls: Nulls;
}

/** Any type, with nulls in place. The only form for nested values and for `Exact` values past 2^53. */
export interface ValueVector {
  readonly kind: "values";
  readonly values: readonly Value[];
}

/** One column of a batch, with exactly its number of rows. The form may differ from batch to batch. Never changed. */
export type Vector = NumberVector | BytesVector | DictionaryVector | ValueVector;

export interface Batch {
  readonly length: number;
  readonly columns: readonly Vector[];
}

/** Rows in a batch, where the producer is free to choose. */
export const batchRows = 4096;

/**
 * For a few columns that are read without making an object for each value. Operators then spend less of their time
 * between batches. It holds a whole page as Spark writes Parquet, of 20,000 rows.
 */
export const largeBatchRows: number = 5 * batchRows;
