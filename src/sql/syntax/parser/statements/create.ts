import { structType } from "../../../types/data-type.js";
import { notSupported } from "../../../types/errors.js";
import type { Parameter, SchemaBinding, Statement, StatementOf, ViewScope } from "../../statement.js";
import type { Cursor } from "../cursor.js";
import { collationName, dataType, schema } from "../data-types.js";
import { isQuery } from "../lookahead.js";
import { properties } from "../properties.js";
import {
  anyOrder,
  columnDefinition,
  databaseWords,
  ifNotExists,
  notAllowed,
  written,
  writtenWithoutMarkers,
} from "./clauses.js";
import { createTable } from "./tables.js";

function createDatabase(c: Cursor): Statement {
  const head = { ifNotExists: ifNotExists(c), name: c.name() };
  const clauses = anyOrder<Partial<StatementOf<"createDatabase">>>(c, () => {
    if (c.take("COMMENT")) return { comment: c.string() };
    if (c.take("LOCATION")) return { location: c.string() };
    if (c.at("DEFAULT", "COLLATION")) throw notSupported("a database's default collation", c.since(c.index));
    return (c.take("WITH", "DBPROPERTIES") || c.take("WITH", "PROPERTIES")) && { properties: properties(c) };
  });
  return { ...clauses, ...head, kind: "createDatabase" };
}

export function schemaBinding(c: Cursor): SchemaBinding | undefined {
  if (!c.take("WITH", "SCHEMA")) return undefined;
  return c.take("TYPE", "EVOLUTION") ? "TYPE EVOLUTION" : c.expectOneOf("BINDING", "COMPENSATION", "EVOLUTION");
}

function viewClause(c: Cursor): Partial<StatementOf<"createView">> | undefined {
  if (c.take("COMMENT")) return { comment: c.string() };
  if (c.take("TBLPROPERTIES")) return { properties: properties(c) };
  if (c.take("DEFAULT", "COLLATION")) return { collation: collationName(c) };
  if (c.at("PARTITIONED", "ON")) throw c.error("INVALID_STATEMENT_OR_CLAUSE", "A view cannot be partitioned.");
  if (c.at("WITH", "METRICS")) throw notSupported("metric views", c.since(c.index));
  const binding = schemaBinding(c);
  return binding && { binding };
}

function createView(c: Cursor, replace: boolean, scope: ViewScope): Statement {
  const skips = ifNotExists(c);
  const head = { name: c.name(), scope, ifExists: replace ? "replace" : skips ? "skip" : "fail" } as const;
  if (scope !== "stored" && c.key(c.at("(") ? c.pastBrackets(0) : 0) === "USING") {
    const columns = c.at("(") ? c.bracketed(() => schema(c)).fields : undefined;
    c.expect("USING");
    const provider = c.name().join(".");
    return { kind: "createViewOfFiles", ...head, columns, provider, options: c.take("OPTIONS") ? properties(c) : {} };
  }
  const column = () => ({ name: c.identifier(), comment: c.take("COMMENT") ? c.string() : undefined });
  const columns = c.at("(") ? c.bracketedList(column) : undefined;
  const clauses = anyOrder(c, () => viewClause(c));
  c.expect("AS");
  const query = (scope === "stored" ? writtenWithoutMarkers : written)(c, () => c.grammar.query(c));
  if (replace && skips)
    throw c.error(
      "CREATE_OR_REPLACE_WITH_IF_NOT_EXISTS_IS_NOT_ALLOWED",
      "Use OR REPLACE or IF NOT EXISTS, not both.",
      0,
    );
  if (scope !== "stored") {
    if (skips) throw c.error("_LEGACY_ERROR_TEMP_0053", "A temporary view takes OR REPLACE, not IF NOT EXISTS.", 0);
    if (clauses.properties) throw notAllowed(c, "A temporary view has no TBLPROPERTIES.");
    if (clauses.binding)
      throw c.error(
        "UNSUPPORTED_FEATURE.TEMPORARY_VIEW_WITH_SCHEMA_BINDING_MODE",
        "A temporary view takes no WITH SCHEMA.",
        0,
      );
  }
  return { ...clauses, ...head, kind: "createView", columns, query };
}

function parameter(c: Cursor): Parameter {
  const from = c.index;
  const { name, type, nullable, metadata } = columnDefinition(c);
  if (!nullable)
    throw c.error("USER_DEFINED_FUNCTIONS.NOT_NULL_ON_FUNCTION_PARAMETERS", "A parameter cannot be NOT NULL.", from);
  const { CURRENT_DEFAULT: text, comment } = (metadata ?? {}) as Record<string, string | undefined>;
  return { name, type, comment, default: text === undefined ? undefined : { text, parsed: c.termOfText(text) } };
}

function characteristic(c: Cursor): Record<string, string> | undefined | false {
  if (c.take("COMMENT")) return { comment: c.string() };
  if (c.take("LANGUAGE")) return { language: c.expectOneOf("SQL") };
  if (c.take("SPECIFIC")) throw notAllowed(c, "A function takes no SPECIFIC name.");
  if (c.take("NOT", "DETERMINISTIC") || c.take("DETERMINISTIC")) return { deterministic: "" };
  if (c.take("CONTAINS", "SQL") || c.take("READS", "SQL", "DATA")) return { access: c.key(-1) };
  if (c.take("SQL", "SECURITY")) return { security: c.expectOneOf("INVOKER", "DEFINER") };
  return c.take("CALLED", "ON", "NULL", "INPUT") && { nulls: "" };
}

function createFunction(c: Cursor, replace: boolean, temporary: boolean): Statement {
  const skips = ifNotExists(c);
  const name = c.name();
  if (replace && skips)
    throw c.error(
      "INVALID_SQL_SYNTAX.CREATE_ROUTINE_WITH_IF_NOT_EXISTS_AND_REPLACE",
      "Use OR REPLACE or IF NOT EXISTS, not both.",
      0,
    );
  if (c.at("AS")) throw notSupported("functions that are Java classes. Use spark.udf.register()", c.since(0));
  if (temporary && skips)
    throw c.error(
      "INVALID_SQL_SYNTAX.CREATE_TEMP_FUNC_WITH_IF_NOT_EXISTS",
      "A temporary function takes OR REPLACE, not IF NOT EXISTS.",
      0,
    );
  const parameters = c.bracketedList(() => parameter(c), true);
  const isTable = c.take("RETURNS", "TABLE");
  const columns = isTable && c.at("(") ? structType(c.bracketedList(() => columnDefinition(c))) : undefined;
  const returns = !isTable && c.take("RETURNS") ? dataType(c) : columns;
  const { comment } = anyOrder(c, () => characteristic(c));
  c.expect("RETURN");
  const query = () => c.grammar.query(c);
  const scalar = () =>
    isQuery(c) && !c.at("(") ? ({ kind: "subquery", form: "scalar", query: query() } as const) : c.grammar.term(c);
  if (isTable && !isQuery(c))
    throw c.error("USER_DEFINED_FUNCTIONS.SQL_TABLE_UDF_BODY_MUST_BE_A_QUERY", "A table function returns a query.");
  const body = isTable ? { table: writtenWithoutMarkers(c, query) } : { term: writtenWithoutMarkers(c, scalar) };
  const ifExists = replace ? "replace" : skips ? "skip" : "fail";
  return { kind: "createFunction", name, temporary, ifExists, parameters, returns, body, comment };
}

/** From after the word CREATE. */
export function create(c: Cursor): Statement {
  if (c.takeOneOf(...databaseWords)) return createDatabase(c);
  const replace = c.take("OR", "REPLACE");
  const isGlobal = c.take("GLOBAL");
  const temporary = (isGlobal ? c.expectOneOf("TEMPORARY", "TEMP") : c.takeOneOf("TEMPORARY", "TEMP")) !== undefined;
  if (["MATERIALIZED", "STREAMING", "FLOW", "INDEX"].includes(c.key()))
    throw notSupported(`CREATE ${c.key()}`, c.since(0));
  const external = c.take("EXTERNAL");
  const word = c.expectOneOf("TABLE", "VIEW", "FUNCTION");
  if (word === "VIEW") return createView(c, replace, isGlobal ? "global" : temporary ? "temporary" : "stored");
  return word === "TABLE" ? createTable(c, { replace, temporary, external }) : createFunction(c, replace, temporary);
}
