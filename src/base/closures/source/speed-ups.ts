import type { AnyNode, CallExpression } from "acorn";
import { ancestor } from "acorn-walk";
import type { Usage } from "./free-names.js";
import { mayBeQuoted, quotationOf } from "./quoting.js";

// Task threads have faster forms of `split` and `Number`, as globals. The program's own functions are rewritten to
// call them, so that nothing changes for packages.

export const textWrapperName = "$spindleText";
export const fastNumberName = "$spindleNumber";

export interface SpeedUp {
  readonly start: number;
  readonly end: number;
  readonly text: string;
  /** The edit holds only if this name means the standard global. */
  readonly global?: string;
}

/** The function still works where there is no such global, as when a package evaluates its text. */
const either = (name: string, otherwise: string): string => `(typeof ${name}>"u"?${otherwise}:${name})`;

/** Parentheses would end an optional chain, or join a statement to one before it that has no semicolon. */
function mayParenthesize(callee: AnyNode, path: readonly AnyNode[]): boolean {
  return !path.some(
    ({ type, start }) => start === callee.start && /^(ChainExpression|ExpressionStatement)$/.test(type),
  );
}

/** Turns `line.split(",")` into `wrapper(line, "line").split(",")`. */
function splitEdits(text: string, { callee, arguments: [separator] }: CallExpression, path: AnyNode[]): SpeedUp[] {
  const dot = callee.end - ".split".length;
  if (callee.type !== "MemberExpression" || callee.object.type === "Super") return [];
  if (!text.startsWith(".split(", dot) || "regex" in separator) return [];
  const quotation = quotationOf(callee.object);
  if (quotation === undefined || mayBeQuoted(path, path.length - 1, "texts")) return [];
  return [
    { start: callee.start, end: callee.start, text: `${either(textWrapperName, "v=>v")}(` },
    { start: dot, end: dot, text: `,${JSON.stringify(quotation)})` },
  ];
}

/** For `Number(text)` and `texts.map(Number)`. */
function numberEdits(
  text: string,
  { callee, arguments: [given] }: CallExpression,
  path: AnyNode[],
  { names }: Usage,
): SpeedUp[] {
  const { type, start, end } = text.endsWith(".map", callee.end) ? given : callee;
  const isNumber = type === "Identifier" && names.get("Number")?.uses.some((use) => use.start === start);
  if (!isNumber || given.type === "SpreadElement") return [];
  if (start === callee.start && mayBeQuoted(path, path.length - 1, "number")) return [];
  return [{ start, end, text: either(fastNumberName, "Number"), global: "Number" }];
}

export function speedUpsOf(text: string, root: AnyNode, usage: Usage): SpeedUp[] {
  const edits: SpeedUp[] = [];
  if (!text.includes(".split(") && !usage.names.has("Number")) return edits;
  ancestor(root, {
    CallExpression(call, _state, path: AnyNode[]) {
      if (call.arguments.length !== 1 || !mayParenthesize(call.callee, path)) return;
      edits.push(...splitEdits(text, call, path), ...numberEdits(text, call, path, usage));
    },
  });
  return edits;
}
