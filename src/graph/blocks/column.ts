/** The values of a block's vertices or edges. Blocks are cached and shared, so a column is never changed. */
export type Column<T> = ArrayLike<T>;

/** Numbers go into a typed array, which is smaller and travels as plain bytes. */
export function pack<T>(values: readonly T[]): Column<T> {
  for (let i = 0; i < values.length; i++) if (typeof values[i] !== "number") return values;
  return new Float64Array(values as readonly number[]) as unknown as Column<T>;
}

export function gather<T>(column: Column<T>, positions: ArrayLike<number>): Column<T> {
  if (column instanceof Float64Array) return gatherNumbers(column, positions) as unknown as Column<T>;
  const values = new Array<T>(positions.length);
  for (let i = 0; i < positions.length; i++) values[i] = column[positions[i]];
  return values;
}

export function gatherNumbers(column: Float64Array, positions: ArrayLike<number>): Float64Array {
  const values = new Float64Array(positions.length);
  for (let i = 0; i < positions.length; i++) values[i] = column[positions[i]];
  return values;
}

/** A copy that can take `incoming` values. */
export function writableCopy<T>(column: Column<T>, incoming: readonly Column<T>[]): T[] {
  const staysNumeric = column instanceof Float64Array && incoming.every((other) => other instanceof Float64Array);
  if (staysNumeric || Array.isArray(column)) return (column as unknown as T[]).slice();
  return Array.from(column);
}

/** The positions from `start` up to `end` that are marked, counted from `start`. */
export function markedPositions(marks: Uint8Array, start = 0, end = marks.length): Int32Array {
  let count = 0;
  for (let i = start; i < end; i++) count += marks[i];
  const positions = new Int32Array(count);
  for (let i = start, next = 0; next < count; i++) if (marks[i] === 1) positions[next++] = i - start;
  return positions;
}
