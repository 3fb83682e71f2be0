import type { AnyNode, Identifier, Pattern } from "acorn";
import { ancestor } from "acorn-walk";

/** How a function uses one variable that it does not declare. */
export interface FreeName {
  readonly uses: { readonly start: number; readonly end: number; readonly role: "shorthand" | "callee" | "other" }[];
  /** The properties read from it, or undefined when it is also used whole. */
  members: Set<string> | undefined;
  /** The string literals it is called with, as in `require("./x")`. */
  readonly literalArguments: Set<string>;
  assigned: boolean;
  /** Assigned other than by `??=` or `||=`, which fill in something that is made once per task. */
  updated: boolean;
  /** Something in it is counted up, as by `stats.seen++` or `sums[key] += n`. */
  countsInside?: boolean;
  /** Something is put in it, as by `rows.push(row)` or `latest[key] = row`. */
  storesInside?: boolean;
  /** It is named inside a function, and so may be read after the code around it has run. */
  isUsedLater?: boolean;
  isUsedAtOnce?: boolean;
}

export interface Usage {
  readonly names: Map<string, FreeName>;
  /** Where an arrow function uses the `this` of the code around it. */
  readonly borrowedThis: number[];
  /** `arguments`, `super` or `new.target`, if the code takes one from around it. */
  borrowed: string | undefined;
  usesThis: boolean;
  usesSuper: boolean;
  /** A `#name` that the code does not declare. */
  foreignPrivate: string | undefined;
  readonly imports: { readonly start: number; readonly specifier: string | undefined }[];
  readonly importMetas: { readonly start: number; readonly end: number }[];
}

type Ancestors = readonly AnyNode[];

const isFunction = (node: AnyNode): boolean => /Function(Declaration|Expression)$/.test(node.type);
const isBlock = (node: AnyNode): boolean =>
  /^(Program|StaticBlock|(Block|For|ForIn|ForOf|Switch)Statement)$/.test(node.type);

export function boundNames(pattern: Pattern | null | undefined): string[] {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern.name];
    case "ObjectPattern":
      return pattern.properties.flatMap((part) => boundNames(part.type === "Property" ? part.value : part));
    case "ArrayPattern":
      return pattern.elements.flatMap(boundNames);
    case "RestElement":
      return boundNames(pattern.argument);
    case "AssignmentPattern":
      return boundNames(pattern.left);
    default:
      return [];
  }
}

/** The names that each function, class or block declares. */
function declarations(root: AnyNode): Map<AnyNode, Set<string>> {
  const declared = new Map<AnyNode, Set<string>>();
  const declare = (scope: AnyNode | undefined, ...patterns: (Pattern | null | undefined)[]): void => {
    if (scope) declared.set(scope, new Set([...(declared.get(scope) ?? []), ...patterns.flatMap(boundNames)]));
  };
  const blockAround = (path: Ancestors): AnyNode | undefined => path.slice(0, -1).findLast(isBlock);
  ancestor(root, {
    VariableDeclaration(node, _state, path: Ancestors) {
      const body = path.findLast((step, at) => step.type === "StaticBlock" || (at > 0 && isFunction(path[at - 1])));
      declare(node.kind === "var" ? body : blockAround(path), ...node.declarations.map(({ id }) => id));
    },
    Function(node, _state, path: Ancestors) {
      declare(node as AnyNode, ...node.params);
      declare(node.type === "FunctionDeclaration" ? blockAround(path) : (node as AnyNode), node.id);
    },
    Class: (node, _state, path: Ancestors) =>
      declare(node.type === "ClassDeclaration" ? blockAround(path) : (node as AnyNode), node.id),
    CatchClause: (node) => declare(node, node.param),
  });
  return declared;
}

/** The function, field or static block that gives `this` its meaning at the end of the path. */
export function receiverOf(path: Ancestors): AnyNode | undefined {
  return path.findLast(
    (node, at) =>
      node.type === "FunctionExpression" ||
      node.type === "FunctionDeclaration" ||
      node.type === "StaticBlock" ||
      (node.type === "PropertyDefinition" && node.value === path[at + 1]),
  );
}

function literalText(node: AnyNode | undefined): string | undefined {
  return node?.type === "Literal" && typeof node.value === "string" ? node.value : undefined;
}

function recordChangeInside(name: FreeName, path: Ancestors): void {
  let at = path.length - 1;
  for (let next = path[at - 1]; next.type === "MemberExpression" && next.object === path[at]; next = path[at - 1]) at--;
  const [user, member] = [path[at - 1], path[at]];
  if (member.type !== "MemberExpression") return;
  const operator = user.type === "AssignmentExpression" && user.left === member ? user.operator : "";
  const isCalled = user.type === "CallExpression" && user.callee === member;
  const method = isCalled && !member.computed && member.property.type === "Identifier" ? member.property.name : "";
  name.countsInside ||= user.type === "UpdateExpression" || /^[-+*]=$/.test(operator);
  // Deeper down, `add` may be an accumulator's and `set` a client's.
  name.storesInside ||= operator === "=" || method === "push" || (at === path.length - 2 && /^(add|set)$/.test(method));
}

/** Whether the assignment at the end of the path runs only while the variable is empty: `if (!x) x = load()`. */
function isLazySetUp(name: string, path: Ancestors): boolean {
  const isIt = (node: AnyNode): boolean => node.type === "Identifier" && node.name === name;
  const isEmpty = (node: AnyNode): boolean =>
    (node.type === "Literal" && (node.value === null || node.value === "undefined")) ||
    (node.type === "Identifier" && node.name === "undefined") ||
    (node.type === "UnaryExpression" && node.operator === "void");
  const asks = (test: AnyNode): boolean => {
    if (test.type === "UnaryExpression") return /^(!|typeof)$/.test(test.operator) && isIt(test.argument);
    if (test.type === "LogicalExpression") return asks(test.left) && asks(test.right);
    if (test.type !== "BinaryExpression" || !test.operator.startsWith("==")) return false;
    return (isIt(test.left) || asks(test.left)) && isEmpty(test.right);
  };
  const assignment = path[path.length - 2];
  const value = assignment.type === "AssignmentExpression" ? assignment.right : undefined;
  const isFallback = (node: AnyNode | undefined): boolean =>
    node?.type === "LogicalExpression" && node.operator !== "&&" && isIt(node.left);
  return (
    isFallback(value) ||
    path.some(
      (step, at) =>
        isFallback(step) || (step.type === "IfStatement" && path[at + 1] === step.consequent && asks(step.test)),
    )
  );
}

function record(name: FreeName, node: Identifier, path: Ancestors, isTarget: boolean): void {
  const parent = path[path.length - 2];
  const holder = parent.type === "AssignmentPattern" && parent.left === node ? path[path.length - 3] : parent;
  // The walk goes straight from an object pattern to its properties' values.
  const isShorthand =
    (holder.type === "Property" && holder.shorthand) ||
    (holder.type === "ObjectPattern" &&
      holder.properties.some((part) => part.type === "Property" && part.shorthand && part.start === node.start));
  const isCallee = parent.type === "CallExpression" && parent.callee === node;
  name.uses.push({ start: node.start, end: node.end, role: isShorthand ? "shorthand" : isCallee ? "callee" : "other" });

  const argument = isCallee ? literalText(parent.arguments[0]) : undefined;
  if (argument !== undefined) name.literalArguments.add(argument);

  let member: string | undefined;
  if (parent.type === "MemberExpression" && parent.object === node) {
    member =
      !parent.computed && parent.property.type === "Identifier" ? parent.property.name : literalText(parent.property);
  }
  if (member === undefined) name.members = undefined;
  else name.members?.add(member);

  recordChangeInside(name, path);
  if (path.some((step) => isFunction(step) || step.type === "PropertyDefinition")) name.isUsedLater = true;
  else name.isUsedAtOnce = true;
  const isLoopVariable = (parent.type === "ForInStatement" || parent.type === "ForOfStatement") && parent.left === node;
  const assignment = parent.type === "AssignmentExpression" && parent.left === node ? parent.operator : undefined;
  if (isTarget || isLoopVariable || assignment || parent.type === "UpdateExpression") {
    name.assigned = true;
    name.updated ||=
      assignment !== "??=" && assignment !== "||=" && !(assignment === "=" && isLazySetUp(node.name, path));
  }
}

/** Finds all that `root` takes from outside itself, leaving out the parts at which `isDropped` holds. */
export function usageOf(root: AnyNode, isDropped: (offset: number) => boolean = () => false): Usage {
  const declared = declarations(root);
  const usage: Usage = {
    names: new Map(),
    borrowedThis: [],
    borrowed: undefined,
    usesThis: false,
    usesSuper: false,
    foreignPrivate: undefined,
    imports: [],
    importMetas: [],
  };
  const receive = (word: string, node: AnyNode, path: Ancestors): void => {
    if (isDropped(node.start)) return;
    const receiver = receiverOf(path);
    if (!receiver && word === "this") usage.borrowedThis.push(node.start);
    else if (!receiver) usage.borrowed ??= word;
    usage.usesThis ||= receiver === root && word === "this";
    usage.usesSuper ||= receiver === root && word === "super";
  };
  const variable = (node: Identifier, path: Ancestors, isTarget: boolean): void => {
    if (isDropped(node.start) || path.some((scope) => declared.get(scope)?.has(node.name))) return;
    if (node.name === "arguments") {
      receive("arguments", node, path);
      return;
    }
    let name = usage.names.get(node.name);
    name ??= { uses: [], members: new Set(), literalArguments: new Set(), assigned: false, updated: false };
    usage.names.set(node.name, name);
    record(name, node, path, isTarget);
  };
  const privateName = (node: AnyNode, path: Ancestors): void => {
    if (node.type !== "PrivateIdentifier") return;
    const declares = (part: AnyNode): boolean =>
      "key" in part && part.key.type === node.type && part.key.name === node.name;
    if (!path.some((step) => step.type === "ClassBody" && step.body.some(declares)))
      usage.foreignPrivate = `#${node.name}`;
  };
  ancestor(root, {
    Identifier: (node, _state, path) => variable(node, path as Ancestors, false),
    Pattern: (node, _state, path) => node.type === "Identifier" && variable(node, path as Ancestors, true),
    ThisExpression: (node, _state, path) => receive("this", node, path as Ancestors),
    Super: (node, _state, path) => receive("super", node, path as Ancestors),
    MemberExpression: (node, _state, path) => privateName(node.property, path as Ancestors),
    BinaryExpression: (node, _state, path) => privateName(node.left, path as Ancestors),
    MetaProperty(node, _state, path) {
      if (node.meta.name === "new") receive("new.target", node, path as Ancestors);
      else if (!isDropped(node.start)) usage.importMetas.push({ start: node.start, end: node.end });
    },
    ImportExpression(node) {
      if (!isDropped(node.start)) usage.imports.push({ start: node.start, specifier: literalText(node.source) });
    },
  });
  return usage;
}
