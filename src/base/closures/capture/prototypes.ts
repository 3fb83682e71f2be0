import { EventEmitter } from "node:events";
import { basename, isAbsolute } from "node:path";
import { types } from "node:util";
import { noteClass } from "../../values/class-codecs.js";
import type { Reference } from "../format.js";
import { inspectFunction, scriptById } from "../inspector.js";
import { packageRootOf } from "../modules/loading.js";
import { exportWithPrototype, referenceTo, searchExports } from "../modules/references.js";
import { isEngineFile } from "../source/engine-code.js";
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
  // A minified name tells the user nothing.
  const root = script && name.length < 3 ? packageRootOf(script.file) : undefined;
  return { name: root ? `${basename(root)} object` : name, hiddenState, isFromPackage: from === "package" };
}

export function withArticle(name: string): string {
  return `${/^([AEIO]|RDD)/.test(name) ? "an" : "a"} ${name}`;
}

function fileOf(fn: unknown): string | undefined {
  const location = typeof fn === "function" ? inspectFunction(fn).location : undefined;
  return location && scriptById(location.scriptId).file;
}

/** The package that defines a function, or an object's class or first method. */
export function packageBehind(value: object | symbol): string | undefined {
  if (typeof value === "symbol" || types.isProxy(value)) return undefined;
  const own = Object.values(Object.getOwnPropertyDescriptors(value)).map((property) => property.value);
  const functions = [value, Object.getPrototypeOf(value)?.constructor, own.find((part) => typeof part === "function")];
  const files = functions.flatMap((fn) => fileOf(fn) ?? []).filter((file) => !isEngineFile(file));
  return files.length > 0 ? packageRootOf(files[0]) : undefined;
}

/** Whether a package has this member only because the program's set-up gave it one of the program's functions. */
export function isAddedByProgram(value: object | symbol, [from, , key]: Reference): boolean {
  const file = from === "package" && key !== undefined ? fileOf(value) : undefined;
  return file !== undefined && isAbsolute(file) && !packageRootOf(file);
}

const exporters = new WeakMap<object, object | undefined>();

/** A package may export a function that shares the prototype of a class which it keeps to itself, as dayjs does. */
function exporterOf(prototype: object): object | undefined {
  const methods = Object.values(Object.getOwnPropertyDescriptors(prototype)).map(({ value }) => value);
  const method = methods.find((value) => typeof value === "function" && !isNative(sourceOf(value)));
  const location = method && inspectFunction(method).location;
  const script = location && scriptById(location.scriptId);
  if (!script || isEngineFile(script.file) || !packageRootOf(script.file)) return undefined;
  searchExports(prototype, script);
  return exportWithPrototype(prototype);
}

/** The class that stands for a prototype: one that every process can load, if there is such a one. */
export function classWith(prototype: object): object | undefined {
  const owner = ownerOf(prototype);
  lineageOf(prototype);
  if (owner && referenceTo(owner)) return owner;
  if (!exporters.has(prototype)) exporters.set(prototype, exporterOf(prototype));
  const exporter = exporters.get(prototype);
  if (exporter) noteClass(exporter as { prototype: object });
  return exporter ?? owner;
}
