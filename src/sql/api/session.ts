import { inspect } from "node:util";
import {
  checkPartitionCount,
  RDD,
  refuseCapture,
  SparkConf,
  SparkContext,
  SpindleError,
  showValue,
} from "../../core/internal.js";
import { parseComputing } from "../commands/constants.js";
import { runStatement } from "../commands/index.js";
import { currentAction, SessionState } from "../commands/session-state.js";
import { checkedValue, contextConf, isSqlSetting } from "../commands/settings.js";
import { SharedState } from "../commands/shared.js";
import { call } from "../syntax/build.js";
import { type ParseOptions, PendingIdentifier, parseStatement } from "../syntax/parser/index.js";
import type { Statement } from "../syntax/statement.js";
import type { Query } from "../syntax/tree.js";
import { structType } from "../types/data-type.js";
import { Catalog } from "./catalog.js";
import { valueTerm } from "./column.js";
import { RuntimeConfig, UdfRegistration } from "./configuration.js";
import { DataFrame } from "./data-frame.js";
import type { RowFor } from "./frame/closures.js";
import type { Row } from "./frame/types.js";
import { here } from "./names.js";
import { DataFrameReader } from "./reader.js";
import { type Columns, later, localQuery, queryOfArray, queryOfRdd } from "./row-sources.js";
import { bindText, type SqlArguments } from "./sql-text.js";
import { StreamingQueryManager } from "./stream-manager.js";
import { DataStreamReader } from "./streams.js";

let active: SparkSession | undefined;

function queryIn(statement: Statement, text: string): Query {
  if (statement.kind === "query") return statement.query;
  const start = text.trim().split(/\s+/, 2).join(" ");
  throw new SpindleError(
    `spark.sql takes only queries, and "${start}" starts a command. Run it with: await spark.execute(...)`,
  );
}

/** Gathers settings for a session. Start with `SparkSession.builder()`. */
export class SparkSessionBuilder {
  private readonly settings = new Map<string, string>();
  private context: SparkContext | undefined;

  /** Sets `spark.app.name`. */
  appName(name: string): this {
    return this.config("spark.app.name", name);
  }

  /** Sets `spark.master`. */
  master(master: string): this {
    return this.config("spark.master", master);
  }

  /** Sets one setting, or all those of an object or a `SparkConf`. */
  config(name: string, value: string | number | boolean): this;
  config(settings: SparkConf | Readonly<Record<string, string | number | boolean>>): this;
  config(
    first: string | SparkConf | Readonly<Record<string, string | number | boolean>>,
    value?: string | number | boolean,
  ): this {
    const conf =
      first instanceof SparkConf
        ? first
        : new SparkConf(false).setAll(typeof first === "string" ? { [first]: value as string } : first);
    for (const [name, text] of conf.getAll()) this.settings.set(name, checkedValue(name, text));
    return this;
  }

  /** Keeps tables in the Hive metastore that `hive-site.xml` names. It is an error if there is none. */
  enableHiveSupport(): this {
    return this.config("spark.sql.catalogImplementation", "hive");
  }

  /** Runs the session on this context, in place of the one that is running or a new one. */
  sparkContext(context: SparkContext): this {
    this.context = context;
    return this;
  }

  /** The session that is running, with these SQL settings applied, or else a new one. */
  getOrCreate(): SparkSession {
    const running = SparkSession.getActiveSession();
    active =
      running && (!this.context || this.context === running.sparkContext) ? this.configure(running) : this.create();
    return active;
  }

  /** A new session, on the context that is running if there is one. */
  create(): SparkSession {
    const conf = contextConf(this.settings);
    const context = this.context ?? SparkContext.getOrCreate(conf);
    const own = Object.fromEntries(
      [...this.settings].filter(([name]) => isSqlSetting(name) || /^(spark\.hadoop\.)?hive\./.test(name)),
    );
    return this.configure(new SparkSession(new SessionState(SharedState.of(context, own))));
  }

  private configure(session: SparkSession): SparkSession {
    const { settings } = session.state;
    for (const [name, value] of this.settings) {
      const isSessions = isSqlSetting(name) || !/^(spark|spindle)\./.test(name);
      if (isSessions && settings.get(name) !== value) settings.set(name, value);
    }
    return session;
  }
}

/**
 * The way in to DataFrames and SQL. It has its own settings, temporary views and functions, over one `SparkContext`.
 *
 * @example
 * ```ts
 * await SparkSession.builder().getOrCreate().sql("select 1 + 1 AS two").first(); // => { two: 2 }
 * ```
 */
export class SparkSession {
  /** @internal */
  readonly state: SessionState;
  readonly sparkContext: SparkContext;
  readonly conf: RuntimeConfig;
  readonly catalog: Catalog;
  readonly udf: UdfRegistration;
  /** The running streams. */
  readonly streams: StreamingQueryManager = new StreamingQueryManager();

  /** @internal */
  constructor(state: SessionState) {
    if (!(state instanceof SessionState))
      throw new SpindleError("Make a session with SparkSession.builder().getOrCreate().");
    this.state = state;
    this.sparkContext = state.sc;
    this.conf = new RuntimeConfig(state.settings);
    this.catalog = new Catalog(this);
    this.udf = new UdfRegistration(state);
  }

  /** Starts the making of a session. */
  static builder(): SparkSessionBuilder {
    return new SparkSessionBuilder();
  }

  /** The session that `getOrCreate` last gave, unless it has stopped. */
  static getActiveSession(): SparkSession | undefined {
    return active?.sparkContext.isStopped ? undefined : active;
  }

  /** Spindle's version. */
  get version(): string {
    return this.sparkContext.version;
  }

  /** Reads files and tables. */
  get read(): DataFrameReader {
    return new DataFrameReader(this);
  }

  /** Opens streams. */
  get readStream(): DataStreamReader {
    return new DataStreamReader(this.state, (query) => new DataFrame(this, query));
  }

  /** A DataFrame with no rows and no columns. */
  get emptyDataFrame(): DataFrame {
    return new DataFrame(this, localQuery(this.sparkContext, { schema: structType([]), rows: [] }));
  }

  /**
   * Describes a query, and runs nothing yet. Values are bound, never pasted into the text. In a template, a DataFrame
   * stands for a table.
   *
   * @example
   * ```ts
   * const least = 3;
   * await spark.sql`select * from ${spark.range(5)} where id >= ${least}`.count(); // => 2
   * await spark.sql("select :word AS word", { word: "it's" }).first(); // => { word: "it's" }
   * ```
   */
  sql<T = Row>(text: string, args?: SqlArguments): DataFrame<T>;
  sql<T = Row>(template: TemplateStringsArray, ...values: unknown[]): DataFrame<T>;
  sql<T>(given: string | TemplateStringsArray, ...rest: unknown[]): DataFrame<T> {
    const { state } = this;
    const { text, parameters, names } = bindText(state, given, rest);
    const parse = (options: ParseOptions): Query =>
      state.pin(queryIn(parseStatement(text, { ...options, parameters }), text), names);
    try {
      return new DataFrame(this, parse({ settings: state.settings.current }));
    } catch (error) {
      if (!(error instanceof PendingIdentifier)) throw error;
      const action = currentAction();
      return new DataFrame(
        this,
        later(() => parseComputing(state, parse, action)),
      );
    }
  }

  /**
   * Takes any statement. A command, such as CREATE TABLE or INSERT, has run by the time the promise resolves.
   *
   * @example
   * ```ts
   * await spark.execute("create temporary view one as select 1 AS n");
   * await (await spark.execute("describe one")).first(); // => { col_name: "n", data_type: "int", comment: null }
   * ```
   */
  execute<T = Row>(text: string, args?: SqlArguments): Promise<DataFrame<T>>;
  execute<T = Row>(template: TemplateStringsArray, ...values: unknown[]): Promise<DataFrame<T>>;
  async execute<T>(given: string | TemplateStringsArray, ...rest: unknown[]): Promise<DataFrame<T>> {
    const { state } = this;
    const { text, parameters, names } = bindText(state, given, rest);
    const started = currentAction();
    const hasFrames = names.views !== state.names.views;
    const statement = await parseComputing(
      state,
      (options) => parseStatement(text, { ...options, parameters }),
      started,
    );
    if (statement.kind === "query") return new DataFrame(this, state.pin(statement.query, names));
    const pinned = hasFrames && (statement.kind === "insert" || statement.kind === "createTable") && statement.query;
    const command = pinned ? { ...statement, query: state.pin(pinned, names), origin: undefined } : statement;
    const runsJobs = "query" in statement && statement.kind !== "createView" && statement.query !== undefined;
    const run = (action = started) => runStatement(state, command, action);
    const outcome = await (runsJobs
      ? state.report({ ...started, text: statement.kind === "createTable" ? undefined : text }, run)
      : run());
    if (!outcome) return this.emptyDataFrame as never;
    return new DataFrame(
      this,
      "rows" in outcome && "schema" in outcome ? localQuery(this.sparkContext, outcome) : outcome,
    );
  }

  /** A table or a view. */
  table<T = Row>(name: string): DataFrame<T> {
    return this.read.table(name);
  }

  /** The column `id`, from `start` up to but not including `end`. With one argument, from 0. */
  range(
    start: number | bigint,
    end?: number | bigint,
    step: number | bigint = 1,
    partitions?: number,
  ): DataFrame<{ id: bigint }> {
    const bounds = end === undefined ? [0, start, step] : [start, end, step];
    if (!bounds.every((bound) => typeof bound === "bigint" || Number.isSafeInteger(bound)))
      throw new SpindleError(`range takes whole numbers, not ${bounds.join(", ")}.`);
    const args = [...bounds, ...(partitions === undefined ? [] : [checkPartitionCount(partitions)])].map(valueTerm);
    return new DataFrame(this, { kind: "tableFunction", call: call("range", args), origin: here() });
  }

  /**
   * A DataFrame of an array or an RDD. A record is an object, an array by place, or one plain value. Without a schema
   * the types come from the values, for which an RDD is computed one more time.
   *
   * @example
   * ```ts
   * await spark.createDataFrame([[1, "a"]], "id BIGINT, tag STRING").collect(); // => [{ id: 1n, tag: "a" }]
   * ```
   */
  createDataFrame<T>(records: Iterable<T> | RDD<T>): DataFrame<RowFor<T>>;
  createDataFrame<T = Row>(records: Iterable<unknown> | RDD<unknown>, schema: Columns | undefined): DataFrame<T>;
  createDataFrame(records: Iterable<unknown> | RDD<unknown>, schema?: Columns): unknown {
    if (records instanceof RDD) return new DataFrame(this, queryOfRdd(records, schema));
    if (typeof records !== "object" || !records?.[Symbol.iterator])
      throw new SpindleError(`createDataFrame takes an array or an RDD, not ${showValue(records)}.`);
    return new DataFrame(this, queryOfArray(this.state, [...records], schema));
  }

  /** Another session on the same context and tables, with its own settings, temporary views and functions. */
  newSession(): SparkSession {
    return new SparkSession(new SessionState(this.state.shared));
  }

  /** Stops the context, and so all of its sessions. */
  stop(): Promise<void> {
    return this.sparkContext.stop();
  }

  /** @internal */
  [inspect.custom](): string {
    return `SparkSession { master: ${inspect(this.sparkContext.master)}, appName: ${inspect(this.sparkContext.appName)} }`;
  }

  /** @internal */
  get [refuseCapture](): string {
    return "It exists only on the driver: tasks cannot make DataFrames or run queries.";
  }
}
