import { CorruptDataError } from "../../../core/internal.js";
import type { Vector } from "../../columns/batch.js";
import type { Undecoded } from "../../columns/deferred.js";
import { briefDoubles, briefInts } from "../../columns/recycling.js";
import { type Exact, exact } from "../../types/value.js";
import { byteRanges, exactVector, numbers } from "../vectors.js";
import { longs } from "../words.js";
import { endsEarly, type Region } from "./hybrid.js";
import type { Leaf } from "./shape.js";

export interface ValueDecoder {
  /** Gives a page's next values, none of which is null. */
  (count: number): Vector;
  /** Steps over them instead. The result is valid until the next page is read. */
  defer?(count: number): Undecoded;
}

const julianDayOf1970 = 2440588;
const microsPerDay = 86_400_000_000;

/** 0 for types whose values differ in size, or are smaller than a byte. */
export function widthOf({ physical, length }: Leaf): number {
  return { boolean: 0, bytes: 0, int32: 4, float: 4, int64: 8, double: 8, int96: 12, fixed: length }[physical];
}

/** As microseconds since 1970. */
function int96s(view: DataView, start: number, count: number): Vector {
  const values: Exact[] = [];
  for (let row = 0, at = start; row < count; row++, at += 12) {
    const micros = Math.trunc((view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true)) / 1000);
    const days = view.getInt32(at + 8, true) - julianDayOf1970;
    if (Math.abs(days) < 100_000 && Math.abs(micros) <= microsPerDay) values.push(days * microsPerDay + micros + 0);
    else
      values.push(exact(BigInt.asIntN(64, BigInt(days) * BigInt(microsPerDay) + view.getBigInt64(at, true) / 1000n)));
  }
  return exactVector(values);
}

function copied<A extends Int32Array | Float64Array>(values: A, bytes: Buffer, start: number): A {
  new Uint8Array(values.buffer, values.byteOffset).set(bytes.subarray(start, start + values.byteLength));
  return values;
}

function fixedWidth(leaf: Leaf, { bytes, view }: Region, start: number, count: number): Vector {
  switch (leaf.physical) {
    case "int32":
      return numbers(copied(briefInts(count), bytes, start));
    case "double":
      return numbers(copied(briefDoubles(count), bytes, start));
    case "int64":
      return longs(view, start, count, briefInts);
    case "int96":
      return int96s(view, start, count);
    case "float": {
      const values = new Float64Array(count);
      for (let row = 0; row < count; row++) values[row] = view.getFloat32(start + 4 * row, true);
      return numbers(values);
    }
    default: {
      const edges = new Int32Array(count + 1);
      for (let row = 0; row <= count; row++) edges[row] = start + row * leaf.length;
      return byteRanges(bytes, edges.subarray(0, count), edges.subarray(1));
    }
  }
}

/** For int32 and int64. Undefined if one of the values needs more than 32 bits. */
function intsAt(view: DataView, start: number, width: number, rows: Int32Array): Vector | undefined {
  const values = briefInts(rows.length);
  let misfit = 0;
  for (let i = 0; i < rows.length; i++) {
    const at = start + rows[i] * width;
    const low = view.getInt32(at, true);
    if (width === 8) misfit |= view.getInt32(at + 4, true) ^ (low >> 31);
    values[i] = low;
  }
  return misfit === 0 ? numbers(values) : undefined;
}

/** Returns where the last value ends. */
function findRanges(view: DataView, start: number, end: number, starts: Int32Array, ends: Int32Array): number {
  let at = start;
  for (let row = 0; row < starts.length; row++) {
    const length = view.getInt32(at, true);
    at += 4;
    if (length < 0 || length > end - at) throw new CorruptDataError("a value is longer than its page");
    starts[row] = at;
    at += length;
    ends[row] = at;
  }
  return at;
}

export function plainDecoder(leaf: Leaf, region: Region): ValueDecoder {
  const { bytes, view, start, end } = region;
  let at = start;
  if (leaf.physical === "boolean") {
    let bit = 0;
    return (count) => {
      if (bit + count > (end - start) * 8) throw endsEarly();
      const values = new Int32Array(count);
      for (let row = 0; row < count; row++, bit++) values[row] = (bytes[start + (bit >>> 3)] >> (bit & 7)) & 1;
      return numbers(values);
    };
  }
  if (leaf.physical === "bytes") {
    return (count) => {
      if (count * 4 > end - at) throw endsEarly();
      const starts = briefInts(count);
      const ends = briefInts(count);
      at = findRanges(view, at, end, starts, ends);
      return byteRanges(bytes, starts, ends);
    };
  }
  const width = widthOf(leaf);
  const pass = (count: number): number => {
    if (count * width > end - at) throw endsEarly();
    at += count * width;
    return at - count * width;
  };
  const decode: ValueDecoder = (count) => fixedWidth(leaf, region, pass(count), count);
  decode.defer = (count) => {
    const first = pass(count);
    const areInts = leaf.physical === "int32" || leaf.physical === "int64";
    return {
      all: () => fixedWidth(leaf, region, first, count),
      some: (rows) => (areInts ? intsAt(view, first, width, rows) : undefined),
    };
  };
  return decode;
}
