import { inspect } from "node:util";
import { addMethods, type RDD, refuseCapture, StorageLevel } from "../../core/internal.js";
import type { SessionState } from "../commands/session-state.js";
import { watermarkDelayKey } from "../plan/streams.js";
import type { ParseOptions } from "../syntax/parser/index.js";
import type { Query } from "../syntax/tree.js";
import { notSupported } from "../types/errors.js";
import { type Column, termOf } from "./column.js";
import { ActionMethods } from "./frame/actions.js";
import { ClosureMethods } from "./frame/closures.js";
import { ColumnMethods } from "./frame/columns.js";
import { CombiningMethods } from "./frame/combining.js";
import { KeepingMethods, rddOf } from "./frame/keeping.js";
import { RowMethods } from "./frame/rows.js";
import type { ColumnOf, Row } from "./frame/types.js";
import { GroupedData, type NamedAggregates, unaliased } from "./grouped.js";
import { DataFrameNaFunctions } from "./missing-values.js";
import { here } from "./names.js";
import type { SparkSession } from "./session.js";
import { DataFrameStatFunctions, summarised } from "./statistics.js";
import { DataStreamWriter, millisecondsOf, readsStream } from "./streams.js";
import { transposed } from "./transpose.js";
import { DataFrameWriter } from "./writer.js";

export interface DataFrame<T = Row>
  extends ColumnMethods<T>,
    RowMethods<T>,
    CombiningMethods<T>,
    ActionMethods<T>,
    ClosureMethods<T>,
    KeepingMethods<T> {}

/**
 * Rows with named, typed columns, spread over a cluster. Like an RDD it only describes work, until an action such as
 * `collect`, `show` or `write` runs it. `T` is the type of a row: when it is known, a wrong name does not compile.
 */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: `addMethods` supplies the interface's members.
export class DataFrame<T = Row> {
  /** The session that made it. */
  readonly sparkSession: SparkSession;
  /** @internal */
  readonly query: Query;
  #rdd: RDD<T> | undefined;

  /** @internal */
  constructor(sparkSession: SparkSession, query: Query) {
    this.sparkSession = sparkSession;
    this.query = query;
  }

  /** @internal */
  get state(): SessionState {
    return this.sparkSession.state;
  }

  /** @internal */
  get parseOptions(): ParseOptions {
    return { settings: this.state.settings.current };
  }

  /** @internal */
  derive<U = T>(query: Query): DataFrame<U> {
    // Sources and deferred steps are known by their identity, so they are not copied.
    const isOwn = query.kind !== "source" && query.kind !== "deferred" && !query.origin;
    return new DataFrame(this.sparkSession, isOwn ? { ...query, origin: here() } : query);
  }

  /** The rows as an RDD of plain objects. */
  get rdd(): RDD<T> {
    this.#rdd ??= rddOf(this);
    return this.#rdd;
  }

  /** Saves the rows to files or a table. */
  get write(): DataFrameWriter<T> {
    return new DataFrameWriter(this);
  }

  /** Starts a stream that writes this DataFrame's rows as they come. */
  get writeStream(): DataStreamWriter<T> {
    return new DataStreamWriter(this);
  }

  /** Whether it reads a stream, and so needs `writeStream` in place of an action. */
  get isStreaming(): boolean {
    return readsStream(this.query, this.state);
  }

  /** Tells a stream that rows come at most `delay` late, by the timestamps in a column. Later rows may be dropped. */
  withWatermark(eventTime: keyof T & string, delay: string | number): DataFrame<T> {
    return this.withMetadata(eventTime, { [watermarkDelayKey]: millisecondsOf(delay, "A watermark's delay") });
  }

  /** Like `dropDuplicates`, but a stream forgets a key once the watermark has passed it by the watermark's delay. */
  dropDuplicatesWithinWatermark(...names: [keyof T & string, ...(keyof T & string)[]]): DataFrame<T> {
    return this.derive({
      kind: "dropDuplicates",
      input: this.query,
      columns: names.flat() as string[],
      withinWatermark: true,
    });
  }

  /** Methods for missing values. */
  get na(): DataFrameNaFunctions<T> {
    return new DataFrameNaFunctions(this);
  }

  /** Correlations, quantiles and other statistics. */
  get stat(): DataFrameStatFunctions<T> {
    return new DataFrameStatFunctions(this);
  }

  /** Where `cache` or `persist` keeps the rows. */
  get storageLevel(): StorageLevel {
    return this.state.shared.caches.entries.get(this.query)?.level ?? StorageLevel.NONE;
  }

  /** Groups the rows that agree on these columns, for an aggregate. With none, all rows are one group. */
  groupBy(...columns: (ColumnOf<T> | readonly ColumnOf<T>[])[]): GroupedData<T> {
    return new GroupedData(this, (columns.flat() as Column[]).map(termOf));
  }

  /** Groups by all of these columns, then by all but the last, and so on down to the grand total. */
  rollup(...columns: ColumnOf<T>[]): GroupedData<T> {
    const keys = columns.map(termOf);
    return new GroupedData(this, keys, [{ kind: "rollup", sets: keys.map((key) => [unaliased(key)]) }]);
  }

  /** Groups by every subset of these columns. */
  cube(...columns: ColumnOf<T>[]): GroupedData<T> {
    const keys = columns.map(termOf);
    return new GroupedData(this, keys, [{ kind: "cube", sets: keys.map((key) => [unaliased(key)]) }]);
  }

  /** Groups by each of these subsets of `columns`. */
  groupingSets(sets: readonly (readonly ColumnOf<T>[])[], ...columns: ColumnOf<T>[]): GroupedData<T> {
    const keys = columns.map(termOf);
    return new GroupedData(this, keys, [
      { kind: "sets", sets: sets.map((set) => set.map(termOf)), keys: keys.map(unaliased) },
    ]);
  }

  /** Aggregates all rows into one. */
  agg(...aggregates: Column[] | [NamedAggregates<T>]): DataFrame {
    return this.groupBy().agg(...aggregates);
  }

  /** The count, mean, standard deviation, least and greatest value of these columns, or of all. */
  describe(...names: (keyof T & string)[]): DataFrame<Record<string, string | null>> {
    return this.derive(summarised(this, ["count", "mean", "stddev", "min", "max"], names));
  }

  /** Like `describe` with quartiles, or with the statistics named, such as `"count_distinct"` and `"90%"`. */
  summary(...statistics: string[]): DataFrame<Record<string, string | null>> {
    const usual = ["count", "mean", "stddev", "min", "25%", "50%", "75%", "max"];
    return this.derive(summarised(this, statistics.length > 0 ? statistics : usual, []));
  }

  /** Swaps rows and columns. The values of one column, by default the first, become the names. It takes up to 500 rows. */
  transpose(index?: ColumnOf<T>): DataFrame {
    return this.derive(transposed(this, index));
  }

  /** @internal */
  [inspect.custom](): string {
    return "DataFrame { not run yet: try show() or printSchema() }";
  }

  /** @internal */
  get [refuseCapture](): string {
    return "A DataFrame exists only on the driver. Join it, or collect its rows first.";
  }
}

addMethods(DataFrame, [ColumnMethods, RowMethods, CombiningMethods, ActionMethods, ClosureMethods, KeepingMethods]);

/** Spark's methods that Spindle lacks, each with what to use. The compiler does not know them, and JavaScript is told why. */
const lacking = {
  observe: "agg() on a cached DataFrame",
  writeTo: "write.saveAsTable()",
  mergeInto: "a join, and write.insertInto()",
  joinWith: "join() with struct()",
  nearestByJoin: "a join, and row_number() over a window",
  repartitionById: "repartition() with columns",
  zip: "select() with the columns of both",
  zipWithIndex: "rdd.zipWithIndex(), or row_number() over a window",
  sameSemantics: "explain() to compare plans",
  semanticHash: "explain() to compare plans",
};
for (const [name, advice] of Object.entries(lacking)) {
  const value = (): never => {
    throw notSupported(`${name}. Use ${advice}`);
  };
  Object.defineProperty(DataFrame.prototype, name, { value, writable: true, configurable: true });
}

/** Marks the small side of a join, to be sent whole to every task. Spindle usually finds that out by itself. */
export function broadcast<T>(frame: DataFrame<T>): DataFrame<T> {
  return frame.hint("broadcast");
}
