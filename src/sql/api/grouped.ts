import { SpindleError } from "../../core/internal.js";
import { currentAction } from "../commands/session-state.js";
import { aliased, ascending, call, everyColumn, intTerm, nameTerm } from "../syntax/build.js";
import type { Grouping, Query, Term } from "../syntax/tree.js";
import { isNumeric } from "../types/data-type.js";
import { SqlError } from "../types/errors.js";
import { Column, type ColumnOrValue, termOf, valueTerm } from "./column.js";
import type { DataFrame } from "./data-frame.js";
import type { ColumnOf } from "./frame/types.js";
import { later } from "./row-sources.js";

/** Aggregates by name: `{ price: "max", "*": "count" }`. */
export type NamedAggregates<T> = Readonly<Partial<Record<(keyof T & string) | "*", string>>>;

export function unaliased(term: Term): Term {
  return term.kind === "alias" ? term.term : term;
}

interface Pivot {
  readonly on: Term;
  readonly values: () => Promise<readonly Term[]>;
}

/** Rows that have been grouped by columns. Each method gives one row for each group, starting with those columns. */
export class GroupedData<T> {
  /** @internal */
  constructor(
    private readonly frame: DataFrame<T>,
    private readonly keys: readonly Term[],
    private readonly groupBy: readonly Grouping[] = keys.map((key) => ({ kind: "term", term: unaliased(key) })),
    private readonly pivoting?: Pivot,
  ) {}

  private aggregated(aggregates: readonly Term[]): Query {
    const { keys, groupBy, pivoting } = this;
    const input = this.frame.query;
    if (!pivoting) return { kind: "select", from: input, items: [...keys, ...aggregates], groupBy };
    return later(async () => ({
      kind: "pivot",
      input,
      groupBy: keys,
      on: [pivoting.on],
      values: await pivoting.values(),
      aggregates,
    }));
  }

  /**
   * Works out aggregates for each group.
   *
   * @example
   * ```ts
   * const sales = spark.createDataFrame([{ shop: "a", total: 2 }, { shop: "a", total: 5 }]);
   * await sales.groupBy("shop").agg(max("total").as("best")).collect(); // => [{ shop: "a", best: 5 }]
   * ```
   */
  agg(...aggregates: Column[] | [NamedAggregates<T>]): DataFrame {
    if (aggregates.length === 0) throw new SpindleError("agg needs at least one aggregate.");
    const terms = aggregates.flatMap((each) => {
      if (each instanceof Column || typeof each !== "object") return [termOf(each)];
      return Object.entries(each as Record<string, string>).map(([name, fn]) =>
        call(/^(mean|average)$/.test(fn) ? "avg" : fn, [termOf(name)]),
      );
    });
    return this.frame.derive(this.aggregated(terms));
  }

  /** The number of rows, as the column `count`. */
  count(): DataFrame {
    return this.frame.derive(this.aggregated([aliased(call("count", [everyColumn]), "count")]));
  }

  private numeric(fn: string, names: readonly string[]): DataFrame {
    const { state, query } = this.frame;
    if (names.length > 0) return this.frame.derive(this.aggregated(names.map((name) => call(fn, [termOf(name)]))));
    const expand = async (): Promise<Query> => {
      const numbers = (await state.schema(query)).fields.filter(({ type }) => isNumeric(type));
      return this.aggregated(numbers.map(({ name }) => call(fn, [nameTerm(name)])));
    };
    return this.frame.derive(later(expand));
  }

  /** The sum of each of these columns, or of every column of numbers. */
  sum(...names: (keyof T & string)[]): DataFrame {
    return this.numeric("sum", names);
  }

  /** The mean of each of these columns, or of every column of numbers. */
  avg(...names: (keyof T & string)[]): DataFrame {
    return this.numeric("avg", names);
  }

  /** The mean of each of these columns, or of every column of numbers. */
  mean(...names: (keyof T & string)[]): DataFrame {
    return this.numeric("avg", names);
  }

  /** The least value of each of these columns, or of every column of numbers. */
  min(...names: (keyof T & string)[]): DataFrame {
    return this.numeric("min", names);
  }

  /** The greatest value of each of these columns, or of every column of numbers. */
  max(...names: (keyof T & string)[]): DataFrame {
    return this.numeric("max", names);
  }

  /** Gives each value of a column its own column of the aggregate. Without `values`, a query finds them first. */
  pivot(column: ColumnOf<T>, values?: readonly ColumnOrValue[]): GroupedData<T> {
    if (this.pivoting || this.groupBy.some(({ kind }) => kind !== "term")) {
      throw new SqlError("UNSUPPORTED_FEATURE.PIVOT_AFTER_GROUP_BY", "pivot must directly follow groupBy.");
    }
    const { state, query } = this.frame;
    const [on, given, action] = [termOf(column), values?.map(valueTerm), currentAction()];
    const find = async (): Promise<Term[]> => {
      const most = Number(state.settings.get("spark.sql.pivotMaxValues"));
      const distinct: Query = { kind: "select", from: query, items: [aliased(unaliased(on), "value")], distinct: true };
      const input: Query = { kind: "sort", input: distinct, orders: [ascending(nameTerm("value"))], global: true };
      const { schema, rows } = await state.collect({ kind: "limit", input, count: intTerm(most + 1) }, action);
      if (rows.length <= most) return rows.map(([value]) => ({ kind: "literal", value, type: schema.fields[0].type }));
      throw new SqlError(
        "_LEGACY_ERROR_TEMP_1324",
        `The pivot column has more than ${most} values. List them, or raise spark.sql.pivotMaxValues.`,
      );
    };
    return new GroupedData(this.frame, this.keys, this.groupBy, { on, values: given ? async () => given : find });
  }
}
