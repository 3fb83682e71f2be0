import { nullTerm } from "../syntax/build.js";
import type { Name, Query, Term } from "../syntax/tree.js";
import type { DataType } from "../types/data-type.js";
import { SqlError } from "../types/errors.js";
import { evaluate, hasSubquery, isDefaultWord, someSyntax } from "./constants.js";
import { checkDistinct } from "./finding.js";
import { sessionKey, type Variable, withEntry } from "./names.js";
import type { Handlers } from "./results.js";
import type { Action, SessionState } from "./session-state.js";

function unresolved(name: Name): SqlError {
  return new SqlError(
    "UNRESOLVED_VARIABLE",
    `There is no variable ${name.join(".")}. DECLARE makes one, in system.session.`,
  );
}

function keyOf(name: Name): string {
  const key = sessionKey(name);
  if (key === undefined) throw unresolved(name);
  return key;
}

function converted(term: Term, type: DataType | undefined): Term {
  return type ? { kind: "cast", term, type, isTry: false, origin: term.origin } : term;
}

function targetsOf(state: SessionState, names: readonly Name[]): [string, Variable][] {
  const targets = names.map((name): [string, Variable] => {
    const variable = state.names.variables.get(keyOf(name));
    if (!variable) throw unresolved(name);
    return [keyOf(name), variable];
  });
  checkDistinct(state, names.map(keyOf), "DUPLICATE_ASSIGNMENTS");
  return targets;
}

/** All values are worked out before any is assigned. */
async function assign(
  state: SessionState,
  targets: [string, Variable][],
  terms: readonly Term[],
  action: Action,
): Promise<void> {
  const variables = new Map(state.names.variables);
  for (const [at, [key, variable]] of targets.entries()) {
    const term = withDefault(terms[at], variable);
    variables.set(key, { ...variable, value: (await evaluate(state, converted(term, variable.type), action)).value });
  }
  state.changeNames({ variables });
}

function withDefault(term: Term, variable: Variable | undefined): Term {
  if (isDefaultWord(term)) return variable?.default?.parsed ?? nullTerm;
  if (!someSyntax(term, isDefaultWord) || hasSubquery(term)) return term;
  throw new SqlError("DEFAULT_PLACEMENT_INVALID", "DEFAULT must be the whole value.", term.origin);
}

/** Puts defaults in place of the word DEFAULT among the outermost items or values of a query. */
export function withDefaults(query: Query, fill: (term: Term, place: number) => Term): Query {
  if (query.kind === "values") return { ...query, rows: query.rows.map((row) => row.map(fill)) };
  if (query.kind === "select") return { ...query, items: query.items.map(fill) };
  const isWrapper = query.kind === "alias" || query.kind === "with" || query.kind === "limit" || query.kind === "sort";
  if (!isWrapper) return query;
  const input = withDefaults(query.input, fill);
  return input === query.input ? query : { ...query, input };
}

export async function assignRow(
  state: SessionState,
  names: readonly Name[],
  query: Query,
  action: Action,
): Promise<void> {
  const targets = targetsOf(state, names);
  const dialect = state.dialect();
  const filled = withDefaults(query, (term, place) => withDefault(term, targets[place]?.[1]));
  // A column named `default` comes before the word.
  const input = await state.analyse(query, dialect).then(
    () => query,
    () => filled,
  );
  const plan = await state.analyse(
    { kind: "limit", input, count: { kind: "literal", value: 2, type: { kind: "int" } } },
    dialect,
  );
  if (plan.output.length !== targets.length) {
    throw new SqlError(
      "ASSIGNMENT_ARITY_MISMATCH",
      `The query has ${plan.output.length} columns for ${targets.length} variables.`,
    );
  }
  const { rows } = await state.collectPlan(plan, action, dialect);
  if (rows.length > 1) throw new SqlError("ROW_SUBQUERY_TOO_MANY_ROWS", "The query gives more than one row.");
  const terms = plan.output.map(({ type }, at): Term => ({ kind: "literal", type, value: rows[0]?.[at] ?? null }));
  await assign(state, targets, terms, action);
}

export const variableCommands: Handlers<"declare" | "setVariables" | "dropVariable"> = {
  async declare(state, { names, type, default: initial, replace }, action) {
    const keys = names.map(keyOf);
    checkDistinct(state, keys, "DUPLICATE_VARIABLE_NAME_INSIDE_DECLARE");
    if (initial && hasSubquery(initial.parsed)) {
      throw new SqlError(
        "INVALID_DEFAULT_VALUE.SUBQUERY_EXPRESSION",
        "A default cannot hold a subquery. Use SET VARIABLE.",
      );
    }
    const constant = await evaluate(state, converted(initial?.parsed ?? nullTerm, type), action);
    const variables = new Map(state.names.variables);
    for (const key of keys) {
      if (variables.has(key) && !replace)
        throw new SqlError("VARIABLE_ALREADY_EXISTS", `${key} exists already. Use DECLARE OR REPLACE.`);
      variables.set(key, { type: constant.type, value: constant.value, default: initial });
    }
    state.changeNames({ variables });
  },

  setVariables(state, { names, values = [], query }, action) {
    return query ? assignRow(state, names, query, action) : assign(state, targetsOf(state, names), values, action);
  },

  async dropVariable(state, { name, ifExists }) {
    const { variables } = state.names;
    if (!variables.has(keyOf(name)) && !ifExists)
      throw new SqlError("VARIABLE_NOT_FOUND", `There is no variable ${name.join(".")}.`);
    state.changeNames({ variables: withEntry(variables, keyOf(name), undefined) });
  },
};
