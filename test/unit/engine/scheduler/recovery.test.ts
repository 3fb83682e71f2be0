import { describe, expect, test } from "vitest";
import { cached, mapped, Story, shuffled, source } from "./story.js";

/** Two map tasks have finished on A and B, and two reducers run there. */
function midReduce(options = {}, settings = {}) {
  const story = new Story(["A", "B"], settings);
  expect(story.submit(shuffled("reduce", 2, source("map", 2)), options)).toEqual(["run map0 on A", "run map1 on B"]);
  expect(story.succeed("map0", "map1")).toEqual(["run reduce0 on A", "run reduce1 on B"]);
  return story;
}

describe("a failing task", () => {
  test("is tried again elsewhere, and fails the job the fourth time", () => {
    const story = new Story(["A", "B"]);
    expect(story.submit(source("t", 1))).toEqual(["run t0 on A"]);
    expect(story.fail("t0")).toEqual(["run t0 on B"]);
    expect(story.fail("t0")).toEqual(["run t0 on A"]);
    expect(story.fail("t0")).toEqual(["run t0 on B"]);
    expect(story.task("t0").attemptNumber).toBe(3);
    expect(story.fail("t0")).toEqual(["job 0 fails: boom"]);
  });

  test("is not tried again when that cannot help, and the job's other tasks are killed", () => {
    const story = new Story(["A", "B"]);
    story.submit(source("t", 3));
    expect(story.fail("t0", true)).toEqual(["kill t1 on B", "job 0 fails: boom"]);
  });

  test("that kills its executors is counted, but one that is preempted is not", () => {
    const story = new Story(["A", "B", "C", "D"], { "spark.task.maxFailures": "2" });
    story.submit(source("t", 1));
    expect(story.lose("A", false)).toEqual(["run t0 on B"]);
    expect(story.lose("B")).toEqual(["run t0 on C"]);
    expect(story.lose("C")).toEqual(["job 0 fails: Executor C was lost. It died."]);
  });
});

describe("a lost executor", () => {
  test("during the map stage costs its own outputs and nothing else", () => {
    const story = new Story(["A", "B"]);
    story.submit(shuffled("reduce", 1, source("map", 3)));
    expect(story.succeed("map0", "map1")).toEqual(["run map2 on A"]);
    expect(story.lose("B")).toEqual([]);
    expect(story.finishAll()).toEqual(["run map1 on A", "run reduce0 on A", "job 0 succeeds"]);
  });

  test("during the reduce stage leaves finished reducers alone", () => {
    const story = midReduce();
    story.succeed("reduce0");
    expect(story.lose("B")).toEqual(["run map1 on A"]);
    expect(story.finishAll()).toEqual(["run reduce1 on A", "job 0 succeeds"]);
  });

  test("is not repaired for long when the reducers had already fetched everything", () => {
    const story = midReduce();
    story.succeed("reduce1");
    story.join("C");
    expect(story.lose("B")).toEqual(["run map1 on C"]);
    expect(story.succeed("reduce0")).toEqual(["kill map1 on C", "job 0 succeeds"]);
  });

  test("reaches back through as many shuffles as it must", () => {
    const story = new Story(["A"]);
    const last = shuffled("c", 1, shuffled("b", 1, source("a", 1)));
    story.submit(last);
    story.finishAll();
    expect(story.submit(last)).toEqual(["run c0 on A"]);
    story.lose("A");
    expect(story.join("B")).toEqual(["run a0 on B"]);
    expect(story.finishAll()).toEqual(["run b0 on B", "run c0 on B", "job 1 succeeds"]);
  });

  test("that held the only cached copy brings back the shuffle behind it", () => {
    const story = new Story(["A", "B"]);
    const kept = cached(shuffled("kept", 1, source("map", 1)));
    story.submit(kept);
    story.finishAll();
    story.store(kept, 0, "B", 0);
    story.lose("A");
    expect(story.submit(kept)).toEqual(["run kept0 on B"]);
    story.lose("B");
    expect(story.join("C")).toEqual(["run map0 on C"]);
  });

  test("is repaired as soon as its link closes, and blamed only when the reason is known", () => {
    const story = midReduce({}, { "spark.task.maxFailures": "1" });
    story.succeed("reduce0");
    expect(story.tell({ kind: "executorDisconnected", executorId: "B" })).toEqual(["run map1 on A"]);
    expect(story.succeed("map1")).toEqual([]);
    expect(story.lose("B", false)).toEqual(["run reduce1 on A"]);
  });

  test("stays lost, whatever still arrives from it", () => {
    const story = new Story(["A", "B"]);
    const kept = cached(source("map", 1));
    story.submit(shuffled("reduce", 1, kept));
    expect(story.lose("A")).toEqual(["run map0 on B"]);
    expect([...story.succeed("map0@A"), ...story.store(kept, 0, "A"), ...story.lose("A")]).toEqual([]);
    expect(story.scheduler.mapOutputs(kept.id)).toEqual([undefined]);
    expect(story.scheduler.blockPlaces(kept.id, 0)).toEqual([]);
    expect(story.join("A")).toEqual(["remove A: It registered after it had been reported lost."]);
  });
});

describe("a failed fetch", () => {
  test("recomputes the one output, and a second report of it changes nothing", () => {
    const story = midReduce();
    const corrupt = story.task("map1");
    expect(story.failToFetch("reduce0", corrupt)).toEqual(["run map1 on A"]);
    expect(story.succeed("map1")).toEqual(["run reduce0 on A"]);
    expect(story.failToFetch("reduce1", corrupt)).toEqual(["run reduce1 on B"]);
    expect(story.finishAll()).toEqual(["job 0 succeeds"]);
  });

  test("for the second time from one executor moves all its outputs elsewhere", () => {
    const story = new Story(["A:3"]);
    story.submit(shuffled("reduce", 2, source("map", 3)));
    story.succeed("map0", "map1", "map2");
    story.join("B:3");
    expect(story.failToFetch("reduce0", "map0")).toEqual(["run map0 on B"]);
    expect(story.failToFetch("reduce1", "map1")).toEqual(["run map1 on B", "run map2 on B"]);
  });

  test("in every attempt of a stage ends the job", () => {
    const story = new Story(["A"], { "spark.stage.maxConsecutiveAttempts": "2" });
    story.submit(shuffled("reduce", 1, source("map", 1)));
    story.succeed("map0");
    expect(story.failToFetch("reduce0", "map0")).toEqual(["run map0 on A"]);
    story.succeed("map0");
    expect(story.failToFetch("reduce0", "map0")).toEqual([
      "job 0 fails: Stage 1 could not read its input in 2 attempts (spark.stage.maxConsecutiveAttempts). unreadable",
    ]);
  });

  test("behind a block that is listed but cannot be read brings back the shuffle", () => {
    const story = new Story(["A", "B"]);
    const kept = cached(shuffled("kept", 1, source("map", 1)));
    story.submit(kept);
    story.finishAll();
    story.store(kept, 0, "B", 0);
    story.lose("A");
    expect(story.submit(kept)).toEqual(["run kept0 on B"]);
    expect(story.failToFetch("kept0", "map0")).toEqual(["run map0 on B"]);
    expect(story.finishAll()).toEqual(["run kept0 on B", "job 1 succeeds"]);
  });
});

describe("a map task that gives different output the second time (SPARK-23207)", () => {
  test("has every reducer run again", () => {
    const story = midReduce();
    story.succeed("reduce0");
    story.lose("B");
    expect(story.succeedDifferently("map1")).toEqual(["run reduce1 on A"]);
    expect(story.finishAll()).toEqual(["run reduce0 on A", "job 0 succeeds"]);
  });

  test("voids a reducer that is still working on the first output", () => {
    const story = midReduce();
    story.failToFetch("reduce1", "map1");
    expect(story.succeedDifferently("map1")).toEqual(["kill reduce0 on A", "run reduce0 on B"]);
    expect(story.succeed("reduce0@A")).toEqual(["ignore reduce0", "run reduce1 on A"]);
  });

  test("fails a job that has handed over a result, or let a task commit", () => {
    for (const deliver of [(s: Story) => s.succeed("reduce0"), (s: Story) => s.askToCommit("reduce0")]) {
      const story = midReduce({ resultsReplaceable: false });
      deliver(story);
      story.failToFetch("reduce1", "map1");
      expect(story.succeedDifferently("map1").at(-1)).toMatch(
        /^job 0 fails: Task 1 of stage 0 .* cannot be taken back/,
      );
    }
  });

  test("is noticed after the user has had the shuffle's files deleted, too", () => {
    const story = new Story(["A"]);
    const map = source("map", 1);
    const kept = cached(shuffled("kept", 2, map));
    story.submit(kept);
    story.finishAll();
    story.store(kept, 0, "A");
    story.tell({ kind: "shuffleDiscarded", shuffleId: map.id });
    expect(story.submit(kept)).toEqual(["run map0 on A"]);
    expect(story.succeedDifferently("map0")).toEqual(["drop kept", "run kept0 on A"]);
  });

  test("is harmless if no reducer has started", () => {
    const story = new Story(["A", "B"]);
    story.submit(shuffled("reduce", 1, source("map", 2)), { resultsReplaceable: false });
    story.succeed("map1");
    story.lose("B");
    story.succeed("map0");
    expect(story.succeedDifferently("map1")).toEqual(["run reduce0 on A"]);
  });

  test("discards later shuffles, even those of jobs that have ended", () => {
    const story = new Story(["A", "B"]);
    const first = shuffled("second", 1, source("first", 2));
    const last = shuffled("last", 1, first);
    story.submit(last);
    story.finishAll();
    story.lose("B");
    expect(story.scheduler.mapOutputs(first.id)).not.toContain(undefined);
    expect(story.submit(first)).toEqual(["run first1 on A"]);
    story.succeedDifferently("first1");
    story.finishAll();
    expect(story.submit(last)).toEqual(["run second0 on A"]);
  });

  test("drops cached blocks, but only once no old task can store another", () => {
    const story = new Story(["A", "B"]);
    const kept = cached(shuffled("kept", 2, source("map", 2)));
    story.submit(mapped("use", kept));
    story.succeed("map0", "map1");
    story.failToFetch("use1", "map1");
    expect(story.succeedDifferently("map1")).toEqual(["kill use0 on A"]);
    story.store(kept, 0, "A", 0);
    expect(story.stop("use0")).toEqual(["drop kept", "run use0 on B", "run use1 on A"]);
    expect(story.scheduler.blockPlaces(kept.id, 0)).toEqual([]);
  });

  test("spares the blocks of a checkpoint, which could not be computed again", () => {
    const story = new Story(["A", "B"]);
    const reduce = shuffled("reduce", 1, source("map", 2));
    const saved = cached(mapped("saved", reduce));
    story.submit(saved);
    story.finishAll();
    story.store(saved, 0, "A");
    story.tell({ kind: "rddCheckpointed", rddId: saved.id });
    story.lose("B");
    story.submit(reduce);
    expect(story.succeedDifferently("map1")).toEqual(["run reduce0 on A"]);
    expect(story.scheduler.blockPlaces(saved.id, 0)).toHaveLength(1);
  });
});

describe("heartbeats", () => {
  test("a silent executor is removed, and a busy one is not", () => {
    const story = new Story(["A", "B", "C"]);
    story.submit(source("t", 2));
    story.freeze("A");
    expect(story.wait(120_000)).toEqual([]);
    expect(story.wait(200)).toEqual([
      "remove A: It sent no heartbeat for 120 s (spark.network.timeout).",
      "run t0 on C",
    ]);
  });

  test("nobody is blamed for the time that the driver was blocked", () => {
    const story = new Story(["A"]);
    story.blockDriver(600_000);
    expect(story.wait(1000)).toEqual([]);
  });
});

describe("speculation and commits", () => {
  /** t1 is slow on B, and has a copy on A. */
  function withTwoAttempts() {
    const story = new Story(["A", "B:2"], { "spark.speculation": "true", "spark.speculation.quantile": "0.5" });
    story.submit(source("t", 2));
    story.wait(1000);
    story.succeed("t0");
    expect(story.wait(2000)).toEqual([]);
    expect(story.wait(100)).toEqual(["speculate t1 on A"]);
    expect(story.wait(9000)).toEqual([]);
    return story;
  }

  test("the first attempt to finish wins", () => {
    const story = withTwoAttempts();
    expect(story.succeed("t1@A")).toEqual(["kill t1 on B", "job 0 succeeds"]);
    expect(story.succeed("t1@B")).toEqual(["ignore t1"]);
  });

  test("only one attempt may commit, however often each asks", () => {
    const story = withTwoAttempts();
    const answers = ["t1@B", "t1@A", "t1@B", "t1@A"].flatMap((name) => story.askToCommit(name));
    expect(answers).toEqual(["allow", "deny", "allow", "deny"]);
    expect([...story.end("t1@A", { kind: "commitDenied" }), ...story.wait(1000)]).toEqual([]);
  });

  test("the right to commit passes on when its holder fails or is lost", () => {
    for (const mishap of [(s: Story) => s.fail("t1@B"), (s: Story) => s.lose("B")]) {
      const story = withTwoAttempts();
      story.askToCommit("t1@B");
      expect(mishap(story)).toEqual([]);
      expect([...story.askToCommit("t1@A"), ...story.askToCommit("t1@B")]).toEqual(["allow", "deny"]);
    }
  });

  test("a partition runs again when one attempt is denied and the other dies", () => {
    const story = withTwoAttempts();
    story.askToCommit("t1@B");
    story.askToCommit("t1@A");
    story.lose("B");
    expect(story.end("t1@A", { kind: "commitDenied" })).toEqual(["run t1 on A"]);
  });
});

describe("exclusion", () => {
  /** Two tasks fail on A and then succeed on the last executor. */
  function failTwiceOnA(story: Story) {
    story.submit(source("t", 4));
    story.fail("t0");
    expect(story.fail("t2")).toEqual([]);
    return story.finishAll();
  }

  test("an executor where tasks fail is left out of the stage, then of later jobs for an hour", () => {
    const story = new Story(["A", "B"]);
    expect(failTwiceOnA(story)).toEqual(["run t0 on B", "run t2 on B", "run t3 on B", "job 0 succeeds"]);
    expect(story.submit(source("u", 2))).toEqual(["run u0 on B"]);
    expect(story.wait(3_600_000)).toEqual(["run u1 on A"]);
  });

  test("an excluded executor is used when there is no other", () => {
    const story = new Story(["A", "B"]);
    failTwiceOnA(story);
    story.submit(source("u", 1));
    expect(story.lose("B")).toEqual(["run u0 on A"]);
  });

  test("an excluded executor can be replaced", () => {
    const story = new Story(["A", "B"], { "spark.excludeOnFailure.killExcludedExecutors": "true" });
    expect(failTwiceOnA(story).at(-1)).toBe("remove A: It was excluded after repeated failures.");
  });

  test("a bad node gets no more executors, unless it is the only one left", () => {
    const story = new Story(["A:1:bad", "B"], { "spark.excludeOnFailure.application.maxFailedExecutorsPerNode": "1" });
    expect(failTwiceOnA(story).at(-1)).toBe("want 0 not on bad");
    story.join("C:1:bad");
    expect(story.submit(source("u", 2))).toEqual(["run u0 on B"]);
    story.lose("B");
    expect(story.wait(1000)).toEqual(["want 0"]);
  });

  test("a job that fails everywhere gets nobody excluded", () => {
    const story = new Story(["A", "B"]);
    story.submit(source("t", 4));
    story.fail("t0");
    story.fail("t2", true);
    story.stop("t1");
    expect(story.submit(source("u", 2))).toEqual(["run u0 on A", "run u1 on B"]);
  });
});
