import { nearest } from "../../core/internal.js";
import { notSupported, SqlError } from "../types/errors.js";
import type { FileFormat } from "./format.js";

const formats: Readonly<Record<string, () => Promise<FileFormat>>> = {
  parquet: async () => (await import("./parquet/format.js")).parquet,
  orc: async () => (await import("./orc/format.js")).orc,
  avro: async () => (await import("./avro/format.js")).avro,
  csv: async () => (await import("./text/csv.js")).csv,
  json: async () => (await import("./text/json.js")).json,
  text: async () => (await import("./text/plain.js")).text,
  libsvm: async () => (await import("./text/libsvm.js")).libsvm,
  binaryfile: async () => (await import("./files/binary-file.js")).binaryFile,
  "hive-text": async () => (await import("./text/hive.js")).hiveText,
  "hive-sequence": async () => (await import("./text/hive.js")).hiveSequence,
};

const lacking = ["xml", "image", "delta", "iceberg", "hudi"];

/** Also takes the names of Spark's classes, as tables in a metastore may have them. */
export function formatName(written: string): string {
  const lower = written.toLowerCase();
  const name =
    /^(?:org\.apache\.spark\.sql|com\.databricks\.spark)\.(?:\w+\.)*?(parquet|orc|csv|json|text|avro)\b/.exec(
      lower,
    )?.[1] ?? lower;
  if (Object.hasOwn(formats, name)) return name;
  if (lacking.includes(name)) throw notSupported(`the format ${name}`);
  const names = Object.keys(formats);
  const meant = nearest(name, names);
  const advice = meant ? `Did you mean ${meant}?` : `The formats of files are ${names.join(", ")}.`;
  throw new SqlError("DATA_SOURCE_NOT_FOUND", `There is no format ${written}. ${advice}`);
}

export function loadFormat(name: string): Promise<FileFormat> {
  return formats[name]();
}
