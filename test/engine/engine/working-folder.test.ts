import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { TaskContext } from "spindle";
import { expect, onTestFinished, test } from "vitest";
import { ownContext, tempFolder } from "../../support/context.js";

function enterNewFolder() {
  const [root, folder] = [process.cwd(), tempFolder()];
  process.chdir(folder);
  onTestFinished(() => process.chdir(root));
  return folder;
}

/** What `read` gives in the thread that replaces one that has died. */
function inNewThread(sc, read) {
  const task = () => (TaskContext.get().attemptNumber === 0 ? process.exit(1) : read());
  return sc.parallelize([0], 1).map(task).collect();
}

test("a thread is replaced after the working folder was deleted", async () => {
  const folder = enterNewFolder();
  const sc = ownContext("local[1,2]");
  expect(await sc.range(0, 10).count()).toBe(10);

  rmSync(folder, { recursive: true });
  mkdirSync(folder);
  writeFileSync(join(folder, "note"), "made again");
  expect(await inNewThread(sc, () => readFileSync("note", "utf8"))).toEqual(["made again"]);

  rmSync(folder, { recursive: true });
  expect(await inNewThread(sc, () => readdirSync(process.cwd()))).toEqual([[]]);
});

test("an executor that starts in a deleted folder, and its replacement, fail no task", async () => {
  const folder = enterNewFolder();
  const sc = ownContext("local[2]");
  const doubled = sc.parallelize([1, 2, 3, 4], 4).map((n) => 2 * n);
  rmSync(folder, { recursive: true });
  expect(await doubled.collect()).toEqual([2, 4, 6, 8]);

  const removed = new Promise((resolve) => sc.addSparkListener({ onExecutorRemoved: resolve }));
  expect(sc.killExecutor("1")).toBe(true);
  await removed;
  expect(await doubled.collect()).toEqual([2, 4, 6, 8]);
});

test("a replacement executor starts where the first one did", async () => {
  const folder = enterNewFolder();
  const sc = ownContext("local[1,2]");
  sc.setLogLevel("ERROR");
  process.chdir(tempFolder());
  const task = () => (TaskContext.get().attemptNumber === 0 ? process.kill(process.pid, "SIGKILL") : process.cwd());
  expect(await sc.parallelize([0], 1).map(task).collect()).toEqual([folder]);
});
