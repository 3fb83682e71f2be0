import { indices } from "../../core/internal.js";
import { utcText } from "./dialect.js";

/** Cuts `lower` to `upper`, both included, as Spark's `JdbcRDD` does. With too few numbers, some ranges are empty. */
export function inclusiveRanges(lower: bigint, upper: bigint, count: number): [bigint, bigint][] {
  const length = upper < lower ? 0n : upper - lower + 1n;
  const start = (index: number): bigint => lower + (BigInt(index) * length) / BigInt(count);
  return indices(count).map((index) => [start(index), start(index + 1) - 1n]);
}

function wholePart(value: unknown): bigint | undefined {
  if (typeof value === "number") return Number.isFinite(value) ? BigInt(Math.trunc(value)) : undefined;
  const digits = /^-?\d+/.exec(String(value));
  return digits ? BigInt(digits[0]) : undefined;
}

function seconds(value: unknown): bigint | undefined {
  const [, day, time = "00:00:00", hours = "+00", minutes = ":00"] =
    /^(\d{4}-\d\d-\d\d)(?: (\d\d:\d\d:\d\d)[.\d]*(?:([+-]\d\d)(:\d\d)?[:\d]*)?)?$/.exec(String(value)) ?? [];
  return wholePart(day ? Date.parse(`${day}T${time}${hours}${minutes}`) / 1000 : Number.NaN);
}

/**
 * Rising values that cut a column into at most `count` ranges of equal width. The first and last range are open, so
 * the cuts decide only the balance, never whether a row is read. There are none if a bound is null or infinite.
 * `zoneMark` follows each time: local times do not always rise, since clocks skip an hour.
 */
export function cutPoints(
  kind: "number" | "date",
  least: unknown,
  most: unknown,
  count: number,
  zoneMark = "",
): (bigint | string)[] {
  const [lower, upper] = [least, most].map(kind === "number" ? wholePart : seconds);
  if (lower === undefined || upper === undefined) return [];
  const starts = new Set(inclusiveRanges(lower, upper, count).map(([start]) => start));
  const cuts = [...starts].slice(1);
  return kind === "number" ? cuts : cuts.map((cut) => utcText(new Date(Number(cut) * 1000)).slice(0, 19) + zoneMark);
}
