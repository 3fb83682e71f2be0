import { daysOf } from "../../types/calendar.js";
import { findZone, utc, type Zone } from "../../types/zones.js";

// The numbers by which ORC's metadata names things.

export const magic = "ORC";

export const kinds = [
  "boolean",
  "tinyint",
  "smallint",
  "int",
  "bigint",
  "float",
  "double",
  "string",
  "binary",
  "timestamp",
  "array",
  "map",
  "struct",
  "union",
  "decimal",
  "date",
  "varchar",
  "char",
  "instant",
] as const;
export type Kind = (typeof kinds)[number];

export const codecs = ["none", "deflate", "snappy", "lzo_raw", "lz4_raw", "zstd", "brotli"] as const;

export const streams = { present: 0, data: 1, length: 2, dictionary: 3, secondary: 5 } as const;
export const encodings = { direct: 0, dictionary: 1, directV2: 2, dictionaryV2: 3 } as const;
export const prolepticCalendar = 2;

/** Names the type of a column that ORC has no type for. */
export const sparkTypeAttribute = "spark.sql.catalyst.type";

/** The bit widths that the five bits in the header of a run of integers stand for. */
export const runWidths = [...Array.from({ length: 24 }, (_, at) => at + 1), 26, 28, 30, 32, 40, 48, 56, 64];

/** Timestamps count seconds from the start of 2015 in the writer's zone. */
export function epochIn(zone: Zone): number {
  return Number(zone.toInstant(daysOf(2015, 1, 1) * 86_400e6)) / 1e6;
}

/** A timestamp keeps its time of day between the zones of the machines that write and read it, as in Hive and Spark. */
export function machineZone(): Zone {
  return findZone(Intl.DateTimeFormat().resolvedOptions().timeZone ?? "UTC") ?? utc;
}
