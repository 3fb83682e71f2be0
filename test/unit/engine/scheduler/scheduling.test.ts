import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { describe, expect, test, vi } from "vitest";
import { Settings } from "../../../../src/base/conf/settings.js";
import { Scheduler } from "../../../../src/engine/scheduler/scheduler.js";
import { cached, mapped, Story, shuffled, source } from "./story.js";

describe("stages", () => {
  test("a finished shuffle is reused, and a running one is shared", () => {
    const story = new Story(["A:2"]);
    const reduce = shuffled("reduce", 1, source("map", 1));
    expect([...story.submit(reduce), ...story.submit(mapped("other", reduce))]).toEqual(["run map0 on A"]);
    expect(story.finishAll()).toEqual(["run reduce0 on A", "run other0 on A", "job 0 succeeds", "job 1 succeeds"]);
    expect(story.submit(reduce)).toEqual(["run reduce0 on A"]);
  });

  test("a join waits for both sides", () => {
    const story = new Story(["A:3"]);
    story.submit(shuffled("join", 1, source("left", 1), source("right", 1)));
    expect(story.succeed("left0")).toEqual([]);
    expect(story.succeed("right0")).toEqual(["run join0 on A"]);
  });

  test("empty jobs and empty shuffles need no executor and no task", () => {
    expect(new Story([]).submit(source("t", 0))).toEqual(["job 0 succeeds"]);
    expect(new Story(["A"]).submit(shuffled("reduce", 1, source("map", 0)))).toEqual(["run reduce0 on A"]);
  });

  test("a released shuffle is forgotten, and never passes for an empty one", () => {
    const story = new Story(["A"]);
    const map = source("map", 1);
    story.submit(shuffled("reduce", 1, map));
    story.tell({ kind: "shuffleReleased", shuffleId: map.id });
    expect(story.finishAll()).toEqual(["run reduce0 on A", "job 0 succeeds"]);
    expect(() => story.scheduler.mapOutputs(map.id)).toThrow("cleaned up");
  });

  test("an error from a user's preferred locations fails that job alone", () => {
    const story = new Story(["A"]);
    const broken = { ...source("t", 2), preferredHosts: () => JSON.parse("{") };
    expect(story.submit(broken)).toEqual([
      expect.stringMatching(/^job 0 fails: The preferred locations of partition 0/),
    ]);
    expect(story.submit(source("u", 1))).toEqual(["run u0 on A"]);
  });

  test("no lineage is kept once its job has ended", async () => {
    setFlagsFromString("--expose-gc");
    const scheduler = new Scheduler(new Settings(), { initialExecutors: 1, local: false });
    const references = (() => {
      const map = cached(source("map", 1));
      const reduce = shuffled("reduce", 1, map);
      runJobs(scheduler, [reduce]);
      return [new WeakRef(map), new WeakRef(reduce)];
    })();
    // V8's optimizing compiler, on a thread of its own, holds on to objects until it has finished.
    await vi.waitFor(async () => {
      await new Promise(setImmediate);
      runInNewContext("gc")();
      expect(references.map((reference) => reference.deref() === undefined)).toEqual([true, true]);
    }, 20_000);
    scheduler.checkInvariants();
  });
});

/** Runs one job after another on one slot, and returns how many tasks that took. */
function runJobs(scheduler: Scheduler, rdds) {
  scheduler.handle({ kind: "executorAdded", executorId: "A", host: "a", slots: 1 }, 0);
  let tasks = 0;
  for (const [jobId, rdd] of rdds.entries()) {
    const commands = scheduler.handle(
      { kind: "jobSubmitted", jobId, rdd, partitions: [0], resultsReplaceable: true },
      0,
    );
    for (const command of commands) {
      if (command.kind !== "launchTask") continue;
      tasks++;
      const outcome = { kind: "succeeded", fingerprint: 1 } as const;
      commands.push(...scheduler.handle({ kind: "taskEnded", taskId: command.task.taskId, outcome }, 0));
    }
    expect(commands.at(-1)).toEqual({ kind: "jobEnded", jobId });
  }
  return tasks;
}

describe("long lineages", () => {
  const both = (parent) => ({
    ...mapped("t", parent),
    edges: [...mapped("t", parent).edges, ...mapped("t", parent).edges],
  });
  test.each([
    { shape: "10,000 maps", step: (rdd) => mapped("t", rdd), rounds: 10_000, everyRound: false, tasks: 1 },
    { shape: "10,000 diamonds", step: both, rounds: 10_000, everyRound: false, tasks: 1 },
    {
      shape: "10,000 shuffles",
      step: (rdd) => shuffled("t", 1, rdd),
      rounds: 10_000,
      everyRound: false,
      tasks: 10_001,
    },
    {
      shape: "500 rounds with a job each",
      step: (rdd) => shuffled("t", 1, rdd),
      rounds: 500,
      everyRound: true,
      tasks: 1000,
    },
  ])("$shape are walked a few times, not once per round", ({ step, rounds, everyRound, tasks }) => {
    let visits = 0;
    const rdds = [source("t", 1)];
    for (let round = 0; round < rounds; round++) {
      const rdd = step(rdds[round]);
      const { edges } = rdd;
      rdds.push(Object.defineProperty(rdd, "edges", { get: () => (++visits ? edges : []) }));
    }
    const scheduler = new Scheduler(new Settings(), { initialExecutors: 1, local: true });
    expect(runJobs(scheduler, everyRound ? rdds.slice(1) : rdds.slice(-1))).toBe(tasks);
    expect(visits).toBeLessThan(10 * rounds);
  });
});

describe("placement", () => {
  test("a task goes to the very thread that holds its block", () => {
    const story = new Story(["A:2", "B:2"]);
    const kept = cached(source("kept", 2));
    story.store(kept, 0, "B", 1);
    story.store(kept, 1, "A", 1);
    story.submit(mapped("t", kept));
    expect(story.task("t0")).toMatchObject({ executorId: "B", slot: 1, locality: "PROCESS_LOCAL" });
    expect(story.task("t1")).toMatchObject({ executorId: "A", slot: 1, locality: "PROCESS_LOCAL" });
  });

  test("when that thread is busy it waits briefly, and then the stage waits no more", () => {
    const story = new Story(["A:2"]);
    const kept = cached(source("t", 4));
    for (const partition of [0, 1, 2, 3]) story.store(kept, partition, "A", 0);
    expect([...story.submit(kept), ...story.wait(400)]).toEqual(["run t0 on A"]);
    expect(story.wait(100)).toEqual(["run t1 on A"]);
    expect(story.succeed("t1")).toEqual(["run t2 on A"]);
  });

  test("a task waits briefly for the host with its data, but not for a host without executors", () => {
    const story = new Story(["A:1:a", "B:2:b"]);
    const input = source("t", 3, [["a"], ["a"], ["elsewhere"]]);
    expect(story.submit(input)).toEqual(["run t0 on A", "run t2 on B"]);
    expect(story.wait(500)).toEqual(["run t1 on B"]);
    expect(["t0", "t1", "t2"].map((name) => story.task(name).locality)).toEqual(["NODE_LOCAL", "ANY", "NO_PREF"]);
  });

  test("executors that are still to come are asked for near the data, and get their own tasks", () => {
    const story = new Story([], {}, { initialExecutors: 2 });
    story.submit(source("t", 3, [["a"], ["a", "b"], ["constructor"]]));
    expect(story.scheduler.demand().tasksByHost).toEqual({ a: 2, b: 1, constructor: 1 });
    expect(story.join("B:1:b")).toEqual(["run t1 on B"]);
  });
});

describe("concurrent jobs", () => {
  /** Submits a long job to each pool, then counts the tasks of each on 12 slots. */
  function shares(pools: (string | undefined)[], mode: string, definitions = []) {
    const story = new Story([], { "spark.scheduler.mode": mode }, { pools: definitions });
    for (const pool of pools) story.submit(source("t", 20), { pool });
    story.join("A:12");
    return pools.map((_, jobId) => [...story.running.values()].filter((task) => task.jobId === jobId).length);
  }

  test("FIFO gives everything to the oldest job", () => {
    expect(shares(["x", "y"], "FIFO")).toEqual([12, 0]);
  });

  test("FAIR shares between pools, and between the jobs of a pool", () => {
    expect(shares(["x", undefined, undefined], "FAIR")).toEqual([6, 3, 3]);
  });

  test("FAIR follows weights, minimum shares and a pool's own mode", () => {
    const pool = { name: "x", weight: 1, minShare: 0, mode: "FIFO" };
    expect(shares(["x", "x", "y"], "FAIR", [{ ...pool, weight: 3 }])).toEqual([9, 0, 3]);
    expect(shares(["y", "x"], "FAIR", [{ ...pool, minShare: 10 }])).toEqual([2, 10]);
  });

  test("a cancelled job's slot stays busy until its task has stopped", () => {
    const story = new Story(["A"]);
    story.submit(source("t", 2));
    story.submit(source("u", 1));
    expect(story.cancel(0)).toEqual(["kill t0 on A", "job 0 fails: cancelled"]);
    expect(story.stop("t0")).toEqual(["run u0 on A"]);
  });

  test("a shared stage outlives one job's cancellation, but not its own", () => {
    const story = new Story(["A"]);
    const reduce = shuffled("reduce", 1, source("map", 1));
    for (let job = 0; job < 3; job++) story.submit(reduce);
    expect(story.cancel(0)).toEqual(["job 0 fails: cancelled"]);
    const { stageId } = story.task("map0").stage;
    const lines = story.tell({ kind: "stageCancelled", stageId, reason: "no" });
    expect(lines).toEqual(["job 1 fails: no", "kill map0 on A", "job 2 fails: no"]);
  });

  test("a task that is killed on request runs again, and that is no failure", () => {
    const story = new Story(["A"], { "spark.task.maxFailures": "1" });
    story.submit(source("t", 1));
    expect(story.tell({ kind: "taskKillRequested", taskId: 0, reason: "stuck" })).toEqual(["kill t0 on A"]);
    expect(story.stop("t0")).toEqual(["run t0 on A"]);
  });
});

describe("draining", () => {
  const drain = (story, executorId) => story.tell({ kind: "executorDraining", executorId });

  test("an executor takes no more tasks, and stays until its map output has been read", () => {
    const story = new Story(["A"]);
    story.submit(shuffled("reduce", 1, source("map", 2)));
    drain(story, "A");
    expect([...story.succeed("map0"), ...story.wait(5000)]).toEqual([]);
    expect(story.join("B")).toEqual(["run map1 on B"]);
    expect([...story.succeed("map1"), ...story.wait(5000)]).toEqual(["run reduce0 on B"]);
    story.finishAll();
    expect(story.wait(100)).toEqual(["remove A: Its machine is being drained."]);
  });

  test("one that joins after the news gets no task", () => {
    const story = new Story([]);
    story.submit(source("t", 1));
    drain(story, "A");
    expect([...story.join("A"), ...story.wait(100)]).toEqual(["remove A: Its machine is being drained."]);
  });

  test("a failed task does not wait for a draining executor", () => {
    const story = new Story(["A", "B"]);
    story.submit(source("t", 2));
    drain(story, "B");
    expect(story.fail("t0")).toEqual(["run t0 on A"]);
  });
});

describe("dynamic allocation", () => {
  const dynamic = { "spark.dynamicAllocation.enabled": "true" };

  test("asks for twice as many more each second, up to what the tasks can use", () => {
    const story = new Story([], dynamic);
    story.submit(source("t", 10));
    expect(story.wait(1000)).toEqual([]);
    expect(story.wait(9000)).toEqual(["want 1", "want 3", "want 7", "want 10"]);
  });

  test("keeps within its bounds, and refuses bounds that contradict each other", () => {
    const bounds = (least, most) => ({
      ...dynamic,
      "spark.dynamicAllocation.minExecutors": least,
      "spark.dynamicAllocation.maxExecutors": most,
    });
    const story = new Story(["A", "B"], bounds("1", "2"));
    story.submit(source("t", 10));
    expect(story.wait(9000)).toEqual(["want 2"]);
    story.finishAll();
    expect(story.wait(100_000)).toEqual(["want 1", expect.stringMatching(/^remove .: It was idle/)]);
    expect(() => new Story([], bounds("3", "2"))).toThrow("must not be above maxExecutors");
  });

  test("keeps an idle executor for as long as its shuffle output or cached blocks can be used", () => {
    const story = new Story(["A", "B", "C"], dynamic);
    const map = source("map", 1);
    const kept = cached(source("kept", 1));
    story.submit(shuffled("reduce", 1, map));
    story.finishAll();
    story.store(kept, 0, "B");
    expect(story.wait(200_000)).toEqual(["remove C: It was idle."]);
    story.tell({ kind: "shuffleReleased", shuffleId: map.id });
    expect(story.wait(1000)).toEqual(["remove A: It was idle."]);
    story.tell({ kind: "rddUnpersisted", rddId: kept.id });
    expect(story.wait(1000)).toEqual(["remove B: It was idle."]);
  });

  test("never lets go of shuffle output that a running job needs", () => {
    const story = new Story(["A", "B"], { ...dynamic, "spark.dynamicAllocation.shuffleTracking.timeout": "1s" });
    story.submit(shuffled("reduce", 1, source("map", 2)));
    story.succeed("map0", "map1");
    expect(story.wait(200_000)).toEqual([]);
    story.finishAll();
    expect(story.wait(1000)).toEqual(["remove B: It was idle."]);
  });
});
