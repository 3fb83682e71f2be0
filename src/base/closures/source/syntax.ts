import type { AnyNode, ClassExpression, Options } from "acorn";
import { onDemand } from "../../util/on-demand.js";
import { type Usage, usageOf } from "./free-names.js";
import { fastNumberName, type SpeedUp, speedUpsOf, textWrapperName } from "./speed-ups.js";

/** Replaces a range of `Syntax.text`. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** What a function's source says about it. */
export interface Syntax extends Usage {
  /** The source as an expression: a method stands in an object literal. */
  readonly text: string;
  readonly form: "arrow" | "function" | "method" | "class";
  /** The offset in `text` that V8 gives as the function's location. */
  readonly anchor: number;
  readonly needsSloppyMode: boolean;
  /** These keep a class's definition from running the user's code a second time. */
  readonly edits: readonly Edit[];
  /** These change no result. */
  readonly speedUps: readonly SpeedUp[];
  readonly extendsSomething: boolean;
  /** The source of each method with a computed key. The key itself is read from the class. */
  readonly computedMethods: readonly { readonly source: string; readonly isStatic: boolean }[];
  /** If so, the class needs its variables before it is defined. */
  readonly hasComputedField: boolean;
  readonly privateMember: string | undefined;
  readonly privateStatic: string | undefined;
}

/** The array of values that a class needs as it is defined: its parent, then its computed keys. */
export const definitionArguments = "$spindle";

const options: Options = {
  ecmaVersion: "latest",
  allowImportExportEverywhere: true,
  allowSuperOutsideMethod: true,
  checkPrivateFields: false,
  preserveParens: false,
};
const mostCached = 20_000;
const cache = new Map<string, Syntax | undefined>();

export function sourceOf(fn: object): string {
  return Function.prototype.toString.call(fn);
}

export function isNative(source: string): boolean {
  return source.length < 200 && source.endsWith("{ [native code] }");
}

/** Undefined for native code, and for syntax that is newer than the parser. */
export function syntaxOf(source: string): Syntax | undefined {
  if (!cache.has(source)) {
    if (cache.size >= mostCached) cache.clear();
    cache.set(source, isNative(source) ? undefined : analyse(source));
  }
  return cache.get(source);
}

/** Parses inside a function, where `new.target` is allowed. The prefix is part of every offset. */
const opening = "(function(){return ";

export function parse(expression: string, sourceType: "module" | "script"): AnyNode | undefined {
  try {
    const outer = onDemand("acorn").parseExpressionAt(`${opening}${expression}\n})`, 0, { ...options, sourceType });
    const statement = outer.type === "FunctionExpression" ? outer.body.body[0] : undefined;
    return statement?.type === "ReturnStatement" ? (statement.argument ?? undefined) : undefined;
  } catch {
    return undefined;
  }
}

function analyse(source: string): Syntax | undefined {
  for (const sourceType of ["module", "script"] as const) {
    const node = parse(source, sourceType);
    if (node && /(Function|Class)Expression$/.test(node.type)) return describe(source, node, sourceType === "script");
    // A private method's name is not a valid key in an object literal.
    const literal = `{${source.replace(/^((?:async|get|set|\*|\s)*)#/, "$1_")}}`;
    const object = parse(literal, sourceType);
    const method = object?.type === "ObjectExpression" ? object.properties[0] : undefined;
    if (method?.type !== "Property") continue;
    const edits = method.computed ? [{ start: method.key.start, end: method.key.end, text: "0" }] : [];
    return {
      ...describe(literal, method.value, sourceType === "script"),
      form: "method",
      anchor: method.value.start,
      edits,
    };
  }
  return undefined;
}

function describe(expression: string, node: AnyNode, needsSloppyMode: boolean): Syntax {
  const text = opening + expression;
  const parts = node.type === "ClassExpression" ? classParts(text, node) : undefined;
  const edits = parts?.edits ?? [];
  const isDropped = (offset: number): boolean => edits.some(({ start, end }) => offset >= start && offset < end);
  const usage = usageOf(node, isDropped);
  for (const name of [textWrapperName, fastNumberName]) usage.names.delete(name);
  return {
    ...usage,
    text,
    form: node.type === "ArrowFunctionExpression" ? "arrow" : "function",
    anchor: node.type === "FunctionExpression" ? text.indexOf("(", node.start) : node.start,
    needsSloppyMode,
    edits,
    speedUps: speedUpsOf(text, node, usage).filter(({ start }) => !isDropped(start)),
    extendsSomething: false,
    computedMethods: [],
    hasComputedField: false,
    privateMember: undefined,
    privateStatic: undefined,
    ...parts,
  };
}

/** Static fields and blocks are dropped, because the class's properties travel with the values they have now. */
function classParts(text: string, node: ClassExpression): Partial<Syntax> {
  const edits: Edit[] = [];
  const computedMethods: { source: string; isStatic: boolean }[] = [];
  const replace = ({ start, end }: AnyNode, replacement: string): number =>
    edits.push({ start, end, text: replacement });
  let anchor = node.start;
  let hasComputedField = false;
  let privateMember: string | undefined;
  let privateStatic: string | undefined;
  if (node.superClass) replace(node.superClass, `${definitionArguments}[0]`);
  for (const member of node.body.body) {
    if (member.type === "StaticBlock") {
      replace(member, ";");
    } else if (member.key.type === "PrivateIdentifier") {
      if (!member.static) privateMember ??= `#${member.key.name}`;
      else if (member.type === "PropertyDefinition") privateStatic ??= `#${member.key.name}`;
    } else if (member.type === "PropertyDefinition") {
      if (member.static) replace(member, ";");
      else hasComputedField ||= member.computed;
    } else if (member.kind === "constructor") {
      anchor = member.value.start;
    } else if (member.computed) {
      const source = text.slice(member.start, member.end).replace(member.static ? /^static\s*/ : /^/, "");
      replace(member.key, `${definitionArguments}[${computedMethods.push({ source, isStatic: member.static })}]`);
    }
  }
  const extendsSomething = Boolean(node.superClass);
  return {
    form: "class",
    anchor,
    edits,
    extendsSomething,
    computedMethods,
    hasComputedField,
    privateMember,
    privateStatic,
  };
}

/** Where the function's own text begins in `Syntax.text`. */
export const expressionStart: number = opening.length;
