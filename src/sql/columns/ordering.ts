import type { DataType } from "../types/data-type.js";
import { compareDoubles, presentComparatorOf } from "../types/order.js";
import { compareBytes } from "./bytes.js";
import type { Chunk } from "./chunk.js";
import { storageOf } from "./values.js";
import { compact, identity, nullsOf, stringsOf, type View, valuesIn } from "./view.js";

export interface SortKey {
  readonly ordinal: number;
  readonly type: DataType;
  readonly ascending: boolean;
  readonly nullsFirst: boolean;
}

/** Compares a row of one chunk with a row of another. */
export type RowOrder = (row: number, otherRow: number) => number;

function presentOrder(a: View, aCount: number, b: View, bCount: number, type: DataType): RowOrder {
  if (a.vector.kind === "numbers" && b.vector.kind === "numbers") {
    const [x, y] = [a.vector.values, b.vector.values];
    const [xRows, yRows] = [a.rows ?? identity(aCount), b.rows ?? identity(bCount)];
    return (i, j) => compareDoubles(x[xRows[i]], y[yRows[j]]);
  }
  if (storageOf(type) === "bytes") {
    const { entries: x, places: xPlaces } = stringsOf(a, aCount);
    const { entries: y, places: yPlaces } = stringsOf(b, bCount);
    return (i, j) => {
      const p = xPlaces[i];
      const q = yPlaces[j];
      return x === y && p === q ? 0 : compareBytes(x.bytes, x.starts[p], x.ends[p], y.bytes, y.starts[q], y.ends[q]);
    };
  }
  const compare = presentComparatorOf(type);
  const [x, y] = [valuesIn(a, type, aCount), valuesIn(b, type, bCount)];
  return (i, j) => compare(x[i], y[j]);
}

function keyOrder(a: Chunk, b: Chunk, { ordinal, type, ascending, nullsFirst }: SortKey): RowOrder {
  const x = compact(a.views[ordinal], type, a.length);
  const y = a === b ? x : compact(b.views[ordinal], type, b.length);
  const present = presentOrder(x, a.length, y, b.length, type);
  const [xNulls, yNulls] = [nullsOf(x, a.length), nullsOf(y, b.length)];
  if (!xNulls && !yNulls) return ascending ? present : (i, j) => 0 - present(i, j);
  return (i, j) => {
    const xIsNull = xNulls ? xNulls[i] : 0;
    const yIsNull = yNulls ? yNulls[j] : 0;
    if (xIsNull | yIsNull) return nullsFirst ? yIsNull - xIsNull : xIsNull - yIsNull;
    return ascending ? present(i, j) : 0 - present(i, j);
  };
}

export function rowOrder(a: Chunk, b: Chunk, keys: readonly SortKey[]): RowOrder {
  const orders = keys.map((key) => keyOrder(a, b, key));
  if (orders.length === 1) return orders[0];
  return (i, j) => {
    for (let place = 0; place < orders.length; place++) {
      const order = orders[place](i, j);
      if (order !== 0) return order;
    }
    return 0;
  };
}

/** The first number below `count` that passes, given that all later ones do too; or else `count`. */
export function firstPassing(count: number, passes: (position: number) => boolean): number {
  let low = 0;
  for (let high = count; low < high; ) {
    const middle = (low + high) >>> 1;
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
