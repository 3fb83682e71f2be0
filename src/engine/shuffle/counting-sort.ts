/** Rows arranged by group: those of group `g` are `rows[starts[g]]` up to `rows[starts[g + 1]]`, in their first order. */
export interface Arrangement {
  readonly starts: Int32Array;
  readonly rows: Int32Array;
}

export function arrangeByGroup(groupOfRow: Int32Array, rowCount: number, groupCount: number): Arrangement {
  const starts = new Int32Array(groupCount + 1);
  for (let row = 0; row < rowCount; row++) starts[groupOfRow[row]]++;
  for (let group = 1; group <= groupCount; group++) starts[group] += starts[group - 1];
  const rows = new Int32Array(rowCount);
  for (let row = rowCount - 1; row >= 0; row--) rows[--starts[groupOfRow[row]]] = row;
  return { starts, rows };
}

export function gather<T>(values: readonly T[], rows: Int32Array, start: number, end: number): T[] {
  const gathered = new Array<T>(end - start);
  for (let i = start; i < end; i++) gathered[i - start] = values[rows[i]];
  return gathered;
}
