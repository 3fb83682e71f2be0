import { conjunctsOf, type Expr, type Named } from "../../plan/expression.js";
import type { Aggregate, Join, Plan, Scan } from "../../plan/plan.js";
import type { Relation, Statistics } from "../../plan/relation.js";
import { isFloating } from "../../types/data-type.js";
import { conditionOf, idsOf, isCall, namesAny, namesOnly } from "../expressions.js";
import { remembering } from "../nested-plans.js";
import { type Estimate, keySelectivity, type Spread, selectivity, spreadOf } from "./selectivity.js";

export type Estimator = (plan: Plan) => Estimate;

const unknownRows = 1000;
const rowsPerGenerator = 4;

/** The two sides of an equality between `left` and `right`, in that order. */
export function keyPairOf(
  condition: Expr,
  left: ReadonlySet<number>,
  right: ReadonlySet<number>,
): [Expr, Expr] | undefined {
  if (!isCall(condition, "=", "<=>")) return undefined;
  const isOf = (expr: Expr, ids: ReadonlySet<number>): boolean => namesAny(expr, ids) && namesOnly(expr, ids);
  const [a, b] = condition.args;
  if (isOf(a, left) && isOf(b, right)) return [a, b];
  return isOf(b, left) && isOf(a, right) ? [b, a] : undefined;
}

function ofScan({ output, ordinals }: Scan, { rows, columns }: Statistics): Estimate {
  const tableRows = Math.max(1, rows);
  const spreads = output.map(({ id, type }, place): [number, Spread] => {
    const known = columns?.[ordinals[place]];
    const [min, max] = [known?.min, known?.max].map((bound) =>
      typeof bound === "number" && Number.isFinite(bound) ? bound : undefined,
    );
    const range = min === undefined || max === undefined || isFloating(type) ? Infinity : max - min + 1;
    const most = Math.min(known?.distinct ?? Infinity, range, type.kind === "boolean" ? 2 : Infinity);
    return [id, { distinct: Math.max(1, Math.min(tableRows, most)), tableRows, isKnown: most < Infinity, min, max }];
  });
  return { rows, spreads: new Map(spreads) };
}

function spreadsOf(items: readonly Named[], input: Estimate): Map<number, Spread> {
  return new Map(
    items.flatMap(({ column, expr }) => {
      const spread = spreadOf(expr, input);
      return spread ? [[column.id, spread]] : [];
    }),
  );
}

function ofAggregate({ keys }: Aggregate, input: Estimate): Estimate {
  const spreads = spreadsOf(keys, input);
  const groups = keys.reduce((product, { column }) => product * (spreads.get(column.id)?.distinct ?? input.rows), 1);
  const rows = keys.length === 0 ? 1 : Math.min(groups, input.rows / 2);
  // The result is a table of its own, in which a lone key is unique.
  for (const [id, spread] of spreads) spreads.set(id, { ...spread, tableRows: Math.min(spread.tableRows, groups) });
  return { rows, spreads };
}

function ofJoin({ type, children, condition }: Join, left: Estimate, right: Estimate): Estimate {
  const [leftIds, rightIds] = children.map(({ output }) => idsOf(output));
  const parts = conjunctsOf(condition).map((part) => ({ part, pair: keyPairOf(part, leftIds, rightIds) }));
  const spreads = new Map([...left.spreads, ...right.spreads]);
  const rest = conditionOf(parts.flatMap(({ part, pair }) => (pair ? [] : [part])));
  const keys = parts.flatMap(({ pair }) => (pair ? [pair] : []));
  const matches = right.rows * keySelectivity(keys, [left, right]) * selectivity(rest, { rows: 1, spreads });
  const inner = left.rows * matches;
  const rows = {
    inner,
    left: Math.max(inner, left.rows),
    right: Math.max(inner, right.rows),
    full: Math.max(inner, left.rows, right.rows),
    semi: left.rows * Math.min(1, matches),
    anti: left.rows * Math.max(0.2, 1 - matches),
    mark: left.rows,
    single: left.rows,
  }[type];
  return { rows, spreads };
}

/** Estimates only order joins. Execution chooses how to join by the sizes that it measures. */
export function createEstimator(statistics: ReadonlyMap<Relation, Statistics>): Estimator {
  const byPosition = (plan: Plan, source: Plan, rows: number): Estimate => ({
    rows,
    spreads: spreadsOf(
      plan.output.map((column, place) => ({ column, expr: source.output[place] })),
      estimate(source),
    ),
  });
  const compute = (plan: Plan): Estimate => {
    const inputs = plan.children.map((child) => estimate(child));
    const [input] = inputs;
    switch (plan.kind) {
      case "scan":
        return ofScan(plan, statistics.get(plan.relation) ?? { rows: unknownRows });
      case "values":
        return { rows: plan.data.length, spreads: new Map() };
      case "range":
        return { rows: Math.max(0, (Number(plan.end) - Number(plan.start)) / Number(plan.step)), spreads: new Map() };
      case "shared":
        return byPosition(plan, plan.plan, estimate(plan.plan).rows);
      case "previousRound":
        return { rows: unknownRows, spreads: new Map() };
      case "union":
        return byPosition(
          plan,
          plan.children[0],
          inputs.reduce((sum, { rows }) => sum + rows, 0),
        );
      case "project":
        return { rows: input.rows, spreads: spreadsOf(plan.items, input) };
      case "filter":
        return { ...input, rows: input.rows * selectivity(plan.condition, input) };
      case "aggregate":
        return ofAggregate(plan, input);
      case "join":
        return ofJoin(plan, input, inputs[1]);
      case "expand":
        return {
          rows: input.rows * plan.projections.length,
          spreads: spreadsOf(
            plan.output.map((column, place) => ({ column, expr: plan.projections[0][place] })),
            input,
          ),
        };
      case "generate":
        return { ...input, rows: input.rows * rowsPerGenerator };
      case "limit":
        return { ...input, rows: Math.min(input.rows, plan.count) };
      case "sample":
        return { ...input, rows: input.rows * (plan.upper - plan.lower) };
      default:
        return input;
    }
  };
  const estimate: Estimator = remembering((plan) => {
    const { rows, spreads } = compute(plan);
    return { rows: Math.max(1, rows), spreads };
  });
  return estimate;
}
