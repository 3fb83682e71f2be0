import { existsSync, mkdirSync, realpathSync } from "node:fs";
import Module, { createRequire, isBuiltin } from "node:module";
import { dirname, isAbsolute, join } from "node:path";
import { pathToFileURL } from "node:url";
import { fromLinuxPath, isWindows, toLinuxPath } from "../../util/platform.js";
import { entryPath } from "../../util/runtime.js";
import { pathOf } from "../source/source-maps.js";
import { evaluateModule } from "./host.js";
import { inMirror, outOfMirror } from "./mirror-paths.js";

const require = createRequire(import.meta.url);

/** A package, named by one of its files, or by what a file calls it. Paths are the driver's. */
export type PackageRequest = { readonly file: string; readonly specifier?: string };

/** For executors that cannot see the driver's disk: packages are copied under `folder`, at their paths on the driver. */
export interface PackageMirror {
  readonly folder: string;
  /** Returns once the package and all it depends on are there. */
  fetch(request: PackageRequest & { runtimeExports: string[] }): void;
}

let mirror: PackageMirror | undefined;
const fetched = new Set<string>();

export function usePackageMirror(chosen: PackageMirror): void {
  // Node reports the real paths of the files it loads.
  mkdirSync(chosen.folder, { recursive: true });
  mirror = { ...chosen, folder: realpathSync(chosen.folder) };
}

function enclosingPackage(file: string): string | undefined {
  const root = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/.][^\\/]*[\\/]/.exec(file)?.[0];
  return isWindows ? root?.replaceAll("/", "\\") : root;
}

const mainScript = process.argv[1] && existsSync(process.argv[1]) ? realpathSync(process.argv[1]) : "";
/** If the program itself is installed as a package, a task that loaded that package would run the program again. */
const programPackage = enclosingPackage(mainScript);

/** The folder of the installed package that holds a file, with a final separator. */
export function packageRootOf(file: string): string | undefined {
  const root = enclosingPackage(file);
  return root === programPackage ? undefined : root;
}

export function driverPath(file: string): string {
  return mirror && file.startsWith(mirror.folder) ? outOfMirror(mirror.folder, file) : file;
}

/** Where this process finds the driver's file, once the package that is asked for is at hand. */
function localPath(request: PackageRequest): string {
  if (!mirror) return request.file;
  const key = `${request.file}\0${request.specifier}`;
  if (!fetched.has(key)) mirror.fetch({ ...request, runtimeExports: Object.keys(require(entryPath("index"))) });
  fetched.add(key);
  return inMirror(mirror.folder, request.file);
}

/** Node takes only its own system's absolute paths to resolve from, though the file need not exist. */
function asOwnPath(driverFile: string): string {
  return isWindows ? driverFile : toLinuxPath(driverFile);
}

/** The file to resolve from, and what to resolve. */
function locate(file: string, specifier: string): [from: string, specifier: string] {
  const path = asOwnPath(pathOf(specifier));
  if (!isAbsolute(path)) return [localPath({ file, specifier }), specifier];
  return [asOwnPath(file), localPath({ file: mirror ? fromLinuxPath(path) : path })];
}

export function loadPackageFile(file: string): unknown {
  return require(localPath({ file }));
}

/** The runtime's file for `spindle` or `spindle/NAME`, so that there is only ever one copy of the engine. */
export function runtimeEntryFor(specifier: string): string | undefined {
  const match = /^spindle(?:\/([\w-]+))?$/.exec(specifier);
  return match ? entryPath(match[1] ?? "index") : undefined;
}

export function isProgramSpecifier(specifier: string): boolean {
  return specifier.startsWith(".") || isAbsolute(specifier);
}

/** A `require` that resolves as it does in the driver's `file`. `loaded` holds the program's own modules. */
export function requireFrom(file: string, loaded: ReadonlyMap<string, unknown>): (specifier: string) => unknown {
  const resolve = (specifier: string): string => {
    const [from, name] = locate(file, specifier);
    return createRequire(from).resolve(name);
  };
  const load = (specifier: string): unknown => {
    if (loaded.has(specifier)) return loaded.get(specifier);
    if (isBuiltin(specifier)) return require(specifier);
    return require(runtimeEntryFor(specifier) ?? resolve(specifier));
  };
  return Object.assign(load, { resolve });
}

type Importer = (specifier: string, options?: ImportCallOptions) => Promise<unknown>;
const importers = new Map<string, Importer>();

/** Node resolves `import()` against the file that the calling code was compiled as. */
function importerAt(file: string): Importer {
  if (!importers.has(file)) {
    const module = new Module(file) as Module & { _compile(text: string, file: string): void };
    module._compile("module.exports = (specifier, options) => import(specifier, options);", `${file}.cjs`);
    importers.set(file, module.exports);
  }
  return importers.get(file) as Importer;
}

/** An `import()` that resolves as it does in the driver's `file`. */
export function importFrom(file: string, loaded: ReadonlyMap<string, unknown>): Importer {
  return async (specifier, options) => {
    if (loaded.has(specifier)) return loaded.get(specifier);
    const entry = runtimeEntryFor(specifier);
    const [from, name] =
      entry || isBuiltin(specifier) ? [asOwnPath(file), entry ?? specifier] : locate(file, specifier);
    return importerAt(from)(isAbsolute(name) ? pathToFileURL(name).href : name, options);
  };
}

const namespaces = new Map<string, unknown>();
let namespaceCount = 0;

/** What `import * as` gives in the driver's `file`, without waiting. A module that Node has does not run again. */
export function importNowFrom(file: string, specifier: string): unknown {
  const key = `${file}\0${specifier}`;
  if (!namespaces.has(key)) {
    const [from, target] = locate(file, specifier);
    const url = isAbsolute(target) ? pathToFileURL(target).href : target;
    namespaces.set(key, evaluateBeside(from, "all", `import * as all from ${JSON.stringify(url)};`));
  }
  return namespaces.get(key);
}

export const importerEnding = ".spindle-import.mjs";

/** What `import.meta.resolve` gives in the driver's `file`. */
export function resolveImportFrom(file: string, specifier: string): string {
  if (isBuiltin(specifier)) return specifier.replace(/^(node:)?/, "node:");
  const [from, target] = locate(file, specifier);
  return evaluateBeside(from, `import.meta.resolve(${JSON.stringify(target)})`) as string;
}

/** The value of an expression in a new ES module, whose name keeps it out of the program's own scripts. */
function evaluateBeside(file: string, expression: string, imports = ""): unknown {
  const name = join(dirname(file), `${namespaceCount++}${importerEnding}`);
  return evaluateModule(name, `${imports}export const value = ${expression};`).value;
}
