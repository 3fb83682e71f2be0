import { catalogName, fullName } from "../catalog/definitions.js";
import { folderOf } from "../catalog/folders.js";
import type { Name } from "../syntax/tree.js";
import { SqlError } from "../types/errors.js";
import { schemaTree } from "../types/schema-tree.js";
import { createText } from "./create-text.js";
import { type Detail, detailsOf, partitionDetails, sortedEntries } from "./describe.js";
import { requireDatabase, requireStored, requireTable, schemaOfNamed } from "./finding.js";
import { databaseName, globalDatabase, matching, temporaryView } from "./names.js";
import { checkPartitioned, partitionsOf, requirePartition, wantedBy } from "./partitions.js";
import { type Handlers, listOf, rowsOf } from "./results.js";
import type { SessionState } from "./session-state.js";

export type Listed = [database: string, name: string, isTemporary: boolean];

/** The tables and views of a database, then the session's temporary views. */
export async function listTables(state: SessionState, database: Name | undefined, pattern?: string): Promise<Listed[]> {
  const { views, globalViews, database: current } = state.names;
  const home = database ? databaseName(database) : current;
  const isGlobal = home === globalDatabase;
  const own = isGlobal
    ? [...globalViews.keys()]
    : await (await state.shared.metastore()).tableNames((await requireDatabase(state, home)).name);
  return [
    ...matching(own, pattern).map((name): Listed => [home, name, isGlobal]),
    ...matching([...views.keys()], pattern).map((name): Listed => ["", name, true]),
  ];
}

function lines(details: readonly Detail[]): string {
  return details.map(([label, value]) => `${label}: ${value}\n`).join("");
}

async function information(state: SessionState, [database, name, isTemporary]: Listed): Promise<string> {
  const parts = database ? [database, name] : [name];
  const stored = isTemporary ? undefined : await requireStored(state, parts);
  const details: Detail[] = stored
    ? detailsOf(stored)
    : [
        ["Table", name],
        ["Type", "VIEW"],
      ];
  if (stored?.kind !== "view" && stored?.partitionColumns.length) {
    details.push(["Partition Columns", `[${stored.partitionColumns.map((column) => `\`${column}\``).join(", ")}]`]);
  }
  return lines([...details, ["Schema", schemaTree(await schemaOfNamed(state, parts))]]);
}

type Shows =
  `show${"Databases" | "Catalogs" | "CurrentDatabase" | "Tables" | "Columns" | "Properties" | "Partitions" | "CreateTable"}`;

export const showCommands: Handlers<Shows> = {
  async showDatabases(state, { pattern }) {
    return listOf("namespace", matching(await (await state.shared.metastore()).databaseNames(), pattern));
  },

  async showCatalogs(_, { pattern }) {
    return listOf("catalog", matching([catalogName], pattern));
  },

  async showCurrentDatabase(state) {
    return rowsOf(["catalog", "namespace"], [[catalogName, state.names.database]]);
  },

  async showTables(state, { database, pattern, viewsOnly, extended, partition }, action) {
    const heads = [
      "namespace",
      viewsOnly ? "viewName" : "tableName",
      "isTemporary",
      ...(extended ? ["information"] : []),
    ];
    if (partition) {
      const table = await requireTable(state, [...(database ?? []), pattern as string], "SHOW TABLE EXTENDED");
      const details = partitionDetails(table, await requirePartition(state, table, partition, action));
      return rowsOf(heads, [[table.database, table.name, false, lines(details)]]);
    }
    const rows = [];
    for (const listed of await listTables(state, database, pattern)) {
      const [home, name, isTemporary] = listed;
      if (viewsOnly && !isTemporary && (await requireStored(state, [home, name])).kind !== "view") continue;
      rows.push(extended ? [...listed, await information(state, listed)] : listed);
    }
    return rowsOf(heads, rows);
  },

  async showColumns(state, { name, database }) {
    if (database && name.length > 1 && databaseName(database) !== databaseName(name.slice(0, -1))) {
      throw new SqlError("SHOW_COLUMNS_WITH_CONFLICT_NAMESPACE", "The statement names two different databases.");
    }
    const { fields } = await schemaOfNamed(state, name.length === 1 ? [...(database ?? []), ...name] : name);
    return listOf(
      "col_name",
      fields.map((field) => field.name),
    );
  },

  async showProperties(state, { name, key }) {
    const stored = temporaryView(state.names, name) ? undefined : await requireStored(state, name);
    const entries = sortedEntries(stored?.properties ?? {});
    if (key === undefined || !stored) return rowsOf(["key", "value"], entries);
    const absent = [key, `Table ${fullName(stored)} does not have property: ${key}`];
    return rowsOf(["key", "value"], [entries.find((entry) => entry[0] === key) ?? absent]);
  },

  async showPartitions(state, { name, partition = [] }, action) {
    const table = await requireTable(state, name, "SHOW PARTITIONS");
    checkPartitioned(table);
    const partitions = await partitionsOf(state, table, await wantedBy(state, table, partition, action));
    return listOf("partition", partitions.map(({ values }) => folderOf(table.partitionColumns, values)).sort());
  },

  async showCreateTable(state, { name }) {
    if (temporaryView(state.names, name))
      throw new SqlError("EXPECT_PERMANENT_VIEW_NOT_TEMP", `${name.join(".")} is a temporary view.`);
    return listOf("createtab_stmt", [createText(await requireStored(state, name))]);
  },
};
