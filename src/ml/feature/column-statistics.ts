import type { RDD } from "../../core/internal.js";
import { QuantileSketch } from "../math/quantiles.js";
import { columnError } from "../math/vectors.js";

/** Folds each position of the rows on its own. NaN stands for a missing value, and is passed over. */
export async function foldColumns<S>(
  rows: RDD<readonly number[]>,
  nameOf: (position: number) => string,
  how: { start(): S; add(sum: S, value: number): void; merge(a: S, b: S): S },
  signal: AbortSignal | undefined,
): Promise<S[]> {
  const ragged = (a: number, b: number): Error => columnError(nameOf(0), `holds vectors of size ${a} and of size ${b}`);
  const add = (sums: S[], row: readonly number[]): S[] => {
    if (sums.length === 0) for (const _ of row) sums.push(how.start());
    if (sums.length !== row.length) throw ragged(sums.length, row.length);
    for (let j = 0; j < row.length; j++) if (!Number.isNaN(row[j])) how.add(sums[j], row[j]);
    return sums;
  };
  const merge = (a: S[], b: S[]): S[] => {
    if (a.length === 0 || b.length === 0) return a.length === 0 ? b : a;
    if (a.length !== b.length) throw ragged(a.length, b.length);
    return a.map((sum, j) => how.merge(sum, b[j]));
  };
  const sums = await rows.treeAggregate<S[]>([], add, merge, 2, { signal });
  if (sums.length === 0) throw columnError(nameOf(0), "has no rows to learn from");
  return sums;
}

export function noValues(column: string): Error {
  return columnError(column, "holds only missing values");
}

export async function sketchColumns(
  rows: RDD<readonly number[]>,
  nameOf: (position: number) => string,
  relativeError: number,
  signal: AbortSignal | undefined,
): Promise<QuantileSketch[]> {
  const sketches = await foldColumns<QuantileSketch>(
    rows,
    nameOf,
    {
      start: () => new QuantileSketch(relativeError),
      add: (sketch, value) => sketch.add(value),
      merge: (a, b) => a.merge(b),
    },
    signal,
  );
  const empty = sketches.findIndex(({ count }) => count === 0);
  if (empty >= 0) throw noValues(nameOf(empty));
  return sketches;
}
