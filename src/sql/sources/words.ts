import { asBuffer, type ByteWriter, viewOf } from "../../core/internal.js";
import type { BytesVector, Vector } from "../columns/batch.js";
import { type Exact, exact } from "../types/value.js";
import { snappyModule } from "./codecs/snappy-wasm.js";
import { numbers } from "./vectors.js";

// Between vectors and the bytes of files. A 64-bit integer is two 32-bit words, the low one first.

type NewInts = (count: number) => Int32Array;

/** Fewer values are not worth copying to WebAssembly's memory and back. */
const leastForModule = 256;

function narrowLongs(view: DataView, start: number, count: number, newInts: NewInts): Int32Array | undefined {
  if (count > 0 && view.getInt32(start + 4, true) !== view.getInt32(start, true) >> 31) return undefined;
  const values = newInts(count);
  const module = count >= leastForModule ? snappyModule() : null;
  if (module) return module.narrow(view, start, values) ? values : undefined;
  let misfit = 0;
  for (let row = 0, at = start; row < count; row++, at += 8) {
    const low = view.getInt32(at, true);
    misfit |= view.getInt32(at + 4, true) ^ (low >> 31);
    values[row] = low;
  }
  return misfit === 0 ? values : undefined;
}

function safeLongs(view: DataView, start: number, count: number): Float64Array | undefined {
  const values = new Float64Array(count);
  for (let row = 0, at = start; row < count; row++, at += 8) {
    const value = view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
    if (Math.abs(value) > Number.MAX_SAFE_INTEGER) return undefined;
    values[row] = value;
  }
  return values;
}

/** Reads little-endian 64-bit integers into the narrowest form that holds them. */
export function longs(
  view: DataView,
  start: number,
  count: number,
  newInts: NewInts = (n) => new Int32Array(n),
): Vector {
  const small = narrowLongs(view, start, count, newInts) ?? safeLongs(view, start, count);
  if (small) return numbers(small);
  const values: Exact[] = [];
  for (let row = 0; row < count; row++) values.push(exact(view.getBigInt64(start + 8 * row, true)));
  return { kind: "values", values };
}

export function bytesOfWords(words: Int32Array): Buffer {
  return asBuffer(new Uint8Array(words.buffer, words.byteOffset, words.byteLength));
}

export function longWords(values: ArrayLike<Exact>): Int32Array {
  const words = new Int32Array(2 * values.length);
  if (values instanceof Int32Array) {
    for (let row = 0; row < values.length; row++) {
      words[2 * row] = values[row];
      words[2 * row + 1] = values[row] >> 31;
    }
    return words;
  }
  const longs = new BigInt64Array(words.buffer);
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (typeof value === "bigint") longs[row] = value;
    else {
      words[2 * row] = value;
      words[2 * row + 1] = Math.floor(value / 2 ** 32);
    }
  }
  return words;
}

/** Lays values end to end, each after its length in four bytes if `hasLengths`. */
export function putRanges({ bytes, starts, ends }: BytesVector, hasLengths: boolean, out: ByteWriter): void {
  let size = hasLengths ? 4 * starts.length : 0;
  for (let row = 0; row < starts.length; row++) size += ends[row] - starts[row];
  let at = out.advance(size);
  const { buffer, view } = out;
  const source = viewOf(bytes);
  for (let row = 0; row < starts.length; row++) {
    let from = starts[row];
    const end = ends[row];
    if (hasLengths) {
      view.setInt32(at, end - from, true);
      at += 4;
    }
    if (end - from > 256) at += bytes.copy(buffer, at, from, end);
    else {
      for (; from + 4 <= end; from += 4, at += 4) view.setInt32(at, source.getInt32(from, true), true);
      while (from < end) buffer[at++] = bytes[from++];
    }
  }
}

export function writeVarint(out: ByteWriter, value: number): void {
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) out.uint8((rest % 128) | 128);
  out.uint8(rest);
}

/** A list of integers that grows. */
export class IntList {
  values = new Int32Array(16);
  length = 0;

  /** Counts `count` more as written, and returns where they start. May replace `values`. */
  advance(count: number): number {
    if (this.length + count > this.values.length) {
      const larger = new Int32Array(Math.max(this.length + count, 2 * this.values.length));
      larger.set(this.values);
      this.values = larger;
    }
    this.length += count;
    return this.length - count;
  }

  push(value: number): void {
    const at = this.advance(1);
    this.values[at] = value;
  }
}
