import type { BytesVector, DictionaryVector, Vector } from "../../columns/batch.js";
import { Chunk } from "../../columns/chunk.js";
import { lasting } from "../../columns/recycling.js";
import { vectorOf } from "../../columns/values.js";
import { asDictionary, compact, gather, stringsOf, type View, valuesIn, whole } from "../../columns/view.js";
import type { Kernel, KernelContext } from "../../functions/definition.js";
import { compileExpr } from "../../functions/evaluate.js";
import type { Column, Expr } from "../../plan/expression.js";
import { columnsIn } from "../../plan/walk.js";
import type { DataType } from "../../types/data-type.js";
import type { Value } from "../../types/value.js";
import type { Evaluate } from "./numeric-loop.js";

/** Each row by itself: the reference for what is evaluated, in which order, and which error is raised. */
export function rowByRow(expr: Expr, columns: readonly Column[], context: KernelContext): Evaluate {
  let prepared: { used: Column[]; ordinals: number[]; run: (row: readonly Value[]) => Value } | undefined;
  return ({ views, length }) => {
    if (!prepared) {
      const used = [...columnsIn([expr]).values()];
      const ordinals = used.map(({ id }) => columns.findIndex((column) => column.id === id));
      prepared = { used, ordinals, run: compileExpr(expr, used, context) };
    }
    const { used, ordinals, run } = prepared;
    const inputs = used.map(({ type }, place) => valuesIn(views[ordinals[place]], type, length));
    const row = new Array<Value>(used.length).fill(null);
    const results = new Array<Value>(length);
    for (let i = 0; i < length; i++) {
      for (let place = 0; place < row.length; place++) row[place] = inputs[place][i];
      results[i] = run(row);
    }
    return whole(vectorOf(results, expr.type));
  };
}

/** Calls a kernel for each row of its arguments' columns. */
export function applyKernel(kernel: Kernel, args: readonly (readonly Value[])[], type: DataType, count: number): View {
  const run = kernel.run as (...args: Value[]) => Value;
  const { takesNulls } = kernel;
  const results = new Array<Value>(count);
  const [first, second] = args;
  if (args.length === 1) {
    for (let i = 0; i < count; i++) results[i] = first[i] === null && !takesNulls ? null : run(first[i]);
  } else if (args.length === 2) {
    for (let i = 0; i < count; i++) {
      results[i] = (first[i] === null || second[i] === null) && !takesNulls ? null : run(first[i], second[i]);
    }
  } else {
    const row = new Array<Value>(args.length).fill(null);
    for (let i = 0; i < count; i++) {
      for (let place = 0; place < row.length; place++) row[place] = args[place][i];
      results[i] = !takesNulls && row.includes(null) ? null : run(...row);
    }
  }
  return whole(vectorOf(results, type));
}

function withNullEntry({ bytes, starts, ends }: BytesVector): BytesVector {
  const size = starts.length + 1;
  const entries = { starts: new Int32Array(size), ends: new Int32Array(size), nulls: new Uint8Array(size) };
  entries.starts.set(starts);
  entries.ends.set(ends);
  entries.nulls[size - 1] = 1;
  return { kind: "bytes", bytes, ...entries };
}

/**
 * Evaluates a function of one column on its dictionary's entries, once it has seen enough rows to pay for that.
 * `evaluate` takes a chunk of that column alone.
 */
export function byEntry(evaluate: Evaluate, ordinal: number, type: DataType): Evaluate {
  let dictionary: BytesVector | undefined;
  let rowsSeen = 0;
  let results: Vector | undefined;
  let resultsCoverNull = false;
  const evaluateEntries = (entries: BytesVector): Vector | undefined => {
    const size = entries.starts.length;
    try {
      return asDictionary(gather(compact(evaluate(new Chunk(size, [whole(entries)])), type, size), size));
    } catch {
      // The entry at fault may belong to no row.
      rowsSeen = Number.NEGATIVE_INFINITY;
      return undefined;
    }
  };
  return ({ views, length }) => {
    const view = views[ordinal];
    if (view.vector.kind !== "dictionary") return evaluate(new Chunk(length, [view]));
    const vector: DictionaryVector = view.vector;
    if (vector.dictionary !== dictionary) [dictionary, rowsSeen, results] = [vector.dictionary, 0, undefined];
    rowsSeen += length;
    const size = dictionary.starts.length;
    if (results ? vector.nulls && !resultsCoverNull : 2 * rowsSeen >= size) {
      resultsCoverNull = vector.nulls !== null;
      const entries = resultsCoverNull ? withNullEntry(dictionary) : dictionary;
      results = lasting(() => evaluateEntries(entries));
    }
    if (!results) return evaluate(new Chunk(length, [view]));
    const { places, nulls } = stringsOf(view, length);
    return { vector: results, rows: nulls ? places.map((place, i) => (nulls[i] ? size : place)) : places };
  };
}
