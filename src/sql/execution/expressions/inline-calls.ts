import { isHeldAsNumbers } from "../../columns/values.js";
import type { Call, Cast, Expr } from "../../plan/expression.js";
import { civilOf } from "../../types/calendar.js";
import { type DataType, isFloating, isIntegral, sameType } from "../../types/data-type.js";
import type { LoopWriter } from "./loop-writer.js";

// The hot functions, for the values on which they cannot fail. Each gives null for a null argument.

/** Gives the code of the result, from the names of the arguments. */
export type Inline = (args: readonly string[], writer: LoopWriter) => string;

const safe = Number.MAX_SAFE_INTEGER;
const bitsOf: Readonly<Record<string, number>> = { tinyint: 8, smallint: 16, int: 32 };

function isExact(type: DataType): boolean {
  return isIntegral(type) || type.kind === "decimal";
}

function scaleOf(type: DataType): number {
  return type.kind === "decimal" ? type.scale : 0;
}

function within(code: string, greatest: number, writer: LoopWriter, least = -greatest): string {
  const value = writer.define(code);
  writer.giveUpIf(`!(${value} >= ${least} && ${value} <= ${greatest})`);
  return value;
}

function fitting(code: string, type: DataType, writer: LoopWriter): string {
  if (type.kind === "decimal" && type.precision <= 15) return within(code, 10 ** type.precision - 1, writer);
  const bits = bitsOf[type.kind];
  return bits ? within(code, 2 ** (bits - 1) - 1, writer, -(2 ** (bits - 1))) : within(code, safe, writer);
}

/** Rounds half away from zero. The quotient of two safe integers never rounds up to a whole number. */
function divided(a: string, b: string, writer: LoopWriter): string {
  const whole = writer.define(`Math.trunc(${a} / ${b})`);
  const goesAway = `2 * Math.abs(${a} - ${whole} * ${b}) >= Math.abs(${b})`;
  return `${whole} + (${goesAway} ? (${a} < 0 === ${b} < 0 ? 1 : -1) : 0)`;
}

/** Leaves the last check to the caller. */
function rescaled(code: string, places: number, writer: LoopWriter): string {
  if (places === 0) return code;
  return places > 0 ? `(${code}) * 1e${places}` : divided(within(code, safe, writer), `1e${-places}`, writer);
}

function scaledUp(value: string, places: number, writer: LoopWriter): string {
  return places === 0 ? value : within(`${value} * 1e${places}`, safe, writer);
}

function exactArithmetic({ name, args, type }: Call): Inline | undefined {
  const [left, right] = args.map((arg) => scaleOf(arg.type));
  const common = Math.max(left, right);
  const scale = scaleOf(type);
  if (name === "*") {
    if (Math.abs(scale - left - right) > 15) return undefined;
    return ([a, b], writer) => fitting(rescaled(`${a} * ${b} + 0`, scale - left - right, writer), type, writer);
  }
  if (name === "/") {
    if (type.kind !== "decimal" || scale + right < left) return undefined;
    return ([a, b], writer) => {
      writer.giveUpIf(`${b} === 0`);
      return fitting(divided(scaledUp(a, scale + right - left, writer), b, writer), type, writer);
    };
  }
  if (Math.abs(scale - common) > 15) return undefined;
  // A remainder by zero is NaN, which fits no type.
  return ([a, b], writer) => {
    const result = `${scaledUp(a, common - left, writer)} ${name} ${scaledUp(b, common - right, writer)}`;
    return fitting(rescaled(name === "%" ? `${result} + 0` : result, scale - common, writer), type, writer);
  };
}

function arithmetic(call: Call): Inline | undefined {
  const { name, args, type } = call;
  if (isExact(type) && args.every((arg) => isExact(arg.type))) return exactArithmetic(call);
  if (!isFloating(type) || !args.every((arg) => arg.type.kind === type.kind)) return undefined;
  return ([a, b], writer) => {
    if (name === "/" || name === "%") writer.giveUpIf(`${b} === 0`);
    return type.kind === "float" ? `Math.fround(${a} ${name} ${b})` : `${a} ${name} ${b}`;
  };
}

/** In SQL, NaN equals itself and is greater than all else. */
export function comparisonCode(name: string, type: DataType, a: string, b: string): string {
  if (name === ">" || name === ">=") return comparisonCode(name.replace(">", "<"), type, b, a);
  const plain = `(${a} ${name === "=" ? "===" : name} ${b})`;
  if (!isFloating(type)) return `${plain} | 0`;
  if (name === "<=") return `${plain} | (${b} !== ${b})`;
  return `${plain} | ((${b} !== ${b}) & (${a} ${name === "=" ? "!==" : "==="} ${a}))`;
}

function comparison({ name, args: [left, right] }: Call): Inline | undefined {
  return sameType(left.type, right.type) ? ([a, b]) => comparisonCode(name, left.type, a, b) : undefined;
}

function ofOneNumber(exactCode: (a: string) => string, floatingCode: (a: string) => string) {
  return ({ type, args }: Call): Inline | undefined => {
    if (!sameType(type, args[0].type)) return undefined;
    if (isFloating(type)) return ([a]) => floatingCode(a);
    return isExact(type) ? ([a], writer) => fitting(exactCode(a), type, writer) : undefined;
  };
}

function datePart(part: string): (call: Call) => Inline | undefined {
  return ({ args }) =>
    args[0].type.kind === "date" ? ([days], w) => `${w.constant(civilOf)}(${days}).${part}` : undefined;
}

function bitwise({ name, type, args }: Call): Inline | undefined {
  if (!isIntegral(type) || !args.every((arg) => isIntegral(arg.type))) return undefined;
  return ([a, b], writer) => {
    if (type.kind === "bigint") writer.giveUpIf(`(${a} | 0) !== ${a} || (${b} | 0) !== ${b}`);
    return `${a} ${name} ${b}`;
  };
}

const absolute = (a: string): string => `Math.abs(${a})`;

const calls = new Map<string, (call: Call) => Inline | undefined>([
  ...["+", "-", "*", "/", "%"].map((name) => [`${name}2`, arithmetic] as const),
  ...["=", "<", "<=", ">", ">="].map((name) => [`${name}2`, comparison] as const),
  ...["&", "|", "^"].map((name) => [`${name}2`, bitwise] as const),
  ["not1", () => (args) => `${args[0]} ^ 1`],
  [
    "negative1",
    ofOneNumber(
      (a) => `0 - ${a}`,
      (a) => `-${a}`,
    ),
  ],
  ["abs1", ofOneNumber(absolute, absolute)],
  ["year1", datePart("year")],
  ["month1", datePart("month")],
  ["day1", datePart("day")],
  ["dayofmonth1", datePart("day")],
]);

function inlineCast({ type: to, args: [{ type: from }] }: Cast): Inline | undefined {
  if (sameType(from, to) || (from.kind === "float" && to.kind === "double")) return ([a]) => a;
  if (from.kind === "boolean" && isIntegral(to)) return ([a]) => a;
  const scale = scaleOf(from);
  if (isExact(from) && to.kind === "double" && scale >= 0 && scale <= 22)
    return ([a]) => (scale ? `${a} / 1e${scale}` : a);
  if (isIntegral(to) && isFloating(from)) return ([a], writer) => fitting(`Math.trunc(${a}) + 0`, to, writer);
  if (!isExact(from) || !isExact(to) || Math.abs(scaleOf(to) - scale) > 15) return undefined;
  if (isIntegral(to) && scale !== 0) return ([a], writer) => fitting(`Math.trunc(${a} / 1e${scale}) + 0`, to, writer);
  if (to.kind === "bigint" && isIntegral(from)) return ([a]) => a;
  return ([a], writer) => fitting(rescaled(a, scaleOf(to) - scale, writer), to, writer);
}

export function inlineOf(expr: Expr): Inline | undefined {
  if (expr.kind !== "call" && expr.kind !== "cast") return undefined;
  if (!isHeldAsNumbers(expr.type) || !expr.args.every((arg) => isHeldAsNumbers(arg.type))) return undefined;
  if (expr.kind === "cast") return inlineCast(expr);
  return expr.options === undefined ? calls.get(`${expr.name}${expr.args.length}`)?.(expr) : undefined;
}
