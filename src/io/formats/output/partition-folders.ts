import { SpindleError } from "../../../base/util/errors.js";
import { isWindows } from "../../../base/util/platform.js";
import { showValue } from "../../../base/values/show.js";
import { findKind } from "../../fs/table.js";

export type FolderValue = string | number | bigint | boolean | Date | null | undefined;

/** The fields of a record that name its folders, or a function that returns the names and values. */
export type PartitionBy<T> = string | readonly string[] | ((record: T) => Readonly<Record<string, FolderValue>>);

/** Hive's and Spark's name for a missing or empty value. */
const missingValue = "__HIVE_DEFAULT_PARTITION__";

const special = /[^ -~\u0080-\uffff]|["#%'*/:=?\\{[\]^]/g;
/** What Spark adds on Windows, and a final dot, which most programs there drop. */
const specialOnWindows = new RegExp(`${special.source}|[ <>|]|\\.$`, "g");

/**
 * Escapes what Hive and Spark escape, so that they read the value back, and no value can leave the folder. `parent` is
 * the qualified folder that the name is for, if any.
 */
export function escapeFolderName(text: string, parent = "", onWindows = isWindows): string {
  return text.replace(
    onWindows && findKind(parent)?.isLocalDisk ? specialOnWindows : special,
    (char) => `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`,
  );
}

function valueText(name: string, value: unknown): string {
  if (value === undefined || value === null || value === "") return missingValue;
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.toISOString().replace("T00:00:00.000Z", "");
  if (typeof value !== "object" && typeof value !== "function") return String(value);
  throw new SpindleError(`partitionBy cannot name a folder after ${name}, which is ${showValue(value)}.`);
}

/** Gives a record's folder, such as `year=2024/day=01`. */
export function folderNamer<T>(partitionBy: PartitionBy<T>, parent?: string): (record: T) => string {
  const fields = typeof partitionBy === "function" ? undefined : [partitionBy].flat();
  return (record) => {
    const values: unknown = typeof partitionBy === "function" ? partitionBy(record) : record;
    const isObject = typeof values === "object" && values !== null;
    const names = fields ?? (isObject && !Array.isArray(values) ? Object.keys(values) : []);
    if (names.length === 0) {
      throw new SpindleError(
        `partitionBy must give names and values, as in { day: "2024-01-01" }: ${showValue(values)}.`,
      );
    }
    let folder = "";
    for (const name of names) {
      if (!isObject || !(name in values))
        throw new SpindleError(`partitionBy: ${showValue(record)} has no field ${name}.`);
      if (name.startsWith(".")) throw new SpindleError(`partitionBy: folders named ${name}=... would be hidden.`);
      const value = valueText(name, (values as Record<string, unknown>)[name]);
      folder += `${folder && "/"}${escapeFolderName(name, parent)}=${escapeFolderName(value, parent)}`;
    }
    return folder;
  };
}
