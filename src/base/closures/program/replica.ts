import { dirname } from "node:path";
import { compileFunction } from "node:vm";
import type { AnyNode } from "acorn";
import { inspectFunction, scriptById } from "../inspector.js";
import { packageRootOf } from "../modules/loading.js";
import { isObject, referenceTo, searchExports } from "../modules/references.js";
import { type FreeName, usageOf } from "../source/free-names.js";
import { sourceOf } from "../source/syntax.js";
import { exportsOf, importedName, importIn, originOf, valueOfImport } from "./imports.js";
import { functionsOf, liveValue } from "./live.js";
import type { Declaration, ProgramModule } from "./modules.js";
import { eagerCalls, keyOf, pathOfNode, Unfollowable } from "./nodes.js";
import { packageOfReference } from "./outside.js";

/** Gives the value of a variable that V8 has not kept, or notes how one that it has kept was declared. */
export type Evaluate = (declaration: Declaration, live: { value: unknown } | undefined) => unknown;

export const unsteadyCode = /\bDate\.now\b|\bnew Date\b(?!\(\s*[^)\s])|\brandom\w*\)?\(|\bperformance\.now\b/;

/** The value of a name that merely stands for an import, or for a part of one. No code of the program's runs. */
export function importedValue(given: Declaration, member?: string): { value: unknown } | undefined {
  if (given.known) return given.known;
  const declaration = originOf(given, member);
  if (declaration !== given && importedName(given) === undefined && importIn(given.module, given.value)) {
    const inner = importedValue(declaration);
    return inner && { value: { [member as string]: inner.value } };
  }
  const { module, name, value: node, pattern } = declaration;
  const follow = (part: AnyNode | undefined): { value: unknown } | undefined => {
    const imported = importIn(module, part);
    if (imported) return { value: valueOfImport(imported) };
    if (part?.type === "Identifier") {
      const other = module.find(part.name);
      return other && other.statement.start < declaration.statement.start ? importedValue(other) : undefined;
    }
    const holder = part?.type === "MemberExpression" && !part.computed ? follow(part.object) : undefined;
    return holder && { value: Object(holder.value)[keyOf((part as { property: AnyNode }).property) as string] };
  };
  const whole = follow(node);
  let key = importedName(declaration);
  if (pattern) {
    const parts = pattern.type === "ObjectPattern" ? pattern.properties : [];
    const part = parts.find((each) => each.type === "Property" && keyOf(each.value) === name);
    if (part?.type !== "Property" || part.computed) return undefined;
    key = keyOf(part.key);
  }
  return whole && key !== undefined ? { value: Object(whole.value)[key] } : whole;
}

/** The package that exports a value, or that defines a function. */
export function packageOfValue(value: unknown): string | undefined {
  if (!isObject(value)) return undefined;
  const reference = referenceTo(value);
  if (reference || typeof value !== "function") return packageOfReference(reference);
  const { location } = inspectFunction(value);
  const script = location && scriptById(location.scriptId);
  if (script) searchExports(value, script);
  return script && packageRootOf(script.file);
}

/** The package that a path such as `dayjs.extend` leads into, through the program's imports. */
export function packageAlong(module: ProgramModule, [name, ...keys]: readonly string[]): string | undefined {
  const declaration = module.find(name);
  let value = declaration && importedValue(declaration, keys[0])?.value;
  for (const key of keys) {
    const root = packageOfValue(value);
    if (root || !isObject(value)) return root;
    value = Reflect.get(value, key);
  }
  return packageOfValue(value);
}

export function classNodeOf({ value }: Declaration): AnyNode | undefined {
  let node = value;
  while (node?.type === "AssignmentExpression") node = node.right;
  return node?.type === "ClassDeclaration" || node?.type === "ClassExpression" ? node : undefined;
}

/** A class has an identity, so a second one will not do. */
function liveClass(declaration: Declaration, node: AnyNode): unknown {
  const { module, name } = declaration;
  const source = module.textOf(node);
  const found = liveValue(declaration)?.value ?? functionsOf(module).find((fn) => sourceOf(fn) === source);
  if (!found) throw new Unfollowable(`the class ${name} is gone`);
  return found;
}

function isReassigned({ module, name, statement }: Declaration): boolean {
  return module.usersOf(name).some((other) => other !== statement && module.usage(other).names.get(name)?.assigned);
}

function valueOfName(given: Declaration, use: FreeName, evaluate: Evaluate, isRenewed = false): unknown {
  if (given.known) return given.known.value;
  const imported = importIn(given.module, given.value);
  const isNamespace = imported !== undefined && !given.pattern && importedName(given) === undefined;
  if (isNamespace && use.members) {
    const members = [...use.members];
    const origins = members.map((member) => originOf(given, member));
    const whole = origins.includes(given) ? Object(valueOfImport(imported)) : undefined;
    if (whole && referenceTo(whole)) return whole;
    const read = (member: string, at: number): unknown =>
      whole ? whole[member] : valueOfName(origins[at], { ...use, members: undefined }, evaluate);
    const picked = members.map((member, at) => [member, read(member, at)] as const);
    for (const [, value] of picked) packageOfValue(value);
    return Object.fromEntries(picked);
  }
  const declaration = originOf(given);
  const classNode = classNodeOf(declaration);
  if (classNode) return liveClass(declaration, classNode);
  const alias = declaration.value?.type === "Identifier" && declaration.module.find(declaration.value.name);
  if (alias && classNodeOf(alias)) return valueOfName(alias, use, evaluate);
  if (!declaration.value || isReassigned(declaration)) {
    const live = isRenewed && !use.isUsedAtOnce ? liveValue(declaration) : undefined;
    if (live) return live.value;
    throw new Unfollowable(`it uses ${declaration.name}, which is assigned in more than one place`);
  }
  const direct = importedValue(declaration);
  return direct ? direct.value : evaluate(declaration, liveValue(declaration));
}

/** The little of `process` that describes how the program was started. */
function processFor(code: string, { members }: FreeName): object {
  const isReadOnly = members && [...members].every((member) => /^(env|argv|platform)$/.test(member));
  if (!isReadOnly || /process\.env(?!\.[\w$])/.test(code)) return process;
  const env = Array.from(code.matchAll(/process\.env\.([\w$]+)/g), ([, name]) => [name, process.env[name]]);
  return { env: Object.fromEntries(env), argv: members.has("argv") ? process.argv : [], platform: process.platform };
}

export interface ReplicaOptions {
  /** The function's body, which holds the text of the nodes. */
  readonly body: string;
  /** Values for some of the names. */
  readonly known?: ReadonlyMap<string, unknown>;
  /** Names that the body declares itself. */
  readonly own?: readonly string[];
  /** It is made anew for each action, so its functions may name variables that change. */
  readonly isRenewed?: boolean;
}

/** A function that runs some of a module's top-level code again, closed over the values that the code names. */
export function replicaOf(
  module: ProgramModule,
  nodes: readonly AnyNode[],
  { body, known = new Map(), own = [], isRenewed }: ReplicaOptions,
  evaluate: Evaluate,
): () => unknown {
  const calls = nodes.flatMap(eagerCalls);
  if (calls.some(({ type }) => type === "AwaitExpression")) throw new Unfollowable("it waits for something");
  const isUnsteady = (call: AnyNode): boolean =>
    "callee" in call &&
    (unsteadyCode.test(`${pathOfNode(call.callee)?.join(".")}(`) ||
      (keyOf(call.callee) === "Date" && call.arguments.length === 0));
  if (calls.some(isUnsteady)) throw new Unfollowable("it depends on the time or on chance");
  const expressions = nodes.map((node) => (/(Statement|Declaration)$/.test(node.type) ? node : asStatement(node)));
  const { names } = usageOf({ type: "BlockStatement", body: expressions, start: 0, end: 0 } as AnyNode);
  const values = new Map<string, unknown>();
  for (const [name, use] of names) {
    if (own.includes(name)) continue;
    const declaration = module.find(name);
    const { file } = module.script;
    if (known.has(name)) values.set(name, known.get(name));
    else if (/^_*require\d*$/.test(name)) values.set(name, requireFor(module, use));
    else if (name.startsWith("require_") && (module.parent ?? module).wrapped.has(name)) {
      const call = calls.find((each) => "callee" in each && keyOf(each.callee) === name);
      const imported = importIn(module, call);
      const exports = imported && valueOfImport(imported);
      values.set(name, () => exports);
    } else if (declaration) values.set(name, valueOfName(declaration, use, evaluate, isRenewed));
    else if (name === "process") values.set(name, processFor(body, use));
    else if (/^__(dir|file)name$/.test(name)) values.set(name, name === "__dirname" ? dirname(file) : file);
    else if (/^exports\d*$/.test(name) && use.members) {
      const exports = Object(exportsOf(module));
      values.set(name, Object.fromEntries([...use.members].map((member) => [member, exports[member]])));
    } else if (!(name in globalThis)) throw new Unfollowable(`Spindle cannot read the value of ${name}`);
  }
  try {
    return compileFunction(`"use strict"; return () => {\n${body}\n};`, [...values.keys()])(...values.values());
  } catch {
    throw new Unfollowable("it cannot run outside its file");
  }
}

function asStatement(expression: AnyNode): AnyNode {
  return { type: "ExpressionStatement", expression, start: expression.start, end: expression.end } as AnyNode;
}

/** A `require` that has just the modules that the code names, as in `dayjs.extend(require("dayjs/plugin/utc"))`. */
function requireFor(from: ProgramModule, use: FreeName): (specifier: string) => unknown {
  const specifiers = [...use.literalArguments];
  const loaded = new Map(specifiers.map((name) => [name, valueOfImport({ from, specifier: name, way: "require" })]));
  return (specifier) => loaded.get(specifier);
}
