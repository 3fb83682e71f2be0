import { isHeldAsNumbers } from "../../columns/values.js";
import type { Expr, Form, Literal } from "../../plan/expression.js";
import { comparisonCode, inlineOf } from "./inline-calls.js";
import { anyFlag, type LoopWriter, type Operand } from "./loop-writer.js";

type Write = (expr: Expr) => Operand;

const mostComparedItems = 8;
const mostArguments = 64;
const nullTests = new Set(["isnull", "isnotnull", "<=>"]);

/** Whether a generated loop can compute this expression, once it has its arguments. */
export function isInline(expr: Expr): boolean {
  if (!isHeldAsNumbers(expr.type) || expr.kind === "column") return false;
  if (expr.kind === "literal") return typeof expr.value !== "bigint";
  if (!expr.args.every((arg) => isHeldAsNumbers(arg.type))) return false;
  if (expr.kind === "in") return expr.args.every((arg, at) => at === 0 || (arg.kind === "literal" && isInline(arg)));
  if (["and", "or", "case", "coalesce"].includes(expr.kind)) return expr.args.length <= mostArguments;
  return (expr.kind === "call" && nullTests.has(expr.name)) || inlineOf(expr) !== undefined;
}

function holds({ value, isNull }: Operand): string {
  return isNull === "0" ? value : `(${value} & (${isNull} ^ 1))`;
}

function connective({ kind, args }: Form, write: Write, writer: LoopWriter): Operand {
  let isDecided = "0";
  const nulls: string[] = [];
  for (const arg of args) {
    const { value, isNull } = writer.unless(isDecided, () => write(arg));
    const decides = holds({ value: kind === "or" ? value : `(${value} ^ 1)`, isNull });
    isDecided = writer.define(anyFlag([isDecided, decides]));
    nulls.push(isNull);
  }
  const someNull = anyFlag(nulls);
  return {
    value: kind === "or" ? isDecided : writer.define(`${isDecided} ^ 1`),
    isNull: someNull === "0" ? "0" : writer.define(`${someNull} & (${isDecided} ^ 1)`),
  };
}

function choice({ kind, args }: Form, write: Write, writer: LoopWriter): Operand {
  const branches: { isChosen: string; result: Operand }[] = [];
  let isDecided = "0";
  for (let at = 0; at < args.length - 1; at += kind === "case" ? 2 : 1) {
    const first = writer.unless(isDecided, () => write(args[at]));
    const isChosen = writer.define(kind === "case" ? holds(first) : `${first.isNull} ^ 1`);
    const skips = anyFlag([isDecided, `(${isChosen} ^ 1)`]);
    const result = kind === "case" ? writer.unless(skips, () => write(args[at + 1])) : { ...first, isNull: "0" };
    branches.push({ isChosen, result });
    isDecided = writer.define(anyFlag([isDecided, isChosen]));
  }
  const last = writer.unless(isDecided, () => write(args[args.length - 1]));
  const chosen = (part: keyof Operand): string =>
    writer.define(branches.map(({ isChosen, result }) => `${isChosen} ? ${result[part]} : `).join("") + last[part]);
  const isNeverNull = last.isNull === "0" && branches.every(({ result }) => result.isNull === "0");
  return { value: chosen("value"), isNull: isNeverNull ? "0" : chosen("isNull") };
}

function membership({ args: [subject, ...list] }: Form, write: Write, writer: LoopWriter): Operand {
  const { value, isNull } = write(subject);
  const items = (list as Literal[]).flatMap((item) => (item.value === null ? [] : [Number(item.value)]));
  const isFound = writer.define(
    items.length > mostComparedItems
      ? `${writer.constant(new Set(items))}.has(${value}) | 0`
      : anyFlag(items.map((item) => `(${comparisonCode("=", subject.type, value, writer.constant(item))})`)),
  );
  if (list.length === 0) return { value: "0", isNull: "0" };
  return {
    value: isFound,
    isNull: items.length < list.length ? writer.define(`${isNull} | (${isFound} ^ 1)`) : isNull,
  };
}

/** Writes an expression that `isInline`. `write` gives its arguments. */
export function writeInline(expr: Expr, write: Write, writer: LoopWriter): Operand {
  if (expr.kind === "literal") {
    return expr.value === null
      ? { value: "0", isNull: "1" }
      : { value: writer.constant(Number(expr.value)), isNull: "0" };
  }
  if (expr.kind === "and" || expr.kind === "or") return connective(expr, write, writer);
  if (expr.kind === "case" || expr.kind === "coalesce") return choice(expr, write, writer);
  if (expr.kind === "in") return membership(expr, write, writer);
  const { args } = expr as Form;
  const operands = args.map(write);
  const isNull = writer.define(anyFlag(operands.map((operand) => operand.isNull)));
  const values = operands.map(({ value }) => value);
  const inline = inlineOf(expr);
  if (inline) return { value: writer.unless(isNull, () => writer.define(inline(values, writer))), isNull };
  if (operands.length === 1) {
    const isWanted = expr.kind === "call" && expr.name === "isnull";
    return { value: isWanted ? isNull : writer.define(`${isNull} ^ 1`), isNull: "0" };
  }
  const areEqual = comparisonCode("=", args[0].type, values[0], values[1]);
  return {
    value: writer.define(`${isNull} ? ${operands[0].isNull} & ${operands[1].isNull} : ${areEqual}`),
    isNull: "0",
  };
}
