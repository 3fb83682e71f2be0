import { SpindleError } from "../../core/internal.js";
import { requireField } from "../commands/finding.js";
import { call, intTerm, nameTerm, nullTerm, operator } from "../syntax/build.js";
import type { Query, Term } from "../syntax/tree.js";
import { type DataType, type Field, isFloating, isNumeric } from "../types/data-type.js";
import { valueTerm } from "./column.js";
import type { DataFrame } from "./data-frame.js";
import { later } from "./row-sources.js";

/** A value that can fill or replace others. It applies to the columns of its own kind: numbers, text or booleans. */
export type Filler = number | bigint | string | boolean;
type Names<T> = readonly (keyof T & string)[];

function fits(value: Filler, type: DataType): boolean {
  return typeof value === "string"
    ? type.kind === "string"
    : typeof value === "boolean"
      ? type.kind === "boolean"
      : isNumeric(type);
}

function as(value: Filler | null, type: DataType): Term {
  return { kind: "cast", term: valueTerm(value), type, isTry: false };
}

/** NaN counts as missing too. */
function orNull(column: Term, type: DataType): Term {
  return isFloating(type) ? call("nanvl", [column, { kind: "cast", term: nullTerm, type, isTry: false }]) : column;
}

/** Methods for rows with nulls or NaN, from `df.na`. */
export class DataFrameNaFunctions<T> {
  /** @internal */
  constructor(private readonly frame: DataFrame<T>) {}

  /** Columns go by place here, since two may share a name. */
  private change(
    names: Names<T> | undefined,
    build: (input: Query, chosen: [Field, Term & { kind: "name" }][]) => Query,
  ): DataFrame<T> {
    const { state, query } = this.frame;
    const expand = async (): Promise<Query> => {
      const { fields } = await state.schema(query);
      const isDistinct = new Set(fields.map(({ name }) => name.toLowerCase())).size === fields.length;
      const own = fields.map(({ name }, at) => (isDistinct ? name : `c${at}`));
      const chosen = names?.map((name) => requireField(state, fields, name.replace(/^`(.*)`$/, "$1"))) ?? fields;
      const columns = chosen.map(
        (field) => [field, nameTerm(own[fields.indexOf(field)])] as [Field, Term & { kind: "name" }],
      );
      if (isDistinct) return build(query, columns);
      return {
        kind: "toDF",
        input: build({ kind: "toDF", input: query, names: own }, columns),
        names: fields.map(({ name }) => name),
      };
    };
    return this.frame.derive(later(expand));
  }

  private rewrite(
    names: Names<T> | undefined,
    value: (field: Field, column: Term, at: number) => Term | undefined,
  ): DataFrame<T> {
    return this.change(names, (input, chosen) => {
      const columns = chosen.flatMap(([field, column], at) => {
        const term = value(field, column, at);
        return term ? [[column.parts[0], term] as const] : [];
      });
      return { kind: "withColumns", input, columns };
    });
  }

  /** Drops rows in which any of the columns is missing, or `"all"` are. A number is the fewest that must be present. */
  drop(how?: "any" | "all" | number | Names<T>, names?: Names<T>): DataFrame<T> {
    if (typeof how === "object") return this.drop("any", how);
    if (typeof how === "string" && how !== "any" && how !== "all")
      throw new SpindleError(`na.drop takes "any" or "all", not "${how}".`);
    return this.change(names, (input, chosen) => {
      const sum = (terms: Term[]): Term =>
        terms.length <= 1
          ? (terms[0] ?? intTerm(0))
          : operator("+", [sum(terms.slice(0, terms.length >> 1)), sum(terms.slice(terms.length >> 1))]);
      const present = chosen.map(([{ type }, column]) =>
        call("if", [operator("isnull", [orNull(column, type)]), intTerm(0), intTerm(1)]),
      );
      const least = typeof how === "number" ? how : how === "all" ? 1 : chosen.length;
      return { kind: "filter", input, condition: operator(">=", [sum(present), intTerm(least)]) };
    });
  }

  /**
   * Puts a value in place of missing ones. An object gives one for each column.
   *
   * @example
   * ```ts
   * await spark.createDataFrame([{ n: null, s: null }], "n INT, s STRING").na.fill(0).first(); // => { n: 0, s: null }
   * ```
   */
  fill(value: Filler | Readonly<Partial<Record<keyof T & string, Filler>>>, names?: Names<T>): DataFrame<T> {
    if (value === null || value === undefined) throw new SpindleError(`na.fill needs a value, but got ${value}.`);
    const filled = (type: DataType, column: Term, filler: Filler): Term =>
      call("coalesce", [orNull(column, type), as(filler, type)]);
    if (typeof value !== "object")
      return this.rewrite(names, ({ type }, column) => (fits(value, type) ? filled(type, column, value) : undefined));
    const fillers = Object.values(value) as Filler[];
    return this.rewrite(Object.keys(value) as never, ({ type }, column, at) => filled(type, column, fillers[at]));
  }

  /** Replaces each key of the map with its value, in these columns or in all (`"*"`). An object's keys are strings. */
  replace(
    names: (keyof T & string) | "*" | Names<T>,
    replacements: ReadonlyMap<Filler, Filler | null> | Readonly<Record<string, string | null>>,
  ): DataFrame<T> {
    const pairs: [Filler, Filler | null][] =
      replacements instanceof Map ? [...replacements] : Object.entries(replacements);
    return this.rewrite(names === "*" ? undefined : ([names].flat() as never), ({ type }, column) => {
      const branches = pairs
        .filter(([from]) => fits(from, type))
        .map(([from, to]) => [operator("=", [column, valueTerm(from)]), as(to, type)] as const);
      return branches.length > 0 ? { kind: "case", branches, otherwise: column } : undefined;
    });
  }
}
