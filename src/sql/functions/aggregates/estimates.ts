import type { Invocation } from "../../plan/expression.js";
import { arrayType, bigintType, type DataType, doubleType, isFloating, structType } from "../../types/data-type.js";
import { longOfDouble } from "../../types/exact.js";
import type { Exact, Value } from "../../types/value.js";
import type { Family } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import type { Aggregator } from "../definition.js";
import { hashValue } from "../hashes/values.js";
import { xxhash64 } from "../hashes/xxhash64.js";
import { biasOf } from "./register-bias.js";

// Estimates in bounded memory.

/** HyperLogLog++, with Spark's hash and registers. */
function distinctCounter({ args: [{ type }], options }: Invocation): Aggregator<Uint8Array> {
  const bits = options as number;
  const size = 2 ** bits;
  return {
    create: () => new Uint8Array(size),
    add(registers, value: Value) {
      if (value === null) return registers;
      const hash = hashValue(value, type, 42n, xxhash64);
      const [high, low] = [Number(hash >> 32n), Number(BigInt.asUintN(32, hash))];
      const rest = high << bits;
      const zeros = rest !== 0 ? Math.clz32(rest) : 32 - bits + Math.clz32(low);
      registers[high >>> (32 - bits)] = Math.max(registers[high >>> (32 - bits)], zeros + 1);
      return registers;
    },
    merge: (registers, later) => registers.map((rank, place) => Math.max(rank, later[place])),
    finish(registers) {
      const empty = registers.reduce((count, rank) => count + Number(rank === 0), 0);
      const alpha = [0.673, 0.697, 0.709][bits - 4] ?? 0.7213 / (1 + 1.079 / size);
      const raw = (alpha * size * size) / registers.reduce((sum, rank) => sum + 2 ** -rank, 0);
      return Math.round(empty > 0 && raw <= 2.5 * size ? size * Math.log(size / empty) : raw - biasOf(raw, bits));
    },
  };
}

function registerBits(site: Site): DataType {
  const deviation = site.args.length > 1 ? (site.present(1) as number) : 0.05;
  site.options = Math.ceil(2 * Math.log2(1.106 / deviation));
  if (!(deviation >= 0.001 && deviation <= 0.39))
    site.mismatch("VALUE_OUT_OF_RANGE", "the deviation must be from 0.001 to 0.39");
  site.args.length = site.names.length = 1;
  return bigintType;
}

interface Histogram {
  readonly bins: { x: number; y: number }[];
  /** The 48 bits of Java's `Random`, which breaks ties as in Spark. */
  random: number;
  isMerged: boolean;
}

const firstRandom = 0x5de * 2 ** 24 + (0xece66d ^ 31183);

function nextChance(state: Histogram): number {
  const take = (bits: number): number => {
    state.random = Number(BigInt.asUintN(48, BigInt(state.random) * 0x5deece66dn + 11n));
    return Math.floor(state.random / 2 ** (48 - bits));
  };
  return (take(26) * 2 ** 27 + take(27)) / 2 ** 53;
}

function addBin({ bins }: Histogram, x: number, y: number): void {
  const after = bins.findIndex((bin) => bin.x >= x);
  if (bins[after]?.x === x) bins[after].y += y;
  else bins.splice(after < 0 ? bins.length : after, 0, { x, y });
}

/** Joins the two nearest bins until there are few enough. */
function shrink(state: Histogram, most: number): Histogram {
  const { bins } = state;
  const gap = (at: number): number => bins[at + 1].x - bins[at].x;
  while (bins.length > most) {
    let [at, ties] = [0, 1];
    for (let next = 1; next + 1 < bins.length; next++) {
      if (gap(next) < gap(at)) [at, ties] = [next, 1];
      else if (gap(next) === gap(at) && nextChance(state) <= 1 / ++ties) at = next;
    }
    const [a, b] = bins.slice(at, at + 2);
    bins.splice(at, 2, { x: a.x * (a.y / (a.y + b.y)) + (b.x / (a.y + b.y)) * b.y, y: a.y + b.y });
  }
  return state;
}

function histogram({ args: [{ type }], options }: Invocation): Aggregator<Histogram> {
  const centre =
    type.kind === "float"
      ? Math.fround
      : isFloating(type)
        ? Number
        : (x: number) => longOfDouble(type.kind === "decimal" ? Math.round(x) : x);
  return {
    create: () => ({ bins: [], random: firstRandom, isMerged: false }),
    add(state, value: Exact | null) {
      if (value !== null) addBin(state, Number(value), 1);
      return shrink(state, options as number);
    },
    merge(state, later) {
      const merged = state.isMerged ? state : { bins: state.bins, random: firstRandom, isMerged: true };
      for (const { x, y } of later.bins) addBin(merged, x, y);
      return shrink(merged, options as number);
    },
    finish: ({ bins }) => (bins.length === 0 ? null : bins.map(({ x, y }) => [centre(x), y])),
  };
}

export const estimateAggregates: Family = {
  approx_count_distinct: {
    doc: "An estimate of the number of distinct values, with a relative standard deviation of 0.05 unless given.",
    takes: "value: any, deviation?: double const",
    nulls: "never",
    gives: registerBits,
    aggregate: distinctCounter,
  },
  histogram_numeric: {
    doc: "A histogram with bins of uneven width, as structs of a centre `x` and a height `y`.",
    takes: "x: numeric|date|datetime|year-month|day-time, bins: int const",
    gives(site) {
      site.options = site.present(1);
      if ((site.options as number) < 2) site.mismatch("VALUE_OUT_OF_RANGE", "there must be at least two bins");
      return arrayType(
        structType([
          { name: "x", type: site.types[0], nullable: true },
          { name: "y", type: doubleType, nullable: true },
        ]),
      );
    },
    aggregate: histogram,
  },
};
