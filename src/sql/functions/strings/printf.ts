import { type DataType, isFloating, isIntegral } from "../../types/data-type.js";
import { decimalOfDouble, decimalText, digitCount, rescale } from "../../types/decimal.js";
import type { Dialect } from "../../types/dialect.js";
import { notSupported } from "../../types/errors.js";
import { abs, bitsOf } from "../../types/exact.js";
import { printerOf } from "../../types/text.js";
import type { Exact, Value } from "../../types/value.js";
import { excerpt, fail, quoted } from "../errors.js";

// Java's `String.format`.

export function withCommas(number: string, size = 3): string {
  return number.replace(/\d+/, (whole) => whole.replace(new RegExp(`\\B(?=(\\d{${size}})+$)`, "g"), ","));
}

function fractional(unscaled: Exact, scale: number, conversion: string, places: number): string {
  if (conversion === "f") return decimalText(rescale(unscaled, scale, places), places);
  const kept = conversion === "g" ? Math.max(places, 1) : places + 1;
  const rounded = rescale(unscaled, digitCount(unscaled), kept);
  const exponent = unscaled === 0 ? 0 : digitCount(unscaled) - scale - 1 + digitCount(rounded) - kept;
  if (conversion === "g" && exponent >= -4 && exponent < kept)
    return fractional(unscaled, scale, "f", kept - exponent - 1);
  return `${decimalText(rescale(rounded, digitCount(rounded), kept), kept - 1)}e${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
}

/** Undefined if the conversion does not take the type. */
function magnitude(value: Exact, type: DataType, conversion: string, places = 6): string | undefined {
  if (conversion === "d") return isFloating(type) || type.kind === "decimal" ? undefined : String(abs(value));
  if (type.kind === "decimal") return fractional(abs(value), type.scale, conversion, places);
  if (!isFloating(type)) return undefined;
  if (!Number.isFinite(value)) return String(Math.abs(value as number));
  const { unscaled, scale } = decimalOfDouble(Math.abs(value as number));
  return fractional(unscaled, scale, conversion, places);
}

interface Spec {
  readonly flags: string;
  readonly width: number;
  readonly precision?: number;
  readonly conversion: string;
}

function converted(
  value: Value,
  type: DataType,
  { flags, width, precision, conversion }: Spec,
  dialect: Dialect,
): string | undefined {
  if (conversion === "b") return String(value !== null && value !== false).slice(0, precision);
  if (value === null || conversion === "s")
    return (
      typeof value === "string" || typeof value === "object" || isFloating(type) || type.kind === "decimal"
        ? printerOf(type, dialect)(value)
        : String(value)
    ).slice(0, precision);
  if (typeof value !== "number" && typeof value !== "bigint") return undefined;
  if (conversion === "c")
    return isIntegral(type) && value >= 0 && value <= 0x10ffff ? String.fromCodePoint(Number(value)) : undefined;
  const padded = (before: string, digits: string, after = ""): string =>
    before + digits.padStart(flags.includes("0") ? width - before.length - after.length : 0, "0") + after;
  if (conversion === "x" || conversion === "o") {
    const prefix = !flags.includes("#") ? "" : conversion === "x" ? "0x" : "0";
    return isIntegral(type)
      ? padded(prefix, BigInt.asUintN(bitsOf[type.kind], BigInt(value)).toString(conversion === "x" ? 16 : 8))
      : undefined;
  }
  const plain = magnitude(value, type, conversion, precision);
  if (plain === undefined) return undefined;
  const digits = flags.includes(",") ? withCommas(plain) : plain;
  if (value < 0 || Object.is(value, -0)) return flags.includes("(") ? padded("(", digits, ")") : padded("-", digits);
  return padded(flags.includes("+") ? "+" : flags.includes(" ") ? " " : "", digits);
}

export function formatString(
  format: string,
  values: readonly Value[],
  types: readonly DataType[],
  dialect: Dialect,
): string {
  const refuse = (why: string): never =>
    fail("INVALID_PARAMETER_VALUE.PATTERN", `In the format ${excerpt(format)}, ${why}.`);
  let [next, last] = [0, -1];
  return format.replace(
    /%(?:(\d+)\$)?([-#+ 0,(<]*)(\d*)(?:\.(\d+))?(.?)/gs,
    (whole, index, flags: string, width, precision, letter: string) => {
      if (letter === "%" || letter === "n") return letter === "n" ? "\n" : "%";
      if (/^[aAhHtT]$/.test(letter)) throw notSupported(`%${letter} in format_string`);
      if (!/^[bBsScCdoxXeEfgG]$/.test(letter)) refuse(`'${whole}' means nothing`);
      if (index === "0") fail("INVALID_PARAMETER_VALUE.ZERO_INDEX", "The arguments of a format are counted from 1$.");
      last = flags.includes("<") ? last : index ? Number(index) - 1 : next++;
      if (!types[last]) refuse(`'${whole}' has no argument`);
      const spec = {
        flags,
        width: Number(width),
        precision: precision && Number(precision),
        conversion: letter.toLowerCase(),
      };
      const text =
        converted(values[last], types[last], spec, dialect) ?? refuse(`'${whole}' cannot print ${quoted(types[last])}`);
      const cased = letter === spec.conversion ? text : text.toUpperCase();
      return flags.includes("-") ? cased.padEnd(spec.width) : cased.padStart(spec.width);
    },
  );
}
