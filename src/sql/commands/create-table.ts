import { randomBytes } from "node:crypto";
import { nameOf } from "../../core/internal.js";
import { dataFields, fullName, type Table } from "../catalog/definitions.js";
import { formatOf, layoutOf } from "../catalog/layouts.js";
import { declaredField, plainField } from "../catalog/table-files.js";
import type { Plan } from "../plan/plan.js";
import { checkSchema } from "../sources/files/open.js";
import { formatName, loadFormat } from "../sources/formats.js";
import { openFiles } from "../sources/index.js";
import { parseTerm } from "../syntax/parser/index.js";
import type { Properties, StatementOf } from "../syntax/statement.js";
import { type Field, structType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import { notSupported, SqlError } from "../types/errors.js";
import { someType } from "../types/order.js";
import { evaluate, hasSubquery } from "./constants.js";
import {
  checkDistinct,
  existsAlready,
  findField,
  findStored,
  requireDatabase,
  requireStored,
  schemaOfNamed,
} from "./finding.js";
import { defaultTerm, storing } from "./insert.js";
import { keyOf } from "./lookup.js";
import { checkStorable, objectName, temporaryView } from "./names.js";
import { repair } from "./partitions.js";
import { type Action, type SessionState, schemaOfPlan } from "./session-state.js";
import { writeTable } from "./writing.js";

type Create = StatementOf<"createTable">;

export async function checkDefault(state: SessionState, field: Field, action: Action): Promise<void> {
  const text = field.metadata?.CURRENT_DEFAULT;
  if (typeof text !== "string") return;
  const invalid = (subclass: string, why: string): SqlError =>
    new SqlError(`INVALID_DEFAULT_VALUE.${subclass}`, `The default of ${field.name} is not valid: ${why}`);
  if (hasSubquery(parseTerm(text))) throw invalid("SUBQUERY_EXPRESSION", "it has a subquery.");
  await evaluate(state, defaultTerm(field), action).catch((error) => {
    if (!(error instanceof SqlError)) throw error;
    throw invalid(error.errorClass.startsWith("UNRESOLVED") ? "UNRESOLVED_EXPRESSION" : "DATA_TYPE", error.detail);
  });
}

/** Puts the partition columns last. Files cannot promise that a column has no nulls. */
function arranged(
  state: SessionState,
  create: Create,
  columns: readonly Field[],
): Pick<Table, "schema" | "partitionColumns"> {
  const all = [...columns, ...(create.partitionBy ?? []).filter((column) => typeof column !== "string")];
  checkDistinct(
    state,
    all.map(({ name }) => name),
  );
  const named = (name: string): Field => {
    const field = findField(state, all, name);
    if (field) return field;
    throw new SqlError(
      "COLUMN_NOT_DEFINED_IN_TABLE",
      `${name} is not among the columns ${all.map((each) => each.name).join(", ")}.`,
    );
  };
  const keys = (create.partitionBy ?? []).map((column) => (typeof column === "string" ? named(column) : column));
  checkDistinct(
    state,
    keys.map(({ name }) => name),
  );
  for (const name of [...(create.buckets?.columns ?? []), ...(create.buckets?.sortedBy ?? [])]) named(name);
  const fields = [...all.filter((field) => !keys.includes(field)), ...keys].map((field) => ({
    ...field,
    nullable: true,
  }));
  if (keys.length > 0 && keys.length === all.length) {
    throw new SqlError("ALL_PARTITION_COLUMNS_NOT_ALLOWED", "At least one column must be left for the files.");
  }
  if (
    create.collation ||
    someType(structType(fields), (type) => type.kind === "string" && type.collation !== undefined)
  ) {
    throw notSupported("collations");
  }
  return { schema: structType(fields), partitionColumns: keys.map(({ name }) => name) };
}

function storageOf(
  state: SessionState,
  { provider, hive, options = {} }: Create,
): Pick<Table, "provider" | "layout" | "options"> {
  const rest: Properties = Object.fromEntries(Object.entries(options).filter(([key]) => key.toLowerCase() !== "path"));
  if (!hive && provider?.toLowerCase() !== "hive") {
    return { provider: provider ?? (state.settings.get("spark.sql.sources.default") as string), options: rest };
  }
  const { fileFormat, ...serdeProperties } = { ...rest, ...hive?.serdeProperties };
  return {
    provider: "hive",
    layout: layoutOf({ storedAs: fileFormat?.toLowerCase(), ...hive }),
    options: serdeProperties,
  };
}

/** Takes from the other table whatever the statement leaves out. */
async function likeAnother(state: SessionState, create: Create, name: Create["name"]): Promise<Create> {
  const { fields } = await schemaOfNamed(state, name);
  const model = temporaryView(state.names, name) ? undefined : await requireStored(state, name);
  if (!model || model.kind === "view") return { ...create, columns: fields };
  const { provider, options, layout, partitionColumns, buckets } = model;
  const storage = create.provider || create.hive ? {} : { provider, options, hive: layout };
  return { ...create, ...storage, columns: fields, partitionBy: partitionColumns, buckets };
}

async function define(
  state: SessionState,
  create: Create,
  columns: readonly Field[] | undefined,
  dialect: Dialect,
): Promise<Table> {
  const { folders } = state.shared;
  const name = objectName(state.names, create.name);
  const pathOption = Object.entries(create.options ?? {}).find(([key]) => key.toLowerCase() === "path")?.[1];
  if (pathOption !== undefined && create.location !== undefined)
    throw new SqlError("_LEGACY_ERROR_TEMP_0032", "Give LOCATION or the option path, not both.");
  const path = create.location ?? pathOption;
  if (create.external && path === undefined)
    throw new SqlError("_LEGACY_ERROR_TEMP_1068", "An EXTERNAL table needs a LOCATION.");
  if (create.clusterBy) throw notSupported("CLUSTER BY in a table's definition");
  const database = await requireDatabase(state, name.database);
  const { comment = create.comment, ...properties } = create.properties ?? {};
  const table: Table = {
    ...name,
    ...storageOf(state, create),
    ...(columns ? arranged(state, create, columns) : { schema: structType([]), partitionColumns: [] }),
    kind: path === undefined ? "managed" : "external",
    location: await folders.qualify(path ?? `${database.location}/${name.name}`),
    buckets: create.buckets,
    comment,
    properties,
    owner: state.sc.sparkUser,
    createdAt: Date.now(),
  };
  if (columns) {
    const format = formatName(formatOf(table).format);
    checkSchema(structType(dataFields(table).map(plainField)), format, await loadFormat(format), dialect);
    return table;
  }
  if (path === undefined)
    throw new SqlError("UNABLE_TO_INFER_SCHEMA", "Give the table columns, a query or a LOCATION that has files.");
  if (create.partitionBy)
    throw new SqlError(
      "SPECIFY_PARTITION_IS_NOT_ALLOWED",
      "Without columns, the partitions are found from the folders.",
    );
  const found = await openFiles(state.sc, { ...formatOf(table), paths: [table.location] }, dialect);
  return { ...table, schema: found.schema, partitionColumns: found.partitionColumns };
}

async function checkEmpty(state: SessionState, table: Table): Promise<void> {
  if ((await state.shared.folders.list(table.location)).every(({ path }) => nameOf(path).startsWith("."))) return;
  throw new SqlError(
    "LOCATION_ALREADY_EXISTS",
    `${fullName(table)} would be in ${table.location}, which has files. Remove them, or choose another place.`,
  );
}

interface Content {
  readonly plan: Plan;
  readonly dialect: Dialect;
}

function fill(
  state: SessionState,
  table: Table,
  { plan, dialect }: Content,
  overwrite: boolean,
  action: Action,
): Promise<void> {
  const values = table.schema.fields.map(
    ({ name }) => plan.output.find((column) => column.name === name) as Plan["output"][number],
  );
  const options: Properties = overwrite ? { partitionOverwriteMode: "static" } : {};
  return writeTable(
    state,
    table,
    { plan: storing(plan, table.schema.fields, values, dialect), dialect, overwrite, options },
    action,
  );
}

/** The name is taken first, so that of two programs that make the same table only one writes its folder. */
async function add(state: SessionState, table: Table, content: Content | undefined, action: Action): Promise<boolean> {
  const metastore = await state.shared.metastore();
  if (table.kind === "managed" || content) await checkEmpty(state, table);
  if (!(await metastore.createTable(table))) return false;
  try {
    if (content) await fill(state, table, content, false, action);
    else if (table.kind === "managed") await state.shared.folders.make(table.location);
  } catch (error) {
    await metastore.dropTable(table);
    throw error;
  }
  return true;
}

/** The old table goes only once the new rows are written. */
async function replace(state: SessionState, old: Table, table: Table, content: Content, action: Action): Promise<void> {
  const metastore = await state.shared.metastore();
  if (table.kind === "external" && !(old.kind === "managed" && old.location === table.location)) {
    await fill(state, { ...table, findsPartitions: true }, content, true, action);
    await metastore.dropTable(old);
    if (!(await metastore.createTable(table))) throw existsAlready(table);
    if (table.partitionColumns.length > 0) await repair(state, table, true, false);
    return;
  }
  const suffix = `_draft_${randomBytes(6).toString("hex")}`;
  const draft: Table = { ...table, kind: "managed", name: table.name + suffix, location: table.location + suffix };
  if (!(await add(state, draft, content, action))) throw existsAlready(draft);
  await metastore.dropTable(old);
  await metastore.renameTable(draft, table.name);
}

export async function createTable(state: SessionState, written: Create, action: Action): Promise<void> {
  const { ifExists, query } = written;
  if (ifExists === "replace" && !query)
    throw new SqlError(
      "UNSUPPORTED_FEATURE.TABLE_OPERATION",
      "REPLACE TABLE needs AS SELECT. Or drop the table first.",
    );
  const name = objectName(state.names, written.name);
  checkStorable(name.name);
  const dialect = state.dialect();
  const content = query && { plan: await state.analyse(query, dialect), dialect };
  const old = await findStored(state, written.name);
  if (old && ifExists === "skip") return;
  if (old && (ifExists === "fail" || old.kind === "view")) throw existsAlready(name);

  const create = written.like ? await likeAnother(state, written, written.like) : written;
  for (const field of create.columns ?? []) await checkDefault(state, field, action);
  const ofQuery = content && schemaOfPlan(content.plan).fields.map(declaredField);
  const table = await define(state, create, ofQuery ?? create.columns, dialect);
  if (old && content) await replace(state, old, table, content, action);
  else if (!(await add(state, table, content, action)) && ifExists !== "skip") throw existsAlready(name);
  if (!query && !create.columns && table.partitionColumns.length > 0) await repair(state, table, true, false);
  state.shared.caches.refresh(keyOf(name));
}
