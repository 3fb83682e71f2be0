import { checkFunction, type RDD } from "../../../core/internal.js";
import { aliased, call, everyColumn, selectFrom } from "../../syntax/build.js";
import type { DataFrame } from "../data-frame.js";
import { queryOfRdd } from "../row-sources.js";
import type { SchemaOrText } from "../schemas.js";
import type { QueryOptions, Row } from "./types.js";

/** The row that a function's result becomes: an object is itself, and a plain value is the column `value`. */
export type RowFor<U> = U extends readonly unknown[]
  ? Row
  : U extends Date | Uint8Array
    ? { value: unknown }
    : U extends object
      ? U
      : { value: U };

/** Rows that have been grouped by a function. */
export class KeyValueGroupedData<K, T> {
  /** @internal */
  constructor(
    private readonly frame: Pick<DataFrame, "derive">,
    private readonly pairs: RDD<[K, T]>,
  ) {}

  /** One row for each group. */
  mapGroups<U>(fn: (key: K, rows: T[]) => U, schema?: SchemaOrText): DataFrame<RowFor<U>> {
    checkFunction(fn);
    return this.flatMapGroups((key, rows) => [fn(key, rows)], schema);
  }

  /** Any number of rows for each group. */
  flatMapGroups<U>(fn: (key: K, rows: T[]) => Iterable<U>, schema?: SchemaOrText): DataFrame<RowFor<U>> {
    checkFunction(fn);
    return this.frame.derive(
      queryOfRdd(
        this.pairs.groupByKey().flatMap(([key, rows]) => fn(key, [...rows])),
        schema,
      ),
    );
  }

  /** Changes the rows, keeping their groups. */
  mapValues<U>(fn: (row: T) => U): KeyValueGroupedData<K, U> {
    return new KeyValueGroupedData(this.frame, this.pairs.mapValues(fn) as RDD<[K, U]>);
  }

  /** Combines each group's rows two at a time. */
  reduceGroups(fn: (a: T, b: T) => T, schema?: SchemaOrText): DataFrame<{ key: K; value: T }> {
    return this.frame.derive(
      queryOfRdd(
        this.pairs.reduceByKey(fn).map(([key, value]) => ({ key, value })),
        schema,
      ),
    );
  }

  /** The size of each group. */
  count(): DataFrame<{ key: K; count: bigint }> {
    const sizes = this.pairs.mapValues(() => 1).reduceByKey((a, b) => a + b);
    return this.frame.derive(queryOfRdd(sizes.map(([key, size]) => ({ key, count: BigInt(size) }))));
  }
}

/** The methods of `DataFrame` that pass its rows to a function. */
export class ClosureMethods<T> {
  /**
   * Turns each row into another. Without a schema, the function runs twice: once more to learn the types of its results.
   *
   * @example
   * ```ts
   * await spark.range(2).map(({ id }) => ({ text: `#${id}` }), "text STRING").collect(); // => [{ text: "#0" }, { text: "#1" }]
   * ```
   */
  map<U>(this: DataFrame<T>, fn: (row: T) => U, schema?: SchemaOrText): DataFrame<RowFor<Awaited<U>>> {
    return this.derive(queryOfRdd(this.rdd.map(fn), schema));
  }

  /** Turns each row into any number of rows. */
  flatMap<U>(this: DataFrame<T>, fn: (row: T) => Iterable<U>, schema?: SchemaOrText): DataFrame<RowFor<U>> {
    return this.derive(queryOfRdd(this.rdd.flatMap(fn), schema));
  }

  /** Turns the rows of each partition into others. */
  mapPartitions<U>(
    this: DataFrame<T>,
    fn: (rows: Iterable<T>) => Iterable<U> | AsyncIterable<U> | Promise<Iterable<U>>,
    schema?: SchemaOrText,
  ): DataFrame<RowFor<U>> {
    return this.derive(queryOfRdd(this.rdd.mapPartitions(fn), schema));
  }

  /** Groups rows by what a function gives for each. */
  groupByKey<K>(this: DataFrame<T>, fn: (row: T) => K): KeyValueGroupedData<K, T> {
    return new KeyValueGroupedData(this, this.rdd.keyBy(fn) as RDD<[K, T]>);
  }

  /** Combines all rows, two at a time. */
  reduce(this: DataFrame<T>, fn: (a: T, b: T) => T, options?: QueryOptions): Promise<T> {
    return this.rdd.reduce(fn, options);
  }

  /** Calls a function with each row, on the executors. */
  foreach(this: DataFrame<T>, fn: (row: T) => unknown, options?: QueryOptions): Promise<void> {
    return this.rdd.foreach(fn, options);
  }

  /** Calls a function with the rows of each partition, on the executors. */
  foreachPartition(this: DataFrame<T>, fn: (rows: Iterable<T>) => unknown, options?: QueryOptions): Promise<void> {
    return this.rdd.foreachPartition(fn, options);
  }

  /** The rows for `for await`, fetched a partition at a time. */
  toLocalIterator(this: DataFrame<T>, options?: QueryOptions): AsyncIterable<T> {
    return this.rdd.toLocalIterator(options);
  }

  /** Each row as a line of JSON, as Spark writes it. Null columns are left out. */
  toJSON(this: DataFrame<T>): RDD<string> {
    const text = aliased(call("to_json", [call("struct", [everyColumn])]), "value");
    return this.derive<{ value: string }>(selectFrom(this.query, [text])).rdd.map(({ value }) => value);
  }

  /** Passes this DataFrame to a function, to keep a chain of calls in order. */
  transform<R, A extends unknown[]>(this: DataFrame<T>, fn: (frame: DataFrame<T>, ...args: A) => R, ...args: A): R {
    return fn(this, ...args);
  }
}
