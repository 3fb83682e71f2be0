import type { Invocation } from "../../plan/expression.js";
import { arrayType, type DataType, doubleType } from "../../types/data-type.js";
import { decimalToDouble } from "../../types/decimal.js";
import { longOfDouble } from "../../types/exact.js";
import { comparatorOf } from "../../types/order.js";
import type { Exact, Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import type { Aggregator } from "../definition.js";
import { fail } from "../errors.js";
import { isInterval } from "../typing/castable.js";
import { typeNamed } from "../typing/implicit.js";
import { type Tally, takeWithinGroup, tallying } from "./lists.js";
import { RankSummaries, type RankSummary } from "./rank-summary.js";

interface Request {
  readonly shares: number | readonly number[];
  readonly descends?: boolean;
  readonly isDiscrete?: boolean;
  readonly accuracy?: number;
}

/** Takes the shares out of the arguments, and gives the type of the result for one of them or for an array. */
function request(site: Site, one: DataType, rest: Omit<Request, "shares"> = {}): DataType {
  site.coerce(1, site.types[1].kind === "array" ? ["array<double>"] : ["double"]);
  const shares = site.present(1) as Request["shares"];
  if ([shares].flat().some((share) => !(share >= 0 && share <= 1)))
    site.mismatch("VALUE_OUT_OF_RANGE", "a share must be from 0 to 1");
  site.options = { shares, ...rest };
  site.args.splice(1, 1);
  return typeof shares === "number" ? one : arrayType(one, false);
}

type Entries = readonly { readonly value: Value; readonly count: number }[];

/** Answers for each share, given the number of values and a way to find one by its place from 0. */
function answer(
  sorted: Entries,
  { shares }: Request,
  find: (share: number, size: number, at: (place: number) => Value) => Value,
): Value {
  const size = sorted.reduce((sum, { count }) => sum + count, 0);
  const at = (place: number): Value => {
    let passed = 0;
    for (const { value, count } of sorted) {
      passed += count;
      if (passed > place) return value;
    }
    return null;
  };
  if (size === 0 || (typeof shares !== "number" && shares.length === 0)) return null;
  return typeof shares === "number" ? find(shares, size, at) : shares.map((share) => find(share, size, at));
}

const exactTypes = ["numeric", "year-month", "day-time"];

function exactType(site: Site): DataType {
  const type = site.coerce(0, exactTypes);
  return isInterval(type) ? typeNamed(type.kind) : doubleType;
}

function exactPercentile({ args: [{ type }], options, dialect }: Invocation): Aggregator<Tally> {
  const asked = options as Request;
  const compare = comparatorOf(type);
  const numberOf = (value: Value): number =>
    type.kind === "decimal" ? decimalToDouble(value as Exact, type.scale) : Number(value);
  const find = (share: number, size: number, at: (place: number) => Value): number => {
    if (asked.isDiscrete && dialect.settings["spark.sql.legacy.percentileDiscCalculation"] === "true")
      return numberOf(at(Math.floor((size - 1) * share)));
    if (asked.isDiscrete) return numberOf(at(Math.max(Math.ceil(share * size) - 1, 0)));
    const place = (size - 1) * share;
    const [lower, higher] = [Math.floor(place), Math.ceil(place)];
    const [low, high] = [numberOf(at(lower)), numberOf(at(higher))];
    return low === high ? low : (higher - place) * low + (place - lower) * high;
  };
  const counter = tallying(type, (tally) => {
    const sorted = [...tally.values()].sort((a, b) => (asked.descends ? -1 : 1) * compare(a.value, b.value));
    return answer(sorted, asked, isInterval(type) ? (...args) => longOfDouble(find(...args)) : find);
  });
  return {
    ...counter,
    add: (tally, value, frequency: Exact | null = 1) =>
      (frequency ?? 0) < 0
        ? fail("NEGATIVE_VALUES_IN_FREQUENCY_EXPRESSION", "A frequency cannot be negative.")
        : counter.add(tally, value, Number(frequency) as never),
  };
}

function withinGroup(isDiscrete: boolean, doc: string): Definition {
  return {
    doc,
    takes: "share: any",
    exported: false,
    clause: "withinGroup",
    gives(site) {
      const descends = !takeWithinGroup(site);
      return request(site, exactType(site), { descends, isDiscrete });
    },
    aggregate: exactPercentile,
  };
}

function approximatePercentile({ args: [{ type }], options }: Invocation): Aggregator<RankSummary> {
  const { shares, accuracy } = options as Required<Request>;
  const summaries = new RankSummaries(comparatorOf(type), 1 / accuracy);
  return {
    create: () => summaries.create(),
    add(summary, value: Value) {
      if (value !== null) summaries.add(summary, value);
      return summary;
    },
    merge: (summary, later) => summaries.merge(summary, later),
    finish(summary) {
      const find = summaries.finder(summary);
      if (!find) return null;
      return typeof shares === "number" ? find(shares) : shares.length > 0 ? shares.map(find) : null;
    },
  };
}

export const percentileAggregates: Family = {
  percentile: {
    doc: "The exact value below which this share of the values lie, interpolated between neighbours. The share may be an array.",
    takes: "x: any, share: any, frequency: integral = 1",
    gives: (site) => request(site, exactType(site)),
    aggregate: exactPercentile,
  },
  median: {
    doc: "The exact middle value.",
    takes: "x: any",
    gives(site) {
      site.options = { shares: 0.5 };
      return exactType(site);
    },
    aggregate: exactPercentile,
  },
  percentile_cont: withinGroup(false, "As `percentile`, written `percentile_cont(share) WITHIN GROUP (ORDER BY x)`."),
  percentile_disc: withinGroup(true, "As `percentile_cont`, but always one of the values."),
  "percentile_approx approx_percentile": {
    doc: "A value whose rank is within about `1 / accuracy` of this share, in bounded memory. The share may be an array.",
    takes: "x: numeric|date|datetime|time|year-month|day-time, share: any, accuracy: integral const = 10000",
    gives(site) {
      const accuracy = Number(site.present(2));
      if (accuracy <= 0 || accuracy >= 2 ** 31)
        site.mismatch("VALUE_OUT_OF_RANGE", "the accuracy must be from 1 to 2147483647");
      site.args.length = 2;
      return request(site, site.types[0], { accuracy });
    },
    aggregate: approximatePercentile,
  },
};
