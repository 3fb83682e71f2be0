import { constantOf } from "../functions/evaluate.js";
import { filter, named, node } from "../plan/build.js";
import { type Expr, isVolatile, type Named, type SortOrder } from "../plan/expression.js";
import type { Plan } from "../plan/plan.js";
import type { Hint, Ordering, Query, Term } from "../syntax/tree.js";
import { SqlError, withOrigin } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import { exact } from "../types/value.js";
import { asCondition, bindCondition, positionOf } from "./clauses.js";
import { extend } from "./definitions.js";
import { findIn } from "./names.js";
import { exposing, hasSubquery, isConstant } from "./rewriting.js";
import { bindIn, type Environment, type Scope, scopeOver, type Table } from "./scope.js";
import { Block } from "./select.js";
import { checkOrderable } from "./typing.js";

type Of<Kind> = Query & { kind: Kind };

/** For a step that changes no column. */
export function withPlan({ attributes, hidden, beneath }: Table, plan: Plan): Table {
  return { plan, attributes, hidden, beneath };
}

export function bindFilter({ condition: term }: Of<"filter">, input: Table, env: Environment): Table {
  const scope: Scope = { ...scopeOver(input, "WHERE", env), names: input };
  if (input.block?.isAggregate) {
    const { plan, exprs } = input.block.reopen([term], "WHERE");
    return withPlan(input, filter(plan, asCondition(exprs[0], term, scope)));
  }
  const condition = bindCondition(term, scope);
  return withPlan(input, filter(exposing(input.plan, [condition]), condition));
}

/** Gives each key that must be computed exactly once a column of its own. */
function withStableKeys(plan: Plan, exprs: readonly Expr[], orders: readonly Ordering[]): [Plan, SortOrder[]] {
  const items: Named[] = [];
  const keys = exprs.map((expr, index) => {
    const { ascending, nullsFirst } = orders[index];
    const key = isVolatile(expr) || hasSubquery(expr) ? items[items.push(named(expr)) - 1].column : expr;
    return { expr: key, ascending, nullsFirst };
  });
  return [items.length > 0 ? extend(plan, items) : plan, keys];
}

function isAll([first, second]: readonly Ordering[], input: Table, env: Environment): boolean {
  if (second || first?.term.kind !== "name" || first.term.from) return false;
  return (
    first.term.parts.join().toLowerCase() === "all" &&
    !findIn(input, ["all"], env.dialect) &&
    !input.block?.hasColumn("all")
  );
}

function reopenable(input: Table, env: Environment): NonNullable<Table["block"]> {
  if (input.block) return input.block;
  const block = new Block(input, {}, env);
  block.items.attributes.push(...input.attributes);
  return block;
}

export function bindSort({ orders: written, global }: Of<"sort">, input: Table, env: Environment): Table {
  const { attributes } = input;
  const sortsByAll = isAll(written, input, env);
  const orders = sortsByAll ? attributes.map(() => written[0]) : written;
  for (const { term } of orders) {
    const position = positionOf(term, "orderByOrdinal", env) ?? 1;
    if (position >= 1 && (position <= attributes.length || term.kind !== "literal")) continue;
    const message = `ORDER BY ${position} is not among the ${attributes.length} columns.`;
    throw new SqlError("ORDER_BY_POS_OUT_OF_RANGE", message, term.origin);
  }
  const { plan, exprs } = sortsByAll
    ? { plan: input.plan, exprs: attributes.map(({ column }) => column) }
    : reopenable(input, env).reopen(
        orders.map(({ term }) => term),
        "ORDER BY",
      );
  for (const [index, expr] of exprs.entries())
    checkOrderable({ ...expr, origin: orders[index].term.origin }, "ORDER BY");
  const [child, keys] = withStableKeys(plan, exprs, orders);
  return withPlan(input, keys.length > 0 ? node({ kind: "sort", children: [child], orders: keys, global }) : child);
}

function bindCount(term: Term, clause: string, input: Table, env: Environment): number {
  const { expr, text } = bindIn(scopeOver(input, "LIMIT", env), term);
  const invalid = (kind: string, need: string): unknown =>
    withOrigin(
      new SqlError(`INVALID_LIMIT_LIKE_EXPRESSION.${kind}`, `${clause} must ${need}, but is ${text}.`),
      term.origin,
    );
  if (!isConstant(expr)) throw invalid("IS_UNFOLDABLE", "be a constant");
  if (expr.type.kind !== "int") throw invalid("DATA_TYPE", `be an INT, not a ${typeSql(expr.type)}`);
  const count = constantOf(expr) as number | null;
  if (count === null) throw invalid("IS_NULL", "not be null");
  if (count < 0) throw invalid("IS_NEGATIVE", "not be negative");
  return count;
}

export function bindLimit(query: Of<"limit">, input: Table, env: Environment): Table {
  const count = query.count ? bindCount(query.count, "LIMIT", input, env) : Number.POSITIVE_INFINITY;
  const offset = query.offset ? bindCount(query.offset, "OFFSET", input, env) : 0;
  return withPlan(input, node({ kind: "limit", children: [input.plan], count, offset }));
}

export function bindRepartition(query: Omit<Of<"repartition">, "input">, input: Table, env: Environment): Table {
  const { method, partitions } = query;
  const scope: Scope = { ...scopeOver(input, "DISTRIBUTE BY", env), names: input };
  const exprs = query.keys.map(({ term }) => bindIn(scope, term).expr);
  if (method === "range") for (const expr of exprs) checkOrderable(expr, "Partitioning by range");
  const [child, keys] = withStableKeys(exposing(input.plan, exprs), exprs, query.keys);
  return withPlan(input, node({ kind: "repartition", children: [child], method, partitions, keys }));
}

const roundingError = 1e-6;

export function bindSample({ lower, upper, withReplacement, seed }: Of<"sample">, input: Table): Table {
  const fraction = upper - lower;
  if (!(fraction >= -roundingError) || (!withReplacement && fraction > 1 + roundingError)) {
    throw new SqlError("_LEGACY_ERROR_TEMP_0064", `A sample's fraction must be from 0 to 1, but is ${fraction}.`);
  }
  const chosen = exact(BigInt(seed ?? Math.floor(Math.random() * 2 ** 31)));
  return withPlan(input, node({ kind: "sample", children: [input.plan], lower, upper, withReplacement, seed: chosen }));
}

/** Other hints than these only advise, and are ignored. */
export function applyPartitionHint({ name, args }: Hint, input: Table, env: Environment): Table {
  const hint = name.toUpperCase();
  if (!["COALESCE", "REPARTITION", "REPARTITION_BY_RANGE", "REBALANCE"].includes(hint)) return input;
  const [first] = args;
  const partitions = first?.kind === "literal" && typeof first.value === "number" ? first.value : undefined;
  const keys = args.slice(partitions === undefined ? 0 : 1).map((arg): Ordering => {
    const term: Term =
      arg.kind === "literal" && typeof arg.value === "string" ? { kind: "name", parts: [arg.value] } : arg;
    return { term, ascending: true, nullsFirst: true };
  });
  const isWrong =
    hint === "COALESCE"
      ? partitions === undefined || keys.length > 0
      : hint === "REPARTITION_BY_RANGE" && keys.length === 0;
  if (isWrong || (partitions ?? 1) < 1) {
    throw new SqlError(
      "_LEGACY_ERROR_TEMP_1047",
      `The arguments of the hint ${hint} are not a positive number and columns that it takes.`,
    );
  }
  const method =
    hint === "COALESCE" ? "coalesce" : hint === "REPARTITION_BY_RANGE" ? "range" : keys.length > 0 ? "hash" : "even";
  return bindRepartition({ kind: "repartition", method, partitions, keys }, input, env);
}
