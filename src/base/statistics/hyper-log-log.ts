import { SpindleError } from "../util/errors.js";
import { strongHash } from "./strong-hash.js";

// A sketch is a plain Uint8Array of registers, so that it travels like any value.

/** The number of registers whose estimates have the given relative standard deviation. */
export function registersFor(relativeSD: number): number {
  if (!(relativeSD >= 0.0005 && relativeSD < 1)) {
    throw new SpindleError(`relativeSD must be from 0.0005 to below 1, but is ${relativeSD}.`);
  }
  return 2 ** Math.max(4, Math.ceil(2 * Math.log2(1.054 / relativeSD)));
}

export function addToSketch(sketch: Uint8Array, value: unknown): Uint8Array {
  const register = strongHash(value, 0x1b873593) & (sketch.length - 1);
  sketch[register] = Math.max(sketch[register], Math.clz32(strongHash(value, 0x5bd1e995)) + 1);
  return sketch;
}

export function mergeSketches(into: Uint8Array, other: Uint8Array): Uint8Array {
  for (let register = 0; register < into.length; register++) into[register] = Math.max(into[register], other[register]);
  return into;
}

export function estimateDistinct(sketch: Uint8Array): number {
  const size = sketch.length;
  let inverseSum = 0;
  let empty = 0;
  for (const rank of sketch) {
    inverseSum += 2 ** -rank;
    if (rank === 0) empty++;
  }
  const raw = ((0.7213 / (1 + 1.079 / size)) * size * size) / inverseSum;
  // Counting empty registers is more accurate for small sets.
  return Math.round(raw <= 2.5 * size && empty > 0 ? size * Math.log(size / empty) : raw);
}
