import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import type { ImportExpression } from "acorn";
import { simple } from "acorn-walk";
import { build, type Plugin } from "esbuild";
import { runtimeEntryExpression } from "../../src/base/closures/modules/package-tree.js";
import { onDemand } from "../../src/base/util/on-demand.js";
import { toLinuxPath } from "../../src/base/util/platform.js";
import { loadName } from "./plugins.js";

const computedImport = /\bimport\s*\(\s*(?!["'][^"']*["']\s*[,)])/;
const wholeMeta = /import\.meta(?!\.(url|filename|dirname|main)\b)/;

export interface Locations {
  /** The main module, if there is one. */
  readonly entry: string | undefined;
  /** Files that are in the bundle, of which an `import()` of a computed name must not make a second copy. */
  readonly bundled: readonly string[];
  /** The bundle is for a cluster, where `process.argv[1]` is a path that Linux can hold. */
  readonly isMoved: boolean;
  onComputedImport(): void;
}

function redirectImports(code: string, file: string): string {
  const found: ImportExpression[] = [];
  const tree = onDemand("acorn").parse(code, {
    ecmaVersion: "latest",
    allowImportExportEverywhere: true,
    allowAwaitOutsideFunction: true,
    allowReturnOutsideFunction: true,
    allowHashBang: true,
  });
  simple(tree, { ImportExpression: (node) => void (node.source.type !== "Literal" && found.push(node)) });
  return found
    .sort((a, b) => b.start - a.start)
    .reduce((text, { start, end, source }) => {
      const name = text.slice(source.start, source.end);
      const call = `__spindleImportAt(${JSON.stringify(file)}, ${name}, () => ${text.slice(start, end)})`;
      return /\b(await|yield)\b/.test(name) ? text : text.slice(0, start) + call + text.slice(end);
    }, code);
}

/** Keeps `import.meta`, `import()`, `__dirname` and `require.main` meaning what they do when the program runs unbundled. */
export function originalLocations({ entry, bundled, isMoved, onComputedImport }: Locations): Plugin {
  const helpers = `${loadName}(${runtimeEntryExpression("unbundled")})`;
  const loaders = bundled.map((file) => JSON.stringify(file)).map((file) => `${file}: () => import(${file})`);
  return {
    name: "locations",
    setup({ onLoad }) {
      onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, async ({ path }) => {
        const text = readFileSync(path, "utf8");
        const [needsMeta, needsImport] = [wholeMeta.test(text), computedImport.test(text)];
        if (!needsImport && !/import\.meta|__dirname|__filename|require\.main/.test(text)) return undefined;
        const shown = (place: string): string => JSON.stringify(isMoved ? toLinuxPath(place) : place);
        const define: Record<string, string> = {
          "import.meta": "__spindleMeta",
          "import.meta.url": JSON.stringify(pathToFileURL(path).href),
          "import.meta.filename": shown(path),
          "import.meta.dirname": shown(dirname(path)),
          "import.meta.main": String(path === entry),
          __filename: shown(path),
          __dirname: shown(dirname(path)),
          ...(path === entry && { "require.main": "module" }),
        };
        const banner = [
          needsMeta ? `var __spindleMeta = ${helpers}.metaOf(${shown(path)}, ${path === entry});` : "",
          needsImport ? `var __spindleImportAt = ${helpers}.importAt;` : "",
          needsImport && loaders.length > 0 ? `globalThis[Symbol.for("spindle.bundledFiles")] ??= { ${loaders} };` : "",
        ].join("");
        // Unlike `transform`, a build reads the file's tsconfig.json.
        const result = await build({
          absWorkingDir: dirname(path),
          entryPoints: [path],
          define,
          banner: { js: banner },
          target: "node20.19",
          platform: "node",
          keepNames: true,
          write: false,
          sourcemap: "inline",
          logLevel: "silent",
        }).catch(() => undefined);
        // A file that does not compile is left to the bundle's build, which reports it like any other.
        if (!result) return undefined;
        const compiled = result.outputFiles[0].text;
        const contents = needsImport ? redirectImports(compiled, path) : compiled;
        if (contents !== compiled) onComputedImport();
        return { contents, loader: "js" };
      });
    },
  };
}
