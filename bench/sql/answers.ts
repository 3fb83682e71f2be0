import type { Rows } from "./engine.js";

/** Spark rounds the mean and the quotient of decimals to six places or more, where DuckDB gives a double. */
function sameValue(a: string | null, b: string | null): boolean {
  if (a === b || a === null || b === null) return a === b;
  return Math.abs(Number(a) - Number(b)) <= 1e-6 + 1e-12 * Math.abs(Number(b));
}

/** Undefined if they are the same. */
export function differenceOf(rows: Rows, expected: Rows): string | undefined {
  if (rows.length !== expected.length) return `${rows.length} rows in place of ${expected.length}`;
  const at = rows.findIndex(
    (row, place) =>
      row.length !== expected[place].length || row.some((value, column) => !sameValue(value, expected[place][column])),
  );
  return at < 0
    ? undefined
    : `row ${at + 1} is ${JSON.stringify(rows[at])} in place of ${JSON.stringify(expected[at])}`;
}

/** In an order that does not depend on the last digits of numbers, nor on how an engine writes them. */
export function inFixedOrder(rows: Rows): Rows {
  const keyOf = (row: Rows[number]): string =>
    JSON.stringify(row.map((value) => (value && !Number.isNaN(Number(value)) ? Number(value).toPrecision(9) : value)));
  return rows.toSorted((a, b) => Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b)));
}
