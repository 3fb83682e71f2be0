import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { projectRoot } from "../../../scripts/setup/cache.js";
import { eventually, onWindows, windowsProject } from "./wine.js";

const project = windowsProject();
const { folder, list, read, spindle, node } = project;

beforeAll(() => {
  project.write("data/a é.txt", "x\r\ny\r\n");
  project.write("data/b.txt", "x\n");
  project.write("tour.conf", `spark.eventLog.enabled true\r\nspark.eventLog.dir ${onWindows(folder)}\\events\r\n`);
});

describe("a submitted program", () => {
  let seen: Record<string, unknown>;
  beforeAll(async () => {
    const flags = ["--master", "local[2]", "--name", "tour", "--properties-file", "tour.conf"];
    const submitted = spindle(["submit", ...flags, "--conf", "spark.ui.port=0", ".\\tour.ts", project.share]);
    seen = JSON.parse(await submitted.stdout());
  });

  test("runs its tasks on Windows", () => expect(seen.platform).toBe("win32"));
  test("reads a file however it is named", () => expect(seen.spellings).toEqual(Array(10).fill(["x", "y"])));
  test("reads globs and lists with backslashes", () => expect(seen.globs).toEqual(Array(5).fill(["x", "y", "x"])));

  test("saves where it was told to", () => {
    expect(seen.saves).toEqual(["x,2", "y,1"]);
    expect(list("out/absolute")).toEqual(["_SUCCESS", "part-00000.gz"]);
    for (const name of ["relative", "shared"]) expect(read(`out/${name}/part-00000`)).toBe("x,2\ny,1\n");
  });

  test("refuses what Windows would store elsewhere, lose or merge", () => {
    const causes = ['cannot hold ":"', "no slash after its drive", "Refusing to overwrite", "for one folder"];
    expect(seen.refusals).toEqual(causes.map((cause) => expect.stringContaining(cause)));
    expect(list("out")).not.toContain("cases");
  });

  test("waits for a file that is held open, and then says so", () => {
    expect(seen.held).toEqual(["no error", expect.stringContaining("Close any program that has it open")]);
    expect([read("moved"), read("long")]).toEqual(["brief", "long"]);
  });

  test("uses npm packages in tasks", () => expect(seen.packages).toEqual(["hello A", "A", "B"]));
  test("adds files and pipes", () => expect(seen.pipe).toEqual(["x\r\ny\r\n", ["a", "é"]]));
  test("caches on disk and checkpoints", () => expect(seen.checkpoint).toEqual([12, [2, 4, 6]]));

  test("partitions by values that a folder's name cannot hold", () => {
    expect(seen.partitions).toEqual(["a:b", "<c> d|", "e.", "f\\*?", "数"]);
    expect(list("out/parquet")).toEqual(["_SUCCESS", "k=%3Cc%3E%20d%7C", "k=a%3Ab", "k=e%2E", "k=f%5C%2A%3F", "k=数"]);
  });

  test("keeps tables in the warehouse", () => {
    expect(seen.tables).toEqual([
      { id: 2, k: "c>" },
      { id: 3, k: "a b" },
    ]);
  });

  test("resumes a stream from its checkpoint", () => expect(seen.stream).toEqual(["x 2"]));
  test("saves, replaces and loads a model", () => expect(seen.model).toEqual(["3.50", "5.50", "7.50"]));
  test("serves the web UI", () => expect(seen.ui).toBe("tour"));

  test("names the line at which a task failed", () => {
    const line =
      read("tour.ts")
        .split("\n")
        .findIndex((text) => text.includes("bad record")) + 1;
    expect(seen.error).toContain(`${onWindows(folder)}\\tour.ts:${line}`);
  });

  test("leaves a table for spindle sql", async () => {
    expect(await spindle(["sql", "-e", "SELECT sum(id) * 111 FROM u"]).stdout()).toContain("555");
  });

  test("leaves a log for the history server, which ends at Ctrl-C", async () => {
    const server = spindle(["history", "--dir", ".\\events", "--port", "0"]);
    const [url] = await server.printed(/http:\/\/[\w.]+:\d+(?=\D)/);
    await eventually(async () => {
      expect(await (await fetch(`${url}/api/v1/applications`)).json()).toMatchObject([{ name: "tour" }]);
    });
    // Wine turns the signal into Windows' own event.
    server.child.kill("SIGINT");
    expect((await server.ended).code).toBe(0);
  });
});

test("the shell imports files and packages, and runs jobs", async () => {
  project.write("lib/twice.ts", "export const twice = (text: string) => text + text;");
  const input = `import { twice } from "./lib/twice.ts"
    import { greet } from "@demo/greet"
    await sc.textFile("data\\\\b.txt").map((word) => greet(twice(word))).collect()\n`;
  const env = { SPINDLE_HISTORY: "history" };
  expect(await spindle(["shell", "--master", "local[1]"], { input, env }).stdout()).toContain("hello XX");
});

test("spindle fs copies and removes by glob", async () => {
  await spindle(["fs", "put", "data\\*.txt", `${onWindows(folder)}\\copies\\`]).stdout();
  await spindle(["fs", "rm", "copies\\a*"]).stdout();
  expect(list("copies")).toEqual(["b.txt"]);
});

test("executors end with a driver that is killed, and the next driver removes their files", async () => {
  const killed = node(["plain.mjs", "save"]);
  await killed.printed(/saving/);
  await eventually(() => expect(project.processes()).toHaveLength(2));
  killed.child.kill("SIGKILL");
  await eventually(() => expect(project.processes()).toEqual([]));
  expect(await node(["plain.mjs"]).stdout()).toContain("hello A");
  expect(list("scratch")).toEqual([]);
});

test("a console shows a task's text, and Ctrl-C there ends a save and leaves nothing", async () => {
  rmSync(join(folder, "interrupted"), { recursive: true, force: true });
  const terminal = project.inConsole(["submit", "plain.mjs", "save"]);
  await eventually(() => expect(terminal.shown()).toMatch(/saving\s*café/));
  terminal.type("\x03");
  expect(await terminal.code).toBe(130);
  await eventually(() => expect(project.processes()).toEqual([]));
  expect(existsSync(join(folder, "interrupted"))).toBe(false);
  expect(list("scratch")).toEqual([]);
});

test("a program's uncaught error is printed", async () => {
  project.write("throws.ts", 'await new Promise((resolve) => setTimeout(resolve));\nthrow new Error("gave up");');
  const { code, stderr } = await spindle(["submit", "throws.ts"]).ended;
  expect([code, stderr]).toEqual([1, expect.stringMatching(/gave up[\s\S]*throws\.ts:2/)]);
});

test("the scripts of npm start build a clone and count words", async () => {
  const clone = join(folder, "clone");
  for (const name of ["package.json", "tsconfig.json", "src", "cli", "am", "scripts", "examples"]) {
    cpSync(join(projectRoot, name), join(clone, name), { recursive: true });
  }
  // The libraries to bundle are the same on every system. esbuild is not, and is found in the folder above.
  mkdirSync(join(clone, "node_modules"));
  for (const name of readdirSync(join(projectRoot, "node_modules")).filter((name) => !name.includes("esbuild"))) {
    symlinkSync(join(projectRoot, "node_modules", name), join(clone, "node_modules", name));
  }
  const env = { INIT_CWD: onWindows(folder) };
  await node(["scripts\\build.mjs"], { cwd: clone, env }).stdout();
  expect(await node(["scripts\\start.mjs", "data\\*.txt"], { cwd: clone, env }).stdout()).toBe("2\tx\n1\ty\n");
});
