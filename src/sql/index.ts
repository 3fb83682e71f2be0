// `spindle/sql`. Everything exported here is a promise to users.
import "../index.js";

export type { ColumnFunction, Operand } from "./api/built-in.js";
export type { Catalog, ColumnInfo, CreateTableOptions, DatabaseInfo, TableInfo } from "./api/catalog.js";
export { Column, type ColumnOrName, type ColumnOrValue } from "./api/column.js";
export type { RuntimeConfig, UdfRegistration } from "./api/configuration.js";
export { broadcast, DataFrame } from "./api/data-frame.js";
export * from "./api/distinct.js";
export {
  type Aggregator,
  asc,
  asc_nulls_first,
  asc_nulls_last,
  call_function,
  call_udf,
  col,
  column,
  current_catalog,
  current_database,
  current_schema,
  desc,
  desc_nulls_first,
  desc_nulls_last,
  expr,
  grouping,
  grouping_id,
  input_file_name,
  lit,
  negate,
  product,
  session_window,
  type UdfOptions,
  type UserDefinedFunction,
  udaf,
  udf,
  when,
  window,
} from "./api/expressions.js";
export type { ShowOptions } from "./api/frame/actions.js";
export type { KeyValueGroupedData } from "./api/frame/closures.js";
export type { SampleOptions } from "./api/frame/rows.js";
export type { ColumnName, ColumnOf, JoinType, QueryOptions, Row } from "./api/frame/types.js";
export * from "./api/functions.js";
export type { GroupedData } from "./api/grouped.js";
export type { DataFrameNaFunctions } from "./api/missing-values.js";
export type { FormatOptions } from "./api/options.js";
export type { DataFrameReader } from "./api/reader.js";
export type { SchemaOrText, TypeOrText } from "./api/schemas.js";
export { SparkSession, type SparkSessionBuilder } from "./api/session.js";
export type { SqlArguments } from "./api/sql-text.js";
export type { DataFrameStatFunctions } from "./api/statistics.js";
export type { StreamingQueryManager } from "./api/stream-manager.js";
export type {
  OutputMode,
  StreamingQuery,
  StreamingQueryListener,
  StreamingQueryProgress,
  Trigger,
} from "./api/stream-types.js";
export type { DataStreamReader, DataStreamWriter } from "./api/streams.js";
export { Window, type WindowSpec } from "./api/window.js";
export type { DataFrameWriter } from "./api/writer.js";
export type { DataType, Field, StructType } from "./types/data-type.js";
export { SqlError } from "./types/errors.js";
