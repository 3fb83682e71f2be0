import type { DataType, Field } from "../types/data-type.js";
import type { Origin } from "../types/errors.js";
import type { Name, Query, Term } from "./tree.js";

// Statements as the user wrote them, with no name looked up. The parser builds them, and so do writers and the catalog API.

export type Properties = Readonly<Record<string, string>>;

/** `PARTITION (day = '2024-01-01', hour)`. A column without a value has `undefined`. */
export type PartitionSpec = readonly (readonly [column: string, value: Term | undefined])[];

/** A query or an expression with its text, which is what a catalog stores. */
export interface Written<T> {
  readonly parsed: T;
  readonly text: string;
}

export interface Buckets {
  readonly columns: Name;
  readonly sortedBy: Name;
  readonly count: number;
}

/** Hive's way to say how rows are stored. */
export interface HiveStorage {
  /** The word after STORED AS, in lower case. */
  readonly storedAs?: string;
  readonly inputFormat?: string;
  readonly outputFormat?: string;
  readonly serde?: string;
  readonly serdeProperties?: Properties;
}

export interface TableClauses {
  readonly provider?: string;
  readonly options?: Properties;
  /** With a type, the column is added to the table. Without, it is one of the table's. */
  readonly partitionBy?: readonly (Field | string)[];
  readonly buckets?: Buckets;
  readonly clusterBy?: Name;
  readonly location?: string;
  readonly comment?: string;
  readonly collation?: string;
  readonly properties?: Properties;
  readonly hive?: HiveStorage;
}

export type SchemaBinding = "BINDING" | "COMPENSATION" | "TYPE EVOLUTION" | "EVOLUTION";

export interface ColumnChange {
  readonly column: Name;
  readonly newName?: string;
  readonly type?: DataType;
  readonly comment?: string;
  readonly nullable?: boolean;
  /** Null drops it. */
  readonly default?: string | null;
  readonly moves?: boolean;
}

export type TableChange =
  | { readonly kind: "rename"; readonly to: Name }
  | { readonly kind: "setProperties"; readonly properties: Properties }
  | { readonly kind: "unsetProperties"; readonly keys: Name; readonly ifExists: boolean }
  | { readonly kind: "addColumns"; readonly columns: readonly Field[] }
  | { readonly kind: "changeColumns"; readonly changes: readonly ColumnChange[] }
  | {
      readonly kind: "setSerde";
      readonly serde?: string;
      readonly properties: Properties;
      readonly partition?: PartitionSpec;
    }
  | { readonly kind: "setLocation"; readonly location: string; readonly partition?: PartitionSpec }
  | {
      readonly kind: "addPartitions";
      readonly partitions: readonly { readonly spec: PartitionSpec; readonly location?: string }[];
      readonly ifNotExists: boolean;
    }
  | { readonly kind: "dropPartitions"; readonly specs: readonly PartitionSpec[]; readonly ifExists: boolean }
  | { readonly kind: "renamePartition"; readonly from: PartitionSpec; readonly to: PartitionSpec }
  | { readonly kind: "repair"; readonly adds: boolean; readonly drops: boolean }
  | { readonly kind: "setQuery"; readonly query: Written<Query> }
  | { readonly kind: "setBinding"; readonly binding: SchemaBinding }
  | { readonly kind: "setCollation"; readonly collation: string }
  /** One that only tables with a transaction log take, such as DROP COLUMN. */
  | { readonly kind: "unsupported"; readonly operation: string };

export interface Parameter {
  readonly name: string;
  readonly type: DataType;
  readonly default?: Written<Term>;
  readonly comment?: string;
}

/** What to do if the thing exists already. */
export type IfExists = "fail" | "skip" | "replace";
export type ViewScope = "stored" | "temporary" | "global";

interface Statements {
  query: { query: Query };
  several: { statements: readonly Statement[] };
  explain: { statement: Statement; mode?: string };
  executeImmediate: { text: Term; into?: readonly Name[]; using: readonly Term[] };
  set: { key?: string; value?: string };
  reset: { key?: string };
  setTimeZone: { zone: Term | "local" };
  declare: { names: readonly Name[]; type?: DataType; default?: Written<Term>; replace: boolean };
  /** With `query`, its one row holds the values. */
  setVariables: { names: readonly Name[]; values?: readonly Term[]; query?: Query };
  dropVariable: { name: Name; ifExists: boolean };
  use: { name: Name; isCatalog?: boolean };
  createDatabase: { name: Name; ifNotExists: boolean; comment?: string; location?: string; properties?: Properties };
  alterDatabase: { name: Name; comment?: string; location?: string; properties?: Properties; unset?: Name };
  dropDatabase: { name: Name; ifExists: boolean; cascade: boolean };
  createTable: TableClauses & {
    name: Name;
    ifExists: IfExists;
    external?: boolean;
    columns?: readonly Field[];
    query?: Query;
    like?: Name;
  };
  createView: {
    name: Name;
    scope: ViewScope;
    ifExists: IfExists;
    query: Written<Query>;
    columns?: readonly { name: string; comment?: string }[];
    comment?: string;
    collation?: string;
    properties?: Properties;
    binding?: SchemaBinding;
  };
  createViewOfFiles: {
    name: Name;
    scope: ViewScope;
    ifExists: IfExists;
    columns?: readonly Field[];
    provider: string;
    options: Properties;
  };
  alterTable: { name: Name; isView: boolean; change: TableChange };
  dropTable: { name: Name; isView: boolean; ifExists: boolean };
  truncate: { name: Name; partition?: PartitionSpec };
  analyze: { name: Name; partition?: PartitionSpec; isDatabase?: boolean; scans: boolean; columns?: Name };
  insert: {
    name: Name;
    query: Query;
    overwrite: boolean;
    partition?: PartitionSpec;
    ifNotExists?: boolean;
    columns?: Name;
    byName?: boolean;
    options?: Properties;
  };
  insertDirectory: { path?: string; isLocal: boolean; query: Query } & Pick<
    TableClauses,
    "provider" | "options" | "hive"
  >;
  createFunction: {
    name: Name;
    temporary: boolean;
    ifExists: IfExists;
    parameters: readonly Parameter[];
    /** For a table function, a struct of its columns. */
    returns?: DataType;
    body: { term: Written<Term> } | { table: Written<Query> };
    comment?: string;
  };
  dropFunction: { name: Name; temporary: boolean; ifExists: boolean };
  cache: { name: Name; lazy: boolean; options?: Properties; query?: Written<Query> };
  uncache: { name: Name; ifExists: boolean };
  clearCache: object;
  refresh: { name?: Name };
  showDatabases: { pattern?: string };
  showCatalogs: { pattern?: string };
  showCurrentDatabase: object;
  showTables: { database?: Name; pattern?: string; viewsOnly?: boolean; extended?: boolean; partition?: PartitionSpec };
  showColumns: { name: Name; database?: Name };
  showProperties: { name: Name; key?: string };
  showPartitions: { name: Name; partition?: PartitionSpec };
  showFunctions: { database?: Name; pattern?: string; scope: "user" | "system" | "all" };
  showCreateTable: { name: Name };
  describeDatabase: { name: Name; extended: boolean };
  describeTable: { name: Name; extended: boolean; partition?: PartitionSpec; column?: Name; asJson?: boolean };
  describeQuery: { query: Query };
  describeFunction: { name: Name; extended: boolean };
}

export type StatementKind = keyof Statements;
export type StatementOf<K extends StatementKind> = { readonly kind: K; readonly origin?: Origin } & Readonly<
  Statements[K]
>;
export type Statement = { [K in StatementKind]: StatementOf<K> }[StatementKind];
