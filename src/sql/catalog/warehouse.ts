import type { FileSystem } from "../../core/internal.js";
import { SqlError } from "../types/errors.js";
import {
  type Database,
  defaultDatabase,
  fullName,
  type ObjectName,
  type Partition,
  partitionKey,
  type StoredFunction,
  type Table,
  type View,
} from "./definitions.js";
import type { Folders } from "./folders.js";
import type { Metastore } from "./metastore.js";
import { VersionedDocument } from "./versions.js";

type Listed = (Table | View) & { readonly partitions?: readonly Partition[] };

/** Version 1 of the stored format. Locations inside the warehouse start with `./`, so that it can be moved. */
interface Content {
  readonly databases: readonly Database[];
  readonly tables: readonly Listed[];
  readonly functions: readonly StoredFunction[];
}

function isNamed(name: ObjectName): (other: ObjectName) => boolean {
  return (other) => other.database === name.database && other.name === name.name;
}

function relocated(content: Content, change: (location: string) => string): Content {
  const moved = <T extends { location: string }>(thing: T): T => ({ ...thing, location: change(thing.location) });
  const tables = content.tables.map((table) =>
    table.kind === "view" ? table : { ...moved(table), partitions: table.partitions?.map(moved) },
  );
  return { ...content, databases: content.databases.map(moved), tables };
}

/** The catalog for those who have no Hive metastore, in the folder `_catalog` of the warehouse. */
export class Warehouse implements Metastore {
  private readonly document: VersionedDocument<Content>;
  private readonly opened = new WeakMap<Content, Content>();

  constructor(
    fileSystem: FileSystem,
    private readonly folders: Folders,
    private readonly root: string,
  ) {
    const databases = [{ name: defaultDatabase, location: "./", comment: "default database", properties: {} }];
    this.document = new VersionedDocument<Content>(fileSystem, `${root}/_catalog`, {
      databases,
      tables: [],
      functions: [],
    });
  }

  private open(stored: Content): Content {
    const absolute = (path: string): string =>
      path.startsWith("./") ? this.root + path.slice(1).replace(/\/$/, "") : path;
    if (!this.opened.has(stored)) this.opened.set(stored, relocated(stored, absolute));
    return this.opened.get(stored) as Content;
  }

  private async read(): Promise<Content> {
    return this.open(await this.document.read());
  }

  private update(change: (content: Content) => Partial<Content> | undefined): Promise<boolean> {
    const relative = (path: string): string =>
      `${path}/`.startsWith(`${this.root}/`) ? `./${path.slice(this.root.length + 1)}` : path;
    return this.document.update((stored) => {
      const content = this.open(stored);
      const changed = change(content);
      return changed && relocated({ ...content, ...changed }, relative);
    });
  }

  private async updateTable(name: ObjectName, change: (table: Listed, content: Content) => Listed): Promise<void> {
    await this.update((content) => {
      const table = content.tables.find(isNamed(name));
      if (!table) throw new SqlError("TABLE_OR_VIEW_NOT_FOUND", `${fullName(name)} has been dropped.`);
      return { tables: content.tables.with(content.tables.indexOf(table), change(table, content)) };
    });
  }

  async databaseNames(): Promise<string[]> {
    return (await this.read()).databases.map(({ name }) => name).sort();
  }

  async database(name: string): Promise<Database | undefined> {
    return (await this.read()).databases.find((database) => database.name === name);
  }

  createDatabase(database: Database): Promise<boolean> {
    return this.update(({ databases }) =>
      databases.some(({ name }) => name === database.name) ? undefined : { databases: [...databases, database] },
    );
  }

  async alterDatabase(name: string, change: (database: Database) => Database): Promise<void> {
    await this.update(({ databases }) => ({
      databases: databases.map((each) => (each.name === name ? change(each) : each)),
    }));
  }

  async dropDatabase(name: string): Promise<void> {
    let before: Content | undefined;
    await this.update((content) => {
      before = content;
      return {
        databases: content.databases.filter((database) => database.name !== name),
        tables: content.tables.filter(({ database }) => database !== name),
        functions: content.functions.filter(({ database }) => database !== name),
      };
    });
    for (const table of before?.tables ?? []) if (table.database === name) await this.deleteFiles(table);
    // What is still there belongs to an external table, or to someone else.
    const location = before?.databases.find((database) => database.name === name)?.location;
    if (location && (await this.folders.list(location)).length === 0) await this.folders.remove(location);
  }

  async tableNames(database: string): Promise<string[]> {
    return (await this.read()).tables.flatMap((table) => (table.database === database ? [table.name] : [])).sort();
  }

  async table(name: ObjectName): Promise<Table | View | undefined> {
    return (await this.read()).tables.find(isNamed(name));
  }

  createTable(table: Table | View): Promise<boolean> {
    return this.update(({ databases, tables }) => {
      if (!databases.some(({ name }) => name === table.database)) {
        throw new SqlError("SCHEMA_NOT_FOUND", `The database ${table.database} has been dropped.`);
      }
      return tables.some(isNamed(table)) ? undefined : { tables: [...tables, { ...table, partitions: undefined }] };
    });
  }

  alterTable(name: ObjectName, change: (table: Table | View) => Table | View): Promise<void> {
    return this.updateTable(name, (table) => ({ ...change(table), partitions: table.partitions }));
  }

  async renameTable(name: ObjectName, to: string): Promise<void> {
    const [table, database] = [await this.table(name), await this.database(name.database)];
    const from = table?.kind === "managed" ? table.location : undefined;
    const folder = `${database?.location}/${to}`;
    if (from && (await this.folders.status(folder))) {
      throw new SqlError("LOCATION_ALREADY_EXISTS", `The table's files cannot move to ${folder}, which exists.`);
    }
    const follow = (path: string): string =>
      from && `${path}/`.startsWith(`${from}/`) ? folder + path.slice(from.length) : path;
    if (from) await this.folders.move(from, folder);
    try {
      await this.updateTable(name, (current, content) => {
        if (content.tables.some(isNamed({ ...name, name: to }))) {
          throw new SqlError("TABLE_OR_VIEW_ALREADY_EXISTS", `${fullName({ ...name, name: to })} exists already.`);
        }
        return relocated({ ...content, tables: [{ ...current, name: to }] }, follow).tables[0];
      });
    } catch (error) {
      if (from) await this.folders.move(folder, from);
      throw error;
    }
  }

  async dropTable(name: ObjectName): Promise<void> {
    let dropped: Listed | undefined;
    await this.update(({ tables }) => {
      dropped = tables.find(isNamed(name));
      return dropped && { tables: tables.filter((table) => table !== dropped) };
    });
    if (dropped) await this.deleteFiles(dropped);
  }

  private async deleteFiles(table: Listed): Promise<void> {
    if (table.kind !== "managed") return;
    const elsewhere = table.partitions?.filter(({ location }) => !location.startsWith(`${table.location}/`)) ?? [];
    for (const { location } of [table, ...elsewhere]) await this.folders.remove(location);
  }

  async partitions(table: Table): Promise<Partition[]> {
    return [...((await this.read()).tables.find(isNamed(table))?.partitions ?? [])];
  }

  private updatePartitions(name: ObjectName, change: (partitions: readonly Partition[]) => Partition[]): Promise<void> {
    return this.updateTable(name, (table) => ({ ...table, partitions: change(table.partitions ?? []) }));
  }

  addPartitions(table: Table, added: readonly Partition[]): Promise<void> {
    return this.updatePartitions(table, (partitions) => {
      const known = new Set(partitions.map(({ values }) => partitionKey(values)));
      return [...partitions, ...added.filter(({ values }) => !known.has(partitionKey(values)))];
    });
  }

  movePartition(table: Table, partition: Partition): Promise<void> {
    return this.replacePartition(table, partition.values, partition);
  }

  async renamePartition(table: Table, from: Partition, to: Partition): Promise<void> {
    if (from.location !== to.location) await this.folders.move(from.location, to.location);
    await this.replacePartition(table, from.values, to);
  }

  private replacePartition(table: Table, values: Partition["values"], changed: Partition): Promise<void> {
    return this.updatePartitions(table, (partitions) =>
      partitions.map((partition) => (partitionKey(partition.values) === partitionKey(values) ? changed : partition)),
    );
  }

  dropPartitions(table: Table, dropped: readonly Partition[]): Promise<void> {
    const keys = new Set(dropped.map(({ values }) => partitionKey(values)));
    return this.updatePartitions(table, (partitions) =>
      partitions.filter(({ values }) => !keys.has(partitionKey(values))),
    );
  }

  async functions(database: string): Promise<StoredFunction[]> {
    return (await this.read()).functions.filter((each) => each.database === database);
  }

  async setFunction(name: ObjectName, definition: StoredFunction | undefined): Promise<void> {
    await this.update(({ functions }) => ({
      functions: [...functions.filter((each) => !isNamed(name)(each)), ...(definition ? [definition] : [])],
    }));
  }
}
