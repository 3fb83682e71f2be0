import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

/** The folders in the order of the table in the architecture page, lowest first. */
const layers = [...readFileSync("docs/architecture.md", "utf8").matchAll(/^\| `([\w/]+)\/` \|/gm)].map(
  ([, name]) => name,
);
const files = ["src", "am", "cli"]
  .flatMap((top) => readdirSync(top, { recursive: true }).map((name) => join(top, String(name))))
  .filter((file) => file.endsWith(".ts") && dirname(file) !== "src");

function layerOf(file: string) {
  const [innermost] = layers.filter((layer) => file.startsWith(`${layer}/`)).sort((a, b) => b.length - a.length);
  return layers.indexOf(innermost);
}

test("every source file is in a folder that the architecture page lists", () => {
  expect(files.filter((file) => layerOf(file) < 0)).toEqual([]);
});

test("imports point down the page's table", () => {
  const upward = files.flatMap((file) =>
    [...readFileSync(file, "utf8").matchAll(/(?:^import |from |import\()"(\.[^"]+)"/gm)]
      .map(([, path]) => join(dirname(file), path))
      .filter((imported) => layerOf(imported) > layerOf(file))
      .map((imported) => `${file} imports ${imported}`),
  );
  // An RDD hands its context back, which takes the type alone.
  expect(
    upward.filter((line) => !/^src\/core\/rdd\/.* imports src\/core\/context\/spark-context.js$/.test(line)),
  ).toEqual([]);
});

test("libraries reach the core through its internal file alone", () => {
  const libraryFiles = files.filter((file) => /^src\/(stores|graph|sql|streaming|ml)\//.test(file));
  const bypasses = libraryFiles.flatMap((file) =>
    [...readFileSync(file, "utf8").matchAll(/(^import |from |import\()"(\.[^"]+)"/gm)]
      .map(([, how, path]) => ({ isForEffect: how === "import ", imported: join(dirname(file), path) }))
      .filter(({ imported }) => /^src\/((base|io|engine|monitoring|cluster|core)\/|[^/]+$)/.test(imported))
      // An entry point loads `spindle` itself, which has the public classes travel by name.
      .filter(({ imported, isForEffect }) => imported !== (isForEffect ? "src/index.js" : "src/core/internal.js"))
      .map(({ imported }) => `${file} imports ${imported}`),
  );
  expect(libraryFiles).not.toEqual([]);
  expect(bypasses).toEqual([]);
});

/** The packages that are loaded along with a file, leaving out Node's own and those loaded at first use. */
function packagesLoadedBy(entry: string) {
  const reached = new Set([entry]);
  const packages = new Set<string>();
  for (const file of reached) {
    for (const [, path] of readFileSync(file, "utf8").matchAll(
      /^(?:import|export) (?!type )(?:[^;"=(]*from )?"(.+)";/gm,
    )) {
      if (/^\..*\.js$/.test(path)) reached.add(join(dirname(file), path).replace(/js$/, "ts"));
      else if (!/^(node:|\.)/.test(path)) packages.add(path);
    }
  }
  return [...packages];
}

test("the internal file loads no package that a worker thread has not loaded already", () => {
  expect(packagesLoadedBy("src/io/hadoop/plain-http.ts")).toContain("axios");
  expect(packagesLoadedBy("src/index.ts")).toEqual(expect.arrayContaining(packagesLoadedBy("src/core/internal.ts")));
});
