import type { AnalysisContext, SqlFunction, TableSource } from "../analysis/context.js";
import { catalogName, type ObjectName, type StoredFunction, type Table, type View } from "../catalog/definitions.js";
import { openTable } from "../catalog/table-files.js";
import { functionLibrary } from "../functions/index.js";
import { formatName, openFiles } from "../sources/index.js";
import { aliased, call, intTerm, nameTerm, selectFrom, textTerm } from "../syntax/build.js";
import { parseQuery, parseTerm } from "../syntax/parser/index.js";
import type { Properties } from "../syntax/statement.js";
import type { Name, Query, Term } from "../syntax/tree.js";
import type { Dialect } from "../types/dialect.js";
import { SqlError } from "../types/errors.js";
import {
  globalDatabase,
  type Names,
  noNames,
  objectName,
  sessionKey,
  type TemporaryView,
  temporaryView,
} from "./names.js";
import type { SharedState } from "./shared.js";

/** What looking up names needs of a session. */
export interface Lookup {
  readonly shared: SharedState;
  /** By `keyOf`. Null for one that a query has asked for, and that has yet to be fetched. */
  readonly storedFunctions: Map<string, SqlFunction | null>;
  dialect(overrides?: Properties): Dialect;
}

export function keyOf({ database, name }: ObjectName): string {
  return `${database}.${name}`;
}

export function temporaryKey(key: string, isGlobal: boolean): string {
  return keyOf({ database: isGlobal ? globalDatabase : "", name: key });
}

function checkMayUse(names: Names, what: string, name: Name): void {
  if (!names.refusesTemporary) return;
  throw new SqlError(
    "INVALID_TEMP_OBJ_REFERENCE",
    `What is stored cannot use the temporary ${what} ${name.join(".")}. Make both temporary, or neither.`,
  );
}

export function parsedFunction({ parameters, returns, isTable, text, settings, ...name }: StoredFunction): SqlFunction {
  const scalar = (): Term =>
    /^\s*(select|with|values|from|table)\b/i.test(text)
      ? { kind: "subquery", form: "scalar", query: parseQuery(text) }
      : parseTerm(text);
  return {
    name: [catalogName, name.database, name.name],
    parameters: parameters.map((each) => ({
      ...each,
      default: each.default === undefined ? undefined : parseTerm(each.default),
    })),
    returns,
    settings,
    body: isTable ? { table: parseQuery(text) } : { term: scalar() },
  };
}

function viewSource(session: Lookup, name: Name, view: View, query: Query, names: Names): TableSource {
  const context = {
    ...namesContext(session, { ...names, database: view.home }),
    dialect: session.dialect(view.settings),
  };
  const { schema, queryColumns, binding } = view;
  return { kind: "view", name, query, context, ...(binding !== "EVOLUTION" && { schema, queryColumns, binding }) };
}

function temporarySource(session: Lookup, names: Names, view: TemporaryView, isGlobal: boolean): TableSource {
  const name = isGlobal ? [globalDatabase, view.name] : [view.name];
  const { definition, query } = view;
  return definition ? viewSource(session, name, definition, query, names) : { kind: "view", name, query };
}

/** Files that others wrote may hold a CHAR without its padding. */
function padded(table: Table, source: Query, schema: Table["schema"]): Query | undefined {
  const lengths = table.schema.fields.map(({ type }) =>
    type.kind === "string" && type.limit?.padded ? type.limit.length : 0,
  );
  if (!lengths.some(Boolean)) return undefined;
  const items = schema.fields.map(({ name, metadata }, at): Term => {
    const column = nameTerm(name);
    if (!lengths[at]) return column;
    const length = call("greatest", [call("length", [column]), intTerm(lengths[at])]);
    return { ...aliased(call("rpad", [column, length]), name), metadata } as Term;
  });
  return selectFrom(source, items);
}

async function storedSource(session: Lookup, table: Table | View, options?: Properties): Promise<TableSource> {
  const name = [catalogName, table.database, table.name];
  if (table.kind === "view") {
    return viewSource(session, name, table, parseQuery(table.text, { settings: table.settings }), noNames(table.home));
  }
  const { shared } = session;
  const relation = await openTable(shared.sc, await shared.metastore(), table, session.dialect(), options);
  const query = padded(table, { kind: "source", open: async () => relation }, relation.schema);
  return query ? { kind: "view", name, query } : { kind: "relation", name, relation };
}

/** As in parquet.`/data/orders`. */
async function directFiles(
  session: Lookup,
  [format, path]: Name,
  options: Properties = {},
): Promise<TableSource | undefined> {
  try {
    formatName(format);
  } catch (error) {
    if (error instanceof SqlError && error.errorClass === "DATA_SOURCE_NOT_FOUND") return undefined;
    throw error;
  }
  const relation = await openFiles(session.shared.sc, { format, paths: [path], options }, session.dialect());
  return { kind: "relation", name: [format, path], relation };
}

/** `skipsCacheOf` is the key of a table or view whose cache is being filled. */
export async function findTable(
  session: Lookup,
  names: Names,
  name: Name,
  options?: Properties,
  skipsCacheOf?: string,
): Promise<TableSource | undefined> {
  const { caches } = session.shared;
  const throughCache = (key: string, qualified: Name): TableSource | undefined => {
    caches.noteRead(key);
    const query = key === skipsCacheOf || options ? undefined : caches.named.get(key);
    return query && { kind: "view", name: qualified, query };
  };
  const temporary = temporaryView(names, name);
  if (temporary) {
    checkMayUse(names, "view", name);
    const { view, isGlobal, key } = temporary;
    caches.noteRead(temporaryKey(key, isGlobal));
    const source = temporarySource(session, names, view, isGlobal);
    const cached = view.cache !== undefined && caches.entries.has(view.cache) && skipsCacheOf === undefined;
    return cached ? { kind: "view", name: source.name, query: view.cache as Query } : source;
  }
  // No table has such a name, so the metastore need not be asked.
  if (name.length === 2 && /\W/.test(name[1])) return directFiles(session, name, options);
  if (name.length > 3 || (name.length === 3 && name[0].toLowerCase() !== catalogName)) return undefined;
  const stored = objectName(names, name);
  const table = await (await session.shared.metastore()).table(stored);
  if (!table) return name.length === 2 ? directFiles(session, name, options) : undefined;
  return (
    throughCache(keyOf(stored), [catalogName, stored.database, stored.name]) ?? storedSource(session, table, options)
  );
}

/** The built-in functions whose values the session holds. */
function sessionFunction({ database }: Names, name: string): SqlFunction | undefined {
  if (name === "current_catalog") return { name: [name], parameters: [], body: { term: textTerm(catalogName) } };
  if (name !== "current_database" && name !== "current_schema") return undefined;
  return { name: ["current_schema"], parameters: [], body: { term: textTerm(database) } };
}

/** The part of an analysis that depends on what names mean. */
export function namesContext(session: Lookup, names: Names): Omit<AnalysisContext, "dialect"> {
  return {
    findTable: (name, options) => findTable(session, names, name, options),
    async tableNames(name) {
      const stored =
        name.length > 2 ? [] : await (await session.shared.metastore()).tableNames(objectName(names, name).database);
      return [...names.views.keys(), ...stored];
    },
    findFunction(name) {
      const own = name.length === 1 ? sessionFunction(names, name[0].toLowerCase()) : undefined;
      if (own) return own;
      const temporary = names.functions.get(sessionKey(name) ?? "");
      if (temporary) checkMayUse(names, "function", name);
      if (temporary || name.length > 3 || (name.length === 1 && functionLibrary.kindOf(name[0].toLowerCase())))
        return temporary;
      if (name.length === 3 && name[0].toLowerCase() !== catalogName) return undefined;
      const key = keyOf(objectName(names, name));
      if (!session.storedFunctions.has(key)) session.storedFunctions.set(key, null);
      return session.storedFunctions.get(key) ?? undefined;
    },
    functionNames: () => [...names.functions.keys()],
    variable(name) {
      const variable = names.variables.get(sessionKey(name) ?? "");
      if (variable) checkMayUse(names, "variable", name);
      return variable && { kind: "literal", value: variable.value, type: variable.type };
    },
  };
}
