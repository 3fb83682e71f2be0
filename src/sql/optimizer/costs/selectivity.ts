import { conjunctsOf, type Expr } from "../../plan/expression.js";
import { columnsIn } from "../../plan/walk.js";
import { isCall } from "../expressions.js";

/** What is known of a column's values where it was read, before any filter. */
export interface Spread {
  readonly distinct: number;
  readonly tableRows: number;
  /** False when `distinct` is only the number of rows. */
  readonly isKnown: boolean;
  readonly min?: number;
  readonly max?: number;
}

export interface Estimate {
  readonly rows: number;
  readonly spreads: ReadonlyMap<number, Spread>;
}

const guesses = { equality: 0.1, range: 1 / 3, pattern: 0.1, nulls: 0.05, other: 0.5 };

export function spreadOf(expr: Expr, { spreads }: Estimate): Spread | undefined {
  if (expr.kind === "column") return spreads.get(expr.id);
  const [only, ...others] = columnsIn([expr]).keys();
  const spread = others.length === 0 ? spreads.get(only) : undefined;
  return (
    spread && {
      distinct: spread.distinct,
      tableRows: spread.tableRows,
      isKnown: spread.isKnown && expr.kind === "cast",
    }
  );
}

function shareOfOneValue(expr: Expr, input: Estimate): number {
  const spread = spreadOf(expr, input);
  return spread?.isKnown ? 1 / spread.distinct : Math.max(guesses.equality, 1 / (spread?.distinct ?? Infinity));
}

/** The share of a column's range that lies outside a bound, where that can be told. */
function shareCutOff(condition: Expr, input: Estimate): number | undefined {
  if (!isCall(condition, "<", "<=", ">", ">=")) return undefined;
  const [subject, bound] = condition.args;
  const { min, max } = (subject.kind === "column" && input.spreads.get(subject.id)) || {};
  if (min === undefined || max === undefined || bound.kind !== "literal" || typeof bound.value !== "number")
    return undefined;
  const isBelow = condition.name === "<" || condition.name === ">=";
  const lower = Math.min(1, Math.max(0, (bound.value - min + (isBelow ? 0 : 1)) / (max - min + 1)));
  return condition.name.startsWith("<") ? 1 - lower : lower;
}

function shareOfOne(condition: Expr, input: Estimate): number {
  if (condition.kind === "or") return 1 - condition.args.reduce((none, arg) => none * (1 - selectivity(arg, input)), 1);
  if (condition.kind === "in")
    return Math.min(0.9, (condition.args.length - 1) * shareOfOneValue(condition.args[0], input));
  if (condition.kind !== "call") return guesses.other;
  switch (condition.name) {
    case "not":
      return 1 - selectivity(condition.args[0], input);
    case "=":
    case "<=>":
      return shareOfOneValue(condition.args[0], input);
    case "isnull":
      return guesses.nulls;
    case "isnotnull":
      return 1 - guesses.nulls;
    case "like":
    case "startswith":
    case "endswith":
    case "contains":
      return guesses.pattern;
    default:
      return /^[<>]/.test(condition.name) ? guesses.range : guesses.other;
  }
}

/** The share of rows that a condition keeps. Two bounds on one column cut off different rows, so they add up. */
export function selectivity(condition: Expr | undefined, input: Estimate): number {
  const cutOff = new Map<number, number>();
  let share = 1;
  for (const part of conjunctsOf(condition)) {
    const cut = shareCutOff(part, input);
    const [id] = columnsIn([part]).keys();
    if (cut === undefined) share *= shareOfOne(part, input);
    else cutOff.set(id, (cutOff.get(id) ?? 0) + cut);
  }
  for (const cut of cutOff.values()) share *= Math.max(1e-4, 1 - cut);
  return share;
}

/** The share of all pairs that match on these keys. Joins mostly follow foreign keys, so the smaller range of values is the true one. */
export function keySelectivity(keys: readonly (readonly [Expr, Expr])[], sides: readonly [Estimate, Estimate]): number {
  if (keys.length === 0) return 1;
  const spreads = keys.map((pair) =>
    pair.map(
      (key, side) =>
        spreadOf(key, sides[side]) ?? { distinct: sides[side].rows, tableRows: sides[side].rows, isKnown: false },
    ),
  );
  const domains = spreads.map((pair) => {
    // Each row of the other side meets at most one row of a side whose key is unique.
    const unique = pair.flatMap(({ distinct, tableRows }, side) =>
      distinct >= tableRows && tableRows <= pair[1 - side].tableRows ? [Math.min(distinct, sides[side].rows)] : [],
    );
    return Math.max(Math.min(pair[0].distinct, pair[1].distinct), ...unique, 1);
  });
  const smallerTable = Math.min(...spreads.flat().map(({ tableRows }) => tableRows));
  return (
    1 /
    Math.max(
      ...domains,
      Math.min(
        smallerTable,
        domains.reduce((product, domain) => product * domain),
      ),
    )
  );
}
