import type { Call } from "../../plan/expression.js";
import { bigintType, type DataType, type DecimalType, decimalType, isFloating } from "../../types/data-type.js";
import { boundedDecimal, decimalOfDouble, decimalToDouble, mostDigits, rescale } from "../../types/decimal.js";
import { abs, longOfDouble, type Rounding } from "../../types/exact.js";
import type { Exact } from "../../types/value.js";
import type { Definition, Family, Run } from "../binding/family.js";
import { isConstant, type Site } from "../binding/site.js";
import { fail } from "../errors.js";
import { decimalChecker, wholeChecker } from "../operators/numeric.js";

/** No number has digits beyond these places, so a huge count need not cost a huge power. */
const furthestPlace = 400;

/** Rounds the digits that the number prints with, so that 1.005 goes up. */
export function roundDouble(x: number, places: number, rounding: Rounding): number {
  if (!Number.isFinite(x)) return x;
  const { unscaled, scale } = decimalOfDouble(x);
  return scale <= places ? x + 0 : decimalToDouble(rescale(unscaled, scale, places, rounding), places);
}

function roundedType(site: Site): DataType {
  const [type] = site.types;
  const places = Math.max(-furthestPlace, Math.min(furthestPlace, (site.constant(1) as number | null) ?? 0));
  site.options = places;
  if (type.kind !== "decimal") return type;
  const whole = type.precision - type.scale + 1;
  if (places < 0) return decimalType(Math.min(Math.max(whole, 1 - places), mostDigits), 0);
  return boundedDecimal(whole + Math.min(type.scale, places), Math.min(type.scale, places));
}

function roundingKernel({ args, type, dialect, options }: Call, rounding: Rounding): Run {
  const places = (options as number | undefined) ?? 0;
  if (type.kind === "double") return (x: number) => roundDouble(x, places, rounding);
  if (type.kind === "float") return (x: number) => Math.fround(roundDouble(x, places, rounding));
  const [from, to] = type.kind === "decimal" ? [(args[0].type as DecimalType).scale, type.scale] : [0, 0];
  const check = type.kind === "decimal" ? decimalChecker(type, true) : wholeChecker(type, dialect.ansi);
  const kept = Math.min(places, from);
  return (x: Exact) => check(rescale(rescale(x, from, kept, rounding), kept, to));
}

function rounder(rounding: Rounding, doc: string): Definition {
  return {
    doc,
    takes: "x: numeric, places: int const = 0",
    gives: roundedType,
    make: (call) => roundingKernel(call, rounding),
  };
}

function bound(rounding: "floor" | "ceiling", doc: string): Definition {
  return {
    doc,
    takes: "x: any, places?: any",
    nulls: "arguments",
    label: (site) =>
      site.names.length === 1
        ? site.printed(site.name === "ceiling" ? site.name : site.name.toUpperCase())
        : site.printed(),
    gives(site) {
      if (site.args.length === 1) {
        const type = site.coerce(0, ["double", "decimal", "bigint"]);
        return type.kind !== "decimal"
          ? bigintType
          : type.scale === 0
            ? type
            : boundedDecimal(type.precision - type.scale + 1, 0);
      }
      if (!isConstant(site.args[1]) || site.types[1].kind !== "int" || site.constant(1) === null) {
        fail("NON_FOLDABLE_ARGUMENT", `The places of ${site.name} must be a constant INT.`);
      }
      site.coerce(0, ["decimal"]);
      return roundedType(site);
    },
    make(call) {
      const round = rounding === "floor" ? Math.floor : Math.ceil;
      return call.args[0].type.kind === "double"
        ? (x: number) => longOfDouble(round(x))
        : roundingKernel(call, rounding);
    },
  };
}

export const roundingFunctions: Family = {
  round: rounder("half-up", "Rounds to `places` decimal places, with halves away from zero."),
  bround: rounder("half-even", "Rounds to `places` decimal places, with halves to the even neighbour."),
  floor: bound("floor", "Rounds down, to a whole number or to `places`."),
  "ceil ceiling": bound("ceiling", "Rounds up, to a whole number or to `places`."),
  abs: {
    doc: "The value without its sign.",
    takes: "x: numeric|day-time|year-month",
    nulls: "arguments",
    make({ type, dialect }) {
      if (isFloating(type) || type.kind === "decimal") return type.kind === "decimal" ? abs : Math.abs;
      const check = wholeChecker(type, dialect.ansi);
      return (x: Exact) => check(abs(x));
    },
  },
};
