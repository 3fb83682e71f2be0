import type { Expr } from "../plan/expression.js";
import type { Database, ObjectName, Partition, StoredFunction, Table, View } from "./definitions.js";

/**
 * Where definitions are kept from run to run. Others may be changing it meanwhile, so each method is one atomic step.
 * It alone deletes and moves the files of managed tables.
 */
export interface Metastore {
  databaseNames(): Promise<string[]>;
  database(name: string): Promise<Database | undefined>;
  /** False if it exists. */
  createDatabase(database: Database): Promise<boolean>;
  alterDatabase(name: string, change: (database: Database) => Database): Promise<void>;
  /** Without `cascade`, the caller has found it empty. Its folder goes only if no files are left there. */
  dropDatabase(name: string, cascade: boolean): Promise<void>;

  tableNames(database: string): Promise<string[]>;
  table(name: ObjectName): Promise<Table | View | undefined>;
  /** False if the name is taken. */
  createTable(table: Table | View): Promise<boolean>;
  alterTable(name: ObjectName, change: (table: Table | View) => Table | View): Promise<void>;
  renameTable(name: ObjectName, to: string): Promise<void>;
  dropTable(name: ObjectName): Promise<void>;

  /** `conditions` name columns of the table. It may leave out partitions in which they cannot hold. */
  partitions(table: Table, conditions?: readonly Expr[]): Promise<Partition[]>;
  /** Leaves those that exist as they are. */
  addPartitions(table: Table, partitions: readonly Partition[]): Promise<void>;
  /** Gives the partition that has these values another location. No file moves. */
  movePartition(table: Table, partition: Partition): Promise<void>;
  /** The files move if the locations differ. */
  renamePartition(table: Table, from: Partition, to: Partition): Promise<void>;
  /** No file is deleted. */
  dropPartitions(table: Table, partitions: readonly Partition[]): Promise<void>;

  /** Told after the table's rows have changed, to forget the statistics that it keeps for others. */
  noteWrite?(table: Table, partitions: readonly Partition[]): Promise<void>;

  functions(database: string): Promise<StoredFunction[]>;
  /** Without a definition, drops the function. */
  setFunction(name: ObjectName, definition: StoredFunction | undefined): Promise<void>;
}
