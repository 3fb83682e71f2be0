import type { SqlFunction } from "../analysis/context.js";
import { fullName, type StoredFunction } from "../catalog/definitions.js";
import { functionLibrary } from "../functions/index.js";
import { call, nullTerm, selectFrom } from "../syntax/build.js";
import type { StatementOf } from "../syntax/statement.js";
import type { Name, Query, Term } from "../syntax/tree.js";
import type { DataType } from "../types/data-type.js";
import { notSupported, SqlError } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import { someType } from "../types/order.js";
import { hasSubquery } from "./constants.js";
import { checkDistinct, requireDatabase } from "./finding.js";
import { keyOf, namesContext } from "./lookup.js";
import { databaseName, matching, objectName, sessionKey, withEntry } from "./names.js";
import { type Handlers, listOf } from "./results.js";
import type { SessionState } from "./session-state.js";
import { keptSettings } from "./views.js";

type Create = StatementOf<"createFunction">;

function temporaryKey(name: Name): string {
  const key = sessionKey(name);
  if (key !== undefined) return key;
  throw new SqlError(
    "INVALID_TEMP_OBJ_QUALIFIER",
    `A temporary function is in no database. Write ${name.at(-1)} alone.`,
  );
}

async function findStored(state: SessionState, name: Name): Promise<StoredFunction | undefined> {
  const wanted = objectName(state.names, name);
  return (await (await state.shared.metastore()).functions(wanted.database)).find((each) => each.name === wanted.name);
}

export async function functionExists(state: SessionState, name: Name): Promise<boolean> {
  if (state.names.functions.has(sessionKey(name) ?? "")) return true;
  return (
    (name.length === 1 && functionLibrary.kindOf(name[0].toLowerCase()) !== undefined) ||
    (await findStored(state, name)) !== undefined
  );
}

function noSuchFunction(name: Name, errorClass = "UNRESOLVED_ROUTINE"): SqlError {
  return new SqlError(errorClass, `There is no function ${name.join(".")}. SHOW FUNCTIONS lists them.`);
}

async function checkSignature(state: SessionState, { parameters, returns, body }: Create): Promise<void> {
  checkDistinct(
    state,
    parameters.map(({ name }) => name),
    "DUPLICATE_ROUTINE_PARAMETER_NAMES",
  );
  if ("table" in body && returns?.kind === "struct")
    checkDistinct(
      state,
      returns.fields.map(({ name }) => name),
      "DUPLICATE_ROUTINE_RETURNS_COLUMNS",
    );
  const hasLength = (type?: DataType): boolean =>
    type !== undefined && someType(type, (part) => part.kind === "string" && part.limit !== undefined);
  if (hasLength(returns) || parameters.some(({ type }) => hasLength(type))) {
    throw new SqlError(
      "UNSUPPORTED_CHAR_OR_VARCHAR_AS_STRING",
      "A function takes and gives STRING, not CHAR or VARCHAR.",
    );
  }
  for (const [at, { name, type, default: given }] of parameters.entries()) {
    if (!given && parameters[at - 1]?.default) {
      throw new SqlError(
        "USER_DEFINED_FUNCTIONS.NOT_A_VALID_DEFAULT_PARAMETER_POSITION",
        `${name} needs a default, as the parameter before it has one.`,
      );
    }
    if (!given) continue;
    if (hasSubquery(given.parsed))
      throw new SqlError(
        "USER_DEFINED_FUNCTIONS.NOT_A_VALID_DEFAULT_EXPRESSION",
        `The default of ${name} has a subquery.`,
      );
    await state.analyse(selectFrom(undefined, [{ kind: "cast", term: given.parsed, type, isTry: false }]));
  }
}

/** Analyses one call of the function, which finds what is wrong with its body and gives the type of its result. */
async function tryOut(state: SessionState, create: Create, fn: SqlFunction, key: string): Promise<DataType> {
  const probe = "\0new";
  const names = { ...state.names, refusesTemporary: !create.temporary };
  const { findFunction } = namesContext(state, names);
  const args = create.parameters.map(({ type }): Term => ({ kind: "cast", term: nullTerm, type, isTry: false }));
  const query: Query =
    "table" in create.body
      ? { kind: "tableFunction", call: call(probe, args) }
      : selectFrom(undefined, [call(probe, args)]);
  const schema = await state.schema(
    state.pin(query, names, {
      findFunction(name) {
        if (name[0] === probe) return fn;
        const found = findFunction?.(name);
        const isItself = found && (create.temporary ? sessionKey(name) : keyOf(objectName(names, name))) === key;
        if (isItself) throw new SqlError("CYCLIC_FUNCTION_REFERENCE", `${create.name.join(".")} would call itself.`);
        return found;
      },
    }),
  );
  return "table" in create.body ? schema : schema.fields[0].type;
}

export const functionCommands: Handlers<"createFunction" | "dropFunction" | "showFunctions" | "describeFunction"> = {
  async createFunction(state, create) {
    const { name, temporary, ifExists, parameters, body, comment } = create;
    const stored = temporary ? undefined : objectName(state.names, name);
    const key = stored ? keyOf(stored) : temporaryKey(name);
    await checkSignature(state, create);
    const settings = keptSettings(state);
    const fn: SqlFunction = {
      settings,
      name: stored ? fullName(stored).split(".") : [key],
      parameters: parameters.map((each) => ({ ...each, default: each.default?.parsed })),
      returns: create.returns,
      body: "table" in body ? { table: body.table.parsed } : { term: body.term.parsed },
    };
    const returns = await tryOut(state, create, fn, key);
    if (stored ? await findStored(state, name) : state.names.functions.has(key)) {
      if (ifExists === "skip") return;
      if (ifExists === "fail")
        throw new SqlError(
          "ROUTINE_ALREADY_EXISTS",
          `The function ${name.join(".")} exists already. Use CREATE OR REPLACE.`,
        );
    }
    if (!stored) return state.changeNames({ functions: withEntry(state.names.functions, key, { ...fn, returns }) });
    await requireDatabase(state, stored.database);
    await (await state.shared.metastore()).setFunction(stored, {
      ...stored,
      parameters: parameters.map((each) => ({ name: each.name, type: each.type, default: each.default?.text })),
      returns,
      settings,
      isTable: "table" in body,
      text: ("table" in body ? body.table : body.term).text,
      comment,
    });
    state.storedFunctions.delete(key);
  },

  async dropFunction(state, { name, temporary, ifExists }) {
    const { functions } = state.names;
    const stored = temporary ? undefined : await findStored(state, name);
    if (temporary ? !functions.has(temporaryKey(name)) : !stored) {
      if (ifExists) return;
      throw noSuchFunction(name, temporary ? "ROUTINE_NOT_FOUND" : "UNRESOLVED_ROUTINE");
    }
    if (!stored) return state.changeNames({ functions: withEntry(functions, temporaryKey(name), undefined) });
    await (await state.shared.metastore()).setFunction(stored, undefined);
    state.storedFunctions.delete(keyOf(stored));
  },

  async showFunctions(state, { database, pattern, scope }) {
    const home = database ? (await requireDatabase(state, databaseName(database))).name : state.names.database;
    const stored = scope === "system" ? [] : await (await state.shared.metastore()).functions(home);
    const builtIn = scope === "user" ? [] : functionLibrary.names().filter((name) => !name.startsWith("$"));
    const plain = matching([...builtIn, ...(scope === "system" ? [] : state.names.functions.keys())], pattern);
    const qualified = matching(
      stored.map(({ name }) => name),
      pattern,
    ).map((name) => fullName({ database: home, name }));
    return listOf("function", [...new Set([...plain, ...qualified])].sort());
  },

  async describeFunction(state, { name }) {
    if (!(await functionExists(state, name))) throw noSuchFunction(name);
    const isOwn = state.names.functions.has(sessionKey(name) ?? "");
    if (isOwn) return listOf("function_desc", [`Function: ${name.join(".")}`, "Type: TEMPORARY"]);
    const stored = await findStored(state, name);
    if (!stored)
      throw notSupported("DESCRIBE FUNCTION for built-in functions. They are listed in docs/sql-functions.md");
    const inputs = stored.parameters.map((each) => `${each.name} ${typeSql(each.type)}`);
    return listOf("function_desc", [
      `Function: ${fullName(stored)}`,
      `Type:     ${stored.isTable ? "TABLE" : "SCALAR"}`,
      ...(inputs.length > 0 ? inputs : ["()"]).map((input, at) => `${at === 0 ? "Input:" : ""}`.padEnd(10) + input),
      `Returns:  ${typeSql(stored.returns)}`,
    ]);
  },
};
