import { existsSync, mkdirSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { type BuildOptions, build } from "esbuild";
import { bundledModulesKey, runtimeEntryExpression } from "../../src/base/closures/modules/package-tree.js";
import { compilePreload, type Preload, preloadsKey } from "../../src/base/closures/program/preload.js";
import { revealThis } from "../../src/base/closures/source/reveal-this.js";
import { SpindleError } from "../../src/base/util/errors.js";
import { programRequireKey } from "../../src/base/util/optional-packages.js";
import { withSlashes } from "../../src/base/util/platform.js";
import { storeDrivers } from "./drivers.js";
import { originalLocations } from "./locations.js";
import { plainFailure } from "./messages.js";
import { copyPackages, placeOf } from "./packages.js";
import { externalPackages, type Library, loadName, separateModules } from "./plugins.js";

export interface BundleOptions {
  readonly entry: string;
  readonly outFolder: string;
  /** The export to call, or whose `main` to call, with the program's arguments. */
  readonly className?: string;
  /** False saves copying npm packages, when the driver will run on this machine. */
  readonly selfContained?: boolean;
  /** The program's arguments and settings, which may show that it needs a store's driver. */
  readonly hints?: readonly string[];
  /** Given if the entry is imported for its exports, and so must not take itself for the main module. */
  readonly library?: Library;
  /** Files to run before the entry, here and in every thread. */
  readonly preloads?: readonly string[];
}

export const programName = "program.mjs";

const compileOptions = {
  target: "node20.19",
  keepNames: true,
  logLevel: "silent",
} satisfies BuildOptions;

/** A `require` of a computed name is not bundled. It looks where the program stood, if that is on this machine. */
function banner(base: string | undefined): string {
  return (
    'import { createRequire as __spindleCreateRequire } from "node:module";' +
    `const ${loadName} = __spindleCreateRequire(${base ? JSON.stringify(base) : "import.meta.url"}), require = ${loadName};` +
    `globalThis[Symbol.for(${JSON.stringify(programRequireKey)})] ??= ${loadName};`
  );
}

/** Makes esbuild's helpers note each module that runs: for its set-up, and so that a task takes only the exports that it names. */
function listModules(bundle: string): string {
  const list = `(globalThis[Symbol.for(${JSON.stringify(bundledModulesKey)})] ??= [])`;
  return bundle
    .replace(/^(var __esm = [\s\S]{0,240}?)\(0, (fn\d*)\[/m, `$1(${list}.push({ id: Object.keys($2)[0] }), $2[`)
    .replace(
      /^(var __commonJS = \((cb\d*),[^;]*?)\((mod\d*) = \{ exports: \{\} \}\)/m,
      `$1(${list}.push($3 = { id: Object.keys($2)[0], exports: {} }), $3)`,
    );
}

function importsOf(preloads: readonly Preload[], entry: string): string {
  const files = [...preloads.map(({ file }) => file), entry].map((file) => JSON.stringify(file));
  const main = files[files.length - 1];
  return `${files.map((file) => `import ${file};`).join("")} import * as all from ${main}; export default { ...all.default, ...all };`;
}

/** On a cluster, a preload finds its packages beside the bundle. */
function preloader(preloads: readonly Preload[], isMoved: boolean): string {
  if (preloads.length === 0) return "";
  const moved = ".map((preload) => ({ ...preload, file: decodeURIComponent(new URL(import.meta.url).pathname) }))";
  return `globalThis[Symbol.for(${JSON.stringify(preloadsKey)})] = ${JSON.stringify(preloads)}${isMoved ? moved : ""};\n`;
}

function launcher(className: string | undefined, entryName: string): string {
  const start = `process.setSourceMapsEnabled(true);\nconst program = await import("./${programName}");\n`;
  if (className === undefined) return start;
  const missing = `${entryName} has no export named "${className}" that is a function or has a main function, as --class needs.`;
  return `${start}const find = (from) => ${JSON.stringify(className.split("."))}.reduce((value, key) => value?.[key], from);
const target = find(program) ?? find(program.default);
const args = process.argv.slice(2);
if (typeof target?.main === "function") await target.main(args);
else if (typeof target === "function" && !/^class\\b/.test(Function.prototype.toString.call(target))) await target(args);
else {
  const { SpindleError } = (await import("node:module")).createRequire(import.meta.url)(${runtimeEntryExpression("index")});
  throw new SpindleError(${JSON.stringify(missing)});
}
`;
}

/** Writes the program and all it needs but the runtime. The same sources give the same bytes. Import `main` to run it. */
export async function bundleProgram(options: BundleOptions): Promise<{ main: string; program: string }> {
  const { outFolder, className, library, selfContained = true } = options;
  if (!statSync(options.entry, { throwIfNoEntry: false })?.isFile()) {
    throw new SpindleError(`There is no program at ${options.entry}. Give the path of a .ts or .js file.`);
  }
  const entry = realpathSync(options.entry);
  const folder = dirname(entry);
  const packages = new Map<string, string>();
  const locate = (file: string, root: string): string => {
    if (!selfContained) return file;
    const place = placeOf(root, folder);
    packages.set(place, root);
    return `./${withSlashes(join(place, relative(root, file)))}`;
  };
  const preloads = (options.preloads ?? []).map((path) => compilePreload(path, true));
  let hasComputedImport = false;
  const onComputedImport = (): void => {
    hasComputedImport = true;
  };
  const compile = (bundled: readonly string[]) =>
    build({
      metafile: true,
      ...compileOptions,
      absWorkingDir: folder,
      ...(preloads.length === 0
        ? { entryPoints: [entry] }
        : { stdin: { contents: importsOf(preloads, entry), resolveDir: folder } }),
      // Nothing is written there. It makes the source map's paths independent of `outFolder`.
      outfile: join(folder, programName),
      allowOverwrite: true,
      write: false,
      bundle: true,
      format: "esm",
      platform: "node",
      conditions: [],
      sourcemap: "linked",
      sourceRoot: `${pathToFileURL(folder).href}/`,
      banner: { js: banner(selfContained ? undefined : entry) },
      plugins: [
        externalPackages(locate),
        ...(library ? [separateModules(library)] : []),
        originalLocations({ entry: library ? undefined : entry, bundled, isMoved: selfContained, onComputedImport }),
      ],
    }).catch((error) => {
      throw plainFailure(error, folder);
    });
  const first = await compile([]);
  const inputs = Object.keys(first.metafile.inputs).map((input) => resolve(folder, input));
  const own = inputs.filter((file) => file !== entry && /\.[cm]?[jt]sx?$/.test(file) && existsSync(file));
  const { outputFiles } = hasComputedImport && !library && own.length > 0 ? await compile(own) : first;
  mkdirSync(outFolder, { recursive: true });
  for (const { path, text } of outputFiles) {
    writeFileSync(join(outFolder, basename(path)), path.endsWith(".mjs") ? revealThis(listModules(text)) : text);
  }
  if (selfContained) {
    const code = outputFiles.filter(({ path }) => path.endsWith(".mjs")).map(({ text }) => text);
    for (const { name, root } of storeDrivers([...code, ...(options.hints ?? [])], folder)) {
      if (!packages.has(join("node_modules", name))) packages.set(join("node_modules", name), root);
    }
  }
  await copyPackages(packages, outFolder);
  const main = join(outFolder, "main.mjs");
  writeFileSync(main, preloader(preloads, selfContained) + launcher(className, basename(entry)));
  return { main, program: join(outFolder, programName) };
}
