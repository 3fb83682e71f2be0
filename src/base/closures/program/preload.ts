import { existsSync, readFileSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, join, resolve } from "node:path";
import { compileFunction } from "node:vm";
import { messageOf, SpindleError } from "../../util/errors.js";
import { currentScripts } from "../inspector.js";
import { importNowFrom, requireFrom, runtimeEntryFor } from "../modules/loading.js";
import { shipByName } from "../modules/references.js";

/** A file of `spindle.preload` as one CommonJS text, which holds the program's files that it imports. */
export interface Preload {
  /** Where its packages are looked for. */
  readonly file: string;
  readonly text: string;
  /** The packages to load as `import` does, which may give another build than `require`. */
  readonly imports: readonly string[];
  readonly sources: readonly string[];
}

/** The id under which the driver's class table offers the preloads to threads. */
export const preloadId = "preload";
/** The global symbol under which `spindle submit` leaves the preloads that it has compiled, and run. */
export const preloadsKey = "spindle.preloads";

let chosen: readonly Preload[] = [];

function isInModulePackage(file: string): boolean {
  if (/\.[cm][jt]s$/.test(file)) return /\.m.s$/.test(file);
  let folder = dirname(file);
  while (!existsSync(join(folder, "package.json")) && dirname(folder) !== folder) folder = dirname(folder);
  const manifest = join(folder, "package.json");
  return existsSync(manifest) && JSON.parse(readFileSync(manifest, "utf8")).type === "module";
}

/** `keepsImports` is whether the program's runner leaves `import` statements as they are. */
export function compilePreload(path: string, keepsImports?: boolean): Preload {
  const file = resolve(path);
  if (!existsSync(file)) throw new SpindleError(`There is no file ${path} to preload. Give a .ts or .js file's path.`);
  const { buildSync }: typeof import("esbuild") = createRequire(import.meta.url)("esbuild");
  try {
    const options = { bundle: true, packages: "external", platform: "node", format: "cjs", keepNames: true } as const;
    const { outputFiles, metafile } = buildSync({
      ...options,
      entryPoints: [file],
      write: false,
      metafile: true,
      logLevel: "silent",
    });
    const external = Object.values(metafile.inputs).flatMap(({ imports }) => imports.filter((each) => each.external));
    const isImported = keepsImports ?? isInModulePackage(file);
    const imports = external.filter(({ kind }) => isImported && kind === "import-statement").map((each) => each.path);
    const text = outputFiles[0].text.replace(/__toESM\((require\("[^"]+"\)), 1\)/g, "__toESM($1)");
    return { file, text, imports, sources: Object.keys(metafile.inputs).map((input) => resolve(input)) };
  } catch (error) {
    throw new SpindleError(`Cannot preload ${path}. ${messageOf(error)}`);
  }
}

function runPreloads(preloads: readonly Preload[]): void {
  for (const { file, text, imports } of preloads) {
    const load = requireFrom(file, new Map());
    const require = (specifier: string): unknown =>
      imports.includes(specifier) && !isBuiltin(specifier) && !runtimeEntryFor(specifier)
        ? { ...(importNowFrom(file, specifier) as object), __esModule: true }
        : load(specifier);
    const module = { exports: {} };
    const run = compileFunction(text, ["module", "exports", "require", "__filename", "__dirname"]);
    run(module, module.exports, require, file, dirname(file));
  }
}

shipByName("preload", { runPreloads });

/** Runs the files here, unless the program has imported them, and keeps them for the threads. */
export function usePreloads(paths: readonly string[]): void {
  if (paths.length === 0) return;
  const bundled: Preload[] | undefined = Reflect.get(globalThis, Symbol.for(preloadsKey));
  chosen = bundled ?? paths.map((path) => compilePreload(path));
  if (bundled) return;
  const loaded = new Set(currentScripts().map(({ file }) => file));
  runPreloads(chosen.filter(({ file }) => !loaded.has(file)));
}

export function preloading(): () => void {
  const preloads = chosen;
  return () => runPreloads(preloads);
}

/** Threads run such a file whole, so nothing in it needs to be repeated or warned of. */
export function isPreloaded(source: string): boolean {
  return chosen.some(({ sources }) => sources.includes(source));
}

export function hasPreloads(): boolean {
  return chosen.length > 0;
}
