import { readFileSync } from "node:fs";
import { join } from "node:path";
import { transformSync } from "esbuild";
import { describe, expect, test } from "vitest";
import { projectRoot } from "../../../scripts/setup/cache.js";
import { runCases } from "../../fixtures/closures/cases.js";
import { ownContext } from "../../support/context.js";
import { awkwardPackages, awkwardUse, runNode, userProject } from "../../support/projects.js";
import { cliPath } from "../../support/submit.js";

const sources = Object.fromEntries(
  ["main.ts", "cases.ts", "library.ts"].map((name) => [
    name,
    readFileSync(join(projectRoot, "test/fixtures/closures", name), "utf8"),
  ]),
);
/** CommonJS has no top-level await. */
const sourcesOf = (type) =>
  type === "module"
    ? sources
    : { ...sources, "main.ts": sources["main.ts"].replace(/const awaited.*/s, "(async () => { $& })();") };
const awaited = await Promise.resolve(7);
const packages = ["axios", "fast-xml-parser", "iconv-lite"];
const quiet = ["--master", "local[1]", "--conf", "spark.ui.enabled=false"];

function placeOf(name, comment) {
  return `${name}:${sources[name].split("\n").findIndex((line) => line.endsWith(comment)) + 1}`;
}

function expected(revealsThis) {
  return {
    atActionTime: [5, 10, 15],
    variables: [true, 6, "High"],
    topLevel: 10,
    nested: 123,
    cyclic: ["b", true],
    namespace: [6, 1, 2],
    node: ["a/3", "d41d8cd98f00b204e9800998ecf8427e"],
    packages: [{ a: "3" }, 0xe9],
    esPackage: "/a?n=3",
    dynamicImport: "function",
    engine: 0,
    generator: [3, 3],
    bound: -7,
    squares: [
      [true, true, "[Square 4cm]", 2, 1],
      [true, true, "[Square 9cm]", 1, 1],
    ],
    error: [true, 3, true],
    frames: [placeOf("library.ts", "thrown here"), placeOf("cases.ts", "fails inline")],
    refusal: `map at ${placeOf("cases.ts", "is refused")} captures db.pool.socket`,
    withThis: revealsThis ? [40] : "refused",
  };
}

async function printedBy(folder, args, options) {
  const { status, stdout, stderr } = await runNode(folder, args, options);
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  return stdout;
}

function compiled(type, format) {
  const options = { loader: "ts", format, sourcemap: "inline", keepNames: true };
  return Object.fromEntries(
    Object.entries(sourcesOf(type)).map(([name, text]) => [
      name.replace(/ts$/, "js"),
      transformSync(text, { ...options, sourcefile: name }).code,
    ]),
  );
}

describe("the same closures work under", () => {
  test("Vitest", async () => {
    expect(await runCases(ownContext("local[1]"), (n) => n + awaited)).toEqual(expected(false));
  });

  test.each([
    ["module", "esm"],
    ["commonjs", "cjs"],
  ])("node, as %s", async (type, format) => {
    const folder = userProject({ "package.json": JSON.stringify({ type }), ...compiled(type, format) }, [
      ...packages,
      "spindle",
    ]);
    expect(JSON.parse(await printedBy(folder, ["main.js"]))).toEqual(expected(false));
  });

  test.each(["module", "commonjs"])("tsx, as %s", async (type) => {
    const folder = userProject({ "package.json": JSON.stringify({ type }), ...sourcesOf(type) }, [
      ...packages,
      "spindle",
    ]);
    const tsx = join(projectRoot, "node_modules/tsx/dist/cli.mjs");
    expect(JSON.parse(await printedBy(folder, [tsx, "main.ts"]))).toEqual(expected(false));
  });

  test("spindle submit, where Spindle is not installed", async () => {
    const folder = userProject(sources, packages);
    expect(JSON.parse(await printedBy(folder, [cliPath, "submit", ...quiet, "main.ts"]))).toEqual(expected(true));
  });

  test("spindle shell", async () => {
    const input = `import { runCases } from "./cases"
      const awaited = await Promise.resolve(7)
      console.log(JSON.stringify(await runCases(sc, (n) => n + awaited)))`;
    const printed = await printedBy(userProject(sources, packages), [cliPath, "shell", ...quiet], { input });
    expect(JSON.parse(printed)).toEqual(expected(true));
  });
});

test("require works inside a CommonJS program's tasks", async () => {
  const files = {
    "twice.js": "exports.server = new (require('net').Server)(); exports.twice = (n) => n * 2;",
    "thrice.js": "module.exports = (n) => n * 3;",
    "app.js": `
      const { SparkContext, SparkConf } = require("spindle");
      const helpers = require("./twice");
      const sc = new SparkContext("local[1]", "app", new SparkConf().set("spark.ui.enabled", "false"));
      const use = (n) => [helpers.twice(n), require("./thrice")(n), require("mark"), require("path").basename(__filename)];
      if (require.main === module) sc.parallelize([2], 1).map(use).first().then((row) => console.log(row.join()));`,
  };
  const folder = userProject({ ...awkwardPackages, ...files }, ["spindle"]);
  expect(await printedBy(folder, ["app.js"])).toBe("4,6,?,app.js\n");
  expect(await printedBy(folder, [cliPath, "submit", "app.js"])).toBe("4,6,?,app.js\n");
});

test("a task can import one of the program's files that the driver has not loaded", async () => {
  const folder = userProject({
    "lazy.ts": "export const twice = (n: number) => n * 2;",
    "app.ts": `import { SparkContext } from "spindle";
      const numbers = new SparkContext().parallelize([2], 1);
      console.log(await numbers.mapAsync(async (n) => (await import("./lazy.js")).twice(n)).first());`,
  });
  expect(await printedBy(folder, [cliPath, "submit", ...quiet, "app.ts"])).toBe("4\n");
});

test("packages that executors copy from the driver keep their data files, versions and classes", async () => {
  const app = `${awkwardUse.imports}import { SparkConf, SparkContext } from "spindle";
    const conf = new SparkConf().setAll({ "spark.ui.enabled": "false", "spindle.executor.copyPackages": "true" });
    const sc = new SparkContext("local[1]", "app", conf);${awkwardUse.body}console.log(result);`;
  const folder = userProject({ ...awkwardPackages, "app.mjs": app }, ["spindle"]);
  expect(await printedBy(folder, ["app.mjs"])).toBe(`${awkwardUse.result}\n`);
});
