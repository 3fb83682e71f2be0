// The entry point `sql-rows`: what tasks need to turn a program's rows into batches, and back.
import "../../index.js";
import { shipByName } from "../../core/internal.js";
import { type Batch, batchRows } from "../columns/batch.js";
import { batchOfRows } from "../columns/values.js";
import { type DataType, type StructType, structType, voidType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import { SqlError } from "../types/errors.js";
import { fromUser, inferType, mergeInferred, toUser } from "../types/rows.js";
import type { Value } from "../types/value.js";

function isRow(record: unknown): boolean {
  const isValue =
    record instanceof Date || record instanceof Map || record instanceof Set || ArrayBuffer.isView(record);
  return typeof record === "object" && record !== null && !isValue;
}

/** An object gives columns by name, an array by place, and anything else is the one column. */
export function rowReader(schema: StructType, dialect: Dialect): (record: unknown) => readonly Value[] {
  const convert = fromUser(schema, dialect);
  const required = schema.fields.flatMap(({ nullable }, place) => (nullable ? [] : [place]));
  return (record) => {
    const row = convert(isRow(record) ? record : [record]) as Value[];
    for (const place of required) {
      if (row[place] !== null) continue;
      throw new SqlError(
        "NOT_NULL_ASSERT_VIOLATION",
        `${schema.fields[place].name} is NOT NULL, but a row has no value for it.`,
      );
    }
    return row;
  };
}

/** Of columns with one name, the second is `name:1`, so that none is lost. */
export function rowWriter({ fields }: StructType, dialect: Dialect): (row: readonly Value[]) => unknown {
  const taken = new Set<string>();
  const distinct = fields.map((field) => {
    let { name } = field;
    for (let copy = 1; taken.has(name); copy++) name = `${field.name}:${copy}`;
    taken.add(name);
    return { ...field, name };
  });
  return toUser(structType(distinct), dialect);
}

export function inferRows(records: Iterable<unknown>): DataType {
  let type: DataType = voidType;
  for (const record of records) {
    const row = Array.isArray(record) ? Object.fromEntries(record.map((item, at) => [`_${at + 1}`, item])) : record;
    type = mergeInferred(type, inferType(isRow(row) ? row : { value: row }));
  }
  return type;
}

export interface Packing {
  readonly schema: StructType;
  readonly ordinals: readonly number[];
  /** Set if the records are a program's own, and not yet values. */
  readonly dialect?: Dialect;
}

export function* packRows(records: Iterable<unknown>, { schema, ordinals, dialect }: Packing): Iterable<Batch> {
  const read = dialect ? rowReader(schema, dialect) : (record: unknown) => record as Value[];
  const types = ordinals.map((ordinal) => schema.fields[ordinal].type);
  let rows: Value[][] = [];
  for (const record of records) {
    const row = read(record);
    if (rows.push(ordinals.map((ordinal) => row[ordinal])) < batchRows) continue;
    yield batchOfRows(rows, types);
    rows = [];
  }
  if (rows.length > 0) yield batchOfRows(rows, types);
}

export function* unpackRows(rows: Iterable<readonly Value[]>, schema: StructType, dialect: Dialect): Iterable<unknown> {
  const write = rowWriter(schema, dialect);
  for (const row of rows) yield write(row);
}

shipByName("sql-rows", { inferRows, packRows, unpackRows }, "sql-rows");
