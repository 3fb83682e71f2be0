import type { Expr } from "../../plan/expression.js";
import { bigintType, type DataType, doubleType, isIntegral, isNumeric } from "../../types/data-type.js";
import type { Definition, Family } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import { isInterval } from "../typing/castable.js";
import { stringMeeting } from "../typing/widening.js";
import { arithmeticKernel, decimalResult, negationKernel, type Operator, wholeDivisionKernel } from "./numeric.js";
import { castBoth, infix, meetDecimals, meetOperands } from "./operands.js";
import { temporalProduct, temporalSum } from "./temporal.js";

export function promoteStrings(site: Site): void {
  const [left, right] = site.types;
  if (site.dialect.ansi) {
    const type =
      left.kind === right.kind || left.kind === "void" || right.kind === "void"
        ? undefined
        : stringMeeting(left, right, site.dialect);
    if (type) castBoth(site, type);
  } else if (left.kind !== "interval" && right.kind !== "interval" && !isInterval(left) && !isInterval(right)) {
    for (const place of [0, 1]) if (site.types[place].kind === "string") site.cast(place, doubleType);
  }
}

function bindArithmetic(operator: Operator, site: Site): Expr {
  const isSum = operator === "+" || operator === "-";
  const temporal = isSum
    ? temporalSum(site, operator)
    : operator === "*" || operator === "/"
      ? temporalProduct(site, operator)
      : undefined;
  if (temporal) return temporal;
  promoteStrings(site);
  meetDecimals(site);
  const isPlain = (type: DataType): boolean => type.kind === "void" || (isNumeric(type) && type.kind !== "decimal");
  if (operator === "/" && site.types.every(isPlain)) castBoth(site, doubleType);
  if (site.types[0].kind !== "decimal" || site.types[1].kind !== "decimal") {
    meetOperands(
      site,
      (type) => isNumeric(type) || (isSum && (isInterval(type) || type.kind === "interval")),
      doubleType,
    );
  }
  const [left, right] = site.types;
  const type =
    left.kind === "decimal" && right.kind === "decimal" ? decimalResult(operator, left, right, site.dialect) : left;
  const call = site.direct(operator, type);
  const mayGiveNull = !site.dialect.ansi && (type.kind === "decimal" || !(isSum || operator === "*"));
  return mayGiveNull ? { ...call, nullable: true } : call;
}

const operands = "left: any, right: any";

function arithmetic(operator: Operator): Definition {
  return {
    takes: operands,
    label: infix(),
    expand: (site) => bindArithmetic(operator, site),
    make: (call) => arithmeticKernel(operator, call),
  };
}

function attempted(operator: string, doc: string): Definition {
  return { doc, takes: operands, expand: (site) => site.attempt(operator) };
}

function signed(symbol: string): Pick<Definition, "takes" | "label"> {
  return {
    takes: "x: numeric|day-time|year-month|interval",
    label: (site) => (site.usage.operator || symbol === "+" ? `(${symbol} ${site.names[0]})` : site.printed()),
  };
}

export const arithmeticFunctions: Family = {
  "+": arithmetic("+"),
  "-": arithmetic("-"),
  "*": arithmetic("*"),
  "/": arithmetic("/"),
  "% mod": {
    ...arithmetic("%"),
    doc: "The remainder of a division, with the sign of `left`.",
    exported: false,
    label: (site) => (site.name === "%" ? infix()(site) : site.printed()),
  },
  pmod: {
    ...arithmetic("pmod"),
    doc: "The remainder of a division, which is not negative if `right` is positive.",
    label: "pmod",
  },
  div: {
    doc: "Divides and drops the fraction, giving a BIGINT. Also written `left div right`.",
    takes: operands,
    exported: false,
    label: infix(),
    gives(site) {
      promoteStrings(site);
      meetDecimals(site);
      for (const place of [0, 1]) if (isIntegral(site.types[place])) site.cast(place, bigintType);
      if (site.types.every(({ kind }) => kind === "decimal")) return bigintType;
      meetOperands(site, (type) => type.kind === "bigint" || type.kind === "decimal" || isInterval(type), bigintType);
      return bigintType;
    },
    make: wholeDivisionKernel,
  },
  negative: { ...signed("-"), doc: "The value with its sign changed.", nulls: "arguments", make: negationKernel },
  positive: { ...signed("+"), doc: "The value as it is.", expand: ({ args }) => args[0] },
  try_add: attempted("+", "The sum, or null if it overflows."),
  try_subtract: attempted("-", "The difference, or null if it overflows."),
  try_multiply: attempted("*", "The product, or null if it overflows."),
  try_divide: attempted("/", "The quotient, or null if `right` is zero."),
  try_mod: attempted("%", "The remainder, or null if `right` is zero."),
};
