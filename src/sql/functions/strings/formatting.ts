import { type Call, type Expr, literal } from "../../plan/expression.js";
import { type DecimalType, isFloating, stringType } from "../../types/data-type.js";
import { decimalOfDouble, decimalText, type ParsedDecimal, parseDecimal, rescale } from "../../types/decimal.js";
import { notSupported } from "../../types/errors.js";
import { abs } from "../../types/exact.js";
import type { Exact, Value } from "../../types/value.js";
import type { Definition, Family, Run } from "../binding/family.js";
import { isConstant, type Site } from "../binding/site.js";
import { excerpt, fail } from "../errors.js";
import { isDatetime } from "../typing/castable.js";
import { formatNumber, numberFormatOf, numberReader } from "./number-format.js";
import { formatString, withCommas } from "./printf.js";

/** Where a double's shortest digits would be a tie, its exact binary value decides. */
function digitsOf(x: number, places: number): ParsedDecimal {
  const short = decimalOfDouble(x);
  return short.scale === places + 1 ? (parseDecimal(x.toPrecision(60)) as ParsedDecimal) : short;
}

/** By a pattern of Java's `DecimalFormat`, such as `$#,##0.00`. */
function formatByPattern(value: Exact, scale: number | undefined, pattern: string): string {
  const [isMatch, prefix, whole, fraction = "", suffix] =
    /^([^#0,.;'%‰¤]*)([#0,]*)(?:\.([#0]*))?([^#0,.;'‰¤E]*)$/.exec(pattern || "#,###") ?? [];
  if (!isMatch) throw notSupported(`the pattern ${excerpt(pattern)} in format_number`);
  const sign = value < 0 || Object.is(value, -0) ? "-" : "";
  if (scale === undefined && !Number.isFinite(value)) return Number.isNaN(value) ? "NaN" : `${sign}${prefix}∞${suffix}`;
  const shift = suffix.includes("%") ? 2 : 0;
  const number =
    scale === undefined
      ? digitsOf(Math.abs(value as number), fraction.length + shift)
      : { unscaled: abs(value), scale };
  const [before, after = ""] = decimalText(
    rescale(number.unscaled, number.scale - shift, fraction.length, "half-even"),
    fraction.length,
  ).split(".");
  const places = after.replace(/0+$/, "").padEnd(fraction.lastIndexOf("0") + 1, "0");
  const least = whole.replace(/[#,]/g, "").length || (fraction.includes("0") || !whole ? 0 : 1);
  const digits = before.replace(/^0+/, "").padStart(places ? least : Math.max(least, 1), "0");
  const groupSize = whole.includes(",") ? whole.length - whole.lastIndexOf(",") - 1 : 0;
  return sign + prefix + (groupSize ? withCommas(digits, groupSize) : digits) + (places && `.${places}`) + suffix;
}

function formatNumberKernel({ args: [{ type }] }: Call): Run {
  const scale = isFloating(type) ? undefined : type.kind === "decimal" ? type.scale : 0;
  return (value: Exact, format: number | string) => {
    if (typeof format === "string") return formatByPattern(value, scale, format);
    return format < 0 ? null : formatByPattern(value, scale, `#,##0.${"0".repeat(Math.min(format, 340))}`);
  };
}

function bindToChar(site: Site): Expr {
  const [value, format] = site.args;
  if (isDatetime(value.type) || value.type.kind === "time") return site.call("date_format", value, format);
  if (value.type.kind === "binary") {
    if (!isConstant(format)) fail("NON_FOLDABLE_ARGUMENT", `The format of ${site.name} must be a constant.`);
    const name = String(site.constant(1) ?? fail("INVALID_PARAMETER_VALUE.NULL", "The format must not be NULL."))
      .trim()
      .toLowerCase();
    site.label = site.printed(
      site.name === "to_varchar" ? site.name : name === "utf-8" ? "decode" : name,
      name === "utf-8" ? site.names : [site.names[0]],
    );
    if (name === "utf-8") return site.call("decode", value, literal(name, stringType));
    return name === "hex" || name === "base64"
      ? site.call(name, value)
      : fail("INVALID_PARAMETER_VALUE.BINARY_FORMAT", "The format must be 'hex', 'base64' or 'utf-8'.");
  }
  site.coerce(0, ["decimal"]);
  const text = site.constant(1) as string | null;
  return text === null
    ? literal(null, stringType)
    : site.direct("to_char", stringType, [site.args[0]], numberFormatOf(text));
}

function toNumber(isTry: boolean, doc: string): Definition {
  return {
    doc,
    takes: "text: string, format: string const",
    gives(site) {
      site.options = site.constant(1) ?? "9";
      return numberFormatOf(site.options as string).type;
    },
    make({ options }) {
      const read = numberReader(numberFormatOf(options as string));
      return (text: string) =>
        read(text) ??
        (isTry
          ? null
          : fail(
              "INVALID_FORMAT.MISMATCH_INPUT",
              `${excerpt(text)} does not fit the format '${options}'. Use try_to_number to get NULL instead.`,
            ));
    },
  };
}

const filling: Definition = {
  doc: "Fills in a format such as `%s: %.2f`, as Java's `String.format` does.",
  takes: "format: string lit, ...values: any",
  takesNulls: true,
  make({ args, dialect }) {
    const types = args.slice(1).map(({ type }) => type);
    return (format: string | null, ...values: Value[]) => format && formatString(format, values, types, dialect);
  },
};

export const formattingFunctions: Family = {
  format_string: filling,
  printf: { ...filling, exported: "format: string, ...values: any" },
  format_number: {
    doc: "Prints a number with commas and that many decimal places, or by a pattern such as `#,##0.00`.",
    takes: "x: numeric, format: int|string lit",
    isExact: true,
    gives: "string",
    make: formatNumberKernel,
  },
  "to_char to_varchar": {
    doc: "Prints a number by a format such as `$999,990.00`, a date or time by a date pattern, or bytes as `hex`, `base64` or `utf-8`.",
    takes: "value: any, format: string lit",
    label: (site) => site.printed(site.types[0].kind === "decimal" ? "to_char" : "date_format"),
    expand: bindToChar,
    make:
      ({ args, options }) =>
      (value: Exact) =>
        formatNumber(value, (args[0].type as DecimalType).scale, options as ReturnType<typeof numberFormatOf>),
  },
  to_number: toNumber(false, "Reads a decimal by a format such as `$999,990.00`. `S`, `MI` and `PR` stand for signs."),
  try_to_number: toNumber(true, "As `to_number`, but null for bad text."),
};
