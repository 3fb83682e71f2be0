import { checkOptions, type StorageLevel } from "../../core/internal.js";
import { catalogName } from "../catalog/definitions.js";
import { cacheOf, cacheTable, defaultLevel } from "../commands/caching.js";
import { findStored, requireDatabase, requireStored, schemaOfNamed } from "../commands/finding.js";
import { runStatement } from "../commands/index.js";
import { databaseName, matching, temporaryView } from "../commands/names.js";
import { functionExists } from "../commands/routines.js";
import { currentAction, type Rows, type SessionState } from "../commands/session-state.js";
import { listTables } from "../commands/show.js";
import { setTemporaryView } from "../commands/views.js";
import { parseName } from "../syntax/parser/index.js";
import type { Statement } from "../syntax/statement.js";
import type { Name } from "../syntax/tree.js";
import { typeName } from "../types/data-type.js";
import type { DataFrame } from "./data-frame.js";
import type { FormatOptions } from "./options.js";
import { type SchemaOrText, schemaOf } from "./schemas.js";
import type { SparkSession } from "./session.js";

export interface DatabaseInfo {
  name: string;
  catalog: string;
  description: string | null;
  locationUri: string;
}

export interface TableInfo {
  name: string;
  /** Null for a session's temporary view. */
  database: string | null;
  description: string | null;
  tableType: "MANAGED" | "EXTERNAL" | "VIEW" | "TEMPORARY";
  isTemporary: boolean;
}

export interface ColumnInfo {
  name: string;
  description: string | null;
  dataType: string;
  nullable: boolean;
  isPartition: boolean;
  isBucket: boolean;
}

export interface CreateTableOptions {
  /** With it, the table is external: dropping it leaves its files. */
  path?: string;
  /** The format. Default: `parquet`. */
  source?: string;
  /** Default: that of the files at `path`. */
  schema?: SchemaOrText;
  description?: string;
  options?: FormatOptions;
}

/** A session's databases, tables, views and functions, from `spark.catalog`. Patterns take `*` and `|`. */
export class Catalog {
  private readonly state: SessionState;

  /** @internal */
  constructor(private readonly session: SparkSession) {
    this.state = session.state;
  }

  private async run(statement: Statement): Promise<void> {
    await runStatement(this.state, statement, currentAction());
  }

  /** There is one catalog, `spark_catalog`. */
  currentCatalog(): string {
    return catalogName;
  }

  /** The database of the names that give none. */
  currentDatabase(): string {
    return this.state.names.database;
  }

  /** The same as `USE name`. */
  async setCurrentDatabase(name: string): Promise<void> {
    return this.run({ kind: "use", name: parseName(name) });
  }

  /** It is an error if there is no such database. */
  async getDatabase(name: string): Promise<DatabaseInfo> {
    const found = await requireDatabase(this.state, databaseName(parseName(name)));
    return { name: found.name, catalog: catalogName, description: found.comment ?? null, locationUri: found.location };
  }

  /** In order of name. */
  async listDatabases(pattern?: string): Promise<DatabaseInfo[]> {
    const names = matching(await (await this.state.shared.metastore()).databaseNames(), pattern);
    return Promise.all(names.map((name) => this.getDatabase(name)));
  }

  /** Whether there is such a database. */
  async databaseExists(name: string): Promise<boolean> {
    return (await (await this.state.shared.metastore()).database(databaseName(parseName(name)))) !== undefined;
  }

  private async describe(name: Name): Promise<TableInfo> {
    const temporary = temporaryView(this.state.names, name);
    if (temporary) {
      const { view, isGlobal } = temporary;
      return {
        name: view.name,
        database: isGlobal ? name[0] : null,
        description: view.definition?.comment ?? null,
        tableType: "TEMPORARY",
        isTemporary: true,
      };
    }
    const { kind, database, comment = null, name: own } = await requireStored(this.state, name);
    return {
      name: own,
      database,
      description: comment,
      tableType: kind.toUpperCase() as TableInfo["tableType"],
      isTemporary: false,
    };
  }

  /** A table or a view. It is an error if there is none. */
  async getTable(name: string): Promise<TableInfo> {
    return this.describe(parseName(name));
  }

  /** The tables and views of a database, and the temporary views. */
  async listTables(database?: string, pattern?: string): Promise<TableInfo[]> {
    const listed = await listTables(this.state, database === undefined ? undefined : parseName(database), pattern);
    return Promise.all(listed.map(([home, name]) => this.describe(home ? [home, name] : [name])));
  }

  /** Whether there is such a table or view. */
  async tableExists(name: string): Promise<boolean> {
    const parts = parseName(name);
    return temporaryView(this.state.names, parts) !== undefined || (await findStored(this.state, parts)) !== undefined;
  }

  /** The columns of a table or a view. */
  async listColumns(table: string): Promise<ColumnInfo[]> {
    const parts = parseName(table);
    const found = temporaryView(this.state.names, parts) ? undefined : await requireStored(this.state, parts);
    const stored = found?.kind === "view" ? undefined : found;
    return (await schemaOfNamed(this.state, parts)).fields.map(({ name, type, nullable, metadata }) => ({
      name,
      description: (metadata?.comment as string | undefined) ?? null,
      dataType: typeName(type),
      nullable,
      isPartition: stored?.partitionColumns.includes(name) ?? false,
      isBucket: stored?.buckets?.columns.includes(name) ?? false,
    }));
  }

  /** The built-in, registered and stored functions. */
  async listFunctions(database?: string, pattern?: string): Promise<{ name: string; isTemporary: boolean }[]> {
    const statement = {
      kind: "showFunctions",
      scope: "all",
      database: database === undefined ? undefined : parseName(database),
      pattern,
    } as const;
    const { rows } = (await runStatement(this.state, statement, currentAction())) as Rows;
    return rows.map(([name]) => ({
      name: String(name).replace(/^\w+\.\w+\./, ""),
      isTemporary: !String(name).startsWith(`${catalogName}.`),
    }));
  }

  /** Whether there is such a function. */
  async functionExists(name: string): Promise<boolean> {
    return functionExists(this.state, parseName(name));
  }

  /** Makes a table, empty or over files that exist, and gives its rows. */
  async createTable(name: string, how: string | CreateTableOptions = {}): Promise<DataFrame> {
    const given = typeof how === "string" ? { path: how } : how;
    checkOptions("createTable", given, ["path", "source", "schema", "description", "options"]);
    const { path, source, schema, description } = given;
    const options = Object.fromEntries(Object.entries(given.options ?? {}).map(([key, value]) => [key, String(value)]));
    const columns = schema === undefined ? undefined : schemaOf(schema).fields;
    await this.run({
      kind: "createTable",
      name: parseName(name),
      ifExists: "fail",
      location: path,
      provider: source,
      columns,
      comment: description,
      options,
    });
    return this.session.table(name);
  }

  private dropView(name: string, isGlobal: boolean): boolean {
    const { views, globalViews } = this.state.names;
    const exists = (isGlobal ? globalViews : views).has(name.toLowerCase());
    setTemporaryView(this.state, name.toLowerCase(), isGlobal, undefined);
    return exists;
  }

  /** False if there was none. */
  dropTempView(name: string): boolean {
    return this.dropView(name, false);
  }

  /** False if there was none. */
  dropGlobalTempView(name: string): boolean {
    return this.dropView(name, true);
  }

  /** Keeps the rows of a table or a view, once a query has read them. */
  async cacheTable(name: string, level: StorageLevel = defaultLevel): Promise<void> {
    return cacheTable(this.state, parseName(name), level);
  }

  /** Frees the cached rows of a table or a view. */
  async uncacheTable(name: string): Promise<void> {
    return this.run({ kind: "uncache", name: parseName(name), ifExists: false });
  }

  /** Whether a table or a view is cached. */
  isCached(name: string): boolean {
    return cacheOf(this.state, parseName(name)) !== undefined;
  }

  /** Frees every cached table and DataFrame. */
  clearCache(): void {
    this.state.shared.caches.clear();
  }

  /** Has what was cached from a table read again, after another program has changed it. */
  async refreshTable(name: string): Promise<void> {
    return this.run({ kind: "refresh", name: parseName(name) });
  }

  /** Adds the partitions that have folders but are not in the catalog. */
  async recoverPartitions(name: string): Promise<void> {
    return this.run({
      kind: "alterTable",
      name: parseName(name),
      isView: false,
      change: { kind: "repair", adds: true, drops: false },
    });
  }
}
