import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { inspectFunction } from "../inspector.js";
import { isProgramSpecifier, packageRootOf } from "../modules/loading.js";
import { isEngineFile } from "../source/engine-code.js";

const moduleCache = createRequire(import.meta.url).cache;

export function isRequire(value: unknown): value is object {
  return typeof value === "function" && Object.getOwnPropertyDescriptor(value, "cache")?.value === moduleCache;
}

/** The file that a `require` function resolves from. */
export function fileOfRequire(fn: object): string | undefined {
  return (inspectFunction(fn).scopes[0]?.object.mod as { filename?: string } | undefined)?.filename;
}

/** Vite rewrites what is imported as a path from the project's root, which is somewhere above `file`. */
function fromViteRoot(specifier: string, file: string): string {
  const path = specifier.replace(/^\/@fs/, "");
  let folder = dirname(file);
  while (!existsSync(join(folder, path)) && dirname(folder) !== folder) folder = dirname(folder);
  return join(folder, path);
}

/** Loads the program's own files that a task would load, to travel by value: executors may not have them. */
export function loadAhead(
  file: string,
  specifiers: Iterable<string>,
  way: "require" | "import" | "vite",
): Map<string, unknown> {
  const loaded = new Map<string, unknown>();
  for (const specifier of specifiers) {
    if (!isProgramSpecifier(specifier) || isEngineFile(file)) continue;
    if (way !== "vite" && packageRootOf(resolve(file, "..", specifier))) continue;
    try {
      const exports = createRequire(file)(way === "vite" ? fromViteRoot(specifier, file) : specifier);
      const isNamespace = way === "require" || exports?.[Symbol.toStringTag] === "Module" || exports?.__esModule;
      loaded.set(specifier, isNamespace ? exports : { ...exports, default: exports });
    } catch {
      // The task may never reach the call. If it does, it fails there.
    }
  }
  return loaded;
}
