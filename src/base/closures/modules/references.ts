import { readFileSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { currentTask } from "../../task/environment.js";
import { SpindleError } from "../../util/errors.js";
import { entryPath } from "../../util/runtime.js";
import type { Reference } from "../format.js";
import { inspectFunction, knownScripts, type Script, scriptByFile } from "../inspector.js";
import { isEngineFile } from "../source/engine-code.js";
import { sourceOf } from "../source/syntax.js";
import { isStandardGlobal, loadedGlobals } from "./globals.js";
import { evaluateModule, HostModule, isSandboxed } from "./host.js";
import { driverPath, loadPackageFile, packageRootOf } from "./loading.js";
import { bundledModulesKey } from "./package-tree.js";

const require = createRequire(import.meta.url);
/** Node's `require`, after that of a test runner which loads modules by itself, as Jest does. */
const runners: NodeJS.Require[] = isSandboxed ? [require, HostModule.createRequire(import.meta.url)] : [require];
let requireAt: (file: string) => NodeJS.Require = createRequire;
const engineValues = new Map<string, object>();
const references = new WeakMap<object, Reference>();
const symbolReferences = new Map<symbol, Reference>();
const exportsByPrototype = new WeakMap<object, object>();
const indexedExports = new Map<string, unknown>();
const twins = new Map<string, object>();
const indexedModules = new WeakSet<object>();
const programExports = new WeakSet<object>();
const indexed = new Set<string>();
let isFresh = false;

export function isObject(value: unknown): value is object {
  return typeof value === "function" || (typeof value === "object" && value !== null);
}

/** Marks the engine's own functions, classes and singletons as travelling by name. `entry` is the file in `dist` that loads them. */
export function shipByName(namespace: string, values: Record<string, object>, entry = "index"): void {
  for (const [name, value] of Object.entries(values)) {
    engineValues.set(`${namespace}.${name}`, value);
    references.set(value, ["engine", entry, `${namespace}.${name}`]);
  }
}

function remember(value: unknown, reference: Reference): void {
  if (typeof value === "symbol" && !symbolReferences.has(value)) symbolReferences.set(value, reference);
  else if (isObject(value) && !references.has(value)) references.set(value, reference);
  if (typeof value !== "function" || reference[0] !== "package") return;
  const prototype = Object.getOwnPropertyDescriptor(value, "prototype")?.value;
  if (isObject(prototype) && !exportsByPrototype.has(prototype)) exportsByPrototype.set(prototype, value);
  // A factory may show the prototype of what it makes as `fn`, as `moment.duration` does.
  const made = Object.getOwnPropertyDescriptor(value, "fn")?.value;
  if (
    isObject(made) &&
    made !== prototype &&
    typeof made === "object" &&
    made.constructor?.prototype === made &&
    !references.has(made.constructor)
  ) {
    references.set(made.constructor, [...reference, "fn", "constructor"] as unknown as Reference);
  }
}

export function exportWithPrototype(prototype: object): object | undefined {
  return exportsByPrototype.get(prototype);
}

/** Getters are left alone unless asked for, because they may load more code or print a deprecation warning. */
function rememberMembers(holder: unknown, reference: Reference, callGetters = false): void {
  if (!isObject(holder) || Array.isArray(holder) || ArrayBuffer.isView(holder)) return;
  for (const key of Object.getOwnPropertyNames(holder)) {
    try {
      const value = callGetters ? Reflect.get(holder, key) : Object.getOwnPropertyDescriptor(holder, key)?.value;
      remember(value, [...reference, key] as unknown as Reference);
    } catch {
      // An export that is not initialized yet cannot be what a closure holds.
    }
  }
}

function indexGlobals(): void {
  const values = loadedGlobals.map((name) => [name, Reflect.get(globalThis, name)] as const);
  for (const [name, value] of values) remember(value, ["global", "", name]);
  for (const [name, value] of values) {
    if (value === globalThis || value === process) continue;
    rememberMembers(value, ["global", "", name]);
    if (typeof value === "function") rememberMembers(value.prototype, ["global", "", name, "prototype"]);
  }
  for (const [name, value] of Object.entries(Object.getOwnPropertyDescriptors(process))) {
    if (typeof value.value === "function") remember(value.value, ["global", "", "process", name]);
  }
}

function loadedNodeModules(): string[] {
  const loaded = (process as { moduleLoadList?: string[] }).moduleLoadList ?? [];
  const names = loaded.filter((line) => line.startsWith("NativeModule ")).map((line) => line.slice(13));
  return names.filter((name) => isBuiltin(name) && !/^(_|process$|sys$|punycode$)/.test(name));
}

function isNew(name: string): boolean {
  return !indexed.has(name) && Boolean(indexed.add(name));
}

function indexExports(exports: unknown, file: string, callGetters: boolean): void {
  const reference: Reference = ["package", driverPath(file)];
  if (!indexedExports.has(file)) indexedExports.set(file, exports);
  remember(exports, reference);
  rememberMembers(exports, reference, callGetters);
}

export function indexPackageExports(exports: unknown, file: string): void {
  indexExports(exports, file, Object(exports).__esModule === true);
}

export function loadedModule(file: string): { exports: unknown } | undefined {
  return runners.map(({ cache }) => cache[file]).find(Boolean);
}

/** The `require` with which the program's file loads its modules. */
export function runnerRequire(file: string): NodeJS.Require {
  return requireAt(file);
}

/** `dist/require.cjs` calls this with the `createRequire` of the runner that loaded it. */
function useRunner(create: typeof requireAt): void {
  requireAt = create;
  runners.splice(0, runners.length - 1, create(entryPath("index")));
}
Reflect.set(require("node:module"), Symbol.for("spindle.useRunner"), useRunner);

/** Takes note of what has been loaded since the last look. */
export function indexLoadedModules(): void {
  if (isNew("")) indexGlobals();
  const nodeModules = loadedNodeModules().filter(isNew);
  for (const name of nodeModules) remember(require(name), ["node", name]);
  for (const name of nodeModules) rememberMembers(require(name), ["node", name]);
  for (const [file, module] of runners.flatMap(({ cache }) => Object.entries(cache))) {
    if (!module || isEngineFile(file)) continue;
    if (packageRootOf(file) === undefined) {
      if (isObject(module.exports)) programExports.add(module.exports);
    } else if (module.loaded && !indexedModules.has(module)) {
      indexedModules.add(module);
      indexExports(module.exports, file, false);
    }
  }
  for (const { exports } of Reflect.get(globalThis, Symbol.for(bundledModulesKey)) ?? []) {
    if (isObject(exports)) programExports.add(exports);
  }
}

/** Call before `referenceTo`. The thousands of captures that one action can make share one look. */
export function refreshReferences(): void {
  if (isFresh) return;
  indexLoadedModules();
  isFresh = true;
  queueMicrotask(() => {
    isFresh = false;
  });
}

export function referenceTo(value: object | symbol): Reference | undefined {
  return typeof value === "symbol" ? symbolReferences.get(value) : references.get(value);
}

/** Whether this is the `module.exports` of one of the program's own files. */
export function isProgramExports(value: object): boolean {
  return programExports.has(value);
}

/** The running instance of an ES module. Under tsx, `require` would compile and run a second one. */
function namespaceOf(file: string): unknown {
  return evaluateModule(file, readFileSync(file, "utf8"));
}

/** In a sandbox, the program has its own instance of a package's ES module. Its functions are found by their text. */
function findTwin(value: object, root: string): void {
  const describe = (fn: unknown): string | false => typeof fn === "function" && `${fn.name} ${sourceOf(fn)}`;
  const wanted = describe(value);
  // A clone has the text of the export that it was made from, which its module then holds in a variable.
  const variables = wanted
    ? inspectFunction(value).scopes.find(({ description }) => description === "Module")
    : undefined;
  const alike = Object.values(variables?.object ?? {}).filter((other) => describe(other) === wanted);
  if (alike.length > 0 && !alike.includes(value)) return;
  for (const { file, isModule } of wanted ? knownScripts() : []) {
    const exports = isModule && file.startsWith(root) ? Object(indexedExports.get(file)) : {};
    const twin = Object.values(exports).find((other) => describe(other) === wanted);
    const reference = isObject(twin) ? references.get(twin) : undefined;
    if (!reference) continue;
    remember(value, reference);
    twins.set(String(reference), value);
    return;
  }
}

function indexPackageScript({ file, isModule }: Script): void {
  if (!isNew(`all of ${file}`)) return;
  try {
    const exports = isModule ? namespaceOf(file) : loadedModule(file)?.exports;
    if (isModule || Object(exports).__esModule) indexExports(exports, file, true);
  } catch {
    // A module with top-level await cannot be required, so its functions travel by value.
  }
}

/** Looks harder for a value that is known to come from `script`: behind getters, and in ES modules. */
export function searchExports(value: object, script: Script): Reference | undefined {
  const root = packageRootOf(script.file);
  const name = Object.getOwnPropertyDescriptor(value, "name")?.value;
  if (root !== undefined && !isEngineFile(script.file)) {
    if (!indexed.has(`all of ${script.file}`)) indexLoadedModules();
    indexPackageScript(script);
    if (!references.has(value) && isNew(`all around ${script.file}`)) {
      for (const other of knownScripts()) if (other.file.startsWith(root)) indexPackageScript(other);
    }
    if (isSandboxed && script.isModule && !references.has(value)) findTwin(value, root);
  } else if (script.file.startsWith("node:") && typeof name === "string" && !references.has(value)) {
    indexLoadedModules();
    if (isStandardGlobal(name)) remember(Reflect.get(globalThis, name), ["global", "", name]);
    for (const module of loadedNodeModules()) {
      if (Object.hasOwn(require(module), name)) remember(require(module)[name], ["node", module, name]);
    }
  }
  return references.get(value);
}

/** On the driver, the instance that the program itself uses. */
function packageExports(file: string): unknown {
  const script = currentTask() ? undefined : scriptByFile(file);
  if (script?.isModule) indexPackageScript(script);
  return (
    (script && (script.isModule ? indexedExports.get(file) : loadedModule(file)?.exports)) ?? loadPackageFile(file)
  );
}

export function resolveReference(reference: Reference): unknown {
  const [from, module, ...path] = reference;
  if (from === "engine") {
    if (!engineValues.has(path[0])) require(entryPath(module));
    if (!engineValues.has(path[0])) throw new Error(`Loading ${module}.js does not register ${path[0]}.`);
    return engineValues.get(path[0]);
  }
  if (isSandboxed && twins.has(String(reference))) return twins.get(String(reference));
  let value = from === "global" ? globalThis : from === "node" ? require(`node:${module}`) : packageExports(module);
  for (const key of path) value = value?.[key];
  if (value === undefined) {
    throw new SpindleError(
      `A task uses ${path.join(".")} of ${module || "the globals"}, which the executor's copy lacks. ` +
        "If the program added it on the driver, keep it in a variable of its own instead.",
    );
  }
  remember(value, reference);
  return value;
}
