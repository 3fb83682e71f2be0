import type { AnyNode, CallExpression } from "acorn";
import { ancestor } from "acorn-walk";
import type { Usage } from "./free-names.js";
import { mayBeQuoted, quotationOf } from "./quoting.js";

// Task threads have faster forms of `split` and `Number`, as globals. The program's own functions are rewritten to
// call them, and to map arrays of numbers in a loop of their own, so that nothing changes for packages.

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

/** The call of `method` on the expression `path[at]`, if that is what the code does with it. */
function callOn(path: readonly AnyNode[], at: number, method: string): CallExpression | undefined {
  const [member, call] = [path[at - 1], path[at - 2]];
  if (member?.type !== "MemberExpression" || member.object !== path[at] || member.computed) return undefined;
  const isIt = member.property.type === "Identifier" && member.property.name === method;
  return isIt && call.type === "CallExpression" && call.callee === member ? call : undefined;
}

/** Whether the split at the end of the path is followed by `.map(Number)`, with at most a `.slice(1, 5)` between. */
function isMappedToNumbers(path: readonly AnyNode[]): boolean {
  const slice = callOn(path, path.length - 1, "slice");
  if (slice?.arguments.some((bound) => bound.type !== "Literal" || !Number.isInteger(bound.value))) return false;
  const given = callOn(path, path.length - (slice ? 3 : 1), "map")?.arguments;
  return given?.length === 1 && given[0].type === "Identifier" && given[0].name === "Number";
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
    { start: dot, end: dot, text: `,${JSON.stringify(quotation)}${isMappedToNumbers(path) ? ",true" : ""})` },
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

/** `Array.prototype.map` as a function of the array, whose name it keeps for V8's messages. It needs no global. */
const ownMap = (name: string): string =>
  `((${name},$spindleEach)=>{` +
  `if(${name}?.map!==[].map||${name}.constructor!==[].constructor)return ${name}.map($spindleEach);` +
  `const $spindleEnd=${name}.length,$spindleAll=new ${name}.constructor($spindleEnd);` +
  "for(let $spindleAt=0;$spindleAt<$spindleEnd;$spindleAt++)" +
  `if($spindleAt in ${name})$spindleAll[$spindleAt]=$spindleEach(${name}[$spindleAt],$spindleAt,${name});` +
  "return $spindleAll})";

/**
 * For arithmetic on vectors, as in `a.map((x, i) => x + b[i])`. V8's `map` starts each result as an array of integers,
 * and converts it in C++ at the first fraction. A loop in this one place learns what its arrays will hold.
 */
function vectorEdits(text: string, { callee, arguments: [each] }: CallExpression, path: AnyNode[]): SpeedUp[] {
  if (callee.type !== "MemberExpression" || callee.object.type !== "Identifier") return [];
  const { name, start, end } = callee.object;
  const body = each.type === "ArrowFunctionExpression" ? each.body : undefined;
  if (body?.type !== "BinaryExpression" || !/^[-+*/]$/.test(body.operator)) return [];
  if (/^(arguments|eval)$/.test(name) || !text.startsWith(".map(", end)) return [];
  // The receiver may be a typed array, or no array at all.
  if (mayBeQuoted(path, path.length - 1, "unknown")) return [];
  return [
    { start, end: start, text: `${ownMap(name)}(` },
    { start: end, end: end + ".map(".length, text: "," },
  ];
}

export function speedUpsOf(text: string, root: AnyNode, usage: Usage): SpeedUp[] {
  const edits: SpeedUp[] = [];
  if (!/\.(split|map)\(/.test(text) && !usage.names.has("Number")) return edits;
  ancestor(root, {
    CallExpression(call, _state, path: AnyNode[]) {
      if (call.arguments.length !== 1 || !mayParenthesize(call.callee, path)) return;
      edits.push(...splitEdits(text, call, path), ...numberEdits(text, call, path, usage));
      edits.push(...vectorEdits(text, call, path));
    },
  });
  // Of two wrappers that open at one place, the outer call's comes first.
  return edits.reverse();
}
