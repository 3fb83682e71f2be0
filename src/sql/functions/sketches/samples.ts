import { type DataType, isFloating } from "../../types/data-type.js";
import { greatestLong } from "../../types/exact.js";
import type { Exact, Value } from "../../types/value.js";
import { murmur3Wide } from "../hashes/murmur3-128.js";

/**
 * A theta or tuple sketch: the hashes below `theta` of a set's keys. In a tuple sketch each has a summary, a number.
 * Plain data.
 */
export interface Sample {
  theta: bigint;
  entries: Map<bigint, number>;
}

export type Combine = (a: number, b: number) => number;

export function emptySample(): Sample {
  return { theta: greatestLong, entries: new Map() };
}

export function shareOf({ theta }: Sample): number {
  return Number(theta) / Number(greatestLong);
}

export function sortedHashes({ entries }: Sample): bigint[] {
  return [...BigUint64Array.from(entries.keys()).sort()];
}

function keyBytes(key: Value, type: DataType): Uint8Array {
  if (type.kind === "string" || type.kind === "binary") return Buffer.from(key as string);
  if (isFloating(type)) return new Uint8Array(Float64Array.of((key as number) + 0).buffer);
  if (type.kind === "array" && type.element.kind === "int")
    return new Uint8Array(Int32Array.from(key as number[]).buffer);
  return new Uint8Array(BigInt64Array.from([key].flat() as Exact[], (word) => BigInt(word ?? 0)).buffer);
}

/** Undefined for an empty string or array, which does not count. */
export function hashOfKey(key: Value, type: DataType): bigint | undefined {
  const bytes = keyBytes(key, type);
  return bytes.length === 0 ? undefined : murmur3Wide(bytes, 9001n) >> 1n;
}

function below(theta: bigint, entries: Iterable<readonly [bigint, number]>): Sample {
  return { theta, entries: new Map([...entries].filter(([hash]) => hash < theta)) };
}

/** Keeps the `size` least hashes. */
export function trimmed(sample: Sample, size: number): Sample {
  return sample.entries.size <= size ? sample : below(sortedHashes(sample)[size], sample.entries);
}

/** Changes `sample`, which may grow to twice `size` before it is trimmed. */
export function withEntry(sample: Sample, hash: bigint, summary: number, size: number, combine: Combine): Sample {
  if (hash >= sample.theta) return sample;
  const earlier = sample.entries.get(hash);
  sample.entries.set(hash, earlier === undefined ? summary : combine(earlier, summary));
  return sample.entries.size < 2 * size ? sample : trimmed(sample, size);
}

function lesserTheta(a: Sample, b: Sample): bigint {
  return (a.theta < b.theta ? a : b).theta;
}

export function unionOf(a: Sample, b: Sample, size: number, combine: Combine): Sample {
  let union = below(lesserTheta(a, b), a.entries);
  for (const [hash, summary] of b.entries) union = withEntry(union, hash, summary, size, combine);
  return trimmed(union, size);
}

function isEmpty({ theta, entries }: Sample): boolean {
  return theta === greatestLong && entries.size === 0;
}

export function intersectionOf(a: Sample, b: Sample, combine: Combine): Sample {
  if (isEmpty(a) || isEmpty(b)) return emptySample();
  const shared = [...a.entries].filter(([hash]) => b.entries.has(hash));
  return below(
    lesserTheta(a, b),
    shared.map(([hash, summary]) => [hash, combine(summary, b.entries.get(hash) as number)]),
  );
}

export function differenceOf(a: Sample, b: Sample): Sample {
  return isEmpty(a)
    ? a
    : below(
        lesserTheta(a, b),
        [...a.entries].filter(([hash]) => !b.entries.has(hash)),
      );
}
