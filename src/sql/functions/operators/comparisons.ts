import { type Call, type Expr, literal } from "../../plan/expression.js";
import {
  bigintType,
  booleanType,
  type DataType,
  doubleType,
  isFloating,
  isIntegral,
  isNested,
  isNumeric,
} from "../../types/data-type.js";
import { rescale } from "../../types/decimal.js";
import { fitsLong } from "../../types/exact.js";
import { keyOf, presentComparatorOf } from "../../types/order.js";
import type { Exact, Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import { isInterval, sameShape } from "../typing/castable.js";
import { stringMeeting, tightestType, widerDecimal, widestType } from "../typing/widening.js";
import { castBoth, differentTypes, infix, meetDecimals } from "./operands.js";

function comparedType(site: Site, isEquality: boolean): DataType | undefined {
  meetDecimals(site);
  const { dialect } = site;
  const [left, right] = site.types;
  if (left.kind === "decimal" && right.kind === "decimal") return widerDecimal(left, right);
  const tightest = tightestType(left, right, dialect);
  if (tightest || sameShape(left, right)) return tightest ?? left;
  if (dialect.ansi) return stringMeeting(left, right, dialect);
  if (left.kind === "string" || right.kind === "string") {
    const other = left.kind === "string" ? right : left;
    return other.kind === "decimal" ? doubleType : isNested(other) || isInterval(other) ? undefined : other;
  }
  return isEquality && site.types.some(({ kind }) => kind === "boolean") ? site.types.find(isNumeric) : undefined;
}

function meet(site: Site, isEquality: boolean): DataType {
  site.ordered(castBoth(site, comparedType(site, isEquality) ?? differentTypes(site)));
  return booleanType;
}

export function equalityOf(type: DataType): (a: Value, b: Value) => boolean {
  if (isFloating(type)) return (a, b) => a === b || Object.is(a, b);
  if (!isNested(type) && type.kind !== "binary" && type.kind !== "interval") return (a, b) => a === b;
  const key = keyOf(type);
  return (a, b) => key(a) === key(b);
}

const operands = "left: any, right: any";

/** A whole number is above 2.5 just when it is above 2, which is cheaper to ask. */
function roundLiteral(site: Site): void {
  const place = site.types.findIndex(({ kind }) => kind === "decimal");
  const bound = site.args[place];
  if (
    bound?.kind !== "literal" ||
    bound.type.kind !== "decimal" ||
    bound.value === null ||
    !isIntegral(site.types[1 - place])
  )
    return;
  const roundsDown = (site.name === ">" || site.name === "<=") === (place === 1);
  const whole = rescale(bound.value as Exact, bound.type.scale, 0, roundsDown ? "floor" : "ceiling");
  if (!fitsLong(whole)) return;
  site.args[place] = literal(whole, bigintType);
  site.names[place] = String(whole);
}

function ordering(holds: (order: number) => boolean): Definition {
  return {
    takes: operands,
    gives(site) {
      roundLiteral(site);
      return meet(site, false);
    },
    label: infix(),
    nulls: "arguments",
    make({ args }: Call) {
      const compare = presentComparatorOf(args[0].type);
      return (a: Value, b: Value) => holds(compare(a, b));
    },
  };
}

const equality: Definition = {
  takes: operands,
  gives: (site) => meet(site, true),
  make: ({ args }) => equalityOf(args[0].type),
};

function bindIn(site: Site): Expr {
  const [first] = site.types;
  const onlyNamesDiffer = !widestType(site.types, site.dialect) && site.types.every((type) => sameShape(first, type));
  if (onlyNamesDiffer) for (const place of site.args.keys()) site.cast(place, first);
  site.ordered(site.unify());
  return site.form("in", booleanType);
}

export const comparisonFunctions: Family = {
  "= ==": { ...equality, label: infix("="), nulls: "arguments" },
  "<=>": { ...equality, label: infix(), nulls: "never", takesNulls: true },
  "!= <>": {
    takes: operands,
    label: (site) => `(NOT ${infix("=")(site)})`,
    expand: (site) => site.call("not", site.call("=", ...site.args)),
  },
  "<": ordering((order) => order < 0),
  "<=": ordering((order) => order <= 0),
  ">": ordering((order) => order > 0),
  ">=": ordering((order) => order >= 0),
  equal_null: {
    doc: "Whether the two are equal, where null equals null.",
    takes: operands,
    expand: (site) => site.call("<=>", ...site.args),
  },
  between: {
    doc: "Whether `input` is at least `lower` and at most `upper`. Also written `input BETWEEN lower AND upper`.",
    takes: "input: any, lower: any, upper: any",
    exported: false,
    expand(site) {
      const [input, lower, upper] = site.args;
      return site.form("and", booleanType, [site.call(">=", input, lower), site.call("<=", input, upper)]);
    },
  },
  in: {
    doc: "Whether the value equals one of the list. Written `value IN (list)`.",
    takes: "value: any, ...list: any",
    exported: false,
    label: ({ names: [value, ...list] }) => `(${value} IN (${list.join(", ")}))`,
    expand: bindIn,
  },
};
