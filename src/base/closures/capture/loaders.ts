import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { compileFunction } from "node:vm";
import { fromLinuxPath, isWindows } from "../../util/platform.js";
import { inspectFunction } from "../inspector.js";
import { isProgramSpecifier, packageRootOf } from "../modules/loading.js";
import { findPackage, packageNameOf } from "../modules/package-tree.js";
import { runnerRequire } from "../modules/references.js";
import { vitestModule } from "../modules/vitest.js";
import { isEngineFile } from "../source/engine-code.js";
import { pathOf } from "../source/source-maps.js";

const moduleCache = createRequire(import.meta.url).cache;

export function isRequire(value: unknown): value is object {
  if (typeof value !== "function") return false;
  // Jest gives each file a `require` of its own making.
  return (
    Object.getOwnPropertyDescriptor(value, "cache")?.value === moduleCache ||
    ["cache", "resolve", "extensions"].every((key) => Object.hasOwn(value, key))
  );
}

/** The file that a `require` function resolves from. */
export function fileOfRequire(fn: object): string | undefined {
  return (inspectFunction(fn).scopes[0]?.object.mod as { filename?: string } | undefined)?.filename;
}

/** Vite rewrites what is imported as a path from the project's root, which is somewhere above `file`. */
function fromViteRoot(specifier: string, file: string): string {
  const path = fromLinuxPath(specifier.replace(/^\/@fs/, ""));
  if (isWindows && /^[a-z]:/i.test(path)) return resolve(path);
  let folder = dirname(file);
  while (!existsSync(join(folder, path)) && dirname(folder) !== folder) folder = dirname(folder);
  return join(folder, path);
}

const compiled = new Map<string, unknown>();

/** Vitest imports only asynchronously, so a file that it has not run yet is compiled here. */
function loadForVite(specifier: string, from: string): unknown {
  const file = fromViteRoot(specifier, from);
  const running = vitestModule(specifier) ?? vitestModule(file);
  if (running) return running.exports;
  if (packageRootOf(file)) return createRequire(from)(file);
  if (!compiled.has(file)) {
    const { buildSync }: typeof import("esbuild") = createRequire(import.meta.url)("esbuild");
    const options = { bundle: true, packages: "external", platform: "node", format: "cjs", keepNames: true } as const;
    const { outputFiles } = buildSync({ ...options, entryPoints: [file], write: false, logLevel: "silent" });
    const module = { exports: {} };
    const run = compileFunction(outputFiles[0].text, ["module", "exports", "require"], { filename: file });
    run(module, module.exports, createRequire(file));
    compiled.set(file, module.exports);
  }
  return compiled.get(file);
}

/** The roots of the installed packages among the specifiers. */
export function packagesNamed(file: string, specifiers: Iterable<string>): string[] {
  return [...specifiers].flatMap((specifier) => {
    const found = isProgramSpecifier(specifier) ? undefined : findPackage(packageNameOf(specifier), dirname(file));
    return packageRootOf(found ? `${found.root}/` : pathOf(specifier)) ?? [];
  });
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
      const exports = way === "vite" ? loadForVite(specifier, file) : runnerRequire(file)(specifier);
      const isNamespace = way === "require" || exports?.[Symbol.toStringTag] === "Module" || exports?.__esModule;
      loaded.set(specifier, isNamespace ? exports : { ...exports, default: exports });
    } catch {
      // The task may never reach the call. If it does, it fails there.
    }
  }
  return loaded;
}
