import { randomSeed, SpindleError } from "../../core/internal.js";
import { requireField } from "../commands/finding.js";
import { currentAction } from "../commands/session-state.js";
import { aliased, call, nameTerm, selectFrom, textTerm } from "../syntax/build.js";
import type { Query, Term } from "../syntax/tree.js";
import { doubleType, type Field, isNumeric, stringType } from "../types/data-type.js";
import { SqlError } from "../types/errors.js";
import { Column, type ColumnOrValue, callFunction, termOf, valueTerm } from "./column.js";
import type { DataFrame } from "./data-frame.js";
import { lit, when } from "./expressions.js";
import type { ColumnOf } from "./frame/types.js";
import { later, localQuery } from "./row-sources.js";

const statisticFunctions: Readonly<Record<string, string>> = {
  count: "count",
  mean: "avg",
  stddev: "stddev_samp",
  min: "min",
  max: "max",
  approx_count_distinct: "approx_count_distinct",
  count_distinct: "count",
};

function statisticOf(statistic: string, { name, type }: Field): Term {
  const column = nameTerm(name);
  const number: Term = type.kind === "string" ? { kind: "cast", term: column, type: doubleType, isTry: true } : column;
  const percent = statistic.endsWith("%") ? Number(statistic.slice(0, -1)) : undefined;
  if (percent !== undefined && percent >= 0 && percent <= 100)
    return call("percentile_approx", [number, valueTerm(lit(percent / 100, "double"))]);
  if (!Object.hasOwn(statisticFunctions, statistic)) {
    throw new SqlError(
      "UNRECOGNIZED_STATISTIC",
      `${statistic} is not one of ${Object.keys(statisticFunctions).join(", ")}, or a percentile such as 90%.`,
    );
  }
  return {
    ...call(statisticFunctions[statistic], [/^(mean|stddev)$/.test(statistic) ? number : column]),
    distinct: statistic === "count_distinct",
  };
}

/** One row for each statistic, and one column of text for each column of numbers or text. */
export function summarised<T>(frame: DataFrame<T>, statistics: readonly string[], names: readonly string[]): Query {
  const { state, query } = frame;
  const action = currentAction();
  return later(async () => {
    const { fields } = await state.schema(query);
    const named = names.map((name) => ({ ...requireField(state, fields, name), name }));
    const chosen = (names.length > 0 ? named : fields).filter(({ type }) => isNumeric(type) || type.kind === "string");
    const items = statistics.flatMap((statistic) =>
      chosen.map(
        (field): Term => ({
          kind: "cast",
          term: statisticOf(statistic.toLowerCase(), field),
          type: stringType,
          isTry: false,
        }),
      ),
    );
    const [values] = items.length > 0 ? (await state.collect(selectFrom(query, items), action)).rows : [[]];
    const rows = statistics.map((statistic, at) => [
      statistic,
      ...values.slice(at * chosen.length, (at + 1) * chosen.length),
    ]);
    const columns = ["summary", ...chosen.map(({ name }) => name)].map((name) => ({
      name,
      type: stringType,
      nullable: true,
    }));
    return localQuery(state.sc, { schema: { kind: "struct", fields: columns }, rows });
  });
}

/** Statistics of columns, from `df.stat`. */
export class DataFrameStatFunctions<T> {
  /** @internal */
  constructor(private readonly frame: DataFrame<T>) {}

  private async ofPair(
    measure: (pair: Column[]) => Column,
    names: readonly string[],
    fallback: number,
  ): Promise<number> {
    const args = names.map((name) => callFunction("coalesce", [new Column(termOf(name)).cast("double"), lit(0)]));
    const { result } = await this.frame.select(measure(args).as("result")).first();
    return (result as number | null) ?? fallback;
  }

  /** Pearson's correlation of two columns. As in Spark, a null counts as 0. */
  corr(first: keyof T & string, second: keyof T & string): Promise<number> {
    // SQL's corr fails on a constant column in ANSI mode, and this gives NaN.
    const correlation = (pair: Column[]): Column => {
      const [xx, yy] = pair.map((column) => callFunction("var_pop", [column]));
      return callFunction("try_divide", [callFunction("covar_pop", pair), callFunction("sqrt", [xx.multiply(yy)])]);
    };
    return this.ofPair(correlation, [first, second], Number.NaN);
  }

  /** The sample covariance of two columns. As in Spark, a null counts as 0. */
  cov(first: keyof T & string, second: keyof T & string): Promise<number> {
    return this.ofPair((pair) => callFunction("covar_samp", pair), [first, second], 0);
  }

  /** The values at these fractions of the way through a column, each within `relativeError` of its rank. */
  approxQuantile(name: keyof T & string, probabilities: readonly number[], relativeError: number): Promise<number[]>;
  approxQuantile(
    names: readonly (keyof T & string)[],
    probabilities: readonly number[],
    relativeError: number,
  ): Promise<number[][]>;
  async approxQuantile(
    names: string | readonly string[],
    probabilities: readonly number[],
    relativeError: number,
  ): Promise<unknown> {
    if (!(relativeError >= 0)) throw new SpindleError(`The relative error is a number from 0, not ${relativeError}.`);
    const accuracy = lit(Math.min(2 ** 31 - 1, Math.ceil(1 / relativeError)));
    const columns = [names].flat().map((name, at) => {
      const value = callFunction("nanvl", [new Column(termOf(name)).cast("double"), lit(null, "double")]);
      return callFunction("percentile_approx", [value, lit(probabilities, "array<double>"), accuracy]).as(`q${at}`);
    });
    const quantiles = Object.values(await this.frame.select(...columns).first()).map((found) => found ?? []);
    return typeof names === "string" ? quantiles[0] : quantiles;
  }

  /** Counts the pairs of values: a row for each value of the first column, and a column for each of the second. */
  crosstab(first: keyof T & string, second: keyof T & string): DataFrame {
    const text = (name: string): Column =>
      callFunction("coalesce", [new Column(termOf(name)).cast("string"), textTerm("null")]);
    return this.frame
      .groupBy(text(first).as(`${first}_${second}`))
      .pivot(text(second))
      .count()
      .na.fill(0);
  }

  /** One row, which lists for each column the values that are in more than `support` of the rows. */
  freqItems(names: readonly (keyof T & string)[], support = 0.01): DataFrame {
    if (!(support >= 1e-4 && support <= 1)) throw new SpindleError(`The support is from 0.0001 to 1, not ${support}.`);
    const { frame } = this;
    const least = frame.groupBy().count().scalar().multiply(support);
    const lists = names.map((name) => {
      const counts = frame.groupBy(new Column(aliased(termOf(name), "item"))).count();
      const frequent = counts.where(counts.col("count").gt(least));
      return frequent
        .select(callFunction("collect_list", [termOf("item")]))
        .scalar()
        .as(`${name}_freqItems`);
    });
    return frame.derive(selectFrom(undefined, lists.map(termOf)));
  }

  /** Samples the rows with each value of a column at its own rate. Values that are not listed are left out. */
  sampleBy(
    column: ColumnOf<T>,
    fractions: ReadonlyMap<ColumnOrValue, number> | Readonly<Record<string, number>>,
    seed: number | bigint = randomSeed(),
  ): DataFrame<T> {
    const pairs: [ColumnOrValue, number][] = fractions instanceof Map ? [...fractions] : Object.entries(fractions);
    if (pairs.some(([, fraction]) => !(fraction >= 0 && fraction <= 1)))
      throw new SpindleError("Each fraction is from 0 to 1.");
    const key = new Column(termOf(column));
    const rate = pairs.reduce(
      (cases, [value, fraction]) => cases.when(key.eqNullSafe(value), fraction),
      when(lit(false), 0),
    );
    return this.frame.where(callFunction("rand", [lit(seed)]).lt(rate.otherwise(0)));
  }
}
