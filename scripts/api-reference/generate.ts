import { createHash } from "node:crypto";
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, posix } from "node:path";
import { cachedFolder, projectRoot } from "../setup/cache.js";
import { run } from "../setup/run.js";

const here = join(projectRoot, "scripts/api-reference");

const introduction = `# API reference

Every class, function and type that Spindle exports, with one section for each path that you can import.
In the examples \`sc\` is a \`SparkContext\`, and \`// =>\` shows a line's value. Types listed as "unexported" appear in
signatures, but cannot be imported. \`npm run docs\` writes these pages from the doc comments in the source.`;

const layout = {
  name: "API reference",
  mergeReadme: true,
  alwaysCreateEntryPointModule: true,
  internalModule: "unexported",
  excludeExternals: true,
  // A subclass of RDD implements protected methods.
  excludeProtected: false,
  // Line numbers would change most pages at every commit.
  disableSources: true,
  hidePageHeader: true,
  useCodeBlocks: true,
  expandParameters: true,
  indexFormat: "table",
  parametersFormat: "table",
  interfacePropertiesFormat: "table",
  typeDeclarationFormat: "table",
};

/** TypeDoc needs TypeScript 6 and the project has 7, so it is installed apart, from this folder's lock file. */
function installTypeDoc(): string {
  const lock = readFileSync(join(here, "package-lock.json"));
  return cachedFolder(`typedoc-${createHash("sha256").update(lock).digest("hex").slice(0, 12)}`, (draft) => {
    for (const name of ["package.json", "package-lock.json"]) copyFileSync(join(here, name), join(draft, name));
    run("npm", ["ci", "--prefix", draft, "--include=dev", "--no-audit", "--no-fund"], { cwd: draft });
  });
}

/** A file for each typed entry of `exports`, which gives it the name that users import. */
function writeEntryPoints(folder: string): string[] {
  const manifest = JSON.parse(readFileSync(join(projectRoot, "package.json"), "utf8"));
  return Object.entries<{ types?: string }>(manifest.exports).flatMap(([path, { types }], index) => {
    if (!types) return [];
    const file = join(folder, `entry-${index}.mts`);
    const declarations = JSON.stringify(join(projectRoot, types.replace(/\.d\.ts$/, ".js")));
    writeFileSync(file, `/** @module ${posix.join(manifest.name, path)} */\nexport * from ${declarations};\n`);
    return [file];
  });
}

/** Replaces the folder `out` with Markdown pages, made from the built declarations in `dist/types`. */
export function generateApiReference(out: string): void {
  const tools = join(installTypeDoc(), "node_modules");
  const work = mkdtempSync(join(tmpdir(), "spindle-api-"));
  const write = (name: string, text: string): string => {
    writeFileSync(join(work, name), text);
    return join(work, name);
  };
  try {
    const entryPoints = writeEntryPoints(work);
    const typeRoots = [join(projectRoot, "node_modules/@types")];
    const compilerOptions = { module: "nodenext", target: "es2023", strict: true, types: ["node"], typeRoots };
    const options = {
      ...layout,
      entryPoints,
      out,
      readme: write("introduction.md", introduction),
      tsconfig: write("tsconfig.json", JSON.stringify({ compilerOptions, files: entryPoints })),
      skipErrorChecking: true,
      plugin: [
        join(tools, "typedoc-plugin-markdown/dist/index.js"),
        join(tools, "typedoc-plugin-missing-exports/index.js"),
        join(here, "tidy-pages.mjs"),
      ],
    };
    const typedoc = join(tools, "typedoc/bin/typedoc");
    run(process.execPath, [typedoc, "--options", write("typedoc.json", JSON.stringify(options))], { cwd: projectRoot });
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
