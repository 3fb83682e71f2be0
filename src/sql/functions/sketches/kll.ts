import { bufferOf } from "../../types/text.js";
import { type Exact, exact } from "../../types/value.js";
import { fail } from "../errors.js";

// A KLL sketch of quantiles, and its form in Apache DataSketches, in which Spark keeps it.
//
// Bytes 0 to 7: ints of header, version, family, flags, k in two bytes, the least width of a level, one unused.
// Then nothing if it is empty, the value if there is one, and otherwise: the count in eight bytes, the least k in two,
// the number of levels, one unused, where each level starts, the least and the greatest value, and the levels.

export type KllKind = "bigint" | "float" | "double";

/** A value at level n stands for 2^n of the input. Levels above the first are sorted. Plain data. */
export interface Kll {
  readonly k: number;
  readonly levels: Exact[][];
  /** The least and the greatest value, unless there is none. */
  ends: Exact[];
}

const family = 15;
const leastWidth = 8;
const [emptyFlag, singleFlag] = [1, 4];

export function compareItems(a: Exact, b: Exact): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

export function countOf({ levels }: Kll): number {
  return levels.reduce((count, items, level) => count + items.length * 2 ** level, 0);
}

function capacitiesOf({ k, levels }: Kll): number[] {
  return levels.map((_, level) =>
    Math.max(leastWidth, Math.round((k * 2 ** (levels.length - level - 1)) / 3 ** (levels.length - level - 1))),
  );
}

const total = (counts: readonly number[]): number => counts.reduce((sum, count) => sum + count, 0);

/** Halves full levels until all fit. */
function compact(sketch: Kll): void {
  const { levels } = sketch;
  for (
    let capacities = capacitiesOf(sketch);
    total(levels.map(({ length }) => length)) > total(capacities);
    capacities = capacitiesOf(sketch)
  ) {
    const level = levels.findIndex((items, at) => items.length >= capacities[at]);
    const sorted = levels[level].sort(compareItems);
    levels[level] = sorted.splice(0, sorted.length % 2);
    // Stands for a coin, and falls the same way when a task runs again.
    const parity = (Math.imul(countOf(sketch) + level, 0x9e3779b1) >>> 20) & 1;
    levels[level + 1] = [...(levels[level + 1] ?? []), ...sorted.filter((_, at) => at % 2 === parity)].sort(
      compareItems,
    );
  }
}

/** Changes `sketch`. */
export function mergeInto(sketch: Kll, levels: readonly (readonly Exact[])[], ends: readonly Exact[]): Kll {
  for (const [level, items] of levels.entries()) {
    if (level === 0) for (const item of items) sketch.levels[0].push(item);
    else sketch.levels[level] = [...(sketch.levels[level] ?? []), ...items].sort(compareItems);
  }
  const [least = ends[0], greatest = ends[1]] = sketch.ends;
  if (ends.length > 0)
    sketch.ends = [
      compareItems(ends[0], least) < 0 ? ends[0] : least,
      compareItems(ends[1], greatest) > 0 ? ends[1] : greatest,
    ];
  if (levels.length > 1 || sketch.levels[0].length >= sketch.k) compact(sketch);
  return sketch;
}

function itemBytes(items: readonly Exact[], kind: KllKind): Uint8Array {
  const typed =
    kind === "bigint"
      ? BigInt64Array.from(items, BigInt)
      : (kind === "float" ? Float32Array : Float64Array).from(items as number[]);
  return new Uint8Array(typed.buffer);
}

export function kllBytes(sketch: Kll, kind: KllKind): Buffer {
  compact(sketch);
  const { k, levels, ends } = sketch;
  const count = countOf(sketch);
  const header = Buffer.of(
    count > 1 ? 5 : 2,
    count === 1 ? 2 : 1,
    family,
    [emptyFlag, singleFlag][count] ?? 0,
    k & 255,
    k >> 8,
    leastWidth,
    0,
  );
  if (count <= 1) return Buffer.concat([header, itemBytes(levels[0], kind)]);
  const capacity = total(capacitiesOf(sketch));
  const starts = Int32Array.from(levels, (_, level) => capacity - levels.slice(level).flat().length);
  const rest = [
    itemBytes([count], "bigint"),
    Buffer.of(k & 255, k >> 8, levels.length, 0),
    new Uint8Array(starts.buffer),
  ];
  return Buffer.concat([header, ...rest, itemBytes([...ends, ...levels.flat()], kind)]);
}

function readKll(bytes: Buffer, kind: KllKind): Kll | undefined {
  if (bytes.length < 8 || bytes[2] !== family || bytes[6] !== leastWidth) return undefined;
  const [k, size] = [bytes.readUInt16LE(4), kind === "float" ? 4 : 8];
  const itemsFrom = (start: number): Exact[] =>
    Array.from({ length: (bytes.length - start) / size }, (_, place) => start + place * size).map((at) =>
      kind === "bigint"
        ? exact(bytes.readBigInt64LE(at))
        : kind === "float"
          ? bytes.readFloatLE(at)
          : bytes.readDoubleLE(at),
    );
  if (bytes[3] & emptyFlag) return { k, levels: [[]], ends: [] };
  if (bytes[3] & singleFlag)
    return bytes.length === 8 + size
      ? { k, levels: [itemsFrom(8)], ends: [...itemsFrom(8), ...itemsFrom(8)] }
      : undefined;
  if (!bytes[18] || bytes.length < 20 + 4 * bytes[18]) return undefined;
  const starts = Array.from(
    { length: bytes[18] },
    (_, level) => 2 + bytes.readInt32LE(20 + 4 * level) - bytes.readInt32LE(20),
  );
  const items = itemsFrom(20 + 4 * starts.length);
  const sketch = {
    k,
    levels: starts.map((start, level) => items.slice(start, starts[level + 1])),
    ends: items.slice(0, 2),
  };
  return countOf(sketch) === Number(bytes.readBigInt64LE(8)) ? sketch : undefined;
}

export function kllOf(bytes: Uint8Array, kind: KllKind): Kll {
  return (
    readKll(bufferOf(bytes), kind) ??
    fail("KLL_INVALID_INPUT_SKETCH_BUFFER", `The value is not a sketch from kll_sketch_agg_${kind}.`)
  );
}
