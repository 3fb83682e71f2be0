import type { Invocation } from "../../plan/expression.js";
import {
  bigintType,
  type DataType,
  type DecimalType,
  dayTimeType,
  doubleType,
  isIntegral,
  yearMonthType,
} from "../../types/data-type.js";
import { boundedDecimal, fits, rescale } from "../../types/decimal.js";
import { add, divide } from "../../types/exact.js";
import type { Exact, Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import type { Aggregator } from "../definition.js";
import { fail, orNull, orUse, quoted } from "../errors.js";
import { wholeChecker } from "../operators/numeric.js";
import { isInterval } from "../typing/castable.js";

export interface Total {
  sum: Exact;
  count: number;
}

function totalling(plus: (a: never, b: never) => Exact, finish: (total: Total) => Value): Aggregator<Total> {
  return {
    create: () => ({ sum: 0, count: 0 }),
    add(total, value: Exact | null) {
      if (value === null) return total;
      total.sum = plus(total.sum as never, value as never);
      total.count++;
      return total;
    },
    merge: (total, later) => ({ sum: plus(total.sum as never, later.sum as never), count: total.count + later.count }),
    finish: (total) => (total.count === 0 ? null : finish(total)),
  };
}

const addDoubles = (a: number, b: Exact): number => a + Number(b);

function checker(type: DataType, ansi: boolean, lenient: string): (value: Exact) => Value {
  if (type.kind !== "decimal") return wholeChecker(type, ansi, type.kind === "bigint" ? lenient : undefined);
  return (value) =>
    fits(value, type.precision)
      ? value
      : ansi
        ? fail("ARITHMETIC_OVERFLOW", `The sum overflows ${quoted(type)}. ${orUse(lenient)}`)
        : null;
}

function sumOf({ type, dialect }: Invocation, isTry: boolean): Aggregator<Total> {
  if (type.kind === "double") return totalling(addDoubles, ({ sum }) => sum);
  const check = checker(type, dialect.ansi || isTry, "try_sum");
  const finish = ({ sum }: Total): Value => check(sum);
  return totalling(add, isTry ? orNull(finish) : finish);
}

function meanOf({ type, args, dialect }: Invocation, isTry: boolean): Aggregator<Total> {
  if (type.kind === "double") return totalling(addDoubles, ({ sum, count }) => Number(sum) / count);
  const check = checker(type, dialect.ansi || isTry, "try_avg");
  const finish = ({ sum, count }: Total): Value => {
    if (type.kind !== "decimal") return divide(check(sum) as Exact, count);
    return check(divide(rescale(sum, (args[0].type as DecimalType).scale, type.scale), count));
  };
  return totalling(add, isTry ? orNull(finish) : finish);
}

function summedType(site: Site): DataType {
  const [type] = site.types;
  if (type.kind === "decimal") return boundedDecimal(type.precision + 10, type.scale);
  return isInterval(type) ? type : isIntegral(type) ? bigintType : doubleType;
}

function meanType(site: Site): DataType {
  const [type] = site.types;
  if (type.kind === "decimal") return boundedDecimal(type.precision + 4, type.scale + 4);
  return type.kind === "year-month" ? yearMonthType : type.kind === "day-time" ? dayTimeType : doubleType;
}

export function counting(counts: (...values: never[]) => boolean): Aggregator<number> {
  return {
    create: () => 0,
    add: (count, ...values) => (counts(...values) ? count + 1 : count),
    merge: (count, later) => count + later,
    finish: (count) => count,
  };
}

/** The mean of one argument, over the rows in which neither is null. */
function pairedMean(place: number, doc: string): Definition {
  return {
    doc,
    takes: "y: numeric, x: numeric",
    gives(site) {
      site.args = [site.args[place], site.args[1 - place]];
      return meanType(site);
    },
    aggregate(call): Aggregator<Total> {
      const mean = meanOf(call, false);
      return { ...mean, add: (total, value, other: Value) => (other === null ? total : mean.add(total, value)) };
    },
  };
}

const summable = ["numeric", "year-month", "day-time"];

/** A timestamp counts as its seconds since 1970. */
function takingTimestamps(gives: (site: Site) => DataType): Pick<Definition, "takes" | "gives"> {
  return {
    takes: "x: any",
    gives(site) {
      if (site.types[0].kind === "timestamp") site.cast(0, doubleType);
      site.coerce(0, summable);
      return gives(site);
    },
  };
}

function times(a: number | null, b: number | null): number | null {
  return a === null || b === null ? (a ?? b) : a * b;
}

export const sumAggregates: Family = {
  count: {
    doc: "The number of rows in which no argument is null. `count(*)` counts all rows.",
    takes: "...values: any",
    gives: "bigint",
    nulls: "never",
    label: (site) => site.printed("count", site.names.length > 0 ? site.names : ["1"]),
    aggregate: () => counting((...values: Value[]) => !values.includes(null)),
  },
  count_if: {
    doc: "The number of rows in which the condition is true.",
    takes: "condition: boolean",
    gives: "bigint",
    nulls: "never",
    aggregate: () => counting((x: Value) => x === true),
  },
  sum: { doc: "The sum.", ...takingTimestamps(summedType), aggregate: (call) => sumOf(call, false) },
  try_sum: {
    doc: "The sum, or null if it overflows.",
    ...takingTimestamps(summedType),
    aggregate: (call) => sumOf(call, true),
  },
  $product: {
    takes: "x: double",
    label: "product",
    aggregate: (): Aggregator<number | null> => ({ create: () => null, add: times, merge: times, finish: (x) => x }),
  },
  "avg mean": { doc: "The mean.", ...takingTimestamps(meanType), aggregate: (call) => meanOf(call, false) },
  try_avg: {
    doc: "The mean, or null if the sum overflows.",
    ...takingTimestamps(meanType),
    aggregate: (call) => meanOf(call, true),
  },
  regr_avgx: pairedMean(1, "The mean of `x`, over the rows in which neither is null."),
  regr_avgy: pairedMean(0, "The mean of `y`, over the rows in which neither is null."),
};
