import type { Expr } from "../../plan/expression.js";
import { type DataType, decimalType, doubleType, isFloating, isIntegral, isNumeric } from "../../types/data-type.js";
import { decimalFor, digitCount } from "../../types/decimal.js";
import type { Exact } from "../../types/value.js";
import type { Site } from "../binding/site.js";
import { quoted } from "../errors.js";
import { tightestType } from "../typing/widening.js";

// How the two sides of an operator are brought together.

export function infix(symbol?: string): (site: Site) => string {
  return ({ name, names }) => `(${names[0]} ${symbol ?? name} ${names[1]})`;
}

export function castBoth(site: Site, type: DataType): DataType {
  site.cast(0, type);
  site.cast(1, type);
  return type;
}

/** A whole literal takes no more digits than it has, which leaves more for the result's fraction. */
function decimalHolding(expr: Expr): DataType {
  const isWholeLiteral =
    expr.kind === "literal" && expr.value !== null && isIntegral(expr.type) && expr.type.kind !== "tinyint";
  return isWholeLiteral ? decimalType(digitCount(expr.value as Exact), 0) : decimalFor(expr.type);
}

/** If one side is a decimal and the other a number, makes both decimals, each of its own size, or both doubles. */
export function meetDecimals(site: Site): void {
  const { types } = site;
  if (!types.some(({ kind }) => kind === "decimal") || !types.every(isNumeric)) return;
  if (types.some(isFloating)) castBoth(site, doubleType);
  else for (const place of [0, 1]) site.cast(place, decimalHolding(site.args[place]));
}

export function differentTypes(site: Site): never {
  return site.mismatch("BINARY_OP_DIFF_TYPES", `the two sides have the types ${site.types.map(quoted).join(" and ")}`);
}

/** Casts both sides to one type, which `accepts` must allow. `ofNulls` is the type of two NULLs. */
export function meetOperands(site: Site, accepts: (type: DataType) => boolean, ofNulls: DataType): DataType {
  const [left, right] = site.types;
  const type = tightestType(left, right, site.dialect) ?? differentTypes(site);
  if (type.kind === "void") return castBoth(site, ofNulls);
  if (accepts(type)) return castBoth(site, type);
  if (left.kind !== right.kind) differentTypes(site);
  return site.mismatch("BINARY_OP_WRONG_TYPE", `the operator does not take ${quoted(type)}`);
}
