import { existsSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, extname, join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Plugin } from "esbuild";
import { packageRootOf } from "../../src/base/closures/modules/loading.js";
import { runtimeEntryExpression } from "../../src/base/closures/modules/package-tree.js";

/** The bundle's own `require`, under a name that esbuild leaves alone. */
export const loadName = "__spindleLoad";

function isEsModule(file: string): boolean {
  if (extname(file) !== ".js") return extname(file) === ".mjs";
  let folder = dirname(file);
  while (!existsSync(join(folder, "package.json")) && dirname(folder) !== folder) folder = dirname(folder);
  const manifest = join(folder, "package.json");
  const type = existsSync(manifest) ? JSON.parse(readFileSync(manifest, "utf8")).type : undefined;
  return type
    ? type === "module"
    : /^export\s*(\{|\*|default\s|const\s|function\s|class\s)/m.test(readFileSync(file, "utf8"));
}

/**
 * Leaves npm packages as they are installed, so that tasks load them by name and their data files stay beside them.
 * `locate` says where the bundle will find a package's file.
 */
export function externalPackages(locate: (file: string, root: string) => string): Plugin {
  const resolving = Symbol("resolving");
  return {
    name: "packages",
    setup(build) {
      build.onResolve({ filter: /^spindle(\/[\w-]+)?$/ }, ({ path }) => ({
        path,
        namespace: "external",
        pluginData: runtimeEntryExpression(path.split("/")[1] ?? "index"),
      }));
      build.onResolve({ filter: /^[^./]|node_modules/ }, async ({ path, pluginData, kind, resolveDir, importer }) => {
        if (pluginData === resolving || kind === "entry-point" || isBuiltin(path)) return undefined;
        const found = await build.resolve(path, { kind, resolveDir, importer, pluginData: resolving });
        const root = packageRootOf(found.path);
        if (!root || !/\.([cm]?js|json|node)$/.test(found.path)) return undefined;
        const location = locate(found.path, root.slice(0, -1));
        if (kind !== "require-call" && isEsModule(found.path)) {
          return { path: location.startsWith(".") ? location : pathToFileURL(location).href, external: true };
        }
        // Through `require`, every export of a CommonJS package can be imported by name.
        return { path: location, namespace: "external", pluginData: JSON.stringify(location) };
      });
      build.onLoad({ filter: /^/, namespace: "external" }, ({ pluginData }) => ({
        contents: `module.exports = ${loadName}(${pluginData});`,
      }));
    },
  };
}

/** For a file that is compiled by itself, to be imported beside others. */
export interface Library {
  /** The URL at which another of the program's ES modules will be. */
  locate(file: string): string;
  /** Hears of each file that is read. */
  note(file: string): void;
}

/** Leaves out the ES modules that a file imports. JSON and CommonJS files are still bundled with it. */
export function separateModules({ locate, note }: Library): Plugin {
  const resolving = Symbol("resolving");
  return {
    name: "modules",
    setup(build) {
      build.onResolve({ filter: /^[./]|^[A-Za-z]:[\\/]/ }, async ({ path, pluginData, kind, resolveDir, importer }) => {
        if (pluginData === resolving || kind !== "import-statement") return undefined;
        const found = await build.resolve(path, { kind, resolveDir, importer, pluginData: resolving });
        const isModule = found.namespace === "file" && (/\.m?tsx?$/.test(found.path) || isEsModule(found.path));
        return isModule ? { path: locate(found.path), external: true } : undefined;
      });
      build.onLoad({ filter: /^/, namespace: "file" }, ({ path }) => void note(path));
    },
  };
}
