import { SpindleError, showValue } from "../../../core/internal.js";
import type { Query } from "../../syntax/tree.js";
import { SqlError } from "../../types/errors.js";
import { type Column, termOf } from "../column.js";
import type { DataFrame } from "../data-frame.js";
import type { JoinType } from "./types.js";

type Join = Query & { kind: "join" };

/** A condition, or the names of columns that both sides have. */
export type JoinKeys<T, U> = Column | (keyof T & keyof U & string) | readonly (keyof T & keyof U & string)[];

function joinTypeOf(written: string): Join["type"] {
  const word = written.toLowerCase().replaceAll("_", "");
  const type = word === "outer" ? "full" : word.replace(/outer$|^left(?=semi|anti)/, "");
  if (["inner", "cross", "full", "left", "right", "semi", "anti"].includes(type)) return type as Join["type"];
  throw new SqlError(
    "UNSUPPORTED_JOIN_TYPE",
    `A join is inner, cross, left, right, full, semi or anti, not ${written}.`,
  );
}

function queryOf<T, U>(own: DataFrame<T>, other: DataFrame<U>): Query {
  if (!other?.query)
    throw new SpindleError(
      `Expected a DataFrame, but got ${showValue(other)}.${other instanceof Promise ? " Is an await missing?" : ""}`,
    );
  if (other.state.sc !== own.state.sc) throw new SpindleError("These DataFrames belong to different contexts.");
  return other.query;
}

function combined<T, U, R>(
  left: DataFrame<T>,
  right: DataFrame<U>,
  operation: "union" | "intersect" | "except",
  all: boolean,
  byName?: "exact" | "allowMissing",
): DataFrame<R> {
  return left.derive({ kind: "setOperation", operation, all, left: left.query, right: queryOf(left, right), byName });
}

/** The methods of `DataFrame` that take a second one. */
export class CombiningMethods<T> {
  /**
   * Pairs the rows that agree on the columns named, or for which a condition holds. Named columns appear once.
   *
   * @example
   * ```ts
   * const names = spark.createDataFrame([{ id: 1, name: "Ada" }, { id: 2, name: "Bo" }]);
   * const ages = spark.createDataFrame([{ id: 1, age: 36 }]);
   * await names.join(ages, "id").collect(); // => [{ id: 1, name: "Ada", age: 36 }]
   * ```
   */
  join<U>(this: DataFrame<T>, other: DataFrame<U>, on?: JoinKeys<T, U>, type?: "inner" | "cross"): DataFrame<T & U>;
  join<U>(
    this: DataFrame<T>,
    other: DataFrame<U>,
    on: JoinKeys<T, U>,
    type: Extract<JoinType, `${string}semi` | `${string}anti`>,
  ): DataFrame<T>;
  join<U>(
    this: DataFrame<T>,
    other: DataFrame<U>,
    on: JoinKeys<T, U> | undefined,
    type: JoinType,
  ): DataFrame<{ [K in keyof (T & U)]: (T & U)[K] | null }>;
  join<U>(
    this: DataFrame<T>,
    other: DataFrame<U>,
    on?: Column | string | readonly string[],
    type: JoinType = "inner",
  ): unknown {
    const isNames = typeof on === "string" || (Array.isArray(on) && on.every((name) => typeof name === "string"));
    const condition =
      on === undefined ? {} : isNames ? { using: [on].flat() as string[] } : { on: termOf(on as Column) };
    return this.derive({
      kind: "join",
      type: joinTypeOf(type),
      left: this.query,
      right: queryOf(this, other),
      ...condition,
    });
  }

  /** Pairs every row with every row of the other. */
  crossJoin<U>(this: DataFrame<T>, other: DataFrame<U>): DataFrame<T & U> {
    return this.join(other, undefined, "cross");
  }

  /** Joins each row with a DataFrame that may name this one's columns, marked with `outer()`. */
  lateralJoin<U>(
    this: DataFrame<T>,
    other: DataFrame<U>,
    on?: Column,
    type: "inner" | "cross" | "left" = "inner",
  ): DataFrame {
    return this.derive({
      kind: "join",
      type: joinTypeOf(type),
      left: this.query,
      right: queryOf(this, other),
      on: on && termOf(on),
      lateral: true,
    });
  }

  /** The rows of both, with duplicates. Columns are matched by place. */
  union<U>(this: DataFrame<T>, other: DataFrame<U>): DataFrame<T> {
    return combined(this, other, "union", true);
  }

  /** The same as `union`. */
  unionAll<U>(this: DataFrame<T>, other: DataFrame<U>): DataFrame<T> {
    return this.union(other);
  }

  /** Like `union`, with columns matched by name. With `allowMissingColumns`, one that a side lacks is null there. */
  unionByName<U>(this: DataFrame<T>, other: DataFrame<U>, allowMissingColumns = false): DataFrame<T & U> {
    return combined(this, other, "union", true, allowMissingColumns ? "allowMissing" : "exact");
  }

  /** The distinct rows that are in both. */
  intersect<U>(this: DataFrame<T>, other: DataFrame<U>): DataFrame<T> {
    return combined(this, other, "intersect", false);
  }

  /** The rows that are in both, as often as the side with fewer has them. */
  intersectAll<U>(this: DataFrame<T>, other: DataFrame<U>): DataFrame<T> {
    return combined(this, other, "intersect", true);
  }

  /** The distinct rows that the other lacks. */
  except<U>(this: DataFrame<T>, other: DataFrame<U>): DataFrame<T> {
    return combined(this, other, "except", false);
  }

  /** The rows that are left when each row of the other removes one like it. */
  exceptAll<U>(this: DataFrame<T>, other: DataFrame<U>): DataFrame<T> {
    return combined(this, other, "except", true);
  }
}
