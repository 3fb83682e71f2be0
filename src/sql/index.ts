// `spindle/sql`. Everything exported here is a promise to users.
import "../index.js";

export type { ColumnFunction, FormatOptions, Operand } from "./api/built-in.js";
export { Column, type ColumnOrName, type ColumnOrValue } from "./api/column.js";
export * from "./api/distinct.js";
export {
  asc,
  asc_nulls_first,
  asc_nulls_last,
  call_function,
  col,
  column,
  desc,
  desc_nulls_first,
  desc_nulls_last,
  expr,
  grouping,
  grouping_id,
  lit,
  type UdfOptions,
  type UserDefinedFunction,
  udf,
  when,
  window,
} from "./api/expressions.js";
export * from "./api/functions.js";
export type { SchemaOrText, TypeOrText } from "./api/schemas.js";
export { Window, type WindowSpec } from "./api/window.js";
export type { DataType, Field, StructType } from "./types/data-type.js";
export { SqlError } from "./types/errors.js";
