import { EventEmitter } from "node:events";
import { types } from "node:util";
import { inspectFunction, scriptById } from "../inspector.js";
import { referenceTo, searchExports } from "../modules/references.js";
import { isNative, sourceOf, syntaxOf } from "../source/syntax.js";

/** What a prototype chain says about its instances. */
export interface Lineage {
  readonly name: string;
  /** Completes "a Name, ..." when instances hold state that cannot be read. */
  readonly hiddenState: string | undefined;
  /** Whether the chain has a class of V8's or Node's, whose state only `builtIns` can copy. */
  readonly isNative: boolean;
  /** Whether the nearest class is one that Node does not export. */
  readonly isNodeInternal?: boolean;
  /** Whether a package that executors load for themselves defines a part of it. */
  readonly isFromPackage: boolean;
}

const plain: Lineage = { name: "Object", hiddenState: undefined, isNative: false, isFromPackage: false };
const lineages = new WeakMap<object, Lineage>();

/** The class whose `prototype` this is. */
export function ownerOf(prototype: object): object | undefined {
  const owner = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
  return typeof owner === "function" && owner.prototype === prototype ? owner : undefined;
}

export function nameOf(fn: object): string {
  const name = Object.getOwnPropertyDescriptor(fn, "name")?.value;
  return typeof name === "string" ? name : "";
}

export function lineageOf(prototype: object | null): Lineage {
  if (prototype === null || prototype === Object.prototype) return plain;
  let lineage = lineages.get(prototype);
  if (!lineage) {
    const parent = lineageOf(Object.getPrototypeOf(prototype));
    const owner = ownerOf(prototype);
    const own = owner ? classTraits(owner) : ownerlessTraits(prototype);
    lineage = {
      name: own.name || parent.name,
      hiddenState: own.hiddenState ?? parent.hiddenState,
      isNative: own.isNative === true || parent.isNative,
      isNodeInternal: own.isNodeInternal,
      isFromPackage: own.isFromPackage === true || parent.isFromPackage,
    };
    lineages.set(prototype, lineage);
  }
  return lineage;
}

/** Generators and iterators have prototypes with native methods and no class. */
function ownerlessTraits(prototype: object): Partial<Lineage> {
  // Node's errors pose as their parent class.
  if (prototype instanceof Error && Object.getOwnPropertyDescriptor(prototype, "constructor")?.get)
    return { isNodeInternal: true };
  const next = Object.getOwnPropertyDescriptor(prototype, "next")?.value;
  const name = Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value;
  return typeof next === "function" && isNative(sourceOf(next)) ? { name, isNative: true } : {};
}

function classTraits(owner: object): Partial<Lineage> {
  const name = nameOf(owner).replace(/^_(?=[A-Z])/, "");
  const source = sourceOf(owner);
  // Objects of another realm, and emitters, keep all their state in ordinary properties.
  if (owner === EventEmitter || (isNative(source) && name === "Object")) return { name };
  if (isNative(source)) return { name, isNative: true };
  let from = referenceTo(owner)?.[0];
  if (from === "global" || from === "node") return { name, isNative: true };

  const privateMember = source.includes("#") ? syntaxOf(source)?.privateMember : undefined;
  let hiddenState = privateMember && `whose private member ${privateMember} cannot be copied`;
  if (from === "engine") return { name, hiddenState };

  const { location, scopes } = inspectFunction(owner);
  const script = location && scriptById(location.scriptId);
  if (script?.file.startsWith("node:")) return { name, isNative: true, isNodeInternal: !searchExports(owner, script) };
  from ??= script && searchExports(owner, script)?.[0];
  // This is what compilers turn private members into for older targets.
  for (const match of source.matchAll(/([\w$]+)\.(?:set|add)\(\s*this\s*[,)]|\(this,\s*([\w$]+)/g)) {
    const variable = match[1] ?? match[2];
    const store = scopes.find((scope) => variable in scope.object)?.object[variable];
    if (types.isWeakMap(store) || types.isWeakSet(store))
      hiddenState ??= `whose private state in ${variable} cannot be copied`;
  }
  return { name, hiddenState, isFromPackage: from === "package" };
}

export function withArticle(name: string): string {
  return `${/^([AEIO]|RDD)/.test(name) ? "an" : "a"} ${name}`;
}
