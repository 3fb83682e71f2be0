import type { RDD } from "../../core/internal.js";
import type { Batch } from "../columns/batch.js";
import type { Field, StructType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import type { Value } from "../types/value.js";
import type { Column, Expr } from "./expression.js";

export interface ScanRequest {
  /** The columns that each batch must have, in this order. May be none, to count rows. */
  readonly output: readonly Column[];
  /** The place of each of them in the relation's schema. */
  readonly ordinals: readonly number[];
  /** Conditions on `output`, by which a source may skip folders, row groups or rows. The engine applies them again. */
  readonly filters: readonly Expr[];
}

export interface ColumnStatistics {
  readonly min?: Value;
  readonly max?: Value;
  readonly distinct?: number;
  readonly nulls?: number;
}

/** Estimates, never used for an answer. */
export interface Statistics {
  readonly rows: number;
  /** By place in the relation's schema. */
  readonly columns?: readonly (ColumnStatistics | undefined)[];
}

/** Rows that come from outside a query: files, a table, an RDD or a cache. It stays on the driver. */
export interface Relation {
  /** For `explain`, as in `parquet hdfs:///orders`. Holds no secret. */
  readonly description: string;
  readonly schema: StructType;
  /** Set for a stream, which only `spindle/streaming` can read. */
  readonly stream?: unknown;
  /** A column that `*` leaves out, and whose ordinal follows those of the schema: the `_metadata` of files. */
  readonly metadataField?: Field;
  /** Of the whole relation. Cheap, and remembered. */
  statistics(): Promise<Statistics>;
  /** Each record of the RDD is one batch. The same request gives the same rows in the same order. */
  scan(request: ScanRequest, dialect: Dialect): Promise<RDD<Batch>>;
}
