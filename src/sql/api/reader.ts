import { SpindleError } from "../../core/internal.js";
import { isCassandra, openFiles, openJdbc } from "../sources/index.js";
import { parseName } from "../syntax/parser/index.js";
import type { StructType } from "../types/data-type.js";
import { DataFrame } from "./data-frame.js";
import type { Row } from "./frame/types.js";
import { here } from "./names.js";
import { type FormatOptions, OptionBuilder } from "./options.js";
import { once } from "./row-sources.js";
import { type SchemaOrText, schemaOf } from "./schemas.js";
import type { SparkSession } from "./session.js";
import { streamLibrary } from "./stream-library.js";

/** Files, folders or globs, and then perhaps options. */
export type PathsAndOptions =
  (string | readonly string[])[] | [...paths: (string | readonly string[])[], options: FormatOptions];

/** Makes DataFrames of files and tables, from `spark.read`. Nothing is read until one is used. */
export class DataFrameReader extends OptionBuilder {
  private columns: StructType | undefined;

  /** @internal */
  constructor(private readonly session: SparkSession) {
    super();
  }

  /** The columns to read, such as `"id INT, name STRING"`. It saves a pass over CSV or JSON to work them out. */
  schema(schema: SchemaOrText): this {
    this.columns = schemaOf(schema);
    return this;
  }

  /** Reads in the format that `format` named, or else Parquet. */
  load<T = Row>(...args: PathsAndOptions): DataFrame<T> {
    const { state } = this.session;
    const last = args.at(-1);
    const hasOptions = typeof last === "object" && !Array.isArray(last);
    if (hasOptions) this.options(last as FormatOptions);
    const paths = [
      ...(hasOptions ? args.slice(0, -1) : args).flat(),
      ...(this.pathOption === undefined ? [] : [this.pathOption]),
    ] as string[];
    const format = this.formatName ?? (state.settings.get("spark.sql.sources.default") as string);
    if (format.toLowerCase() === "jdbc") return this.fromDatabase();
    if (isCassandra(format)) return this.fromCassandra(paths);
    if (paths.some((path) => typeof path !== "string")) throw new SpindleError("A path must be a string.");
    const [request, dialect] = [{ format, paths, options: this.otherOptions, schema: this.columns }, state.dialect()];
    return new DataFrame(this.session, {
      kind: "source",
      open: once(async () =>
        format.toLowerCase() === "kafka"
          ? (await streamLibrary()).readKafka(state, request.options)
          : openFiles(state.sc, request, dialect),
      ),
      origin: here(),
    });
  }

  /** Reads Parquet files. */
  parquet<T = Row>(...args: PathsAndOptions): DataFrame<T> {
    return this.format("parquet").load(...args);
  }

  /** Reads ORC files. */
  orc<T = Row>(...args: PathsAndOptions): DataFrame<T> {
    return this.format("orc").load(...args);
  }

  /** Reads CSV files. All columns are text, unless there is a schema or `inferSchema`. */
  csv<T = Row>(...args: PathsAndOptions): DataFrame<T> {
    return this.format("csv").load(...args);
  }

  /** Reads files with a JSON object on each line. */
  json<T = Row>(...args: PathsAndOptions): DataFrame<T> {
    return this.format("json").load(...args);
  }

  /** Reads lines of text, as the column `value`. */
  text<T = { value: string }>(...args: PathsAndOptions): DataFrame<T> {
    return this.format("text").load(...args);
  }

  /**
   * Reads a table of PostgreSQL or MySQL, or a query in brackets with an alias. With the option `partitionColumn`, or
   * with one of `predicates` for each, several tasks share the work.
   */
  jdbc<T = Row>(url: string, table: string, options?: FormatOptions, predicates?: readonly string[]): DataFrame<T> {
    return this.options({ url, dbtable: table, ...options }).fromDatabase(predicates);
  }

  private fromDatabase<T>(predicates?: readonly string[]): DataFrame<T> {
    if (this.columns)
      throw new SpindleError("A database has its own schema. Use the option customSchema, not schema().");
    const { state } = this.session;
    const [request, dialect] = [{ options: this.otherOptions, predicates }, state.dialect()];
    return new DataFrame(this.session, {
      kind: "source",
      open: once(() => openJdbc(state.sc, request, dialect)),
      origin: here(),
    });
  }

  private fromCassandra<T>(paths: readonly string[]): DataFrame<T> {
    if (this.columns || paths.length > 0)
      throw new SpindleError("Cassandra takes no schema() and no path. Use the options table and customSchema.");
    const { state } = this.session;
    const [options, dialect] = [this.otherOptions, state.dialect()];
    return new DataFrame(this.session, {
      kind: "source",
      open: once(async () => (await import("../sources/cassandra/read.js")).openCassandra(state.sc, options, dialect)),
      origin: here(),
    });
  }

  /** Reads a table or a view. */
  table<T = Row>(name: string): DataFrame<T> {
    if (this.columns) throw new SpindleError("A table has its own schema. Leave out schema().");
    const options = Object.keys(this.otherOptions).length > 0 ? this.otherOptions : undefined;
    return new DataFrame(
      this.session,
      this.session.state.pin({ kind: "table", name: parseName(name), options, origin: here() }),
    );
  }
}
