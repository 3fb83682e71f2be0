import { SqlError } from "../../types/errors.js";
import type { FormatContext } from "../format.js";

export function ignoresCorruptFiles({ options }: FormatContext): boolean {
  return options.flag("ignoreCorruptFiles", false, "spark.sql.files.ignoreCorruptFiles");
}

/** Whether the user has asked for files that fail so to be left out. */
export function isPassedOver(error: unknown, context: FormatContext): error is SqlError {
  if (!(error instanceof SqlError)) return false;
  if (error.errorClass === "FAILED_READ_FILE.FILE_NOT_EXIST") {
    return context.options.flag("ignoreMissingFiles", false, "spark.sql.files.ignoreMissingFiles");
  }
  return error.detail.includes(" is truncated or corrupt: ") && ignoresCorruptFiles(context);
}
