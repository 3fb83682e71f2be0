import { checkOptions, type SaveMode, SpindleError } from "../../core/internal.js";
import { findStored } from "../commands/finding.js";
import { runStatement } from "../commands/index.js";
import { type Action, currentAction, schemaOfPlan } from "../commands/session-state.js";
import { writePlan } from "../commands/writing.js";
import type { writeCassandra } from "../sources/cassandra/write.js";
import { formatName, isCassandra, writeJdbc } from "../sources/index.js";
import { parseName } from "../syntax/parser/index.js";
import { notSupported, SqlError } from "../types/errors.js";
import type { DataFrame } from "./data-frame.js";
import type { QueryOptions } from "./frame/types.js";
import { type FormatOptions, OptionBuilder } from "./options.js";
import { streamLibrary } from "./stream-library.js";

const modes: Readonly<Record<string, SaveMode>> = {
  error: "error",
  errorifexists: "error",
  default: "error",
  append: "append",
  overwrite: "overwrite",
  ignore: "ignore",
};

/** Saves a DataFrame, from `df.write`. Output appears only when all of it has been written. */
export class DataFrameWriter<T> extends OptionBuilder {
  private saveMode: SaveMode = "error";
  private partitionColumns: string[] | undefined;

  /** @internal */
  constructor(private readonly frame: DataFrame<T>) {
    super();
  }

  /** What to do if the folder or table exists. The default is `error`. */
  mode(mode: "error" | "errorifexists" | "append" | "overwrite" | "ignore"): this {
    if (!Object.hasOwn(modes, String(mode).toLowerCase()))
      throw new SqlError("INVALID_SAVE_MODE", `A mode is error, append, overwrite or ignore, not ${mode}.`);
    this.saveMode = modes[mode.toLowerCase()];
    return this;
  }

  /** Puts the rows in `column=value` folders, which a query on those columns can skip. */
  partitionBy(...names: ((keyof T & string) | readonly (keyof T & string)[])[]): this {
    this.partitionColumns = names.flat() as string[];
    return this;
  }

  /** Spindle does not write buckets, so this is an error. */
  bucketBy(_count: number, ..._names: string[]): this {
    throw notSupported("bucketBy. Use partitionBy, or repartition before writing");
  }

  private saveToKafka(options: QueryOptions): Promise<void> {
    const { state, query } = this.frame;
    if (this.saveMode === "overwrite" || this.saveMode === "ignore")
      throw new SpindleError(`Kafka can only be appended to, so the mode cannot be ${this.saveMode}.`);
    const [dialect, given] = [state.dialect(), this.otherOptions];
    return this.run(options, async (action) =>
      (await streamLibrary()).writeKafka(state, await state.analyse(query, dialect), given, action, dialect),
    );
  }

  private run(options: QueryOptions, work: (action: Action) => Promise<unknown>): Promise<void> {
    checkOptions("A write", options, ["signal"]);
    return this.frame.state.report(
      currentAction(options, this.frame.query),
      async (action) => void (await work(action)),
    );
  }

  /** Writes a folder of files in the format that `format` named, or else Parquet. */
  async save(path = this.pathOption, options: QueryOptions = {}): Promise<void> {
    const { state, query } = this.frame;
    const format = this.formatName ?? (state.settings.get("spark.sql.sources.default") as string);
    if (format.toLowerCase() === "kafka") return this.saveToKafka(options);
    if (format.toLowerCase() === "jdbc") return this.toDatabase(options, writeJdbc);
    if (isCassandra(format)) {
      return this.toDatabase(options, async (...args) =>
        (await import("../sources/cassandra/write.js")).writeCassandra(...args),
      );
    }
    if (typeof path !== "string") throw new SpindleError("save needs the path of a folder.");
    const request = {
      format,
      path,
      mode: this.saveMode,
      partitionBy: this.partitionColumns,
      options: this.otherOptions,
    };
    const dialect = state.dialect();
    return this.run(options, async (action) =>
      writePlan(state, await state.analyse(query, dialect), request, action, dialect),
    );
  }

  /** Writes Parquet files. */
  parquet(path: string, options?: FormatOptions): Promise<void> {
    return this.format("parquet").options(options).save(path);
  }

  /** Writes ORC files. */
  orc(path: string, options?: FormatOptions): Promise<void> {
    return this.format("orc").options(options).save(path);
  }

  /** Writes CSV files. */
  csv(path: string, options?: FormatOptions): Promise<void> {
    return this.format("csv").options(options).save(path);
  }

  /** Writes files with a JSON object on each line. */
  json(path: string, options?: FormatOptions): Promise<void> {
    return this.format("json").options(options).save(path);
  }

  /** Writes the one column of text as lines. */
  text(path: string, options?: FormatOptions): Promise<void> {
    return this.format("text").options(options).save(path);
  }

  /** Writes a table of PostgreSQL or MySQL, which is made if need be. It gets all of the rows or none. */
  jdbc(url: string, table: string, options?: FormatOptions): Promise<void> {
    return this.format("jdbc")
      .options({ url, dbtable: table, ...options })
      .save();
  }

  private toDatabase(options: QueryOptions, write: typeof writeCassandra): Promise<void> {
    const { state, query } = this.frame;
    if (this.partitionColumns) throw new SpindleError("partitionBy makes folders, which a database does not have.");
    const [request, dialect] = [{ mode: this.saveMode, options: this.otherOptions }, state.dialect()];
    return this.run(options, async (action) => {
      const plan = await state.analyse(query, dialect);
      await state.withBatches(plan, action, dialect, (batches) =>
        write(batches, schemaOfPlan(plan), { ...request, plan, signal: action.signal }, dialect),
      );
    });
  }

  /** Adds the rows to a table, or with the mode `overwrite` replaces its rows. Columns are matched by place. */
  async insertInto(table: string, options: QueryOptions = {}): Promise<void> {
    if (this.partitionColumns)
      throw new SpindleError("The table has its own partition columns. Leave out partitionBy().");
    const { state, query } = this.frame;
    const insert = {
      name: parseName(table),
      query,
      overwrite: this.saveMode === "overwrite",
      options: this.otherOptions,
    };
    return this.run(options, (action) => runStatement(state, { kind: "insert", ...insert }, action));
  }

  /** Saves the rows as a table. `append` matches columns by name, and `overwrite` makes the table anew. */
  async saveAsTable(table: string, options: QueryOptions = {}): Promise<void> {
    const { state, query } = this.frame;
    const { saveMode, partitionColumns, formatName: provider, otherOptions, pathOption: location } = this;
    const written = parseName(table);
    // The name means a stored table even where a temporary view hides it.
    const name = written.length === 1 ? [state.names.database, ...written] : written;
    return this.run(options, async (action) => {
      const old = saveMode === "append" ? await findStored(state, name) : undefined;
      if (!old) {
        const ifExists = saveMode === "overwrite" ? "replace" : saveMode === "ignore" ? "skip" : "fail";
        return runStatement(
          state,
          {
            kind: "createTable",
            name,
            ifExists,
            query,
            provider,
            options: otherOptions,
            location,
            partitionBy: partitionColumns,
          },
          action,
        );
      }
      if (old.kind !== "view") {
        const plain = (format: string): string => (format.toLowerCase() === "hive" ? "hive" : formatName(format));
        if (provider && plain(provider) !== plain(old.provider))
          throw new SpindleError(`The table ${table} is ${old.provider}, not ${provider}.`);
        if (partitionColumns && String(partitionColumns).toLowerCase() !== String(old.partitionColumns).toLowerCase()) {
          throw new SpindleError(
            `The table ${table} is partitioned by [${old.partitionColumns}], not [${partitionColumns}].`,
          );
        }
      }
      return runStatement(
        state,
        { kind: "insert", name, query, overwrite: false, byName: true, options: otherOptions },
        action,
      );
    });
  }
}
