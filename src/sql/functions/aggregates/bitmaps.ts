import { abs, add, quotient, remainder } from "../../types/exact.js";
import type { Exact } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import type { Aggregator } from "../definition.js";
import { fail } from "../errors.js";

const bitmapBytes = 4096;
const bitmapBits = 8 * bitmapBytes;

function combining(start: number, combine: (a: number, b: number) => number): Aggregator<Uint8Array> {
  const merge = (bitmap: Uint8Array, other: Uint8Array | null): Uint8Array =>
    other ? bitmap.map((byte, at) => combine(byte, other[at] ?? 0)) : bitmap;
  return {
    create: () => new Uint8Array(bitmapBytes).fill(start),
    add: merge,
    merge,
    finish: (bitmap) => bitmap.slice(),
  };
}

function ofBitmaps(doc: string, aggregator: Aggregator<Uint8Array>): Definition {
  return { doc, takes: "bitmap: binary", isExact: true, nulls: "never", aggregate: () => aggregator };
}

const union = combining(0, (a, b) => a | b);

export const bitmapFunctions: Family = {
  bitmap_bucket_number: {
    doc: "Not an aggregate: which bitmap a number belongs to.",
    takes: "x: bigint",
    run: (x: Exact) => (x > 0 ? add(quotient(add(x, -1), bitmapBits), 1) : quotient(x, bitmapBits)),
  },
  bitmap_bit_position: {
    doc: "Not an aggregate: a number's place in its bitmap.",
    takes: "x: bigint",
    run: (x: Exact) => remainder(x > 0 ? add(x, -1) : abs(x), bitmapBits),
  },
  bitmap_count: {
    doc: "Not an aggregate: the number of bits that are set in a bitmap.",
    takes: "bitmap: binary",
    isExact: true,
    gives: "bigint",
    run: (bitmap: Uint8Array) => bitmap.reduce((count, byte) => count + byte.toString(2).replaceAll("0", "").length, 0),
  },
  bitmap_construct_agg: {
    doc: "A bitmap with the bits at these places set.",
    takes: "place: bigint",
    gives: "binary",
    nulls: "never",
    aggregate: (): Aggregator<Uint8Array> => ({
      ...union,
      add(bitmap, place: number | null) {
        if (place === null) return bitmap;
        if (place < 0 || place >= bitmapBits)
          fail("INVALID_BITMAP_POSITION", `A place must be from 0 to ${bitmapBits - 1}, but is ${place}.`);
        bitmap[place >> 3] |= 1 << (place & 7);
        return bitmap;
      },
    }),
  },
  bitmap_or_agg: ofBitmaps("The union of bitmaps.", union),
  bitmap_and_agg: ofBitmaps(
    "The intersection of bitmaps.",
    combining(255, (a, b) => a & b),
  ),
};
