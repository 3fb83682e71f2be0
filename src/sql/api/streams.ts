import { callSite, checkFunction, checkOptions, SpindleError, showValue } from "../../core/internal.js";
import { temporaryView } from "../commands/names.js";
import type { SessionState } from "../commands/session-state.js";
import type { Query } from "../syntax/tree.js";
import type { StructType } from "../types/data-type.js";
import { parseCalendarInterval } from "../types/intervals.js";
import type { DataFrame } from "./data-frame.js";
import type { Row } from "./frame/types.js";
import { type FormatOptions, OptionBuilder } from "./options.js";
import { once } from "./row-sources.js";
import { type SchemaOrText, schemaOf } from "./schemas.js";
import { type StreamWrite, streamLibrary } from "./stream-library.js";
import type { OutputMode, StreamingQuery, Trigger } from "./stream-types.js";

/** As in Spark, a month is 31 days. */
export function millisecondsOf(duration: number | string, what: string): number {
  const interval = typeof duration === "string" ? parseCalendarInterval(duration) : undefined;
  const milliseconds = interval
    ? (interval.months * 31 + interval.days) * 86_400_000 + Number(interval.micros) / 1000
    : duration;
  if (typeof milliseconds === "number" && milliseconds >= 0) return Math.floor(milliseconds);
  throw new SpindleError(`${what} must be milliseconds, or text such as "10 seconds", not ${showValue(duration)}.`);
}

const streamSources = new WeakSet<object>();

/** Looks through the parts of a query, and through the temporary views that it names. */
export function readsStream(query: Query, { names }: SessionState): boolean {
  const parts = new Set<object>([query]);
  for (const part of parts) {
    if (streamSources.has(part)) return true;
    const own = part as Query;
    const view = own.kind === "table" ? temporaryView(names, own.name)?.view.query : undefined;
    for (const inner of view ? [view] : Object.values(part))
      if (typeof inner === "object" && inner && !ArrayBuffer.isView(inner)) parts.add(inner);
  }
  return false;
}

/** Opens a stream as a DataFrame. The formats are those of files, and `kafka`, `rate` and `socket`. */
export class DataStreamReader extends OptionBuilder {
  private columns: StructType | undefined;

  /** @internal */
  constructor(
    private readonly state: SessionState,
    private readonly frameOf: <T>(query: Query) => DataFrame<T>,
  ) {
    super();
  }

  /** Files other than text need one, as the folder may still be empty. */
  schema(schema: SchemaOrText): this {
    this.columns = schemaOf(schema);
    return this;
  }

  load<T = Row>(path = this.pathOption, options?: FormatOptions): DataFrame<T> {
    const { state } = this;
    const format = (this.formatName ?? (state.settings.get("spark.sql.sources.default") as string)).toLowerCase();
    const read = { format, path, options: this.options(options).otherOptions, schema: this.columns };
    const query: Query = { kind: "source", open: once(async () => (await streamLibrary()).openStream(state, read)) };
    streamSources.add(query);
    return this.frameOf(query);
  }

  parquet<T = Row>(path: string, options?: FormatOptions): DataFrame<T> {
    return this.format("parquet").load(path, options);
  }

  orc<T = Row>(path: string, options?: FormatOptions): DataFrame<T> {
    return this.format("orc").load(path, options);
  }

  csv<T = Row>(path: string, options?: FormatOptions): DataFrame<T> {
    return this.format("csv").load(path, options);
  }

  json<T = Row>(path: string, options?: FormatOptions): DataFrame<T> {
    return this.format("json").load(path, options);
  }

  text<T = { value: string }>(path: string, options?: FormatOptions): DataFrame<T> {
    return this.format("text").load(path, options);
  }
}

/** Says where a stream's rows go. The formats are those of files, and `kafka`, `console`, `memory` and `noop`. */
export class DataStreamWriter<T> extends OptionBuilder {
  private choices: Pick<StreamWrite, "mode" | "trigger" | "name" | "partitionBy" | "onBatch"> = {
    mode: "append",
    trigger: {},
    name: undefined,
    partitionBy: undefined,
    onBatch: undefined,
  };

  /** @internal */
  constructor(private readonly frame: DataFrame<T>) {
    super();
  }

  /** `append` gives each row once it is final, `update` the rows that a batch changed, and `complete` all rows. */
  outputMode(mode: OutputMode): this {
    const chosen = String(mode).toLowerCase() as OutputMode;
    if (!["append", "update", "complete"].includes(chosen))
      throw new SpindleError(`An output mode is append, update or complete, not ${showValue(mode)}.`);
    return this.choose({ mode: chosen });
  }

  trigger(trigger: Trigger): this {
    checkOptions("trigger", trigger, ["processingTime", "availableNow", "clock"]);
    if (trigger.availableNow && trigger.processingTime !== undefined)
      throw new SpindleError("A trigger has processingTime or availableNow, not both.");
    return this.choose({
      trigger: { ...trigger, processingTime: millisecondsOf(trigger.processingTime ?? 0, "processingTime") },
    });
  }

  /** Also the name of the view that the format `memory` fills. */
  queryName(name: string): this {
    return this.choose({ name });
  }

  partitionBy(...names: (keyof T & string)[]): this {
    return this.choose({ partitionBy: names.flat() as string[] });
  }

  /** Runs `fn` on the driver for each batch, and waits for it. After a crash, the last batch may come again, with the same id. */
  foreachBatch(fn: (batch: DataFrame<T>, batchId: number) => unknown): this {
    return this.format("foreachBatch").choose({ onBatch: checkFunction(fn) as StreamWrite["onBatch"] });
  }

  /** Resolves once the query has been checked, and its checkpoint and sources are open. */
  async start(path = this.pathOption): Promise<StreamingQuery> {
    const frame = this.frame as DataFrame<unknown>;
    const format = (this.formatName ?? (frame.state.settings.get("spark.sql.sources.default") as string)).toLowerCase();
    const write = { ...this.choices, frame, format, path, options: this.otherOptions, label: callSite().label };
    return (await streamLibrary()).startQuery(write);
  }

  private choose(choices: Partial<StreamWrite>): this {
    this.choices = { ...this.choices, ...choices };
    return this;
  }
}
