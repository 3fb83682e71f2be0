import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { projectRoot } from "../../../scripts/setup/cache.js";
import { runNode } from "../../support/projects.js";
import { cliPath } from "../../support/submit.js";
import { project, tsx } from "./packages.js";

const start = `import { SparkConf, SparkContext } from "spindle";
const conf = new SparkConf().set("spark.ui.enabled", "false");
`;
const context = `const sc = new SparkContext("local[1]", "app", conf);
const inTask = (fn) => sc.range(0, 1, 1, 1).map(fn).first().catch((error) => error.message);
`;
const runners = [
  ["tsx", [tsx]],
  ["submit", [cliPath, "submit"]],
];

async function run(folder, args, options) {
  const { status, stdout, stderr } = await runNode(folder, args, options);
  expect(status, stdout + stderr).toBe(0);
  return { lines: stdout.trim().split("\n"), warnings: stderr.match(/WARN .*/g) ?? [] };
}

describe.each(runners)("under %s", (runner, command) => {
  test("set-up holds from where it stands, and no outside effect is repeated", async () => {
    const folder = project("module", {
      "main.ts": `${start}import Decimal from "decimal.js"; import _ from "lodash"; import fsExtra from "fs-extra"; import { appendFileSync } from "node:fs";
        ${context}
        const note = (text) => appendFileSync("effects.txt", text);
        _.each(["a"], note);
        const made = _.tap(new WeakMap(), () => note("b"));
        const stream = fsExtra.createWriteStream("log.txt");
        const stamp = _.constant(Date.now());
        const round = () => new Decimal("2.345").toFixed(2);
        console.log(await inTask(round));
        Decimal.set({ rounding: Decimal.ROUND_DOWN });
        console.log(await inTask(round));
        async function later() { Decimal.set({ precision: 5 }); return inTask(round); }
        await later();
        console.log(await inTask(() => _.size([1])));
        console.log(await inTask(() => made.has({})));
        console.log(await inTask(() => stream.path));
        console.log(await inTask(() => stamp()) === stamp());`,
    });
    const { lines, warnings } = await run(folder, [...command, "main.ts"]);
    const refused = expect.stringMatching(/Nor can a task make it again from main.ts:\d+.*outside effect/);
    expect(lines).toEqual(["2.35", "2.34", "1", refused, refused, "true"]);
    expect(warnings).toEqual([
      expect.stringMatching(/main.ts:16 acts on decimal.js.*not at the top level/),
      expect.stringMatching(/main.ts:8 acts on lodash.*node:fs/),
    ]);
    expect(readFileSync(join(folder, "effects.txt"), "utf8")).toBe("ab");
  });

  test("set-up in other forms is followed, or warned of before the job", async () => {
    const folder = project("module", {
      "main.ts": `${start}import Decimal from "decimal.js"; ${context}
        const third = () => new Decimal(1).div(3).toString();
        const Money = Decimal.set({ precision: 1 });
        console.log(await inTask(third));
        const configure = (type) => { type.set({ precision: 2 }); };
        configure(Decimal);
        console.log(await inTask(third));
        const options = { precision: 3 };
        Decimal.set(options);
        options.precision = 4;
        class Boot { static { Decimal.set({ precision: 5 }); } }
        try { Decimal.set({ precision: 6 }); await inTask(third); } finally {}`,
    });
    const { lines, warnings } = await run(folder, [...command, "main.ts"]);
    expect(lines).toEqual(["0.3", "0.33"]);
    expect(warnings).toEqual([
      expect.stringMatching(/main.ts:15 .*not at the top level/),
      expect.stringMatching(/main.ts:13 .*main.ts:14 has changed options/),
      expect.stringMatching(/main.ts:16 .*also runs the job/),
    ]);
  });

  test("set-up in a file that is imported later holds from then on", async () => {
    const folder = project("module", {
      "down.ts": 'import Decimal from "decimal.js"; Decimal.set({ rounding: Decimal.ROUND_DOWN });',
      "main.ts": `${start}import Decimal from "decimal.js"; ${context}
        const round = () => new Decimal("2.345").toFixed(2);
        console.log(await inTask(round));
        await import("./down.js");
        console.log(await inTask(round));`,
    });
    expect(await run(folder, [...command, "main.ts"])).toEqual({ lines: ["2.35", "2.34"], warnings: [] });
  });

  test("a preloaded file runs on the driver and in each thread", async () => {
    const setting = runner === "tsx" ? 'conf.set("spindle.preload", "zone.ts");' : "";
    const folder = project("module", {
      "zone.txt": "Asia/Tokyo",
      "zone.ts": `import { Settings } from "luxon"; import { appendFileSync, readFileSync } from "node:fs";
        Settings.defaultZone = readFileSync("zone.txt", "utf8"); appendFileSync("runs.txt", "x");`,
      "main.ts": `${start}import { DateTime } from "luxon"; ${setting} ${context}
        const zone = () => DateTime.now().zoneName;
        console.log(zone(), await inTask(zone), await inTask(zone));`,
    });
    const flags = runner === "tsx" ? [] : ["--preload", "zone.ts"];
    expect(await run(folder, [...command, ...flags, "main.ts"])).toEqual({
      lines: ["Asia/Tokyo Asia/Tokyo Asia/Tokyo"],
      warnings: [],
    });
    expect(readFileSync(join(folder, "runs.txt"), "utf8")).toBe("xx");
  });

  test("a file's tsconfig, import.meta and computed imports mean the same", async () => {
    const folder = project("module", {
      "shared.ts": "export const loaded: string[] = [];",
      "plug-in.ts": 'import { loaded } from "./shared.js"; loaded.push("plug-in");',
      "main.ts": `import { basename } from "node:path"; import { loaded } from "./shared.js";
        const { dirname } = import.meta;
        const keys: unknown[] = [];
        class Row { @((_target, key) => void keys.push(key)) field?: number; }
        for (const name of ["./plug-in.js", "./shared.js", "dayjs", "node:os"]) await import(name);
        const places = [import.meta.resolve("./shared.ts"), import.meta.resolve("dayjs")];
        console.log(JSON.stringify([Object.keys(new Row()), keys, dirname === process.cwd(), loaded]));
        console.log(places[0] === new URL("shared.ts", import.meta.url).href, basename(places[1]));`,
    });
    expect((await run(folder, [...command, "main.ts"])).lines).toEqual([
      '[[],["field"],true,["plug-in"]]',
      "true dayjs.min.js",
    ]);
  });
});

test("set-up in the shell reaches tasks", async () => {
  const input = `import Decimal from "decimal.js"
    Decimal.set({ rounding: "no such mode" })
    Decimal.set({ rounding: Decimal.ROUND_DOWN })
    console.log(await sc.range(0, 1, 1, 1).map(() => new Decimal("2.349").toFixed(2)).first())`;
  const { stdout } = await runNode(project("module", {}), [cliPath, "shell", "--master", "local[1]"], { input });
  expect(stdout.trim().split("\n").at(-1)).toBe("2.34");
});

test("under Vitest, a task imports one of the program's files", async () => {
  const folder = project("module", {
    "src/own.ts": "export const twice = (n: number): number => n * 2;",
    "src/own.test.ts": `${start}test("own", async () => { ${context}
      expect(await sc.parallelize([2]).mapAsync(async (n) => (await import("./own.ts")).twice(n)).first()).toBe(4);
      await sc.stop(); }, 60_000);`,
  });
  await run(folder, [join(projectRoot, "node_modules/vitest/vitest.mjs"), "run", "--globals"]);
});

test("slips in flags are pointed out", async () => {
  const folder = project("module", { "main.ts": 'import { writeFileSync } from "node:fs"; writeFileSync("ran", "");' });
  const refused = await runNode(folder, [cliPath, "submit", "--executor-memory", "2", "main.ts"]);
  expect([refused.status, refused.stderr, existsSync(join(folder, "ran"))]).toEqual([
    1,
    expect.stringContaining("did you mean 2g?"),
    false,
  ]);
  const { warnings } = await run(folder, [cliPath, "submit", "--conf", "sprak.app.name=x", "main.ts"]);
  expect(warnings).toEqual([expect.stringContaining("Did you mean spark.app.name?")]);
});

test("the types are inferred alike by TypeScript 5.9", async () => {
  const folder = project("module", {
    "inference.ts": readFileSync(join(projectRoot, "test/types/inference.ts"), "utf8"),
  });
  const options = "--noEmit --strict --skipLibCheck --module nodenext --target es2023 --types node".split(" ");
  await run(folder, [
    "node_modules/typescript/bin/tsc",
    ...options,
    "--typeRoots",
    join(projectRoot, "node_modules/@types"),
    "inference.ts",
  ]);
});
