import { checkCount, checkOptions, checkPartitionCount, randomSeed, SpindleError } from "../../../core/internal.js";
import { ascending, call, everyColumn, nameTerm } from "../../syntax/build.js";
import { parseTerm } from "../../syntax/parser/index.js";
import type { Query, Term } from "../../syntax/tree.js";
import { isOrderable } from "../../types/order.js";
import { Column, type ColumnOrValue, orderingOf, termOf, valueTerm } from "../column.js";
import type { DataFrame } from "../data-frame.js";
import { udf } from "../expressions.js";
import { later } from "../row-sources.js";
import type { ColumnOf } from "./types.js";

export interface SampleOptions {
  /** A row may be drawn more than once. */
  withReplacement?: boolean;
  /** The same seed and partitions give the same sample. */
  seed?: number | bigint;
}

function repartitioned(input: Query, byKey: "hash" | "range", args: readonly (number | string | Column)[]): Query {
  const partitions = typeof args[0] === "number" ? checkPartitionCount(args[0]) : undefined;
  const keys = (args.slice(partitions === undefined ? 0 : 1) as Column[]).map(orderingOf);
  if (keys.length === 0 && byKey === "range") throw new SpindleError("repartitionByRange needs at least one column.");
  return { kind: "repartition", input, method: keys.length === 0 ? "even" : byKey, partitions, keys };
}

/** The methods of `DataFrame` that choose, order and spread rows. */
export class RowMethods<T> {
  /**
   * Keeps the rows for which a condition holds. It is a column, SQL text or a function of a row. A function hides which
   * columns it needs, so the other two are faster.
   *
   * @example
   * ```ts
   * await spark.range(10).filter("id > 6").filter((row) => row.id !== 8n).count(); // => 2
   * ```
   */
  filter(this: DataFrame<T>, condition: Column | string | ((row: T) => unknown)): DataFrame<T> {
    let term: Term;
    if (typeof condition === "function") term = rowTest(condition)(new Column(call("struct", [everyColumn]))).term;
    else term = typeof condition === "string" ? parseTerm(condition, this.parseOptions) : termOf(condition);
    return this.derive({ kind: "filter", input: this.query, condition: term });
  }

  /** The same as `filter`. */
  where(this: DataFrame<T>, condition: Column | string | ((row: T) => unknown)): DataFrame<T> {
    return this.filter(condition);
  }

  /** Sorts all rows. Columns ascend unless they are marked with `desc`. */
  orderBy(this: DataFrame<T>, ...columns: ColumnOf<T>[]): DataFrame<T> {
    return this.derive({ kind: "sort", input: this.query, orders: columns.map(orderingOf), global: true });
  }

  /** The same as `orderBy`. */
  sort(this: DataFrame<T>, ...columns: ColumnOf<T>[]): DataFrame<T> {
    return this.orderBy(...columns);
  }

  /** Sorts each partition by itself, with no shuffle. */
  sortWithinPartitions(this: DataFrame<T>, ...columns: ColumnOf<T>[]): DataFrame<T> {
    return this.derive({ kind: "sort", input: this.query, orders: columns.map(orderingOf), global: false });
  }

  /** The first `count` rows. */
  limit(this: DataFrame<T>, count: number): DataFrame<T> {
    return this.derive({ kind: "limit", input: this.query, count: valueTerm(checkCount(count)) });
  }

  /** All but the first `count` rows. */
  offset(this: DataFrame<T>, count: number): DataFrame<T> {
    return this.derive({ kind: "limit", input: this.query, offset: valueTerm(checkCount(count)) });
  }

  /** One of each distinct row. */
  distinct(this: DataFrame<T>): DataFrame<T> {
    return this.dropDuplicates();
  }

  /** One row for each distinct value of these columns, or of all. */
  dropDuplicates(this: DataFrame<T>, ...names: ((keyof T & string) | readonly (keyof T & string)[])[]): DataFrame<T> {
    return this.derive({
      kind: "dropDuplicates",
      input: this.query,
      columns: names.length > 0 ? (names.flat() as string[]) : undefined,
    });
  }

  /** Shuffles the rows into a number of partitions, by columns if they are given and otherwise evenly. */
  repartition(this: DataFrame<T>, ...args: [partitions: number, ...ColumnOf<T>[]] | ColumnOf<T>[]): DataFrame<T> {
    return this.derive(repartitioned(this.query, "hash", args));
  }

  /** Shuffles the rows so that each partition holds one range of these columns. */
  repartitionByRange(
    this: DataFrame<T>,
    ...args: [partitions: number, ...ColumnOf<T>[]] | ColumnOf<T>[]
  ): DataFrame<T> {
    return this.derive(repartitioned(this.query, "range", args));
  }

  /** Joins partitions until there are at most this many, with no shuffle. */
  coalesce(this: DataFrame<T>, partitions: number): DataFrame<T> {
    return this.derive({
      kind: "repartition",
      input: this.query,
      method: "coalesce",
      partitions: checkPartitionCount(partitions),
      keys: [],
    });
  }

  /** Advice to the optimizer, such as `hint("broadcast")` or `hint("repartition", 8, "day")`. */
  hint(this: DataFrame<T>, name: string, ...args: ColumnOrValue[]): DataFrame<T> {
    const terms = args.map((arg) => (typeof arg === "string" ? termOf(arg) : valueTerm(arg)));
    return this.derive({ kind: "hint", input: this.query, hint: { name, args: terms } });
  }

  /** About this fraction of the rows, at random. */
  sample(this: DataFrame<T>, fraction: number, seed?: number | bigint | SampleOptions): DataFrame<T>;
  sample(this: DataFrame<T>, withReplacement: boolean, fraction: number, seed?: number | bigint): DataFrame<T>;
  sample(
    this: DataFrame<T>,
    first: number | boolean,
    second?: number | bigint | SampleOptions,
    third?: number | bigint,
  ): DataFrame<T> {
    const upper = (typeof first === "boolean" ? second : first) as number;
    const options =
      typeof first === "boolean"
        ? { withReplacement: first, seed: third }
        : typeof second === "object"
          ? second
          : { seed: second };
    checkOptions("sample", options, ["withReplacement", "seed"]);
    const { withReplacement = false, seed = randomSeed() } = options;
    if (!(upper >= 0 && (withReplacement || upper <= 1)))
      throw new SpindleError(`A sample's fraction is from 0 to 1, not ${upper}.`);
    return this.derive({ kind: "sample", input: this.query, lower: 0, upper, withReplacement, seed });
  }

  /** Deals each row to exactly one of several DataFrames, at random, in about these proportions. */
  randomSplit(this: DataFrame<T>, weights: readonly number[], seed: number | bigint = randomSeed()): DataFrame<T>[] {
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    if (!(total > 0) || weights.some((weight) => !(weight >= 0)))
      throw new SpindleError("Weights are numbers from 0, and not all 0.");
    const { state, query } = this;
    // Each part reads the rows again, and must meet them in the same order.
    const input = later(async () => {
      const { fields } = await state.schema(query);
      const orders = fields.flatMap(({ type }, at) => (isOrderable(type) ? [ascending(nameTerm(`c${at}`))] : []));
      const numbered: Query = { kind: "toDF", input: query, names: fields.map((_, at) => `c${at}`) };
      const sorted: Query = orders.length > 0 ? { kind: "sort", input: numbered, orders, global: false } : numbered;
      return { kind: "toDF", input: sorted, names: fields.map(({ name }) => name) };
    });
    let sum = 0;
    return weights.map((weight) => {
      const lower = sum / total;
      sum += weight;
      return this.derive({ kind: "sample", input, lower, upper: sum / total, withReplacement: false, seed });
    });
  }
}

function rowTest<T>(test: (row: T) => unknown): ReturnType<typeof udf> {
  if (test.constructor.name === "AsyncFunction")
    return udf(async (row: T) => Boolean(await test(row)), "boolean", { name: "filter" });
  return udf(
    (row: T) => {
      const result = test(row);
      if (result instanceof Promise) throw new TypeError("A condition that returns a promise must be declared async.");
      return Boolean(result);
    },
    "boolean",
    { name: "filter" },
  );
}
