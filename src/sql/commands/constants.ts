import { constantOf } from "../functions/evaluate.js";
import { argsOf, type Expr } from "../plan/expression.js";
import { selectFrom } from "../syntax/build.js";
import { type ParseOptions, PendingIdentifier } from "../syntax/parser/index.js";
import type { Query, Term } from "../syntax/tree.js";
import type { DataType } from "../types/data-type.js";
import { SqlError } from "../types/errors.js";
import type { Value } from "../types/value.js";
import type { Action, SessionState } from "./session-state.js";

export type Constant = { readonly kind: "literal"; readonly value: Value; readonly type: DataType };

function needsJob(expr: Expr): boolean {
  return ["subquery", "udf", "column"].includes(expr.kind) || argsOf(expr).some(needsJob);
}

/** The value of an expression that names no column. */
export async function evaluate(state: SessionState, term: Term, action: Action): Promise<Constant> {
  if (term.kind === "literal") return term;
  const dialect = state.dialect();
  const plan = await state.analyse(selectFrom(undefined, [term]), dialect);
  const { type } = plan.output[0];
  if (plan.kind === "project" && !needsJob(plan.items[0].expr))
    return { kind: "literal", type, value: constantOf(plan.items[0].expr) };
  return { kind: "literal", type, value: (await state.collectPlan(plan, action, dialect)).rows[0][0] };
}

/** Whether any part of a syntax tree passes the test. */
export function someSyntax(tree: unknown, test: (part: Term | Query) => boolean): boolean {
  if (typeof tree !== "object" || tree === null) return false;
  if ("kind" in tree && test(tree as Term)) return true;
  if ("kind" in tree && tree.kind === "literal") return false;
  return Object.entries(tree).some(([key, part]) => key !== "origin" && key !== "type" && someSyntax(part, test));
}

export function hasSubquery(term: Term): boolean {
  return someSyntax(term, ({ kind }) => kind === "subquery" || kind === "inSubquery");
}

export function isDefaultWord(term: Term | Query): boolean {
  return term.kind === "name" && term.parts.length === 1 && term.parts[0].toLowerCase() === "default";
}

/** Parses text, computing each `IDENTIFIER(...)` that is not a plain string. */
export async function parseComputing<T>(
  state: SessionState,
  parse: (options: ParseOptions) => T,
  action: Action,
): Promise<T> {
  const identifiers = new Map<number, string>();
  for (;;) {
    try {
      return parse({ settings: state.settings.current, identifiers });
    } catch (error) {
      if (!(error instanceof PendingIdentifier) || identifiers.has(error.start)) throw error;
      const fail = (subclass: string, why: string): SqlError =>
        new SqlError(`NOT_A_CONSTANT_STRING.${subclass}`, `The name in IDENTIFIER ${why}.`, error.origin);
      const isRandom = (part: Term | Query): boolean =>
        part.kind === "call" && /^(rand|random|randn|uuid)$/i.test(part.name[0]);
      if (hasSubquery(error.term) || someSyntax(error.term, isRandom)) throw fail("NOT_CONSTANT", "must be a constant");
      const { value, type } = await evaluate(state, error.term, action);
      if (type.kind !== "string") throw fail("WRONG_TYPE", "must be a string");
      if (value === null) throw fail("NULL", "is null");
      identifiers.set(error.start, value as string);
    }
  }
}
