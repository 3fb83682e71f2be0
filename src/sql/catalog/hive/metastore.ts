import { log, messageOf } from "../../../core/internal.js";
import type { Expr } from "../../plan/expression.js";
import { notSupported, SqlError } from "../../types/errors.js";
import {
  type Database,
  fullName,
  type ObjectName,
  type Partition,
  partitionKey,
  type StoredFunction,
  type Table,
  type View,
} from "../definitions.js";
import { type Folders, nullFolderValue } from "../folders.js";
import type { Metastore } from "../metastore.js";
import { type MetastoreClient, MetastoreError, unless } from "./client.js";
import { partitionFilter } from "./filters.js";
import { layoutIn, tableFromHive } from "./from-hive.js";
import { statisticsKeys, without } from "./parameters.js";
import { read, type Struct, type Wire, wire } from "./thrift.js";
import { tableToHive } from "./to-hive.js";

const noLimit = wire.i16(-1);
const partitionsInCall = 200;

function named({ database, name }: ObjectName): [Wire | undefined, Wire | undefined] {
  return [wire.text(database), wire.text(name)];
}

function valuesToHive(values: Partition["values"]): Wire {
  return wire.texts(values.map((value) => value ?? nullFolderValue));
}

function databaseToHive({ name, comment, location, properties, owner }: Database, old?: Struct): Wire {
  const owned = owner ? { 6: wire.text(owner), 7: wire.i32(1) } : {};
  return wire.struct({
    ...owned,
    ...old,
    1: wire.text(name),
    2: wire.text(comment),
    3: wire.text(location),
    4: wire.map(properties),
  });
}

function located(partition: Struct, { values, location }: Partition): Struct {
  return {
    ...partition,
    1: valuesToHive(values),
    6: wire.struct({ ...read.struct(partition[6]), 2: wire.text(location) }),
  };
}

/** Undefined if it has no statistics. */
function withoutStatistics(raw: Struct, field: number): Wire | undefined {
  const parameters = read.map(raw[field]);
  const claims = Object.keys(parameters).some((key) => statisticsKeys.test(key));
  return claims ? wire.struct({ ...raw, [field]: wire.map(without(parameters, statisticsKeys)) }) : undefined;
}

/** Tables in a Hive metastore, kept as Spark keeps them so that each reads the other's. */
export class HiveMetastore implements Metastore {
  constructor(
    private readonly client: MetastoreClient,
    private readonly folders: Folders,
  ) {}

  /** One on a file system that Spindle lacks can still be described and dropped. */
  private qualify(location: string): Promise<string> {
    return this.folders.qualify(location).catch(() => location);
  }

  async databaseNames(): Promise<string[]> {
    return read.texts(await this.client.call("get_all_databases")).sort();
  }

  private async rawDatabase(name: string): Promise<Struct | undefined> {
    return (await unless(1, this.client.call("get_database", wire.text(name))))?.value?.fields;
  }

  async database(name: string): Promise<Database | undefined> {
    const raw = await this.rawDatabase(name);
    if (!raw) return undefined;
    const location = await this.qualify(read.text(raw[3]) ?? "");
    return { name, location, comment: read.text(raw[2]), properties: read.map(raw[4]), owner: read.text(raw[6]) };
  }

  async createDatabase(database: Database): Promise<boolean> {
    return (await unless(1, this.client.call("create_database", databaseToHive(database)))) !== undefined;
  }

  async alterDatabase(name: string, change: (database: Database) => Database): Promise<void> {
    const changed = change((await this.database(name)) as Database);
    await this.client.call("alter_database", wire.text(name), databaseToHive(changed, await this.rawDatabase(name)));
    const now = await this.database(name);
    if (now?.location !== changed.location || now.comment !== changed.comment) {
      throw new SqlError(
        "_LEGACY_ERROR_TEMP_1121",
        "This Hive metastore cannot change a database's location or comment. Hive 3 can.",
      );
    }
  }

  /** Left to itself, the metastore deletes the whole folder, with the files of any external table that is in it. */
  async dropDatabase(name: string, cascade: boolean): Promise<void> {
    for (const table of cascade ? await this.tableNames(name) : [])
      await this.dropTable({ database: name, name: table });
    const database = await this.database(name);
    if (!database) return;
    // A folder that cannot be listed is kept.
    const left = await this.folders.list(database.location).catch(() => undefined);
    await this.client.call("drop_database", wire.text(name), wire.bool(left?.length === 0), wire.bool(cascade));
  }

  async tableNames(database: string): Promise<string[]> {
    return read.texts(await this.client.call("get_all_tables", wire.text(database))).sort();
  }

  /** Hive 4 has only the newer method, and Hive 1 only the older. */
  private async rawTable(name: ObjectName): Promise<Struct | undefined> {
    const [database, table] = named(name);
    const newer = await unless(0, unless(2, this.client.call("get_table_req", wire.struct({ 1: database, 2: table }))));
    if (newer) return newer.value?.value?.fields?.[1]?.fields;
    return (await unless(2, this.client.call("get_table", database, table)))?.value?.fields;
  }

  private async existing(name: ObjectName): Promise<Struct> {
    const raw = await this.rawTable(name);
    if (!raw) throw new SqlError("TABLE_OR_VIEW_NOT_FOUND", `${fullName(name)} has been dropped.`);
    return raw;
  }

  async table(name: ObjectName): Promise<Table | View | undefined> {
    const raw = await this.rawTable(name);
    const table = raw && tableFromHive(raw);
    return !table || table.kind === "view" ? table : { ...table, location: await this.qualify(table.location) };
  }

  async createTable(table: Table | View): Promise<boolean> {
    return (await unless(1, this.client.call("create_table", wire.struct(tableToHive(table))))) !== undefined;
  }

  async alterTable(name: ObjectName, change: (table: Table | View) => Table | View): Promise<void> {
    const raw = await this.existing(name);
    const table = tableFromHive(raw);
    if (table.kind !== "view" && table.lacking) throw notSupported(`${table.lacking}, such as ${fullName(name)}`);
    await this.client.call("alter_table", ...named(name), wire.struct(tableToHive(change(table), raw)));
  }

  /** The metastore moves a managed table's files, but not Spark's own note of where they are. */
  async renameTable(name: ObjectName, to: string): Promise<void> {
    const raw = await this.existing(name);
    await this.client.call("alter_table", ...named(name), wire.struct({ ...raw, 1: wire.text(to) }));
    const renamed = { database: name.database, name: to };
    const location = read.text(read.struct((await this.existing(renamed))[7])[2]);
    if (location && location !== read.text(read.struct(raw[7])[2]))
      await this.alterTable(renamed, (table) => ({ ...table, location }));
  }

  async dropTable(name: ObjectName): Promise<void> {
    await unless(1, this.client.call("drop_table", ...named(name), wire.bool(true)));
  }

  private async rawPartitions(table: Table, filter: string | undefined): Promise<Struct[]> {
    try {
      if (filter)
        return read.structs(
          await this.client.call("get_partitions_by_filter", ...named(table), wire.text(filter), noLimit),
        );
    } catch (error) {
      if (!(error instanceof MetastoreError)) throw error;
      log.warn(
        `All partitions of ${fullName(table)} are listed, since the filter ${filter} failed. ${messageOf(error)}`,
      );
    }
    return read.structs(await this.client.call("get_partitions", ...named(table), noLimit));
  }

  async partitions(table: Table, conditions: readonly Expr[] = []): Promise<Partition[]> {
    const partitions: Partition[] = [];
    for (const raw of await this.rawPartitions(table, partitionFilter(table, conditions))) {
      const storage = read.struct(raw[6]);
      const layout = layoutIn(storage);
      const serdeParameters = read.map(read.struct(storage[7])[3]);
      const hasOtherDelimiters = Object.keys({ ...table.options, ...serdeParameters }).some(
        (key) => key.endsWith(".delim") && table.options[key] !== serdeParameters[key],
      );
      const differs =
        table.layout &&
        (layout.serde !== table.layout.serde || layout.inputFormat !== table.layout.inputFormat || hasOtherDelimiters);
      partitions.push({
        values: read.texts(raw[1]).map((value) => (value === nullFolderValue ? null : value)),
        location: await this.qualify(read.text(storage[2]) ?? ""),
        ...(differs && { layout }),
      });
    }
    return partitions;
  }

  async addPartitions(table: Table, partitions: readonly Partition[]): Promise<void> {
    const [database, name] = named(table);
    const blank = {
      2: database,
      3: name,
      4: wire.i32(0),
      5: wire.i32(0),
      6: (await this.existing(table))[7],
      7: wire.map({}),
    };
    const distinct = [...new Map(partitions.map((partition) => [partitionKey(partition.values), partition])).values()];
    for (let at = 0; at < distinct.length; at += partitionsInCall) {
      const added = wire.structs(
        distinct.slice(at, at + partitionsInCall).map((partition) => located(blank, partition)),
      );
      await this.client.call(
        "add_partitions_req",
        wire.struct({ 1: database, 2: name, 3: added, 4: wire.bool(true), 5: wire.bool(false) }),
      );
    }
  }

  private async rawPartition(table: Table, { values }: Partition): Promise<Struct> {
    return read.struct(await this.client.call("get_partition", ...named(table), valuesToHive(values)));
  }

  async movePartition(table: Table, partition: Partition): Promise<void> {
    await this.client.call(
      "alter_partition",
      ...named(table),
      wire.struct(located(await this.rawPartition(table, partition), partition)),
    );
  }

  /** The metastore moves a managed partition's files. */
  async renamePartition(table: Table, from: Partition, to: Partition): Promise<void> {
    const renamed = located(await this.rawPartition(table, from), { ...from, values: to.values });
    await this.client.call("rename_partition", ...named(table), valuesToHive(from.values), wire.struct(renamed));
  }

  async dropPartitions(table: Table, partitions: readonly Partition[]): Promise<void> {
    for (const { values } of partitions) {
      await unless(1, this.client.call("drop_partition", ...named(table), valuesToHive(values), wire.bool(false)));
    }
  }

  async noteWrite(table: Table, partitions: readonly Partition[]): Promise<void> {
    for (const partition of table.findsPartitions ? [] : partitions) {
      const changed = withoutStatistics(await this.rawPartition(table, partition), 7);
      if (changed) await this.client.call("alter_partition", ...named(table), changed);
    }
    const changed = withoutStatistics((await this.rawTable(table)) ?? {}, 9);
    if (changed) await this.client.call("alter_table", ...named(table), changed);
  }

  async functions(): Promise<StoredFunction[]> {
    return [];
  }

  async setFunction(): Promise<void> {
    throw notSupported("stored functions in a Hive metastore. Use CREATE TEMPORARY FUNCTION");
  }
}
