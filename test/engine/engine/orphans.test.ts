import { spawn } from "node:child_process";
import { readdirSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { tempFolder } from "../../support/context.js";
import { isRunning, until } from "../../support/waiting.js";
import { filesIn } from "./harness.js";

// Each executor holds shuffle files and a task that never returns, and leaves its process id in a file's name.
const program = `
  import { writeFileSync } from "node:fs";
  import { SparkConf, SparkContext } from "spindle";
  const [master, scratch, marks] = process.argv.slice(1);
  const conf = new SparkConf().set("spark.local.dir", scratch).set("spark.ui.enabled", "false");
  await new SparkContext(master, "orphans", conf).range(0, 100, 1, 2).repartition(2).foreachPartition(() => {
    writeFileSync(marks + "/" + process.pid, "");
    for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  });
`;

test.each([
  ["local[2]", "SIGTERM", 1],
  ["local-cluster[2,1,256]", "SIGKILL", 2],
] as const)("a driver of %s that dies of %s leaves no executor and no file", async (master, signal, executors) => {
  const [scratch, marks] = [tempFolder(), tempFolder()];
  const args = ["--input-type=module", "-e", program, master, scratch, marks];
  const driver = spawn(process.execPath, args, { stdio: ["ignore", "ignore", "inherit"] });
  onTestFinished(() => void driver.kill("SIGKILL"));
  await until(() => readdirSync(marks).length === executors);
  expect(filesIn(scratch, "shuffle-")).toHaveLength(2);

  driver.kill(signal);
  await until(() => !readdirSync(marks).map(Number).some(isRunning));
  expect(readdirSync(scratch)).toEqual([]);
});
