import { type DataType, type DecimalType, decimalType } from "./data-type.js";
import { divide, exactOfText, multiply, type Rounding } from "./exact.js";
import { type Exact, exact } from "./value.js";

export const mostDigits = 38;

const powers = Array.from({ length: 80 }, (_, n) => exact(10n ** BigInt(n)));
const exactDoubles = Array.from({ length: 23 }, (_, n) => Number(`1e${n}`));

export function powerOfTen(n: number): Exact {
  return powers[n] ?? 10n ** BigInt(n);
}

export function fits(unscaled: Exact, precision: number): boolean {
  if (typeof unscaled === "number") return precision > 15 || Math.abs(unscaled) < exactDoubles[precision];
  return (unscaled < 0n ? -unscaled : unscaled) < powers[precision];
}

export function digitCount(unscaled: Exact): number {
  return String(unscaled).length - (unscaled < 0 ? 1 : 0);
}

export function rescale(unscaled: Exact, from: number, to: number, rounding: Rounding = "half-up"): Exact {
  if (from === to || unscaled === 0) return unscaled;
  if (to > from) return multiply(unscaled, powerOfTen(to - from));
  // A huge exponent would otherwise cost a huge power.
  const dropped = from - to < powers.length ? from - to : Math.min(from - to, digitCount(unscaled) + 2);
  return divide(unscaled, powerOfTen(dropped), rounding);
}

export interface ParsedDecimal {
  readonly unscaled: Exact;
  /** Negative for a number such as `1E3`. */
  readonly scale: number;
  /** The count of significant digits, which may be less than the scale. */
  readonly precision: number;
}

export function parseDecimal(text: string): ParsedDecimal | undefined {
  const match = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,10}))?$/.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  if (!whole && !fraction) return undefined;
  const unscaled = exactOfText(sign + whole + fraction);
  return { unscaled, scale: fraction.length - Number(exponent), precision: digitCount(unscaled) };
}

/** Undefined if it does not fit. */
export function fitDecimal({ unscaled, scale, precision }: ParsedDecimal, type: DecimalType): Exact | undefined {
  if (unscaled !== 0 && precision - scale > mostDigits) return undefined;
  const scaled = rescale(unscaled, scale, type.scale);
  return fits(scaled, type.precision) ? scaled : undefined;
}

/** The shortest decimal that reads back as this finite number. */
export function decimalOfDouble(x: number): ParsedDecimal {
  return parseDecimal(String(x)) as ParsedDecimal;
}

export function decimalText(unscaled: Exact, scale: number): string {
  if (scale <= 0) return unscaled === 0 ? "0" : unscaled + "0".repeat(-scale);
  const isNegative = unscaled < 0;
  const digits = String(unscaled)
    .slice(isNegative ? 1 : 0)
    .padStart(scale + 1, "0");
  return `${isNegative ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** As Java's `BigDecimal.toString`, which gives very small numbers an exponent. */
export function scientificText(unscaled: Exact, scale: number): string {
  const exponent = digitCount(unscaled) - 1 - scale;
  if (scale >= 0 && exponent >= -6) return decimalText(unscaled, scale);
  return `${decimalText(unscaled, digitCount(unscaled) - 1)}E${exponent > 0 ? "+" : ""}${exponent}`;
}

export function decimalToDouble(unscaled: Exact, scale: number): number {
  const isExact = typeof unscaled === "number" && scale >= 0 && scale <= 22;
  return isExact ? unscaled / exactDoubles[scale] : Number(`${unscaled}e${-scale}`);
}

const holders: Readonly<Record<string, DecimalType>> = {
  tinyint: decimalType(3, 0),
  smallint: decimalType(5, 0),
  int: decimalType(10, 0),
  bigint: decimalType(20, 0),
  float: decimalType(14, 7),
  double: decimalType(30, 15),
};

/** The decimal type that stands for another type. */
export function decimalFor(type: DataType): DecimalType {
  return type.kind === "decimal" ? type : (holders[type.kind] ?? decimalType(38, 18));
}

export function boundedDecimal(precision: number, scale: number): DecimalType {
  return decimalType(Math.min(precision, mostDigits), Math.min(scale, mostDigits));
}

/** Past 38 digits, gives up decimal places to keep the whole part, but keeps six of them. */
export function adjustedDecimal(precision: number, scale: number): DecimalType {
  if (precision <= mostDigits) return decimalType(precision, scale);
  return decimalType(mostDigits, Math.max(mostDigits - (precision - scale), Math.min(scale, 6)));
}
