import { dataFields, fullName, partitionFields, type Table, type View } from "../catalog/definitions.js";
import type { ColumnChange, StatementOf, TableChange } from "../syntax/statement.js";
import { type Field, sameType, structType } from "../types/data-type.js";
import { notSupported, SqlError } from "../types/errors.js";
import { checkDefault, createTable } from "./create-table.js";
import {
  checkDistinct,
  existsAlready,
  findStored,
  isSameName,
  noSuchTable,
  requireField,
  requireStored,
  requireTable,
} from "./finding.js";
import { keyOf } from "./lookup.js";
import { checkStorable, objectName, temporaryView } from "./names.js";
import {
  changePartitions,
  checkPartitioned,
  noSuchPartition,
  partitionsOf,
  repair,
  requirePartition,
  wantedBy,
} from "./partitions.js";
import type { Handlers } from "./results.js";
import type { Action, SessionState } from "./session-state.js";
import { alterTemporaryView, defineView, setTemporaryView } from "./views.js";

type Stored = Table | View;

function refused(operation: string): SqlError {
  return new SqlError(
    "UNSUPPORTED_FEATURE.TABLE_OPERATION",
    `Tables of files do not support ${operation}. Write a new table with CREATE TABLE AS.`,
  );
}

function changedColumn(state: SessionState, table: Table, field: Field, change: ColumnChange): Field {
  if (change.moves || change.column.length > 1 || change.nullable === false) throw refused("this change to a column");
  if (partitionFields(table).includes(field))
    throw new SqlError("CANNOT_ALTER_PARTITION_COLUMN", `${field.name} is a partition column.`);
  if (
    !sameType(change.type ?? field.type, field.type) ||
    !isSameName(state, change.newName ?? field.name, field.name)
  ) {
    throw new SqlError(
      "NOT_SUPPORTED_CHANGE_COLUMN",
      `The name and the type of ${field.name} cannot change, since files hold it.`,
    );
  }
  const given = { comment: change.comment, CURRENT_DEFAULT: change.default };
  const entries = Object.entries({
    ...field.metadata,
    ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
  });
  return { ...field, metadata: Object.fromEntries(entries.filter(([, value]) => value !== null)) };
}

function withColumns(
  state: SessionState,
  table: Table,
  change: TableChange & { kind: "addColumns" | "changeColumns" },
): Table {
  let { fields } = table.schema;
  if (change.kind === "addColumns") {
    if (change.columns.some(({ metadata }) => metadata?.CURRENT_DEFAULT)) {
      throw notSupported(
        "ADD COLUMN with a DEFAULT for the rows that exist. Add the column, then ALTER COLUMN ... SET DEFAULT",
      );
    }
    fields = [
      ...dataFields(table),
      ...change.columns.map((field) => ({ ...field, nullable: true })),
      ...partitionFields(table),
    ];
    checkDistinct(
      state,
      fields.map(({ name }) => name),
    );
  } else {
    for (const each of change.changes) {
      const field = requireField(state, fields, each.column[0]);
      fields = fields.with(fields.indexOf(field), changedColumn(state, table, field, each));
    }
  }
  return { ...table, schema: structType(fields) };
}

function withProperties(stored: Stored, change: TableChange & { kind: "setProperties" | "unsetProperties" }): Stored {
  const all = { ...stored.properties, ...(stored.comment !== undefined && { comment: stored.comment }) };
  const entries =
    change.kind === "setProperties"
      ? Object.entries({ ...all, ...change.properties })
      : Object.entries(all).filter(([key]) => !change.keys.includes(key));
  const reserved =
    change.kind === "setProperties" &&
    Object.keys(change.properties).find((key) => /^(provider|location|owner|external|spark\.sql\..*)$/i.test(key));
  if (reserved)
    throw new SqlError("UNSUPPORTED_FEATURE.SET_TABLE_PROPERTY", `The property ${reserved} is the catalog's own.`);
  const { comment, ...properties } = Object.fromEntries(entries);
  return { ...stored, comment, properties };
}

async function rename(state: SessionState, stored: Stored, to: StatementOf<"alterTable">["name"]): Promise<void> {
  const target = objectName({ ...state.names, database: stored.database }, to);
  if (target.database !== stored.database)
    throw new SqlError("_LEGACY_ERROR_TEMP_1073", "A table is renamed within its database.");
  checkStorable(target.name);
  const metastore = await state.shared.metastore();
  if (await metastore.table(target)) throw existsAlready(target);
  await metastore.renameTable(stored, target.name);
  state.shared.caches.removeNamed(keyOf(stored));
}

async function changeTable(state: SessionState, table: Table, change: TableChange, action: Action): Promise<void> {
  const metastore = await state.shared.metastore();
  const alter = (changed: (current: Table) => Table): Promise<void> =>
    metastore.alterTable(table, (current) => changed(current as Table));
  switch (change.kind) {
    case "addColumns":
    case "changeColumns":
      for (const field of withColumns(state, table, change).schema.fields) await checkDefault(state, field, action);
      return alter((current) => withColumns(state, current, change));
    case "setSerde":
      if (change.partition) throw notSupported("a SerDe for one partition");
      if (change.serde && !table.layout)
        throw new SqlError(
          "UNSUPPORTED_FEATURE.ALTER_TABLE_SERDE_FOR_DATASOURCE_TABLE",
          `${fullName(table)} has no SerDe.`,
        );
      return alter(({ layout, options, ...rest }) => ({
        ...rest,
        options: { ...options, ...change.properties },
        layout: layout && { ...layout, serde: change.serde ?? layout.serde },
      }));
    case "setLocation": {
      const location = await state.shared.folders.qualify(change.location);
      const partition = change.partition && (await requirePartition(state, table, change.partition, action));
      if (partition) await metastore.movePartition(table, { ...partition, location });
      else await alter((current) => ({ ...current, location }));
      return metastore.noteWrite?.(table, partition ? [partition] : []);
    }
    case "repair":
      await repair(state, table, change.adds, change.drops);
      return table.findsPartitions ? alter((current) => ({ ...current, findsPartitions: undefined })) : undefined;
    case "addPartitions":
    case "dropPartitions":
    case "renamePartition":
      return changePartitions(state, table, change, action);
    case "setCollation":
      throw notSupported("collations");
    default:
      throw refused(change.kind === "unsupported" ? change.operation : change.kind);
  }
}

async function changeStored(
  state: SessionState,
  { name, isView, change }: StatementOf<"alterTable">,
  action: Action,
): Promise<void> {
  const stored = await requireStored(state, name);
  const metastore = await state.shared.metastore();
  if (isView && stored.kind !== "view")
    throw new SqlError("EXPECT_VIEW_NOT_TABLE.USE_ALTER_TABLE", `${fullName(stored)} is a table. Use ALTER TABLE.`);
  const isForBoth = change.kind === "rename" || change.kind === "setProperties" || change.kind === "unsetProperties";
  if (!isView && stored.kind === "view" && isForBoth && change.kind !== "rename") {
    throw new SqlError("EXPECT_TABLE_NOT_VIEW.USE_ALTER_VIEW", `${fullName(stored)} is a view. Use ALTER VIEW.`);
  }
  if (change.kind === "rename") await rename(state, stored, change.to);
  else if (isForBoth) await metastore.alterTable(stored, (current) => withProperties(current, change));
  else if (change.kind === "setBinding")
    await metastore.alterTable(stored, (current) => ({ ...(current as View), binding: change.binding }));
  else if (change.kind === "setQuery") {
    const { comment, properties, binding } = stored as View;
    const view = await defineView(state, { name, scope: "stored", query: change.query, comment, properties, binding });
    await metastore.alterTable(stored, () => view);
  } else await changeTable(state, await requireTable(state, name, "ALTER TABLE"), change, action);
  state.shared.caches.refresh(keyOf(stored));
}

export const tableCommands: Handlers<"createTable" | "alterTable" | "dropTable" | "truncate" | "analyze"> = {
  createTable,

  async alterTable(state, statement, action) {
    if (!temporaryView(state.names, statement.name)) return changeStored(state, statement, action);
    if (!statement.isView && statement.change.kind !== "rename")
      await requireTable(state, statement.name, "ALTER TABLE");
    await alterTemporaryView(state, statement);
  },

  async dropTable(state, { name, isView, ifExists }) {
    const temporary = temporaryView(state.names, name);
    if (temporary) return setTemporaryView(state, temporary.key, temporary.isGlobal, undefined);
    const stored = await findStored(state, name);
    if (!stored && ifExists) return;
    if (!stored) throw noSuchTable(name);
    if (isView !== (stored.kind === "view")) {
      throw new SqlError(
        "WRONG_COMMAND_FOR_OBJECT_TYPE",
        `Use DROP ${isView ? "TABLE" : "VIEW"} for ${fullName(stored)}.`,
      );
    }
    await (await state.shared.metastore()).dropTable(stored);
    state.shared.caches.removeNamed(keyOf(stored));
    state.shared.caches.refresh(keyOf(stored));
  },

  async truncate(state, { name, partition }, action) {
    const table = await requireTable(state, name, "TRUNCATE TABLE");
    if (table.lacking) throw notSupported(`${table.lacking}, such as ${fullName(table)}`);
    if (table.kind === "external")
      throw new SqlError(
        "_LEGACY_ERROR_TEMP_1266",
        `${fullName(table)} is external, so its files are not the catalog's to delete.`,
      );
    if (partition) checkPartitioned(table, "_LEGACY_ERROR_TEMP_1267");
    const wanted = await wantedBy(state, table, partition ?? [], action);
    const partitions = table.partitionColumns.length > 0 ? await partitionsOf(state, table, wanted) : undefined;
    const emptied = partitions ?? [table];
    if (partition && emptied.length === 0 && !wanted.includes(undefined)) throw noSuchPartition(table, wanted);
    const { folders, caches } = state.shared;
    for (const { location } of emptied) for (const { path } of await folders.list(location)) await folders.remove(path);
    caches.refresh(keyOf(table));
    await (await state.shared.metastore()).noteWrite?.(table, partitions ?? []);
  },

  /** The optimizer reads statistics from the files themselves, so there is nothing to compute. */
  async analyze(state, { name, isDatabase, partition, columns = [] }, action) {
    if (isDatabase) return;
    const table = await requireTable(state, name, "ANALYZE TABLE");
    await wantedBy(state, table, partition ?? [], action);
    for (const column of columns) requireField(state, table.schema.fields, column);
  },
};
