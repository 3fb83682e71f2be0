import type { Invocation } from "../../plan/expression.js";
import { arrayType } from "../../types/data-type.js";
import { presentComparatorOf } from "../../types/order.js";
import { type Exact, exact, type Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import type { Aggregator } from "../definition.js";

// Aggregates that keep one value.

/** Combines the values that are not null, and gives null if there are none. */
export function reducing<T extends Value>(combine: (a: T, b: T) => T): Aggregator<T | null> {
  const merge = (a: T | null, b: T | null): T | null => (a === null ? b : b === null ? a : combine(a, b));
  return { create: () => null, add: merge, merge, finish: (value) => value };
}

function extreme(sign: number, doc: string): Definition {
  return {
    doc,
    takes: "value: any",
    gives: (site) => site.ordered(site.types[0]),
    aggregate({ type }) {
      const compare = presentComparatorOf(type);
      return reducing((best, value) => (sign * compare(value, best) > 0 ? value : best));
    },
  };
}

type Ranked = (readonly [value: Value, rank: Value])[];

function bestBy(sign: number, { args, options }: Invocation): Aggregator<Ranked> {
  const compare = presentComparatorOf(args[1].type);
  const count = (options as number | undefined) ?? 1;
  const add = (best: Ranked, value: Value, rank: Value): Ranked => {
    if (rank === null) return best;
    // Of equal ranks, the single form keeps the last.
    const least = options ? 1 : 0;
    let at = best.length;
    while (at > 0 && sign * Math.sign(compare(rank, best[at - 1][1])) >= least) at--;
    if (at < count && best.splice(at, 0, [value, rank]) && best.length > count) best.pop();
    return best;
  };
  return {
    create: () => [],
    add,
    merge: (best, later) => later.reduce((kept, [value, rank]) => add(kept, value, rank), best),
    finish: (best) => (best.length === 0 ? null : options ? best.map(([value]) => value) : best[0][0]),
  };
}

function extremeBy(sign: number, word: string): Definition {
  return {
    doc: `The value from the row with the ${word} \`rank\`, or with \`k\` an array of those from the \`k\` such rows.`,
    takes: "value: any, rank: any, k?: int const",
    gives(site) {
      site.ordered(site.types[1]);
      if (site.args.length === 2) return site.types[0];
      const k = site.constant(2) as number;
      site.options = k >= 1 && k <= 100_000 ? k : site.mismatch("VALUE_OUT_OF_RANGE", "k must be from 1 to 100000");
      return arrayType(site.types[0]);
    },
    aggregate: (call) => bestBy(sign, call),
  };
}

function positional(keepsLast: boolean, doc: string): Definition {
  return {
    doc,
    takes: "value: any, ignoreNulls?: boolean const",
    clause: "ignoreNulls",
    gives(site) {
      if (site.args.length > 1) site.ignoreNulls = site.constant(1) === true || site.usage.ignoreNulls;
      site.args.length = site.names.length = 1;
      return site.types[0];
    },
    aggregate: ({ ignoreNulls }): Aggregator<Value[]> => ({
      create: () => [],
      add: (kept, value: Value) =>
        (kept.length === 0 || keepsLast) && !(ignoreNulls && value === null) ? [value] : kept,
      merge: (kept, later) => (later.length > 0 && (kept.length === 0 || keepsLast) ? later : kept),
      finish: (kept) => kept[0] ?? null,
    }),
  };
}

export const bitOperations: Readonly<Record<"&" | "|" | "^", (a: Exact, b: Exact) => Exact>> = {
  "&": (a, b) => (areSmall(a, b) ? (a as number) & (b as number) : exact(BigInt(a) & BigInt(b))),
  "|": (a, b) => (areSmall(a, b) ? (a as number) | (b as number) : exact(BigInt(a) | BigInt(b))),
  "^": (a, b) => (areSmall(a, b) ? (a as number) ^ (b as number) : exact(BigInt(a) ^ BigInt(b))),
};

function areSmall(a: Exact, b: Exact): boolean {
  return typeof a === "number" && typeof b === "number" && (a | 0) === a && (b | 0) === b;
}

function bitwise(symbol: keyof typeof bitOperations, word: string): Definition {
  return {
    doc: `The bitwise ${word} of the values.`,
    takes: "x: integral",
    isExact: true,
    aggregate: () => reducing(bitOperations[symbol]),
  };
}

export const choiceAggregates: Family = {
  min: extreme(-1, "The least value."),
  max: extreme(1, "The greatest value."),
  min_by: extremeBy(-1, "least"),
  max_by: extremeBy(1, "greatest"),
  "first first_value": positional(false, "The value from the first row, or the first that is not null."),
  "last last_value": positional(true, "The value from the last row, or the last that is not null."),
  any_value: positional(false, "The value from some row, or some value that is not null."),
  "bool_and every": {
    doc: "Whether the condition is true wherever it is not null.",
    takes: "condition: boolean",
    aggregate: () => reducing<boolean>((a, b) => a && b),
  },
  "bool_or any some": {
    doc: "Whether the condition is true in any row.",
    takes: "condition: boolean",
    aggregate: () => reducing<boolean>((a, b) => a || b),
  },
  bit_and: bitwise("&", "AND"),
  bit_or: bitwise("|", "OR"),
  bit_xor: bitwise("^", "exclusive OR"),
};
