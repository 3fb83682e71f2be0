import { existsSync, statSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { shipByName } from "../src/base/closures/index.js";
import {
  importFrom,
  isProgramSpecifier,
  packageRootOf,
  resolveImportFrom,
} from "../src/base/closures/modules/loading.js";
import { pathOf } from "../src/base/closures/source/source-maps.js";
import { currentTask } from "../src/base/task/environment.js";
import { codeOf } from "../src/base/util/errors.js";
import type { ProgramFiles } from "./shell/program-files.js";

// A bundled program loads this to do what its files would do where they stand.

let files: Promise<ProgramFiles> | undefined;

/** As under tsx, `./x.js` and `./x` may both mean `./x.ts`. */
function findFile(from: string, specifier: string): string | undefined {
  const path = resolve(dirname(from), pathOf(specifier));
  const endings = ["", ".ts", ".tsx", ".js", ".json", "/index.ts", "/index.js"];
  return [path.replace(/js$/, "ts"), ...endings.map((ending) => path + ending)].find((candidate) =>
    statSync(candidate, { throwIfNoEntry: false })?.isFile(),
  );
}

function resolveAt(file: string, specifier: string): string {
  if (!isProgramSpecifier(specifier)) return resolveImportFrom(file, specifier);
  const found = specifier.endsWith("/") ? undefined : findFile(file, specifier);
  return found ? pathToFileURL(found).href : new URL(specifier, pathToFileURL(file)).href;
}

export function metaOf(file: string, main: boolean): object {
  const url = pathToFileURL(file).href;
  return { url, filename: file, dirname: dirname(file), main, resolve: (name: string) => resolveAt(file, name) };
}

/** An `import()` of a computed name. `bundled` is the same call as the bundle would make it. */
export async function importAt(file: string, given: unknown, bundled: () => Promise<unknown>): Promise<unknown> {
  const specifier = pathOf(String(given));
  if (currentTask() || isBuiltin(specifier) || !existsSync(file)) return bundled();
  const found = isProgramSpecifier(specifier) ? findFile(file, specifier) : undefined;
  if (!found || packageRootOf(found)) {
    return importFrom(
      file,
      new Map(),
    )(specifier).catch((error) => {
      if (codeOf(error) !== "ERR_MODULE_NOT_FOUND" || isProgramSpecifier(specifier)) throw error;
      return bundled().catch(() => Promise.reject(error));
    });
  }
  files ??= import("./shell/program-files.js").then(({ ProgramFiles }) => {
    const made = new ProgramFiles(dirname(file), Reflect.get(globalThis, Symbol.for("spindle.bundledFiles")));
    process.once("exit", () => made.close());
    return made;
  });
  return (await files).import(found);
}

shipByName("unbundled", { resolveAt, metaOf, importAt }, "unbundled");
