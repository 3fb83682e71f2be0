import { expect, test } from "vitest";
import { Settings } from "../../../src/base/conf/settings.js";
import { answerPage } from "../../../src/monitoring/ui/application-pages.js";
import { Application } from "../../../src/monitoring/ui/state/application.js";
import { findingsOf } from "../../../src/monitoring/ui/state/findings.js";
import { Story } from "../../support/events.js";

function replay(events, settings = {}) {
  const application = new Application(new Settings(settings), false);
  for (const event of events) application.apply(event);
  return application;
}

function oneStage(tasks, plan) {
  const story = new Story().start();
  const stage = story.stage(0, tasks);
  return story.job(0, "count", [stage]).run(stage, plan).events;
}

function findings(events) {
  const application = replay(events);
  return findingsOf(application.stage(0, 0), application).map(({ kind, what, advice }) => `${kind}: ${what} ${advice}`);
}

test.each([
  ["even work", 8, (partition) => ({ ms: 2000 + 100 * partition, inputBytes: 1000 }), []],
  ["an outlier too short to matter", 8, (partition) => ({ ms: partition ? 5 : 500 }), []],
  ["a slow start on a fresh executor", 8, (partition) => ({ ms: partition ? 100 : 5000, runMs: 100 }), []],
  [
    "a hot key",
    8,
    (partition) =>
      partition === 5 ? { ms: 9000, shuffleLocalBytes: 9 << 20 } : { ms: 1000, shuffleLocalBytes: 1 << 20 },
    [
      /^Skew: Partition 5 of map at job.ts:1 read 9.0 MiB where a typical task read 1.0 MiB, and took 9.0 s instead of 1.0 s. A few keys/,
    ],
  ],
  [
    "one large file of two",
    2,
    (partition) => ({ ms: 1000 + 5000 * partition, inputBytes: 100 + 900 * partition }),
    [/^Skew: .* split unevenly/],
  ],
  [
    "a slow task with the same data",
    8,
    (partition) => ({ ms: partition === 2 ? 7000 : 1000, inputBytes: 5 }),
    [/^Straggler: Partition 2 .* took 7.0 s/],
  ],
  ["spill", 4, () => ({ ms: 100, diskSpilledBytes: 1 << 20 }), [/^Spill: .* 4.0 MiB .* spark.executor.memory/]],
  [
    "a retry",
    4,
    (partition) => ({ ms: 100, failures: partition ? [] : [["ExceptionFailure", "x"]] }),
    [/^Retries: 1 task attempt /],
  ],
  ["waiting for the shuffle", 4, () => ({ ms: 4000, shuffleFetchWaitMs: 3000 }), [/^Slow fetches: Tasks spent 75%/]],
  ["thousands of empty tasks", 2000, () => ({ ms: 1 }), [/^Tiny tasks: 2,000 tasks/]],
  ["one long task on four cores", 1, () => ({ ms: 60_000 }), [/^Idle cores: .* 1 task for 4 cores/]],
])("findings for %s", (_, tasks, plan, expected) => {
  expect(findings(oneStage(tasks, plan))).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});

test("a straggler is named while it is still running", () => {
  const events = oneStage(40, (partition) => ({ ms: partition === 0 ? 60_000 : 1000 })).slice(0, -2);
  expect(findings(events)).toEqual([expect.stringMatching(/^Straggler: Partition 0 .* has been running for 13 s/)]);
});

test("a stage of 100,000 tasks makes a small page with the failures first", () => {
  const plan = (partition) => ({
    ms: 2,
    failures: partition % 9 === 0 ? [["ExceptionFailure", `bad row ${partition}`]] : [],
  });
  const application = replay(oneStage(100_000, plan));
  const { body } = answerPage(application, "stage", new URLSearchParams("id=0"), "./");
  expect(body.length).toBeLessThan(300_000);
  expect(body).toContain("1–25 of 111,112");
  expect(body).toContain("bad row 216<");
  expect(body).toContain('<rect class="failed');
  expect([...application.taskErrors.values()]).toMatchObject([{ text: "bad row 0", count: 11_112 }]);
});

test("old jobs, stages and tasks are dropped, and totals stay exact", () => {
  const story = new Story().start();
  for (let id = 0; id < 6; id++) {
    const stage = story.stage(id, 30);
    story
      .job(id, "count", [stage])
      .run(stage, () => ({ ms: 1, inputBytes: 2 }))
      .add("jobEnd", { jobId: id });
  }
  const limits = { "spark.ui.retainedJobs": "2", "spark.ui.retainedStages": "3", "spark.ui.retainedTasks": "20" };
  const application = replay(story.events, limits);
  expect([...application.jobs.keys()]).toEqual([4, 5]);
  expect([...application.stages.values()].map((stage) => stage.info.stageId)).toEqual([3, 4, 5]);
  expect([...application.stages.values()].flatMap((stage) => [...stage.tasks]).length).toBeLessThanOrEqual(20);
  expect(application.totals).toMatchObject({ succeeded: 180, running: 0, metrics: { inputBytes: 360 } });
  expect(application.jobs.get(5).progress()).toEqual({ done: 30, total: 30, skipped: 0 });
  expect(answerPage(application, "stage", new URLSearchParams("id=5"), "./").body).toContain("spark.ui.retainedTasks");
});

test("a stage that is run again after a loss joins its job's plan, left of its reader", () => {
  const story = new Story().start();
  const [lost, reader] = [story.stage(7, 2), story.stage(3, 2, [7])];
  story.job(0, "count", [reader]).add("stageSubmitted", { stage: lost, jobId: 0 });
  const { body } = answerPage(replay(story.events), "job", new URLSearchParams("id=0"), "./");
  const cards = [...body.matchAll(/class="stage [^>]*--column:(\d+).*?Stage (\d+)/gs)].map(([, left, id]) => [
    id,
    left === "0",
  ]);
  expect(cards).toEqual([
    ["7", true],
    ["3", false],
  ]);
});

test("an executor is lost unless it was given back, whatever its tasks did", () => {
  const story = new Story().start({}, 2, 1);
  story.run(story.stage(0, 1), () => ({ ms: 5, failures: [["ExceptionFailure", "bad record"]] }));
  story.add("executorRemoved", { executorId: "1", reason: "It was idle." });
  story.add("executorRemoved", { executorId: "2", reason: "It was preempted." });
  const page = (name) => answerPage(replay(story.events), name, new URLSearchParams(), "./").body;
  expect(page("executors").match(/(?<=>)(removed|lost)(?=<)/g)).toEqual(["removed", "lost"]);
  expect(page("errors").match(/It was \w+/g)).toEqual(["It was preempted"]);
});
