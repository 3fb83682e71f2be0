import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { runNode, userProject } from "../../support/projects.js";
import { cliPath } from "../../support/submit.js";
import { keys, openShell } from "../../support/terminal.js";

const flags = ["--master", "local[1]", "--conf", "spark.ui.enabled=false"];
const noProgress = ["--conf", "spark.ui.showConsoleProgress=false"];

describe("on a terminal, the shell", () => {
  test("runs what is typed or pasted, completes names and remembers lines", async () => {
    const folder = userProject({ history: "'from before'\n" });
    const { greeting, enter, type, shows, exit } = await openShell(folder, flags);
    expect(greeting).toMatch(/sc is ready \(local\[1\], /);
    expect(await enter(keys.up)).toBe("'from before'");

    expect(await enter("const factor: number = await Promise.resolve(3)")).toBe("");
    for (const line of ["class Box {", "  constructor(readonly size: number) {}"]) {
      type(line + keys.enter);
      await shows(/\n {5}\.\.\. $/);
    }
    await enter("}");
    await enter("function box(n: number) { return new Box(n * factor) }");
    expect(await enter("sc.range(1, 3).map(box).collect()")).toBe("[ Box { size: 3 }, Box { size: 6 } ]");

    type("const doubled = sc.range(0, 4)\r  .map((n) => n * 2)\r  .filter((n) => n > 0)\rdoubled.sum()\r");
    await shows(/\n12\nspindle> $/);
    expect(await enter("const count = doubled.count()")).toContain("type: count = await count");
    expect(await enter("count = await count")).toBe("3");

    type(`doubled.takeOrd${keys.tab}`);
    await shows(/doubled\.takeOrdered$/);
    expect(await enter("(1)")).toBe("[ 2 ]");
    expect(await enter(keys.up)).toBe("[ 2 ]");

    type(keys.ctrlD);
    expect(await exit).toBe(0);
    expect(readFileSync(join(folder, "history"), "utf8")).toMatch(/^'from before'\n.*doubled\.takeOrdered\(1\)\n$/s);
  });

  test("outlives Ctrl-C in a job, in a loop and in an unfinished input", async () => {
    const folder = userProject({});
    const { enter, type, shows, exit } = await openShell(folder, flags);
    const interruptAt = async (mark) => {
      await vi.waitUntil(() => existsSync(join(folder, mark)), 60_000);
      type(keys.ctrlC);
      expect(await shows(/Cancelled\.\n[\s\S]*spindle> $/)).not.toContain("Uncaught");
    };
    await enter(`import { writeFileSync } from "node:fs"; const folder = ${JSON.stringify(folder)}`);
    await enter("function spin(mark) { writeFileSync(folder + '/' + mark, ''); for (;;); }");

    type(`sc.range(0, 1).foreach(() => spin("task"))${keys.enter}`);
    await interruptAt("task");
    // There is one core, so this runs only once the stuck task has gone.
    expect(await enter("sc.range(0, 5).count()")).toMatch(/(^|\n)5$/);

    type(`spin("driver")${keys.enter}`);
    await interruptAt("driver");
    type(`const open = [${keys.enter}`);
    await shows(/\n {5}\.\.\. $/);
    type(keys.ctrlC);
    await shows(/spindle> $/);
    expect(await enter("sc.range(0, 2).map(() => typeof spin).collect()")).toMatch(/\[ 'function', 'function' \]$/);

    type(`:quit${keys.enter}`);
    expect(await exit).toBe(0);
    expect(statSync(join(folder, "history")).mode & 0o777).toBe(0o600);
  });
});

describe("with piped input, the shell", () => {
  const piped = (input, files = {}, more = []) =>
    runNode(userProject(files), [cliPath, "shell", ...flags, ...noProgress, ...more], { input });

  test("prints results and nothing else, and tasks see the latest definitions", async () => {
    const input = `
      import { twice } from "./lib"
      interface Row { level: Level }
      enum Level { Low, High }
      let rate = 2
      function scale(n: number) { return twice(n) * rate }
      const scaled = sc.parallelize([1, 2], 1)
        // A comment does not end the chain.
        .map((n) => scale(n))
      rate = 10
      scaled.collect()
      function scale(n: number) { return Level[n] }
      scaled.first()
      const { length } = await scaled.collect(), text = \`a
      b\`
      { length, last: _ }
      text
      :load more.ts
      sc.range(0, 3).map(job.scale).stats().then((stats) => [stats.constructor.name, stats.sum])
      setInterval(() => {}, 1000).hasRef()`;
    const files = {
      "lib.ts": "export const twice = (n: number) => n * 2;",
      "more.ts": "class Job {\n  k = 5;\n  scale = (n) => n * this.k;\n}\nconst job = new Job();\n",
    };
    const stdout = "10\n[ 20, 40 ]\n'High'\n{ length: 2, last: 'High' }\na\n      b\n[ 'StatCounter', 15 ]\ntrue\n";
    expect(await piped(input, files)).toEqual({ status: 0, stderr: "", stdout });
  });

  test("loads each of the user's files once, and again after a change", async () => {
    const files = {
      "model.ts": 'import "./parse"; export class Row { version = 1 }',
      "parse.ts":
        'import { Row } from "./model.js"; import { n } from "./n.json"; export const parse = () => [new Row(), n];',
      "n.json": '{ "n": 1 }',
    };
    const input = `
      import { Row } from "./model"
      import { parse } from "./parse"
      sc.range(0, 1).map(() => parse()[0] instanceof Row).first()
      require("node:fs").writeFileSync(import.meta.dirname + "/n.json", '{ "n": 2 }')
      import { parse } from "./parse"
      parse()[1]`;
    expect(await piped(input, files)).toEqual({ status: 0, stderr: "", stdout: "true\n2\n" });
  });

  test("reports each mistake with its line, goes on, and exits with 1", async () => {
    const { status, stdout, stderr } = await piped(
      [
        "const numbers = sc.range(0, 2); let total = 0",
        "function parse(n) { return n.no.such }",
        "numbers.map((n) => parse(n)).count()",
        "numbers.map(() => numbers).count()",
        "numbers.foreach((n) => { total += n })",
        "val x = 1",
        'import "@left/pad/x"',
        ":nonsense",
        "total",
        "function open() {",
      ].join("\n"),
    );
    expect([status, stdout]).toEqual([1, "0\n"]);
    for (const message of [
      /count at shell:3 failed.*\n.*partition 0 of stage 0.*executor.*\nCaused by TypeError.*\n +at parse \(shell:2:\d+\)/,
      /map at shell:4 captures numbers, an RDD/,
      /foreach at shell:5 assigns to the captured variable "total".*accumulator/,
      /SyntaxError at shell:6: /,
      /npm install @left\/pad\n/,
      /There is no command :nonsense/,
      /SyntaxError at shell:10: .*end of file/,
    ]) {
      expect(stderr).toMatch(message);
    }
    expect(stderr).not.toMatch(/dist\/|node:internal/);
  });

  test("refuses cluster mode", async () => {
    const outcome = await piped("", {}, ["--master", "yarn", "--deploy-mode", "cluster"]);
    expect(outcome).toMatchObject({ status: 1, stderr: expect.stringContaining("Use --deploy-mode client") });
  });
});
