import { batchRows } from "../../columns/batch.js";
import { concatenate } from "../../columns/builder.js";
import { Chunk } from "../../columns/chunk.js";
import { vectorOf } from "../../columns/values.js";
import { numbersOf, sequence } from "../../columns/view.js";
import { typesOf } from "../../plan/expression.js";
import { bigintType } from "../../types/data-type.js";
import { add, multiply, quotient, subtract } from "../../types/exact.js";
import type { Exact } from "../../types/value.js";
import { BuildTable } from "../operators/join/build.js";
import type { JoinStep } from "../operators/join/step.js";
import type { RangeInput } from "./spec.js";

/** Where a partition's share of `count` rows starts, as in Spark. */
export function shareStart(count: Exact, partition: number, partitions: number): Exact {
  return quotient(multiply(count, partition), partitions);
}

function steps(first: Exact, step: Exact, length: number): Chunk {
  const span = multiply(step, length - 1);
  const last = add(first, span);
  if (typeof first !== "number" || typeof last !== "number" || typeof span !== "number") {
    const values = Array.from({ length }, (_, row) => add(first, multiply(step, row)));
    return Chunk.of({ length, columns: [vectorOf(values, bigintType)] });
  }
  const areInts = (first | 0) === first && (last | 0) === last;
  if (areInts && step === 1) return Chunk.of({ length, columns: [numbersOf(sequence(first, length))] });
  const values = areInts ? new Int32Array(length) : new Float64Array(length);
  for (let row = 0; row < length; row++) values[row] = first + Number(step) * row;
  return Chunk.of({ length, columns: [numbersOf(values)] });
}

export function* rangeChunks(
  { start, step, count }: RangeInput,
  partition: number,
  partitions: number,
): Generator<Chunk> {
  const end = shareStart(count, partition + 1, partitions);
  for (let row = shareStart(count, partition, partitions); row < end; row = add(row, batchRows)) {
    yield steps(add(start, multiply(step, row)), step, Math.min(batchRows, Number(subtract(end, row))));
  }
}

/** Rows `from` to `to`, counting through all the chunks. */
export function* rowsBetween(chunks: Iterable<Chunk>, from: number, to: number): Generator<Chunk> {
  let start = 0;
  for (const chunk of chunks) {
    const end = Math.min(chunk.length, to - start);
    const size = chunk.length <= 4 * batchRows ? chunk.length : batchRows;
    for (let row = Math.max(0, from - start); row < end; row += size) yield chunk.slice(row, Math.min(end, row + size));
    start += chunk.length;
  }
}

export function tableOf(chunks: readonly Chunk[], { buildColumns, keys }: JoinStep): BuildTable {
  const all = chunks.length === 1 ? chunks[0] : concatenate(chunks, typesOf(buildColumns));
  return new BuildTable(all.toBatch(), keys);
}
