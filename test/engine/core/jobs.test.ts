import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { zipSync } from "fflate";
import { JobCancelledError, SparkConf, SparkContext, SparkFiles, TaskContext } from "spindle";
import { describe, expect, test, vi } from "vitest";
import { ownContext, sharedContext, tempFolder, watch } from "../../support/context.js";

const sc = sharedContext("local[2]", { "spark.task.reaper.killTimeout": "200ms" });
const patience = { timeout: 60_000 };

describe("cancellation", () => {
  test("ends tasks that are stuck in a loop, and frees their threads", async () => {
    const folder = tempFolder();
    const controller = new AbortController();
    const spin = (n) => {
      writeFileSync(join(folder, String(n)), "");
      for (;;);
    };
    const stuck = sc.range(0, 2, 1, 2).foreach(spin, { signal: controller.signal });
    await vi.waitUntil(() => readdirSync(folder).length === 2, patience);
    controller.abort("enough");
    await expect(stuck).rejects.toMatchObject({ name: "JobCancelledError", cause: "enough" });
    expect(await sc.range(0, 9, 1, 4).count()).toBe(9);
  });

  test("aborts the task's signal, and runs its completion listeners", async () => {
    const own = ownContext("local[1]", { "spark.task.reaper.killTimeout": "60s" });
    const folder = tempFolder();
    const waiting = own.range(0, 1, 1, 1).foreachAsync(() => {
      const context = TaskContext.get().addTaskCompletionListener(() => writeFileSync(join(folder, "closed"), ""));
      writeFileSync(join(folder, "started"), "");
      return new Promise((resolve) => context.signal.addEventListener("abort", resolve));
    });
    await vi.waitUntil(() => existsSync(join(folder, "started")), patience);
    waiting.cancel();
    await expect(waiting).rejects.toBeInstanceOf(JobCancelledError);
    await vi.waitUntil(() => existsSync(join(folder, "closed")), patience);
  });

  test("of a group leaves other groups running, and reaches a sort's sampling job", async () => {
    const seen = watch(sc);
    sc.setJobGroup("slow");
    const slow = sc
      .range(0, 1e15, 1, 1)
      .sortBy((n) => n, true, 2)
      .count();
    sc.setJobGroup("quick");
    const quick = sc.range(5).count();
    sc.clearJobGroup();
    await vi.waitUntil(() => seen.jobs.length === 2, patience);
    expect(sc.statusTracker.getJobIdsForGroup("slow")).toHaveLength(1);
    sc.cancelJobGroup("slow");
    await expect(slow).rejects.toThrow("its group, slow, was cancelled");
    expect(await quick).toBe(5);
    const [slowId] = sc.statusTracker.getJobIdsForGroup("slow");
    expect(sc.statusTracker.getJobInfo(slowId).status).toBe("FAILED");
  });

  test("stop cancels what is running and refuses what follows", async () => {
    const own = ownContext("local[1]");
    const numbers = own.range(0, 1e15).map((n) => n);
    const counting = expect(numbers.count()).rejects.toThrow("the SparkContext was stopped");
    await own.stop();
    await counting;
    await expect(numbers.count()).rejects.toThrow("has been stopped");
  });
});

test.each([
  ["FIFO", "aaaabbbb"],
  ["FAIR", "ab"],
])("%s scheduling starts two jobs' tasks as %s", async (mode, expected) => {
  const own = ownContext("local[2]", { "spark.scheduler.mode": mode });
  const poolOfStage = new Map();
  let order = "";
  own.addSparkListener({
    onJobStart: ({ stages, properties }) => poolOfStage.set(stages[0].stageId, properties["spark.scheduler.pool"]),
    onTaskStart: ({ task }) => (order += poolOfStage.get(task.stageId)),
  });
  // Both jobs are waiting before the executor has joined.
  const jobs = ["a", "b"].map((pool) => {
    own.setLocalProperty("spark.scheduler.pool", pool);
    return own.range(0, 4, 1, 4).count();
  });
  await Promise.all(jobs);
  expect(order.slice(0, expected.length)).toBe(expected);
});

test("FAIR pools take their shares from an allocation file, and a bad file is refused", async () => {
  const file = join(tempFolder(), "pools.xml");
  const settings = { "spark.scheduler.mode": "FAIR", "spark.scheduler.allocation.file": file };
  writeFileSync(file, '<allocations><pool name="urgent"><minShare>2</minShare></pool></allocations>');
  const own = ownContext("local[2]", settings);
  const started = [];
  own.addSparkListener({ onTaskStart: ({ task }) => started.push(task.stageId) });
  const jobs = ["other", "urgent"].map((pool) => {
    own.setLocalProperty("spark.scheduler.pool", pool);
    return own.range(0, 4, 1, 4).count();
  });
  await Promise.all(jobs);
  expect(started.slice(0, 4)).toEqual([1, 1, 1, 1]);

  writeFileSync(file, '<allocations><pool name="urgent"><weight>heavy</weight></pool></allocations>');
  await expect(ownContext("local[2]", settings).range(3).count()).rejects.toThrow(/pools.xml.*weight of urgent/);
});

test("listeners hear of a job in order, and one that throws harms nothing", async () => {
  const own = ownContext("local[1]", { "spark.log.level": "error" });
  const heard = [];
  const names = [
    "ApplicationStart",
    "JobStart",
    "StageSubmitted",
    "TaskStart",
    "TaskEnd",
    "StageCompleted",
    "JobEnd",
    "ApplicationEnd",
  ];
  own.addSparkListener({ onTaskEnd: () => JSON.parse("{") });
  own.addSparkListener(Object.fromEntries(names.map((name) => [`on${name}`, () => heard.push(name)])));
  expect(await own.range(3).count()).toBe(3);
  await own.stop();
  expect(heard).toEqual(names);
});

test("completion listeners run last first, after failure listeners, and their error fails the task", async () => {
  const log = join(tempFolder(), "log");
  const note = (text) => () => writeFileSync(log, text, { flag: "a" });
  const failing = sc.range(0, 1, 1, 1).foreach(() => {
    TaskContext.get()
      .addTaskCompletionListener(note("1"))
      .addTaskFailureListener(note("f"))
      .addTaskCompletionListener(note("2"));
    throw new Error("own error");
  });
  await expect(failing).rejects.toThrow("own error");
  expect(readFileSync(log, "utf8")).toBe("f21");
  const closing = () => TaskContext.get().addTaskCompletionListener(() => Promise.reject(new Error("flush failed")));
  await expect(sc.range(1).foreach(closing)).rejects.toThrow("flush failed");
});

describe("added files", () => {
  test("folders, aliases and archives reach tasks and the driver, as they were when added", async () => {
    const folder = tempFolder();
    mkdirSync(join(folder, "tables/eu"), { recursive: true });
    writeFileSync(join(folder, "tables/eu/汇率 1.txt"), "rates");
    writeFileSync(join(folder, "model.zip"), zipSync({ "deep/weights": Buffer.from("weights") }));
    const own = ownContext("local[1]", { "spark.archives": `${join(folder, "model.zip")}#model` });
    own.addFile(join(folder, "tables"), true);
    writeFileSync(join(folder, "tables/eu/汇率 1.txt"), "changed");
    const read = (name) => readFileSync(SparkFiles.get(name), "utf8");
    const names = ["tables/eu/汇率 1.txt", "model/deep/weights"];
    expect(await own.parallelize(names).map(read).collect()).toEqual(["rates", "weights"]);
    expect(names.map(read)).toEqual(["rates", "weights"]);
  });

  test("a missing file, a folder, a name clash and an archive that escapes are refused", async () => {
    const folder = tempFolder();
    for (const name of ["a", "b"]) writeFileSync(join(folder, name), name);
    writeFileSync(join(folder, "escape.zip"), zipSync({ "../outside": Buffer.from("x") }));
    expect(() => sc.addFile(join(folder, "none"))).toThrow("does not exist");
    expect(() => sc.addFile(folder)).toThrow("sc.addFile(path, true)");
    await sc.addFile(join(folder, "a"));
    expect(() => sc.addFile(`${join(folder, "b")}#a`)).toThrow("has the same name");
    await expect(sc.addArchive(join(folder, "escape.zip"))).rejects.toThrow("points outside it");
  });
});

describe("a program", () => {
  function run(body) {
    const scratch = tempFolder();
    const program = `import { SparkContext } from "spindle"; const sc = new SparkContext("local[2]", "test"); ${body}`;
    const options = { encoding: "utf8", timeout: 60_000, env: { ...process.env, TMPDIR: scratch } };
    return { ...spawnSync(process.execPath, ["--input-type=module", "-e", program], options), scratch };
  }

  test("that forgets stop exits, with its tasks' output shown and nothing left on disk", () => {
    const { status, stdout, stderr, scratch } = run(
      'await sc.range(0, 1, 1, 1).foreach(() => console.log("in a task")); console.log("done");',
    );
    expect({ status, stdout, left: readdirSync(scratch) }, stderr).toEqual({
      status: 0,
      stdout: "in a task\ndone\n",
      left: [],
    });
  });

  test("that runs no job exits too", () => {
    expect(run("").status).toBe(0);
  });

  test("that throws exits with an error, and its executor cleans up", async () => {
    const { status, stderr, scratch } = run('await sc.range(3).map(() => { throw new Error("bad row"); }).count();');
    expect([status, stderr]).toEqual([1, expect.stringContaining("bad row")]);
    await vi.waitFor(() => expect(readdirSync(scratch)).toEqual([]), patience);
  });

  test("with an unknown master or a bad setting is told so at once", () => {
    expect(() => new SparkContext("nomad://host:4646", "test")).toThrow("Use local, local[N]");
    expect(() => new SparkContext(new SparkConf().set("spark.executor.memory", "lots"))).toThrow("must be a size");
  });
});
