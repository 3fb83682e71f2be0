import { type Exact, exact } from "./value.js";

const safe = Number.MAX_SAFE_INTEGER;
export const leastLong = -(2n ** 63n);
export const greatestLong = 2n ** 63n - 1n;

export function add(a: Exact, b: Exact): Exact {
  if (typeof a === "number" && typeof b === "number") {
    const sum = a + b;
    if (sum <= safe && sum >= -safe) return sum;
  }
  return exact(BigInt(a) + BigInt(b));
}

export function subtract(a: Exact, b: Exact): Exact {
  if (typeof a === "number" && typeof b === "number") {
    const difference = a - b;
    if (difference <= safe && difference >= -safe) return difference;
  }
  return exact(BigInt(a) - BigInt(b));
}

export function multiply(a: Exact, b: Exact): Exact {
  if (typeof a === "number" && typeof b === "number") {
    const product = a * b;
    // Adding 0 turns -0 into 0.
    if (product <= safe && product >= -safe) return product + 0;
  }
  return exact(BigInt(a) * BigInt(b));
}

export function negate(a: Exact): Exact {
  return typeof a === "number" ? 0 - a : -a;
}

export function abs(a: Exact): Exact {
  return a < 0 ? negate(a) : a;
}

/** Has the sign of `a`. */
export function remainder(a: Exact, b: Exact): Exact {
  return typeof a === "number" && typeof b === "number" ? (a % b) + 0 : exact(BigInt(a) % BigInt(b));
}

/** Rounds towards zero. */
export function quotient(a: Exact, b: Exact): Exact {
  return typeof a === "number" && typeof b === "number" ? Math.trunc(a / b) + 0 : exact(BigInt(a) / BigInt(b));
}

/** For a positive divisor. */
export function floorMod(a: Exact, b: number): number {
  const rest = typeof a === "number" ? a % b : Number(a % BigInt(b));
  return rest < 0 ? rest + b : rest + 0;
}

/** For a positive divisor. */
export function floorDiv(a: Exact, b: number): Exact {
  return typeof a === "number" ? Math.floor(a / b) : exact((a - BigInt(floorMod(a, b))) / BigInt(b));
}

export type Rounding = "half-up" | "half-even" | "down" | "floor" | "ceiling";

export function divide(a: Exact, b: Exact, rounding: Rounding = "half-up"): Exact {
  const whole = quotient(a, b);
  const rest = remainder(a, b);
  if (rest === 0 || rounding === "down") return whole;
  const sign = a < 0 === b < 0 ? 1 : -1;
  if (rounding === "floor") return sign < 0 ? add(whole, -1) : whole;
  if (rounding === "ceiling") return sign > 0 ? add(whole, 1) : whole;
  const twice = multiply(abs(rest), 2);
  const size = abs(b);
  const goesAway = twice > size || (twice === size && (rounding === "half-up" || remainder(whole, 2) !== 0));
  return goesAway ? add(whole, sign) : whole;
}

export function fitsLong(a: Exact): boolean {
  return typeof a === "number" || (a >= leastLong && a <= greatestLong);
}

/** Keeps the low bits, as Java's narrowing does. */
export function wrap(a: Exact, bits: number): Exact {
  if (typeof a === "bigint") return exact(BigInt.asIntN(bits, a));
  return bits === 64 ? a : (a << (32 - bits)) >> (32 - bits);
}

/** Java's `(long)`: towards zero, held at the ends of the range, and 0 for NaN. */
export function longOfDouble(x: number): Exact {
  if (Math.abs(x) <= safe) return Math.trunc(x) + 0;
  if (Number.isNaN(x)) return 0;
  return x >= 2 ** 63 ? greatestLong : x <= -(2 ** 63) ? leastLong : BigInt(x);
}

/** From digits with an optional sign. */
export function exactOfText(digits: string): Exact {
  return digits.length <= 15 ? Number(digits) + 0 : exact(BigInt(digits));
}

export const bitsOf: Readonly<Record<string, number>> = { tinyint: 8, smallint: 16, int: 32, bigint: 64 };

export function fitsBits(a: Exact, bits: number): boolean {
  return bits === 64 ? fitsLong(a) : typeof a === "number" && (a << (32 - bits)) >> (32 - bits) === a;
}
