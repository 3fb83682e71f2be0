import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { runtimeFolderKey } from "../../util/runtime.js";

/** A package as one file or package finds it. */
export interface InstalledPackage {
  readonly name: string;
  /** Where Node looks it up, which may be a link. */
  readonly path: string;
  readonly root: string;
}

/** Types, source maps and prose are most of many packages' bytes, and no task reads them. */
const unneeded = /\.d\.[cm]?ts$|\.(?:[cm]?[jt]s|css)\.map$|^(?:readme|changelog|history)\.md$/i;

export function packageNameOf(specifier: string): string {
  return specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
}

/** Node's own search: each `node_modules` from `folder` upwards. */
export function findPackage(name: string, folder: string): InstalledPackage | undefined {
  for (let current = folder; ; current = dirname(current)) {
    const path = join(current, "node_modules", name);
    if (existsSync(path)) return { name, path, root: realpathSync(path) };
    if (dirname(current) === current) return undefined;
  }
}

/** The names of all that a package may load. Some may not be installed. */
export function dependencyNames(root: string): string[] {
  const file = join(root, "package.json");
  const manifest = existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : {};
  return Object.keys({
    ...manifest.dependencies,
    ...manifest.optionalDependencies,
    ...manifest.peerDependencies,
  }).sort();
}

/** A package's own files, relative to its root, with `/` between names, and in a fixed order. */
export function filesOf(root: string): string[] {
  const files: string[] = [];
  const folders = [""];
  const seen = new Set([root]);
  for (const folder of folders) {
    for (const entry of readdirSync(join(root, folder), { withFileTypes: true })) {
      const path = posix.join(folder, entry.name);
      if (path === "node_modules" || entry.name === ".git") continue;
      const kind = entry.isSymbolicLink() ? statSync(join(root, path), { throwIfNoEntry: false }) : entry;
      if (kind?.isFile() && !unneeded.test(entry.name)) files.push(path);
      if (!kind?.isDirectory()) continue;
      const real = realpathSync(join(root, path));
      if (!seen.has(real)) folders.push(path);
      seen.add(real);
    }
  }
  return files.sort();
}

/** The global symbol under which a bundle keeps its CommonJS modules, which `require.cache` does not list. */
export const bundledModulesKey = "spindle.bundledModules";

/** An expression for the path of one of the running runtime's entry points. */
export function runtimeEntryExpression(entry: string): string {
  return `globalThis[Symbol.for(${JSON.stringify(runtimeFolderKey)})] + ${JSON.stringify(`/${entry}.js`)}`;
}

/** The files of a `spindle` package that leads to the running runtime, for packages that build on it. */
export function runtimeStandIn(exportNames: readonly string[]): Record<string, string> {
  const exports = exportNames.map((name) => `exports.${name} = runtime.${name};\n`).join("");
  return {
    "package.json": JSON.stringify({ name: "spindle", main: "index.js" }),
    "index.js": `const runtime = require(${runtimeEntryExpression("index")});\n${exports}`,
  };
}
