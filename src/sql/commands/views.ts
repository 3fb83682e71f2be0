import { fullName, type View } from "../catalog/definitions.js";
import { declaredField } from "../catalog/table-files.js";
import { openFiles } from "../sources/index.js";
import type { StatementOf } from "../syntax/statement.js";
import type { Name, Query } from "../syntax/tree.js";
import { structType } from "../types/data-type.js";
import { notSupported, SqlError } from "../types/errors.js";
import { checkDistinct, existsAlready, findStored, requireDatabase } from "./finding.js";
import { keyOf, temporaryKey } from "./lookup.js";
import { checkStorable, objectName, sessionKey, type TemporaryView, temporaryView, withEntry } from "./names.js";
import type { Handlers } from "./results.js";
import type { SessionState } from "./session-state.js";

type Create = Omit<StatementOf<"createView">, "kind" | "ifExists">;

/** Without a view, drops it. */
export function setTemporaryView(
  state: SessionState,
  key: string,
  isGlobal: boolean,
  view: TemporaryView | undefined,
): void {
  const { caches } = state.shared;
  const views = isGlobal ? state.names.globalViews : state.names.views;
  const old = views.get(key);
  if (old?.cache && old.cache !== view?.cache && (old.definition || !view)) caches.remove(old.cache);
  state.changeNames({ [isGlobal ? "globalViews" : "views"]: withEntry(views, key, view) });
}

function temporaryName(name: Name): string {
  if (sessionKey(name) !== undefined) return name.at(-1) as string;
  throw new SqlError("INVALID_TEMP_OBJ_QUALIFIER", `A temporary view is in no database. Write ${name.at(-1)} alone.`);
}

export function addTemporaryView(
  state: SessionState,
  name: Name,
  isGlobal: boolean,
  replaces: boolean,
  view: Omit<TemporaryView, "name">,
): void {
  const own = temporaryName(name);
  if (!replaces && (isGlobal ? state.names.globalViews : state.names.views).has(own.toLowerCase())) {
    throw new SqlError(
      "TEMP_TABLE_OR_VIEW_ALREADY_EXISTS",
      `The temporary view ${own} exists already. Replace it, or choose another name.`,
    );
  }
  setTemporaryView(state, own.toLowerCase(), isGlobal, { ...view, name: own });
}

/** The text of a view or a function goes on meaning what it meant under these. */
export function keptSettings(state: SessionState): View["settings"] {
  const { settings, ansi, timeZone } = state.dialect();
  const kept = Object.entries(settings).filter(([name]) =>
    /^spark\.sql\.(ansi|legacy|parser|caseSensitive|timestampType|decimalOperations|groupBy)/.test(name),
  );
  return {
    ...Object.fromEntries(kept),
    "spark.sql.ansi.enabled": String(ansi),
    "spark.sql.session.timeZone": timeZone,
  };
}

function checkAliases({ query, columns }: Create): void {
  let body: Query = query.parsed;
  while (body.kind === "with" || body.kind === "sort" || body.kind === "limit") body = body.input;
  const bare =
    body.kind === "select" && body.items.find(({ kind }) => ["call", "case", "over", "subquery", "in"].includes(kind));
  if (bare && !columns)
    throw new SqlError(
      "CREATE_PERMANENT_VIEW_WITHOUT_ALIAS",
      "Name each computed column of a stored view with AS.",
      bare.origin,
    );
}

export async function defineView(state: SessionState, create: Create): Promise<View> {
  const { scope, query, columns, comment, properties = {}, collation } = create;
  if (collation) throw notSupported("collations");
  const isStored = scope === "stored";
  const name = isStored ? objectName(state.names, create.name) : { database: "", name: temporaryName(create.name) };
  const pinned = state.pin(query.parsed, { ...state.names, refusesTemporary: isStored });
  const [{ fields }, reads] = await state.shared.caches.watch(() => state.schema(pinned));
  if (reads.has(isStored ? keyOf(name) : temporaryKey(name.name.toLowerCase(), scope === "global"))) {
    throw new SqlError("RECURSIVE_VIEW", `The view ${create.name.join(".")} would be defined by itself.`);
  }
  if (columns && columns.length !== fields.length) {
    const subclass = columns.length < fields.length ? "TOO_MANY_DATA_COLUMNS" : "NOT_ENOUGH_DATA_COLUMNS";
    throw new SqlError(
      `CREATE_VIEW_COLUMN_ARITY_MISMATCH.${subclass}`,
      `The view names ${columns.length} columns, but its query gives ${fields.length}.`,
    );
  }
  if (isStored) checkAliases(create);
  const named = fields.map(declaredField).map((field, at) => {
    const { name = field.name, comment } = columns?.[at] ?? {};
    return { ...field, name, ...(comment !== undefined && { metadata: { ...field.metadata, comment } }) };
  });
  checkDistinct(
    state,
    named.map((field) => field.name),
  );
  const asked = create.binding ?? (isStored ? "COMPENSATION" : "BINDING");
  return {
    ...name,
    kind: "view",
    schema: structType(named),
    queryColumns: fields.map((field) => field.name),
    binding: asked === "EVOLUTION" && columns ? "TYPE EVOLUTION" : asked,
    text: query.text,
    home: state.names.database,
    settings: keptSettings(state),
    comment,
    properties,
    owner: state.sc.sparkUser,
    createdAt: Date.now(),
  };
}

export async function alterTemporaryView(
  state: SessionState,
  { name, change }: StatementOf<"alterTable">,
): Promise<void> {
  const { view, key, isGlobal } = temporaryView(state.names, name) as NonNullable<ReturnType<typeof temporaryView>>;
  if (change.kind === "rename") {
    addTemporaryView(state, isGlobal ? change.to.slice(-1) : change.to, isGlobal, false, { ...view, cache: undefined });
    setTemporaryView(state, key, isGlobal, undefined);
  } else if (change.kind === "setQuery") {
    const definition = await defineView(state, {
      name: [view.name],
      scope: isGlobal ? "global" : "temporary",
      query: change.query,
    });
    setTemporaryView(state, key, isGlobal, { name: view.name, query: change.query.parsed, definition });
  } else if (change.kind === "setBinding") {
    throw new SqlError(
      "UNSUPPORTED_FEATURE.TEMPORARY_VIEW_WITH_SCHEMA_BINDING_MODE",
      "A temporary view takes no WITH SCHEMA.",
    );
  } else
    throw new SqlError("EXPECT_PERMANENT_VIEW_NOT_TEMP", `${view.name} is a temporary view, which has no properties.`);
}

export const viewCommands: Handlers<"createView" | "createViewOfFiles"> = {
  async createView(state, create) {
    const { name, scope, ifExists } = create;
    const definition = await defineView(state, create);
    if (scope !== "stored")
      return addTemporaryView(state, name, scope === "global", ifExists === "replace", {
        query: create.query.parsed,
        definition,
      });
    checkStorable(definition.name);
    await requireDatabase(state, definition.database);
    const metastore = await state.shared.metastore();
    if ((await metastore.createTable(definition)) || ifExists === "skip") return;
    if ((await findStored(state, name))?.kind !== "view") {
      throw ifExists === "fail"
        ? existsAlready(definition)
        : new SqlError("EXPECT_VIEW_NOT_TABLE.NO_ALTERNATIVE", `${fullName(definition)} is a table.`);
    }
    if (ifExists === "fail")
      throw new SqlError(
        "TABLE_OR_VIEW_ALREADY_EXISTS",
        `The view ${fullName(definition)} exists already. Use CREATE OR REPLACE.`,
      );
    await metastore.alterTable(definition, () => definition);
    state.shared.caches.refresh(keyOf(definition));
  },

  async createViewOfFiles(state, { name, scope, ifExists, columns, provider, options }) {
    const paths = Object.entries(options).flatMap(([key, value]) => (key.toLowerCase() === "path" ? [value] : []));
    const request = { format: provider, paths, options, schema: columns && structType(columns) };
    const relation = await openFiles(state.sc, request, state.dialect());
    addTemporaryView(state, name, scope === "global", ifExists === "replace", {
      query: { kind: "source", open: async () => relation },
    });
  },
};
