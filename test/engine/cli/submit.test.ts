import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { spindle, startSpindle, succeeded, wordCountExample, writeProgram } from "../../support/submit.js";
import { expectPlainFailure, folderMaker } from "../../support/yarn.js";

const newFolder = folderMaker();
const program = (source: string) => writeProgram(newFolder(), source);
const stdoutOf = async (args: string[], options = {}) =>
  (await succeeded(spindle(["submit", ...args], options))).stdout;

describe.concurrent("spindle submit", () => {
  test("runs the word count, and leaves no scratch folder", async () => {
    const [cwd, scratch] = [newFolder(), newFolder()];
    writeFileSync(join(cwd, "text"), "b a  b\n中 b 中\n");
    const stdout = await stdoutOf(["--master", "local[2]", wordCountExample, "text"], {
      cwd,
      env: { TMPDIR: scratch },
    });
    expect(stdout).toBe("3\tb\n2\t中\n1\ta\n");
    expect(readdirSync(scratch)).toEqual([]);
  });

  test("hands over arguments as they are, and the program knows that it is the main module", async () => {
    const args = ["two words", "'\"", "$(x) }}", "中文", "", "--master", "--help", "--", "-v"];
    const source = `import { fileURLToPath } from "node:url";
      if (process.argv[1] === fileURLToPath(import.meta.url)) console.log(JSON.stringify(process.argv.slice(2)));`;
    expect(JSON.parse(await stdoutOf([program(source), ...args]))).toEqual(args);
  });

  test("code beats flags, flags beat --conf, and --conf beats spark-defaults.conf", async () => {
    const folder = newFolder();
    const names = ["spark.app.name", "spark.yarn.queue", "spark.yarn.tags", "spark.yarn.applicationType"];
    writeFileSync(join(folder, "spark-defaults.conf"), names.map((name) => `${name} file\n`).join(""));
    const source = `import { SparkConf } from "spindle";
      const conf = new SparkConf().setAppName("code");
      console.log(${JSON.stringify(names)}.map((name) => conf.get(name)).join());`;
    const flags = [
      "--name",
      "flag",
      "--queue",
      "flag",
      ...names.slice(0, 3).flatMap((name) => ["--conf", `${name}=conf`]),
    ];
    expect(await stdoutOf([...flags, program(source)], { env: { SPINDLE_CONF_DIR: folder } })).toBe(
      "code,flag,conf,file\n",
    );
  });

  test("--class calls an export or its main", async () => {
    const file = program(`export const run = (args: string[]) => console.log("run", args.join());
      export class Job { static async main(args: string[]) { console.log("Job", args.join()); } }`);
    expect(await stdoutOf(["--class", "run", file, "a", "b"])).toBe("run a,b\n");
    expect(await stdoutOf(["--class", "Job", file, "c"])).toBe("Job c\n");
    expectPlainFailure(await spindle(["submit", "--class", "Other", file]), /app\.ts has no export named "Other"/);
  });

  test("exits with the program's code", async () => {
    expect((await spindle(["submit", program("process.exitCode = 7;")])).code).toBe(7);
  });

  test("shows a task's error at the user's line", async () => {
    const source = `import { SparkContext } from "spindle";
      await new SparkContext("local", "failing").parallelize([1]).foreach((n: number) => {
        throw new TypeError("bad record " + n);
      });`;
    const { code, stderr } = await spindle(["submit", program(source)]);
    expect(stderr).toMatch(/TypeError: bad record 1\n.*app\.ts:3/);
    expect(code).toBe(1);
  });

  test("names the flag to raise when the driver runs out of memory", async () => {
    const hungry = program("const kept = []; for (;;) kept.push(new Array(100_000).fill(0.5));");
    const { code, stderr } = await spindle(["submit", "--driver-memory", "32m", hungry], { cwd: newFolder() });
    expect(stderr).toContain("Raise --driver-memory");
    expect(code).toBe(1);
  });

  test.each(["SIGINT", "SIGTERM", "SIGKILL"] as const)(
    "the program does not outlive a %s to the command",
    async (signal) => {
      const run = startSpindle(["submit", program('console.log("up"); setInterval(() => {}, 1000);')]);
      await run.printed(/up/);
      run.child.kill(signal);
      // The program holds the pipes too, so they close only when it has gone.
      const ended = await run.ended;
      expect(ended.code ?? ended.signal).toBe({ SIGINT: 130, SIGTERM: 143, SIGKILL: "SIGKILL" }[signal]);
    },
  );
});

test.concurrent.each<[string[], RegExp]>([
  [["submit", "missing.ts"], /There is no program at missing\.ts/],
  [["submit", "job.jar"], /a program is a \.ts or \.js file/],
  [["submit", "--jars", "a.jar", wordCountExample], /--jars .* Install what the program needs with npm/],
  [["submit", "--driver-java-options", "-Xss4m", wordCountExample], /spindle\.driver\.nodeOptions/],
  [["submit", "--master", "mesos://x", wordCountExample], /not a master that Spindle knows/],
  [["submit", "--deploy-mode", "cluster", wordCountExample], /Cluster mode needs --master yarn/],
  [["submit", "--executor-memory", "lots", wordCountExample], /spark\.executor\.memory is "lots"/],
  [["submit", "--conf", "novalue", wordCountExample], /--conf takes NAME=VALUE/],
  [["submit", "--master", "yarn", wordCountExample, `file://${wordCountExample}`], /Set HADOOP_CONF_DIR/],
  [["submit", "--master", "yarn-cluster", wordCountExample], /Set HADOOP_CONF_DIR/],
  [["status", "../12"], /not an application id/],
])("spindle %j is refused in plain words", async (args, cause) => {
  expectPlainFailure(await spindle(args), cause);
});

test.concurrent("doctor says that there are no site files, and skips the rest", async () => {
  const { code, stdout } = await spindle(["doctor"]);
  expect(stdout).toMatch(/^failed +Site files .*Set HADOOP_CONF_DIR.*\n(skipped .*\n){4}$/);
  expect(code).toBe(1);
});
