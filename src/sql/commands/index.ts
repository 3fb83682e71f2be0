import { explainPlan } from "../execution/index.js";
import { optimize } from "../optimizer/index.js";
import { hasNamedMarkers, type ParseOptions, parseStatement } from "../syntax/parser/index.js";
import type { Statement, StatementKind, StatementOf } from "../syntax/statement.js";
import type { Query, Term } from "../syntax/tree.js";
import { SqlError } from "../types/errors.js";
import { tableCommands } from "./alter-table.js";
import { cacheCommands } from "./caching.js";
import { settingCommands } from "./configuring.js";
import { evaluate, hasSubquery, parseComputing } from "./constants.js";
import { databaseCommands } from "./databases.js";
import { describeCommands } from "./describe.js";
import { checkDistinct } from "./finding.js";
import { insertCommands } from "./insert.js";
import { type Handlers, listOf, type Outcome } from "./results.js";
import { functionCommands } from "./routines.js";
import type { Action, SessionState } from "./session-state.js";
import { showCommands } from "./show.js";
import { assignRow, variableCommands } from "./variables.js";
import { viewCommands } from "./views.js";

/** With `extended`, the plan before optimizing comes first. */
export async function explainQuery(state: SessionState, query: Query, mode?: string): Promise<string> {
  const dialect = state.dialect();
  const plan = await state.analyse(query, dialect);
  const before = mode === "extended" ? `== Analyzed Plan ==\n${explainPlan(plan)}\n\n` : "";
  return `${before}== Physical Plan ==\n${explainPlan(await optimize(plan, dialect))}\n`;
}

export function parseText(
  state: SessionState,
  text: string,
  parameters: ParseOptions["parameters"],
  action: Action,
): Promise<Statement> {
  const substituted = state.settings.substitute(text);
  return parseComputing(state, (options) => parseStatement(substituted, { ...options, parameters }), action);
}

async function immediateStatement(
  state: SessionState,
  { text, using }: StatementOf<"executeImmediate">,
  action: Action,
): Promise<Statement> {
  if ([text, ...using].some(hasSubquery))
    throw new SqlError("UNSUPPORTED_EXPR_FOR_PARAMETER", "Put the subquery's value in a variable first.");
  const { value, type } = await evaluate(state, text, action);
  if (type.kind !== "string")
    throw new SqlError("INVALID_EXPR_TYPE_FOR_QUERY_EXECUTE_IMMEDIATE", "The statement must be a string.");
  if (value === null) throw new SqlError("NULL_QUERY_STRING_EXECUTE_IMMEDIATE", "The statement is null.");
  const values: Term[] = [];
  for (const term of using) values.push(await evaluate(state, term, action));
  const names = using.map((term) =>
    term.kind === "alias" ? term.names[0] : term.kind === "name" ? term.parts.at(-1) : undefined,
  );
  checkDistinct(
    state,
    using.flatMap((term) => (term.kind === "alias" ? term.names : [])),
    "EXEC_IMMEDIATE_DUPLICATE_ARGUMENT_ALIASES",
  );
  const isNamed = hasNamedMarkers(value as string);
  if (isNamed && names.includes(undefined)) {
    parseStatement(value as string);
    throw new SqlError("ALL_PARAMETERS_MUST_BE_NAMED", "With :name markers, give each value a name with AS.");
  }
  return parseText(
    state,
    value as string,
    isNamed ? Object.fromEntries(names.map((name, at) => [name, values[at]])) : values,
    action,
  );
}

const handlers: Handlers<StatementKind> = {
  ...settingCommands,
  ...variableCommands,
  ...databaseCommands,
  ...tableCommands,
  ...insertCommands,
  ...viewCommands,
  ...functionCommands,
  ...cacheCommands,
  ...showCommands,
  ...describeCommands,

  async query(state, { query }) {
    return state.pin(query);
  },

  async several(state, { statements }, action) {
    for (const statement of statements) await runStatement(state, statement, action);
  },

  async explain(state, { statement, mode }) {
    const query = "query" in statement ? statement.query : undefined;
    const plan = query && (await explainQuery(state, "parsed" in query ? query.parsed : query, mode));
    const command =
      statement.kind === "query" ? "" : `Runs the command ${statement.kind}${plan ? ", on this query:\n" : "."}`;
    return listOf("plan", [command + (plan ?? "")]);
  },

  async executeImmediate(state, immediate, action) {
    const statement = await immediateStatement(state, immediate, action);
    if (!immediate.into) return runStatement(state, statement, action);
    if (statement.kind !== "query") throw new SqlError("INVALID_STATEMENT_FOR_EXECUTE_INTO", "INTO needs a query.");
    await assignRow(state, immediate.into, statement.query, action);
    return undefined;
  },
};

export async function runStatement(state: SessionState, statement: Statement, action: Action): Promise<Outcome> {
  const handler = handlers[statement.kind] as (
    state: SessionState,
    statement: Statement,
    action: Action,
  ) => Promise<Outcome>;
  return handler(state, statement, action);
}
