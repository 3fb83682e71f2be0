import { bigintType, doubleType } from "../../types/data-type.js";
import { add, greatestLong, longOfDouble } from "../../types/exact.js";
import { type Exact, exact, type Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import { overflow } from "../errors.js";
import { isInterval } from "../typing/castable.js";

/** Spark names these columns in capitals, unless the function was called by an alias. */
function unary(doc: string, run: (x: number) => Value, label?: Definition["label"]): Definition {
  return { doc, takes: "x: double", label: label ?? ((site) => site.printed(site.name.toUpperCase())), run };
}

function logarithm(doc: string, log: (x: number) => number, floor = 0): Definition {
  return unary(`${doc}, or null where there is none.`, (x) => (x <= floor ? null : log(x)));
}

function binary(doc: string, takes: string, run: (a: number, b: number) => number): Definition {
  return {
    doc,
    takes,
    nulls: "arguments",
    label: (site) => site.printed(site.name === "pow" ? "pow" : site.name.toUpperCase()),
    run,
  };
}

function constant(doc: string, value: number): Definition {
  return {
    doc,
    takes: "",
    gives: "double",
    nulls: "never",
    label: (site) => site.printed(site.name.toUpperCase()),
    run: () => value,
  };
}

/** V8 and Java share an algorithm, but V8 corrects its result for 1. */
function exp(x: number): number {
  return x === 1 ? Math.E + 2 * Number.EPSILON : Math.exp(x);
}

function roundHalfEven(x: number): number {
  return Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x);
}

function widthBucket(value: Exact, min: Exact, max: Exact, buckets: Exact): Value {
  const [x, from, to, count] = [value, min, max, buckets].map(Number);
  if (
    count <= 0 ||
    buckets === greatestLong ||
    Number.isNaN(x) ||
    from === to ||
    !Number.isFinite(from) ||
    !Number.isFinite(to)
  )
    return null;
  if (from < to ? x < from : x > from) return 0;
  return add((from < to ? x >= to : x <= to) ? buckets : longOfDouble((count * (x - from)) / (to - from)), 1);
}

const largestUnsigned = 2n ** 64n - 1n;

function convertBase(text: string, from: number, to: number, ansi: boolean): Value {
  const digits = text.replace(/^ +| +$/g, "");
  if (from < 2 || from > 36 || Math.abs(to) < 2 || Math.abs(to) > 36 || digits === "") return null;
  const isNegative = digits[0] === "-";
  let value = 0n;
  for (const char of digits.slice(Number(isNegative))) {
    const digit = Number.parseInt(char, from);
    if (Number.isNaN(digit)) break;
    value = value * BigInt(from) + BigInt(digit);
    if (value > largestUnsigned) value = ansi ? overflow("The number in conv") : largestUnsigned;
  }
  const signed = BigInt.asIntN(64, value);
  if (to > 0)
    return (!isNegative ? value : signed < 0n ? largestUnsigned : BigInt.asUintN(64, -value))
      .toString(to)
      .toUpperCase();
  return (isNegative || signed < 0n ? "-" : "") + (signed < 0n ? -signed : signed).toString(-to).toUpperCase();
}

function factorial(n: number): Value {
  let product = 1n;
  for (let factor = 2; factor <= n && n <= 20; factor++) product *= BigInt(factor);
  return n < 0 || n > 20 ? null : exact(product);
}

export const elementaryFunctions: Family = {
  e: constant("Euler's number.", Math.E),
  pi: constant("The number π.", Math.PI),
  sqrt: unary("The square root.", Math.sqrt),
  cbrt: unary("The cube root.", Math.cbrt),
  exp: unary("e to the power of `x`.", exp),
  expm1: unary("`exp(x) - 1`, accurate near zero.", Math.expm1),
  ln: { ...logarithm("The natural logarithm", Math.log), label: "ln" },
  log10: logarithm("The logarithm to base 10", Math.log10),
  log2: logarithm("The logarithm to base 2", (x) => Math.log(x) / Math.LN2),
  log1p: logarithm("`ln(1 + x)`, accurate near zero", Math.log1p, -1),
  log: {
    doc: "The logarithm of the second argument to the base of the first, or the natural logarithm of a single argument.",
    takes: "first: double, second?: double",
    label: (site) => site.printed("LOG", site.names.length === 1 ? ["E()", ...site.names] : site.names),
    run: (first: number, second?: number) =>
      first <= 0 || (second ?? 1) <= 0
        ? null
        : second === undefined
          ? Math.log(first)
          : Math.log(second) / Math.log(first),
  },
  "power pow": binary("`base` to the power of `exponent`.", "base: double, exponent: double", Math.pow),
  hypot: binary("The square root of the sum of the two squares.", "x: double, y: double", Math.hypot),
  sin: unary("The sine of an angle in radians.", Math.sin),
  cos: unary("The cosine of an angle in radians.", Math.cos),
  tan: unary("The tangent of an angle in radians.", Math.tan),
  cot: unary("The cotangent of an angle in radians.", (x) => 1 / Math.tan(x)),
  sec: unary("The secant of an angle in radians.", (x) => 1 / Math.cos(x)),
  csc: unary("The cosecant of an angle in radians.", (x) => 1 / Math.sin(x)),
  asin: unary("The angle whose sine is `x`.", Math.asin),
  acos: unary("The angle whose cosine is `x`.", Math.acos),
  atan: unary("The angle whose tangent is `x`.", Math.atan),
  atan2: binary("The angle from the x axis to the point.", "y: double, x: double", (y, x) => Math.atan2(y + 0, x + 0)),
  sinh: unary("The hyperbolic sine.", Math.sinh),
  cosh: unary("The hyperbolic cosine.", (x) => (Math.abs(x) === 1 ? 0.5 * exp(1) + 0.5 / exp(1) : Math.cosh(x))),
  tanh: unary("The hyperbolic tangent.", Math.tanh),
  asinh: unary("The inverse of `sinh`.", Math.asinh),
  acosh: unary("The inverse of `cosh`.", Math.acosh),
  atanh: unary("The inverse of `tanh`.", (x) => 0.5 * (Math.log1p(x) - Math.log1p(-x))),
  degrees: unary("Radians as degrees.", (x) => x * (180 / Math.PI)),
  radians: unary("Degrees as radians.", (x) => x * (Math.PI / 180)),
  rint: unary("The nearest whole number, with halves to the even one, as a DOUBLE.", roundHalfEven, "rint"),
  "signum sign": {
    doc: "-1, 0 or 1, by the sign of `x`.",
    takes: "x: double|year-month|day-time",
    gives: "double",
    label: (site) => site.printed(site.name === "sign" ? "sign" : "SIGNUM"),
    run: (x: Exact) => Math.sign(Number(x)),
  },
  factorial: {
    doc: "The factorial of a number from 0 to 20, or null.",
    takes: "n: int",
    gives: "bigint",
    run: factorial,
  },
  conv: {
    doc: "Rewrites a number from one base in another, as 64 bits with no sign, or with one if `toBase` is negative.",
    takes: "digits: string, fromBase: int, toBase: int",
    make:
      ({ dialect }) =>
      (text: string, from: number, to: number) =>
        convertBase(text, from, to, dialect.ansi),
  },
  width_bucket: {
    doc: "Which of `buckets` equal ranges between `min` and `max` holds the value, from 1. Outside them it is 0 or `buckets + 1`.",
    takes:
      "value: double|year-month|day-time, min: double|year-month|day-time, max: double|year-month|day-time, buckets: bigint",
    gives(site) {
      const kind = (site.types.find(isInterval) ?? doubleType).kind;
      for (const place of [0, 1, 2])
        if (site.types[place].kind !== kind && site.args[place].kind !== "literal") site.wrongType(place, kind);
      return bigintType;
    },
    run: widthBucket,
  },
};
