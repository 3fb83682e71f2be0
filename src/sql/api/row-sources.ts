import type { RDD, SparkContext } from "../../core/internal.js";
import { plainField } from "../catalog/table-files.js";
import type { Batch } from "../columns/batch.js";
import type { Rows, SessionState } from "../commands/session-state.js";
import type { Relation } from "../plan/relation.js";
import type { Query } from "../syntax/tree.js";
import { type DataType, type StructType, structType, voidType } from "../types/data-type.js";
import { SqlError } from "../types/errors.js";
import { mergeInferred } from "../types/rows.js";
import { type SchemaOrText, schemaOf } from "./schemas.js";
import { inferRows, type Packing, packRows, rowReader } from "./tasks.js";

/** Keeps the answer, but not a failure, which may pass. */
export function once<T>(compute: () => Promise<T>): () => Promise<T> {
  let answer: Promise<T> | undefined;
  return () => {
    answer ??= compute().catch((error) => {
      answer = undefined;
      throw error;
    });
    return answer;
  };
}

export function later(expand: () => Promise<Query>): Query {
  return { kind: "deferred", expand: once(expand) };
}

function packed(records: RDD<unknown>, packing: Packing): RDD<Batch> {
  return records.mapPartitions((rows) => packRows(rows, packing));
}

/** An RDD's size is unknown, so it is taken for large. */
const assumedRows = 10_000_000;

export function rddRelation(
  records: () => RDD<unknown>,
  schema: StructType,
  isRaw: boolean,
  rows = assumedRows,
): Relation {
  return {
    description: isRaw ? "RDD" : "rows",
    schema,
    statistics: async () => ({ rows }),
    scan: async ({ ordinals }, dialect) =>
      packed(records(), { schema, ordinals, dialect: isRaw ? dialect : undefined }),
  };
}

/** The queries whose rows are on the driver, and so need no job. */
export const localRows = new WeakMap<Query, Rows>();

export function localQuery(sc: SparkContext, { schema, rows }: Rows): Query {
  const records = (): RDD<unknown> =>
    sc.parallelize<unknown>(rows, Math.max(1, Math.min(rows.length, sc.defaultParallelism)));
  const relation = rddRelation(records, schema, false, rows.length);
  const query: Query = { kind: "source", open: async () => relation };
  localRows.set(query, { schema, rows });
  return query;
}

/** A schema, or only the names of the columns. */
export type Columns = SchemaOrText | readonly string[];

function inferred(type: DataType): StructType {
  if (type.kind === "struct") return type;
  throw new SqlError("CANNOT_INFER_EMPTY_SCHEMA", 'With no rows, give a schema, such as "id INT, name STRING".');
}

function declared(columns: Columns | undefined): StructType | undefined {
  if (columns === undefined || Array.isArray(columns)) return undefined;
  return structType(schemaOf(columns as SchemaOrText).fields.map(plainField));
}

function renamed(input: Query, columns: Columns | undefined): Query {
  return Array.isArray(columns) ? { kind: "toDF", input, names: columns } : input;
}

export function queryOfArray(state: SessionState, records: readonly unknown[], columns?: Columns): Query {
  const schema = declared(columns) ?? inferred(inferRows(records));
  const read = rowReader(schema, state.dialect());
  return renamed(localQuery(state.sc, { schema, rows: records.map((record) => read(record)) }), columns);
}

/** Without a schema, every record is looked at, since a sample could miss a fraction or a field. */
export function queryOfRdd(records: RDD<unknown>, columns?: Columns): Query {
  const given = declared(columns);
  const infer = async (): Promise<StructType> =>
    inferred((await records.mapPartitions((rows) => [inferRows(rows)]).collect()).reduce(mergeInferred, voidType));
  return renamed(
    { kind: "source", open: once(async () => rddRelation(() => records, given ?? (await infer()), true)) },
    columns,
  );
}
