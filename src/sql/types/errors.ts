import { SpindleError } from "../../core/internal.js";

/** Where something was written: a range of SQL text, or a line of the user's program such as `col at etl.ts:12`. */
export type Origin =
  { readonly text: string; readonly start: number; readonly end: number } | { readonly label: string };

const widestExcerpt = 120;

function pointAt(origin: Origin): string {
  if ("label" in origin) return `\n  from ${origin.label}`;
  const { text, start, end } = origin;
  const lineStart = start === 0 ? 0 : text.lastIndexOf("\n", start - 1) + 1;
  const from = Math.max(lineStart, start - widestExcerpt / 2);
  const [excerpt] = text.slice(from, from + widestExcerpt).split(/\r?\n/);
  const indent = excerpt.slice(0, start - from).replace(/[^\t]/g, " ");
  const carets = "^".repeat(Math.max(1, Math.min(end, from + excerpt.length) - start));
  const line = text.slice(0, lineStart).split("\n").length;
  return `\n  line ${line}, column ${start - lineStart + 1}:\n  ${excerpt}\n  ${indent}${carets}`;
}

/** A query that is wrong, or that met a value which it cannot take. */
export class SqlError extends SpindleError {
  override name = "SqlError";

  constructor(
    /** Spark's name for the error, such as `DIVIDE_BY_ZERO` or `DATATYPE_MISMATCH.BINARY_OP_DIFF_TYPES`. */
    readonly errorClass: string,
    readonly detail: string,
    readonly origin?: Origin,
  ) {
    super(`[${errorClass}] ${detail}${origin ? pointAt(origin) : ""}`);
  }
}

/** Gives an error the place that it lacks. */
export function withOrigin(error: unknown, origin: Origin | undefined): unknown {
  const lacksPlace = origin && error instanceof SqlError && !error.origin;
  return lacksPlace ? new SqlError(error.errorClass, error.detail, origin) : error;
}

/** For what Spark has and Spindle lacks. */
export function notSupported(feature: string, origin?: Origin): SqlError {
  return new SqlError("NOT_SUPPORTED_BY_SPINDLE", `Spindle does not support ${feature}.`, origin);
}
