import { functionLibrary } from "../../functions/index.js";
import { aggregate, allOf, named, project } from "../../plan/build.js";
import { type Column, type Expr, type Invocation, literal, type Named, newColumn } from "../../plan/expression.js";
import type { Aggregate, Plan } from "../../plan/plan.js";
import { intType } from "../../types/data-type.js";
import { choose, coalesce, firstNotNull, keyOf, predicate, renewed, trueLiteral } from "../expressions.js";

const ignoreRepeats = new Set(["min", "max", "bool_and", "bool_or", "bit_and", "bit_or", "collect_set"]);

/** What an aggregate gives for no rows. */
export function emptyResultOf(call: Invocation): Expr {
  const aggregator = functionLibrary.aggregatorOf(call);
  return literal(aggregator.finish(aggregator.create()), call.type);
}

/** Gives each expression but a literal a place, once. */
class Slots {
  readonly items: Named[] = [];
  private readonly byKey = new Map<string, Column>();

  add(expr: Expr): Expr {
    if (expr.kind === "literal") return expr;
    const key = keyOf(expr);
    if (!this.byKey.has(key)) {
      const column = newColumn(expr.kind === "column" ? expr.name : "distinct", expr.type, true);
      this.byKey.set(key, column);
      this.items.push({ column, expr });
    }
    return this.byKey.get(key) as Column;
  }
}

function signatureOf({ args, filter }: Invocation): string {
  return `${args.map(keyOf)} ${filter ? keyOf(filter) : ""}`;
}

/** The rows that a filter rejects become one row of nulls, which the same filter then rejects again. */
function readFromSlots(call: Invocation, slots: Slots): Invocation {
  const { filter } = call;
  const guarded = (arg: Expr): Expr =>
    filter && arg.kind !== "literal" ? choose(filter, arg, literal(null, arg.type)) : arg;
  return {
    ...call,
    distinct: false,
    args: call.args.map((arg) => slots.add(guarded(arg))),
    filter: filter && slots.add(coalesce(filter, literal(false, trueLiteral.type))),
  };
}

function groupTwice(plan: Aggregate): Plan {
  const slots = new Slots();
  const outer = plan.aggregates.map(({ column, expr }) => ({ column, expr: readFromSlots(expr, slots) }));
  const keys = [...plan.keys, ...slots.items];
  // Constant arguments alone leave no key, and an aggregate with none would turn no rows into one.
  const unique = aggregate(plan.children[0], keys.length > 0 ? keys : [named(trueLiteral)], []);
  return aggregate(
    unique,
    plan.keys.map(({ column }) => named(column)),
    outer,
  );
}

/** Each row is copied once for each set of distinct arguments, and once for the plain aggregates. */
function expandAndGroupTwice(plan: Aggregate): Plan {
  const keyed = project(plan.children[0], [
    ...plan.children[0].output.map((column) => named(column)),
    ...plan.keys.map(({ column, expr }) => ({ column: renewed(column), expr })),
  ]);
  const keyValues = keyed.output.slice(plan.children[0].output.length);
  const keys = plan.keys.map(({ column }) => column);
  const copyNumber = newColumn("copy", intType, false);
  const copies = new Map<string, Slots>();
  const inner: Named<Invocation>[] = [];
  const results: Named[] = [];
  const outer = plan.aggregates.map(({ column, expr }): Named<Invocation> => {
    const signature = expr.distinct ? signatureOf(expr) : "plain";
    if (!copies.has(signature)) copies.set(signature, new Slots());
    const call = readFromSlots(expr, copies.get(signature) as Slots);
    const isOwnCopy = predicate("=", copyNumber, literal([...copies.keys()].indexOf(signature), intType));
    const ofOwnCopy = { ...call, filter: allOf(call.filter ? [isOwnCopy, call.filter] : [isOwnCopy]) };
    if (expr.distinct) {
      results.push(named(column));
      return { column, expr: ofOwnCopy };
    }
    const [partial, found] = [renewed(column, true), renewed(column, true)];
    inner.push({ column: partial, expr: ofOwnCopy });
    results.push({
      column,
      expr: keys.length > 0 || isNull(emptyResultOf(expr)) ? found : coalesce(found, emptyResultOf(expr)),
    });
    return { column: found, expr: { ...firstNotNull(partial), filter: isOwnCopy } };
  });
  const all = [...copies.values()];
  const expanded: Plan = {
    kind: "expand",
    children: [keyed],
    output: [...keys, copyNumber, ...all.flatMap(({ items }) => items.map(({ column }) => column))],
    projections: all.map((own, number) => [
      ...keyValues,
      literal(number, intType),
      ...all.flatMap((slots) => slots.items.map(({ expr }) => (slots === own ? expr : literal(null, expr.type)))),
    ]),
  };
  const distinctColumns = all
    .filter((slots) => slots !== copies.get("plain"))
    .flatMap(({ items }) => items.map(({ column }) => column));
  const passed = keys.map((column) => named(column));
  const unique = aggregate(
    expanded,
    [...passed, ...[copyNumber, ...distinctColumns].map((column) => named(column))],
    inner,
  );
  return project(aggregate(unique, passed, outer), [...passed, ...results]);
}

function isNull(expr: Expr): boolean {
  return expr.kind === "literal" && expr.value === null;
}

/** Replaces DISTINCT in aggregates with a first grouping that removes repeats, which can be shuffled and spilled. */
export function lowerDistinctAggregates(original: Plan): Plan {
  if (original.kind !== "aggregate" || !original.aggregates.some(({ expr }) => expr.distinct)) return original;
  const aggregates = original.aggregates.map((item) =>
    ignoreRepeats.has(item.expr.name) ? { ...item, expr: { ...item.expr, distinct: false } } : item,
  );
  const plan = { ...original, aggregates };
  if (!aggregates.some(({ expr }) => expr.distinct)) return plan;
  const isOneSet = aggregates.every(
    ({ expr }) => expr.distinct && signatureOf(expr) === signatureOf(aggregates[0].expr),
  );
  return isOneSet ? groupTwice(plan) : expandAndGroupTwice(plan);
}
