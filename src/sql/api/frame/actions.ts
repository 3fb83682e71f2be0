import { checkCount, checkOptions } from "../../../core/internal.js";
import { explainQuery } from "../../commands/index.js";
import { currentAction, type Rows } from "../../commands/session-state.js";
import type { Plan } from "../../plan/plan.js";
import { FileRelation } from "../../sources/index.js";
import { call, everyColumn, selectFrom } from "../../syntax/build.js";
import type { Query } from "../../syntax/tree.js";
import { type StructType, typeName } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { SqlError } from "../../types/errors.js";
import { schemaTree } from "../../types/schema-tree.js";
import { valueTerm } from "../column.js";
import type { DataFrame } from "../data-frame.js";
import { localRows } from "../row-sources.js";
import { tableText } from "../table-text.js";
import { rowWriter } from "../tasks.js";
import type { QueryOptions } from "./types.js";

export interface ShowOptions extends QueryOptions {
  /** The longest cell, 20 by default. False shows all of each. */
  truncate?: boolean | number;
  /** One line for each column of each row. */
  vertical?: boolean;
}

const mostRows = 2 ** 31 - 1;

/** Runs a DataFrame, or as much of it as gives `limit` rows. */
export function fetchRows<T>(
  frame: DataFrame<T>,
  dialect: Dialect,
  options: QueryOptions = {},
  limit = Infinity,
): Promise<Rows> {
  const { state, query } = frame;
  checkOptions("A query", options, ["signal"]);
  const local = localRows.get(query);
  if (local) return Promise.resolve({ schema: local.schema, rows: local.rows.slice(0, limit) });
  const limited: Query = limit > mostRows ? query : { kind: "limit", input: query, count: valueTerm(limit) };
  return state.report(currentAction(options, query), (action) => state.collect(limited, action, dialect));
}

async function userRows<T>(frame: DataFrame<T>, options: QueryOptions | undefined, limit?: number): Promise<T[]> {
  const dialect = frame.state.dialect();
  const { schema, rows } = await fetchRows(frame, dialect, options, limit);
  const write = rowWriter(schema, dialect);
  return rows.map((row) => write(row) as T);
}

function scannedFiles(plan: Plan): Promise<string[]>[] {
  if (plan.kind === "scan") return plan.relation instanceof FileRelation ? [plan.relation.inputFiles()] : [];
  return (plan.kind === "shared" ? [plan.plan] : [...plan.children]).flatMap(scannedFiles);
}

/** The methods of `DataFrame` that read data or run it. */
export class ActionMethods<T> {
  /** All rows, as plain objects. They must fit in the driver's memory. */
  collect(this: DataFrame<T>, options?: QueryOptions): Promise<T[]> {
    return userRows(this, options);
  }

  /** The first `count` rows. */
  async take(this: DataFrame<T>, count: number, options?: QueryOptions): Promise<T[]> {
    return userRows(this, options, checkCount(count));
  }

  /** The first row. It is an error if there is none. */
  async first(this: DataFrame<T>, options?: QueryOptions): Promise<T> {
    const [row] = await userRows(this, options, 1);
    if (row === undefined)
      throw new SqlError("EMPTY_DATAFRAME", "The DataFrame has no rows. take(1) gives an empty array instead.");
    return row;
  }

  /** The first row, or an array of the first `count`. */
  head(this: DataFrame<T>): Promise<T>;
  head(this: DataFrame<T>, count: number): Promise<T[]>;
  head(this: DataFrame<T>, count?: number): Promise<T | T[]> {
    return count === undefined ? this.first() : this.take(count);
  }

  /** The last `count` rows. */
  async tail(this: DataFrame<T>, count: number, options?: QueryOptions): Promise<T[]> {
    if (checkCount(count) === 0) return [];
    const lastOfEach = this.rdd.mapPartitions((rows) => {
      let kept: T[] = [];
      for (const row of rows) if (kept.push(row) >= 2 * count) kept = kept.slice(-count);
      return kept.slice(-count);
    });
    return (await lastOfEach.collect(options)).slice(-count);
  }

  /** The number of rows. */
  async count(this: DataFrame<T>, options?: QueryOptions): Promise<number> {
    const counted = this.derive(selectFrom(this.query, [call("count", [everyColumn])]));
    return (
      localRows.get(this.query)?.rows.length ??
      Number((await fetchRows(counted, this.state.dialect(), options)).rows[0][0])
    );
  }

  /** Whether there are no rows. */
  async isEmpty(this: DataFrame<T>, options?: QueryOptions): Promise<boolean> {
    return (await this.limit(1).count(options)) === 0;
  }

  /** The text that `show` prints. */
  async showString(
    this: DataFrame<T>,
    count = 20,
    how: boolean | number | ShowOptions = {},
    isVertical = false,
  ): Promise<string> {
    const options = typeof how === "object" ? how : { truncate: how, vertical: isVertical };
    checkOptions("show", options, ["truncate", "vertical", "signal"]);
    const { truncate = true, vertical = false, signal } = options;
    const dialect = this.state.dialect();
    const { schema, rows } = await fetchRows(
      this,
      dialect,
      { signal },
      count === Infinity ? count : checkCount(count) + 1,
    );
    const layout = { truncate: truncate === true ? 20 : Number(truncate), vertical };
    const rest = rows.length > count ? `only showing top ${count} ${count === 1 ? "row" : "rows"}\n` : "";
    return tableText({ schema, rows: rows.slice(0, count) }, dialect, layout) + rest;
  }

  /** Prints the first rows as a table, 20 by default. `show(false)` shows long cells whole. */
  async show(
    this: DataFrame<T>,
    count?: number | boolean | ShowOptions,
    how?: boolean | number | ShowOptions,
    vertical?: boolean,
  ): Promise<void> {
    const text =
      typeof count === "number" ? this.showString(count, how, vertical) : this.showString(20, count ?? how, vertical);
    console.log((await text).trimEnd());
  }

  /** The columns with their types. It may have to read files, but runs no query. */
  schema(this: DataFrame<T>): Promise<StructType> {
    return this.state.schema(this.query);
  }

  /** The names of the columns. */
  async columns(this: DataFrame<T>): Promise<string[]> {
    return (await this.schema()).fields.map(({ name }) => name);
  }

  /** Each column's name and type, as text. */
  async dtypes(this: DataFrame<T>): Promise<[name: string, type: string][]> {
    return (await this.schema()).fields.map(({ name, type }) => [name, typeName(type)]);
  }

  /** Prints the schema as a tree, down to `levels` of nesting. */
  async printSchema(this: DataFrame<T>, levels?: number): Promise<void> {
    console.log(schemaTree(await this.schema(), levels));
  }

  /** Prints the plan by which the query would run. With `true` or `"extended"`, also the plan before optimizing. */
  async explain(
    this: DataFrame<T>,
    mode?: boolean | "simple" | "extended" | "formatted" | "cost" | "codegen",
  ): Promise<void> {
    console.log(await explainQuery(this.state, this.query, mode === true ? "extended" : mode || undefined));
  }

  /** The files that the query's tables have, leaving out those of subqueries. */
  async inputFiles(this: DataFrame<T>): Promise<string[]> {
    return [...new Set((await Promise.all(scannedFiles(await this.state.analyse(this.query)))).flat())];
  }

  /** Whether the rows are on the driver, so that `collect` runs no job. */
  isLocal(this: DataFrame<T>): boolean {
    return localRows.has(this.query);
  }
}
