import { notSupported } from "../../types/errors.js";
import { excerpt, fail } from "../errors.js";
import { textOf, type XmlNode } from "./xml-tree.js";

// XPath 1.0, less its rarer axes and functions.

export type Found = readonly XmlNode[] | string | number | boolean;
export type Search = (node: XmlNode, position: number, size: number) => Found;

export function asText(found: Found): string {
  return typeof found !== "object" ? String(found) : found.length > 0 ? textOf(found[0]) : "";
}

export function asNumber(found: Found): number {
  if (typeof found === "number" || typeof found === "boolean") return Number(found);
  return /^\s*-?(\d+\.?\d*|\.\d+)\s*$/.test(asText(found)) ? Number(asText(found)) : Number.NaN;
}

export function asBoolean(found: Found): boolean {
  return typeof found === "object" ? found.length > 0 : Boolean(found);
}

export function asNodes(found: Found): readonly XmlNode[] {
  return typeof found === "object"
    ? found
    : fail("INVALID_PARAMETER_VALUE.XPATH", `The XPath gives ${excerpt(String(found))} where nodes are needed.`);
}

function inOrder(nodes: readonly XmlNode[]): XmlNode[] {
  return [...new Set(nodes)].sort((a, b) => a.order - b.order);
}

function selfAndBelow(node: XmlNode): XmlNode[] {
  return [node, ...node.children.flatMap(selfAndBelow)];
}

function selfAndAbove(node: XmlNode | undefined): XmlNode[] {
  return node ? [node, ...selfAndAbove(node.parent)] : [];
}

const axes = new Map<string, (node: XmlNode) => readonly XmlNode[]>([
  ["child", (node) => node.children],
  ["attribute", (node) => node.attributes],
  ["self", (node) => [node]],
  ["parent", (node) => (node.parent ? [node.parent] : [])],
  ["ancestor", (node) => selfAndAbove(node.parent)],
  ["descendant", (node) => selfAndBelow(node).slice(1)],
  ["descendant-or-self", selfAndBelow],
  ["following-sibling", (node) => node.parent?.children.filter(({ order }) => order > node.order) ?? []],
  ["preceding-sibling", (node) => node.parent?.children.filter(({ order }) => order < node.order).reverse() ?? []],
]);

/** With no argument, a function gets the current node. */
const functions = new Map<string, (...args: Found[]) => Found>([
  ["true", () => true],
  ["false", () => false],
  ["not", (x) => !asBoolean(x)],
  ["boolean", asBoolean],
  ["string", asText],
  ["number", asNumber],
  ["count", (x) => asNodes(x).length],
  ["sum", (x) => asNodes(x).reduce((sum, node) => sum + asNumber([node]), 0)],
  ["name", (x) => asNodes(x)[0]?.name ?? ""],
  ["local-name", (x) => asNodes(x)[0]?.name.replace(/.*:/, "") ?? ""],
  ["concat", (...parts) => parts.map(asText).join("")],
  ["contains", (text, part = "") => asText(text).includes(asText(part))],
  ["starts-with", (text, part = "") => asText(text).startsWith(asText(part))],
  ["string-length", (text) => asText(text).length],
  ["normalize-space", (text) => asText(text).trim().replace(/\s+/g, " ")],
  ["floor", (x) => Math.floor(asNumber(x))],
  ["ceiling", (x) => Math.ceil(asNumber(x))],
  ["round", (x) => Math.round(asNumber(x))],
]);

type Operation = (a: Found, b: Found) => Found;

/** True if any pair of the two sides' nodes passes. */
function comparing(test: (a: Found, b: Found) => boolean): Operation {
  const sides = (x: Found, other: Found): Found[] =>
    typeof x !== "object" ? [x] : typeof other === "boolean" ? [asBoolean(x)] : x.map(textOf);
  return (a, b) => sides(a, b).some((left) => sides(b, a).some((right) => test(left, right)));
}

function equal(a: Found, b: Found): boolean {
  if (typeof a === "boolean" || typeof b === "boolean") return asBoolean(a) === asBoolean(b);
  return typeof a === "number" || typeof b === "number" ? asNumber(a) === asNumber(b) : a === b;
}

function numeric<T>(operate: (a: number, b: number) => T): (a: Found, b: Found) => T {
  return (a, b) => operate(asNumber(a), asNumber(b));
}

/** From the loosest to the tightest. */
const levels: readonly Readonly<Record<string, Operation>>[] = [
  { or: (a, b) => asBoolean(a) || asBoolean(b) },
  { and: (a, b) => asBoolean(a) && asBoolean(b) },
  { "=": comparing(equal), "!=": comparing((a, b) => !equal(a, b)) },
  {
    "<": comparing(numeric((a, b) => a < b)),
    "<=": comparing(numeric((a, b) => a <= b)),
    ">": comparing(numeric((a, b) => a > b)),
    ">=": comparing(numeric((a, b) => a >= b)),
  },
  { "+": numeric((a, b) => a + b), "-": numeric((a, b) => a - b) },
  { "*": numeric((a, b) => a * b), div: numeric((a, b) => a / b), mod: numeric((a, b) => a % b) },
  { "|": (a, b) => inOrder([...asNodes(a), ...asNodes(b)]) },
];

const mostTokens = 1000;

class Compiler {
  private readonly tokens: string[];

  constructor(private readonly path: string) {
    this.tokens =
      path.match(
        /"[^"]*"|'[^']*'|\d+\.?\d*|\.\d+|[\p{L}_][\p{L}\d_.-]*(?::[\p{L}_][\p{L}\d_.-]*)?|::|\/\/|\.\.|[!<>]=|\S/gu,
      ) ?? [];
  }

  whole(): Search {
    const search = this.tokens.length <= mostTokens ? this.binary(0) : this.malformed();
    return this.tokens.length === 0 ? search : this.malformed();
  }

  private malformed(): never {
    return fail(
      "INVALID_PARAMETER_VALUE.XPATH",
      `${excerpt(this.path)} is not an XPath of at most ${mostTokens} parts.`,
    );
  }

  private skip(token: string): boolean {
    return this.tokens[0] === token && Boolean(this.tokens.shift());
  }

  private closed<T>(inside: T, end: string): T {
    return this.skip(end) ? inside : this.malformed();
  }

  private binary(level: number): Search {
    if (level === levels.length) return this.operand();
    let search = this.binary(level + 1);
    while (Object.hasOwn(levels[level], this.tokens[0])) {
      const [left, operate, right] = [search, levels[level][this.tokens.shift() as string], this.binary(level + 1)];
      search = (...at) => operate(left(...at), right(...at));
    }
    return search;
  }

  private operand(): Search {
    const [token = this.malformed(), next] = this.tokens;
    if (/^(["'].|\.?\d)/s.test(token)) {
      this.tokens.shift();
      return () => (/^["']/.test(token) ? token.slice(1, -1) : Number(token));
    }
    if (this.skip("-")) {
      const operand = this.binary(levels.length - 1);
      return (...at) => -asNumber(operand(...at));
    }
    if (this.skip("(")) {
      const inner = this.closed(this.binary(0), ")");
      const narrow = this.tokens[0] === "[" ? this.predicates() : undefined;
      return this.steps(narrow ? (...at) => narrow(asNodes(inner(...at))) : inner);
    }
    if (next === "(" && token !== "text" && token !== "node") return this.call();
    if (token !== "/" && token !== "//") this.tokens.unshift("/");
    else if (next === undefined) this.tokens.push(".");
    return this.steps((node) => (token[0] === "/" ? selfAndAbove(node).slice(-1) : [node]));
  }

  private call(): Search {
    const [name] = this.tokens.splice(0, 2);
    const args: Search[] = [];
    while (!this.skip(")")) args.push(args.length === 0 || this.skip(",") ? this.binary(0) : this.malformed());
    if (name === "position" || name === "last") return (_, position, size) => (name === "last" ? size : position);
    const run = functions.get(name);
    if (!run) throw notSupported(`the XPath function ${name}`);
    return (...at) => (args.length === 0 ? run([at[0]]) : run(...args.map((arg) => arg(...at))));
  }

  private predicates(): (nodes: readonly XmlNode[]) => readonly XmlNode[] {
    const tests: Search[] = [];
    while (this.skip("[")) tests.push(this.closed(this.binary(0), "]"));
    const passes = (found: Found, position: number): boolean =>
      typeof found === "number" ? found === position : asBoolean(found);
    return (nodes) =>
      tests.reduce((left, test) => left.filter((node, at) => passes(test(node, at + 1, left.length), at + 1)), nodes);
  }

  private steps(start: Search): Search {
    const steps: ((node: XmlNode) => readonly XmlNode[])[] = [];
    while (this.tokens[0] === "/" || this.tokens[0] === "//")
      steps.push(...(this.tokens.shift() === "//" ? [selfAndBelow] : []), this.step());
    return steps.length === 0
      ? start
      : (...at) => steps.reduce((nodes, step) => inOrder(nodes.flatMap(step)), asNodes(start(...at)));
  }

  private step(): (node: XmlNode) => readonly XmlNode[] {
    const isDots = this.tokens[0] === "." || this.tokens[0] === "..";
    if (isDots) this.tokens.splice(0, 1, this.tokens[0] === "." ? "self" : "parent", "::", "node", "(", ")");
    const axisName = this.skip("@") ? "attribute" : this.tokens[1] === "::" ? this.tokens.splice(0, 2)[0] : "child";
    const axis = axes.get(axisName);
    if (!axis) throw notSupported(`the XPath axis ${axisName}`);
    const name = this.tokens.shift() ?? "";
    if (!/^[\p{L}_*]/u.test(name)) this.malformed();
    const isKind = this.skip("(") && this.closed(true, ")");
    const matches = (node: XmlNode): boolean =>
      isKind ? name === "node" || node.kind === name : name === "*" ? node.name !== "" : node.name === name;
    const narrow = this.predicates();
    return (node) => narrow(axis(node).filter(matches));
  }
}

export function compileXPath(path: string): Search {
  return new Compiler(path).whole();
}
