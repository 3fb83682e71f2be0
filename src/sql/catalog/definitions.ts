import type { Buckets, Properties, SchemaBinding } from "../syntax/statement.js";
import type { DataType, Field, StructType } from "../types/data-type.js";

// What a catalog keeps. Plain data. The names of databases, tables and functions are in lower case.

export const catalogName = "spark_catalog";
export const defaultDatabase = "default";

export interface Database {
  readonly name: string;
  readonly location: string;
  readonly comment?: string;
  readonly owner?: string;
  readonly properties: Properties;
}

/** The Java classes by which Hive knows a layout of files. */
export interface HiveLayout {
  readonly serde: string;
  readonly inputFormat: string;
  readonly outputFormat: string;
}

export interface ObjectName {
  readonly database: string;
  readonly name: string;
}

interface Described extends ObjectName {
  /** Partition columns come last. CHAR and VARCHAR keep their lengths. */
  readonly schema: StructType;
  readonly comment?: string;
  readonly owner?: string;
  readonly properties: Properties;
  /** Milliseconds since 1970. */
  readonly createdAt: number;
}

export interface Table extends Described {
  /** A managed table's files go when it is dropped. */
  readonly kind: "managed" | "external";
  /** A format such as `parquet`, or `hive` for a table that has `layout`. */
  readonly provider: string;
  readonly layout?: HiveLayout;
  /** The format's options, or the SerDe's properties. */
  readonly options: Properties;
  readonly location: string;
  readonly partitionColumns: readonly string[];
  /** Set where the partitions are whatever folders there are, and the catalog has no list of them. */
  readonly findsPartitions?: boolean;
  readonly buckets?: Buckets;
  /** Why the table's rows can be neither read nor written, as in "ACID tables". */
  readonly lacking?: string;
}

export interface View extends Described {
  readonly kind: "view";
  readonly text: string;
  /** The database, and the settings, in which the text was written. */
  readonly home: string;
  readonly settings: Properties;
  /** The query's own name for each column. Absent where they go by place. */
  readonly queryColumns?: readonly string[];
  readonly binding: SchemaBinding;
}

export interface Partition {
  /** As text, in the order of the table's partition columns. */
  readonly values: readonly (string | null)[];
  readonly location: string;
  /** Set where it differs from the table's. */
  readonly layout?: HiveLayout;
}

export interface StoredFunction extends ObjectName {
  readonly parameters: readonly { readonly name: string; readonly type: DataType; readonly default?: string }[];
  readonly returns: DataType;
  readonly isTable: boolean;
  readonly settings?: View["settings"];
  readonly text: string;
  readonly comment?: string;
}

export function fullName({ database, name }: ObjectName): string {
  return `${catalogName}.${database}.${name}`;
}

export function partitionFields({ schema, partitionColumns }: Table): readonly Field[] {
  return schema.fields.slice(schema.fields.length - partitionColumns.length);
}

export function dataFields({ schema, partitionColumns }: Table): readonly Field[] {
  return schema.fields.slice(0, schema.fields.length - partitionColumns.length);
}

export function partitionKey(values: Partition["values"]): string {
  return JSON.stringify(values);
}
