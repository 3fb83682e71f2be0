import type { ColumnStatistics, Statistics } from "../plan/relation.js";
import type { DataType, StructType } from "../types/data-type.js";
import { presentComparatorOf } from "../types/order.js";
import type { Value } from "../types/value.js";
import type { Bound } from "./skipping.js";

export function valueOfBound(bound: Bound | undefined, type: DataType): Value | undefined {
  if (bound === undefined) return undefined;
  if (type.kind === "string") return Buffer.from(bound as Uint8Array).toString();
  return type.kind === "boolean" ? bound !== 0 : bound;
}

function mergeColumn(parts: readonly Statistics[], place: number, type: DataType, rows: number): ColumnStatistics {
  const known = parts.map((part) => part.columns?.[place] ?? {});
  const valued = known.filter(({ nulls }, at) => nulls !== parts[at].rows);
  const ends = valued.every(({ min, max }) => min !== undefined && max !== undefined)
    ? valued.flatMap(({ min, max }) => [min, max] as Value[])
    : [];
  if (ends.length > 0) ends.sort(presentComparatorOf(type));
  const [min, max] = [ends[0], ends.at(-1)];
  const nulls = known.reduce((sum, column) => sum + (column.nulls ?? Number.NaN), 0);
  const counted = known.findIndex((column) => column.distinct !== undefined);
  let distinct = known[counted]?.distinct;
  if (distinct !== undefined) {
    // Other parts add values if this one's are nearly all different, or if they cover other ranges.
    const share = parts[counted].rows / rows;
    const cover = (Number(known[counted].max) - Number(known[counted].min) + 1) / (Number(max) - Number(min) + 1);
    distinct /=
      distinct > parts[counted].rows / 2 ? share : typeof min === "number" && cover > 0 ? Math.max(cover, share) : 1;
  }
  return { min, max, nulls: Number.isNaN(nulls) ? undefined : nulls, distinct: distinct && Math.round(distinct) };
}

/** The statistics of all the rows of some parts. If they are a sample, the whole is `scale` times as large. */
export function mergeStatistics(parts: readonly Statistics[], schema: StructType, scale = 1): Statistics {
  const rows = Math.round(scale * parts.reduce((sum, part) => sum + part.rows, 0));
  const columns = schema.fields.map(({ type }, place) => {
    const column = mergeColumn(parts, place, type, rows);
    return { ...column, nulls: column.nulls && Math.round(column.nulls * scale) };
  });
  return { rows, columns };
}
