import { microsPerSecond } from "../../types/calendar.js";
import { type DataType, type DecimalType, isFloating } from "../../types/data-type.js";
import {
  decimalOfDouble,
  decimalText,
  decimalToDouble,
  fitDecimal,
  fits,
  mostDigits,
  parseDecimal,
  rescale,
} from "../../types/decimal.js";
import { bitsOf, exactOfText, fitsBits, floorDiv, longOfDouble, quotient, wrap } from "../../types/exact.js";
import { fieldSizes } from "../../types/intervals.js";
import { parseDouble, trimControls } from "../../types/numbers.js";
import type { Exact } from "../../types/value.js";
import type { Converter, Faults } from "./faults.js";

// Casts to numbers.

function parseWhole(written: string, allowsFraction: boolean): Exact | undefined {
  if (/^[+-]?\d+$/.test(written)) return exactOfText(written);
  const [, sign, digits, fraction] = /^([+-]?)(\d*)(\.\d*)?$/.exec(trimControls(written)) ?? [];
  if (fraction ? !allowsFraction : !digits) return undefined;
  return exactOfText(sign + (digits || "0"));
}

export function toIntegral(from: DataType, to: DataType, faults: Faults): Converter {
  const bits = bitsOf[to.kind];
  const checked = (whole: Exact, value: Exact): Exact | null =>
    fitsBits(whole, bits) ? whole : faults.overflow(value);
  const narrowed = faults.isLegacy ? (whole: Exact): Exact => wrap(whole, bits) : checked;
  switch (from.kind) {
    case "string":
      return (text: string) => {
        const whole = parseWhole(text, faults.isLegacy);
        return whole !== undefined && fitsBits(whole, bits) ? whole : faults.invalid(text);
      };
    case "boolean":
      return Number;
    case "float":
    case "double": {
      if (faults.isLegacy && bits === 64) return longOfDouble;
      if (faults.isLegacy) return (x: number) => wrap(Math.max(-(2 ** 31), Math.min(2 ** 31 - 1, x)), bits);
      return (x: number) => (Math.abs(x) <= 2 ** 63 ? checked(longOfDouble(x), x) : faults.overflow(x));
    }
    case "decimal":
      return (value: Exact) => narrowed(rescale(value, from.scale, 0, "down"), value);
    case "timestamp":
      return (micros: Exact) => checked(floorDiv(micros, microsPerSecond), micros);
    case "time":
      return (nanos: number) => checked(Math.floor(nanos / 1e9), nanos);
    case "year-month":
    case "day-time":
      return (value: Exact) => {
        const whole = quotient(value, fieldSizes[from.end]);
        return fitsBits(whole, bits) ? whole : faults.alwaysOverflow(value);
      };
    default:
      return (value: Exact) => narrowed(value, value);
  }
}

export function toFloating(from: DataType, to: DataType, faults: Faults): Converter {
  const round = to.kind === "float" ? Math.fround : (x: number): number => x;
  if (from.kind === "decimal") return (value: Exact) => round(decimalToDouble(value, from.scale));
  if (from.kind === "timestamp") return (micros: Exact) => round(Number(micros) / microsPerSecond);
  if (from.kind !== "string") return (value: Exact) => round(Number(value));
  return (text: string) => {
    const x = parseDouble(text);
    return x === undefined ? faults.invalid(text) : round(x);
  };
}

export function toDecimal(from: DataType, to: DecimalType, faults: Faults): Converter {
  const fitted = (unscaled: Exact, scale: number, always = false): Exact | null => {
    const scaled = rescale(unscaled, scale, to.scale);
    return fits(scaled, to.precision) ? scaled : faults.outOfRange(decimalText(unscaled, scale), always);
  };
  if (isFloating(from)) {
    return (x: number) =>
      Number.isFinite(x) ? (fitDecimal(decimalOfDouble(x), to) ?? faults.outOfRange(String(x))) : null;
  }
  switch (from.kind) {
    case "string":
      return (text: string) => {
        const parsed = parseDecimal(trimControls(text));
        if (!parsed) return faults.invalid(text);
        if (parsed.precision - parsed.scale > mostDigits) return faults.tooManyDigits(text);
        return fitDecimal(parsed, to) ?? faults.outOfRange(text);
      };
    case "boolean":
      return (value: boolean) => fitted(Number(value), 0);
    case "decimal":
      return (value: Exact) => fitted(value, from.scale);
    case "timestamp":
      return (micros: Exact) => fitted(micros, 6);
    case "time":
      return (nanos: number) => fitted(nanos, 9);
    case "year-month":
    case "day-time":
      return (value: Exact) =>
        from.end === "second" ? fitted(value, 6, true) : fitted(quotient(value, fieldSizes[from.end]), 0, true);
    default:
      return (value: Exact) => fitted(value, 0);
  }
}
