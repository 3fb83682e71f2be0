import type { InputSplit } from "../../../core/internal.js";
import { type StructType, typeName } from "../../types/data-type.js";
import { SqlError } from "../../types/errors.js";
import type { Value } from "../../types/value.js";
import type { FormatContext, ScanContext } from "../format.js";
import { BatchBuilder } from "./lines.js";

export const malformedOptions = ["mode", "columnNameOfCorruptRecord"];

export function modeOf({ options }: FormatContext): "PERMISSIVE" | "DROPMALFORMED" | "FAILFAST" {
  return options.choice("mode", ["PERMISSIVE", "DROPMALFORMED", "FAILFAST"], "PERMISSIVE");
}

export function corruptNameOf({ options }: FormatContext): string {
  return options.text("columnNameOfCorruptRecord", "spark.sql.columnNameOfCorruptRecord") ?? "_corrupt_record";
}

function excerpt(text: string): string {
  return JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}...` : text);
}

export function malformedRecord(path: string, text: string, reason: string): SqlError {
  return new SqlError(
    "MALFORMED_RECORD_IN_PARSING.WITHOUT_SUGGESTION",
    `A record in ${path} is malformed: ${reason}. It reads ${excerpt(text)}. The mode PERMISSIVE gives NULL instead.`,
  );
}

/** Which columns a scan of CSV or JSON has to parse, and what becomes of records that do not fit them. */
export class RecordPlan {
  /** The schema without the column for corrupt records. */
  readonly stored: StructType;
  /** Places in `stored`. */
  readonly parsed: readonly number[];
  readonly mode: ReturnType<typeof modeOf>;
  /** For each column to give, its place in `parsed`, or -1 for the corrupt record. */
  readonly places: readonly number[];
  /** Whether a record is judged whole. Then it does not depend on the columns that a query happens to use. */
  readonly isStrict: boolean;

  constructor(readonly context: ScanContext) {
    const { schema, ordinals } = context;
    const corrupt = schema.fields.find(({ name }) => name === corruptNameOf(context));
    if (corrupt && corrupt.type.kind !== "string") {
      throw new SqlError(
        "INVALID_CORRUPT_RECORD_TYPE",
        `The column \`${corrupt.name}\` must be a string, not ${typeName(corrupt.type)}.`,
      );
    }
    this.mode = modeOf(context);
    this.stored = { ...schema, fields: schema.fields.filter((field) => field !== corrupt) };
    const wanted = ordinals.map((ordinal) => this.stored.fields.indexOf(schema.fields[ordinal]));
    this.isStrict = this.mode !== "PERMISSIVE" || wanted.includes(-1);
    this.parsed = this.isStrict ? this.stored.fields.map((_, place) => place) : wanted;
    this.places = this.isStrict ? wanted : wanted.map((_, at) => at);
  }
}

/** Gathers the records of one split into batches. */
export class RecordSink extends BatchBuilder {
  private readonly row: Value[] = [];

  constructor(
    private readonly plan: RecordPlan,
    private readonly split: InputSplit,
  ) {
    super(plan.context.ordinals.map((ordinal) => plan.context.schema.fields[ordinal].type));
  }

  private hasWarned = false;

  /** `fault` says why the record is malformed, if it is. True when the batch should be taken. */
  addRecord(values: readonly Value[], text: string, fault: string | undefined, size = text.length): boolean {
    const { mode, places, isStrict } = this.plan;
    if (fault !== undefined) {
      const { path } = this.split;
      if (mode === "FAILFAST") throw malformedRecord(path, text, fault);
      if (!this.hasWarned && !places.includes(-1)) {
        const fate = mode === "PERMISSIVE" ? "get NULL where they do not fit" : "are left out";
        this.split.warn(
          "malformed",
          `Malformed records in ${path} ${fate}. The first reads ${excerpt(text)}: ${fault}.`,
        );
      }
      this.hasWarned = true;
      if (mode === "DROPMALFORMED") return false;
    }
    if (!isStrict) return this.add(values, size);
    const { row } = this;
    for (let at = 0; at < places.length; at++)
      row[at] = places[at] >= 0 ? values[places[at]] : fault === undefined ? null : text;
    return this.add(row, size);
  }
}

/** True for about `samplingRatio` of the calls, starting with the first. */
export function samplerOf({ options }: FormatContext): () => boolean {
  const ratio = options.number("samplingRatio", 1);
  if (ratio <= 0) throw new SqlError("INVALID_OPTIONS.INVALID_VALUE", "The option samplingRatio must be above 0.");
  let due = 1 - ratio;
  return () => {
    due += ratio;
    if (due < 1 - 1e-9) return false;
    due -= 1;
    return true;
  };
}
