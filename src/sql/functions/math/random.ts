import { createHash, randomUUID } from "node:crypto";
import { randomSeed } from "../../../core/internal.js";
import type { Call, Expr } from "../../plan/expression.js";
import { doubleType, isIntegral, stringType } from "../../types/data-type.js";
import type { Exact, Value } from "../../types/value.js";
import type { Definition, Family, Run } from "../binding/family.js";
import { isConstant, type Site } from "../binding/site.js";
import { castTo } from "../coercion.js";
import type { KernelContext } from "../definition.js";
import { fail } from "../errors.js";
import { widerTypeWithoutStrings } from "../typing/widening.js";
import { MersenneTwister } from "./mersenne.js";
import { XorShift } from "./xorshift.js";

/** The seed is fixed now, so that a task that runs again gives the same values. */
function takeSeed(site: Site, place: number): void {
  if (site.args[place]) site.coerce(place, ["int", "bigint"], true);
  site.options = site.args[place] ? (site.constant(place) ?? 0) : randomSeed();
  site.args.length = place;
}

function generatorOf({ options }: Call, { partitionId }: KernelContext): XorShift {
  return new XorShift(BigInt(options as Exact) + BigInt(partitionId));
}

function twisterOf({ options }: Call, { partitionId }: KernelContext): MersenneTwister {
  return new MersenneTwister(BigInt(options as Exact) + BigInt(partitionId));
}

function drawing(doc: string, draw: (random: XorShift) => number): Definition {
  return {
    doc,
    takes: "seed?: any lit",
    volatile: true,
    nulls: "never",
    gives(site) {
      if (!site.args.every(isConstant))
        fail("SEED_EXPRESSION_IS_UNFOLDABLE", `The seed of ${site.name} must be a constant.`);
      takeSeed(site, 0);
      return doubleType;
    },
    make(call, context) {
      const random = generatorOf(call, context);
      return () => draw(random);
    },
  };
}

function bindUniform(site: Site): Expr {
  const { types, dialect } = site;
  const decimals = types.slice(0, 2).filter(({ kind }) => kind === "decimal");
  const isWhole = types.slice(0, 2).every(isIntegral);
  const [first, second = first] = decimals.length > 0 && types.slice(0, 2).some(isIntegral) ? decimals : types;
  const type = widerTypeWithoutStrings(first, second, { ...dialect, ansi: isWhole }) ?? doubleType;
  if (site.args[2]) site.constant(2);
  const [min, max] = [0, 1].map((place) => site.cast(place, doubleType));
  return castTo(
    site.call("+", min, site.call("*", site.call("-", max, min), site.call("rand", ...site.args.slice(2)))),
    type,
    dialect,
  );
}

const alphabet = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

/**
 * A given seed gives Spark's values. Without one, the options are a random text, whose digests have the 122 random bits
 * that a UUID needs, which a seed of 64 bits does not.
 */
function uuidKernel(call: Call, context: KernelContext): Run {
  const twister = typeof call.options === "string" ? undefined : twisterOf(call, context);
  let count = 0;
  return () => {
    const hex = twister
      ? Array.from({ length: 4 }, () => twister.next().toString(16).padStart(8, "0")).join("")
      : createHash("md5").update(`${call.options} ${context.partitionId} ${count++}`).digest("hex");
    const variant = "89ab"[Number.parseInt(hex[16], 16) & 3];
    return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-${variant}${hex.slice(17, 20)}-${hex.slice(20)}`;
  };
}

export const randomFunctions: Family = {
  "rand random": { ...drawing("A random number from 0 up to 1.", (random) => random.nextDouble()), label: "rand" },
  randn: drawing("A random number from the standard normal distribution.", (random) => random.nextGaussian()),
  uniform: {
    doc: "A random number from `min` up to `max`, whole if they are.",
    takes: "min: numeric const, max: numeric const, seed?: any lit",
    isExact: true,
    expand: bindUniform,
  },
  randstr: {
    doc: "Random letters and digits.",
    takes: "length: int const, seed?: any lit",
    volatile: true,
    takesNulls: true,
    gives(site) {
      if ((site.constant(0) as number) < 0)
        fail("INVALID_PARAMETER_VALUE.LENGTH", "The length of randstr must not be negative.");

      takeSeed(site, 1);
      return stringType;
    },
    make(call, context) {
      const random = generatorOf(call, context);
      return (length: number | null) =>
        Array.from({ length: length ?? 0 }, () => alphabet[Math.abs(random.nextInt() % alphabet.length)]).join("");
    },
  },
  uuid: {
    doc: "A random UUID.",
    takes: "seed?: bigint const",
    volatile: true,
    nulls: "never",
    gives(site) {
      site.options = site.args.length > 0 ? (site.constant(0) ?? 0) : randomUUID();
      site.args.length = site.names.length = 0;
      return stringType;
    },
    make: uuidKernel,
  },
  shuffle: {
    doc: "The array in a random order.",
    takes: "array: array, seed?: any lit",
    volatile: true,
    gives(site) {
      takeSeed(site, 1);
      site.names.length = 1;
      return site.types[0];
    },
    make(call, context) {
      const twister = twisterOf(call, context);
      return (items: Value[]) => {
        const shuffled: Value[] = [];
        for (const [place, item] of items.entries()) {
          const other = twister.below(place + 1);
          shuffled[place] = shuffled[other];
          shuffled[other] = item;
        }
        return shuffled;
      };
    },
  },
};
