/**
 * A whole number of any size: a `number` whenever it is a safe integer (never -0), and a `bigint` only beyond that.
 * Each value thus has one form, so `===`, `<` and `Map` work on it, and ordinary sizes cost no BigInt arithmetic.
 */
export type Exact = number | bigint;

export interface MapValue {
  readonly keys: readonly Value[];
  readonly values: readonly Value[];
}

export interface CalendarInterval {
  readonly months: number;
  readonly days: number;
  readonly micros: Exact;
}

/**
 * A value inside the engine. It is never `undefined`, and never changed once made. Users' rows are converted at the edge.
 *
 * | Type | Value |
 * |---|---|
 * | boolean | `boolean` |
 * | tinyint, smallint, int, float, double | `number` |
 * | bigint | `Exact` |
 * | decimal | `Exact`, unscaled: 1.50 as decimal(5,2) is 150 |
 * | date; year-month | `number` of days since 1970; of months |
 * | timestamp, timestamp_ntz; day-time; time | `Exact` microseconds since 1970; microseconds; nanoseconds of the day |
 * | string; binary | `string`; `Uint8Array` |
 * | array; struct | `Value[]`; `Value[]` by position |
 * | map; interval; variant | `MapValue`; `CalendarInterval`; `Variant` |
 */
export type Value =
  null | boolean | number | bigint | string | Uint8Array | readonly Value[] | MapValue | CalendarInterval;

const largestSafe = BigInt(Number.MAX_SAFE_INTEGER);

export function exact(value: bigint): Exact {
  return value <= largestSafe && value >= -largestSafe ? Number(value) : value;
}
