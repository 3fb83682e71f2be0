import { emptyMetrics, type TaskMetrics } from "../../src/base/task/metrics.js";
import type { EventFields, SparkEvent, StageInfo, TaskEndReason } from "../../src/monitoring/events/events.js";
import { EventEncoder } from "../../src/monitoring/events/log/encode.js";

export interface TaskPlan extends Partial<TaskMetrics> {
  ms: number;
  /** Attempts that end this way before one succeeds. */
  failures?: [TaskEndReason, string][];
}

/** Makes up the events of an application, on a clock of its own. */
export class Story {
  readonly events: SparkEvent[] = [];
  private readonly cores: { executorId: string; host: string; free: number }[] = [];
  private nextTaskId = 0;
  private nextRddId = 0;

  constructor(public time = Date.UTC(2026, 0, 15, 2, 0, 0)) {}

  add<K extends keyof EventFields>(type: K, fields: EventFields[K], time = this.time): this {
    this.events.push({ type, time, ...fields } as SparkEvent);
    return this;
  }

  start(fields: Partial<EventFields["applicationStart"]> = {}, executors = 2, cores = 2): this {
    this.add("applicationStart", { appName: "orders", appId: "app-1", user: "etl", settings: {}, ...fields });
    for (let number = 1; number <= executors; number++) {
      const [executorId, host] = [String(number), `node${number}.example`];
      const logUrls = { stderr: `http://${host}:8042/stderr` };
      this.add("executorAdded", { executorId, host, cores, memoryBytes: 2 ** 31, logUrls });
      for (let core = 0; core < cores; core++) this.cores.push({ executorId, host, free: 0 });
    }
    return this;
  }

  /** Each step is a call site and its source line. One whose line has `.cache()` is persisted. */
  stage(
    stageId: number,
    numTasks: number,
    parentIds: number[] = [],
    steps = [["map at job.ts:1", "rdd.map(f)"]],
  ): StageInfo {
    const rdds = steps.map(([callSite, sourceLine]) => ({
      id: this.nextRddId++,
      name: callSite.split(" ")[0],
      callSite,
      sourceLine,
      parentIds: [],
      numPartitions: numTasks,
      storageLevel: { useDisk: false, useMemory: sourceLine.includes(".cache()"), deserialized: true, replication: 1 },
    }));
    return { stageId, attemptNumber: 0, name: steps[steps.length - 1][0], numTasks, parentIds, rdds: rdds.reverse() };
  }

  run(stage: StageInfo, plan: (partition: number) => TaskPlan, end: Partial<EventFields["stageCompleted"]> = {}): this {
    this.add("stageSubmitted", { stage });
    const first = this.events.length;
    for (let partitionId = 0; partitionId < stage.numTasks; partitionId++) {
      const { ms, failures = [], ...counters } = plan(partitionId);
      const attempts: [TaskEndReason, string?][] =
        end.failureReason && failures.length > 0 ? failures : [...failures, ["Success"]];
      for (const [attemptNumber, [reason, error]] of attempts.entries()) {
        const core = this.cores.reduce((best, each) => (each.free < best.free ? each : best));
        const launchTime = Math.max(core.free, this.time);
        core.free = launchTime + ms;
        const task = {
          ...{ taskId: this.nextTaskId++, stageId: stage.stageId, stageAttemptNumber: stage.attemptNumber },
          ...{ partitionId, attemptNumber, executorId: core.executorId, host: core.host, launchTime },
          ...{ locality: "NO_PREF" as const, speculative: false, writesShuffle: "shuffleWriteBytes" in counters },
        };
        const metrics = { ...emptyMetrics(), runMs: ms, ...counters };
        this.add("taskStart", { task }, launchTime).add("taskEnd", { task, reason, error, metrics }, core.free);
      }
    }
    for (const event of this.events.splice(first).sort((a, b) => a.time - b.time)) this.events.push(event);
    this.time = Math.max(...this.cores.map((core) => core.free));
    return this.add("stageCompleted", { stage, failureReason: undefined, accumulators: [], ...end });
  }

  job(jobId: number, name: string, stages: StageInfo[], properties = {}): this {
    return this.add("jobStart", { jobId, name, stages, properties });
  }
}

/** Every kind of event: a job with a shuffle and a retry, one that skips a stage, and one that fails. */
export function everyKindOfEvent(start: Partial<EventFields["applicationStart"]> = {}): SparkEvent[] {
  const story = new Story().start({ attemptId: "1", settings: { "spark.master": "yarn" }, ...start }, 2, 1);
  const map = story.stage(0, 2, [], [["textFile at job.ts:3", "sc.textFile(path).cache()"]]);
  const [reduce, again, bad] = [story.stage(1, 1, [0]), story.stage(2, 1, [0]), story.stage(3, 1)];
  const failures: TaskPlan["failures"] = [
    ["FetchFailed", "connection refused"],
    ["TaskKilled", "another attempt won"],
    ["TaskCommitDenied", "another attempt commits"],
    ["ExecutorLostFailure", "preempted"],
  ];
  const error = "TypeError: bad é record\n    at job.ts:9";
  return story
    .job(0, "count at job.ts:5", [map, reduce], { "spark.job.description": "daily totals" })
    .run(map, () => ({ ms: 100, inputBytes: 1000, inputRecords: 10, shuffleWriteBytes: 300, shuffleWriteRecords: 4 }), {
      accumulators: [{ id: 7, name: "bad lines", value: "3" }],
    })
    .add("blockUpdated", { rddId: 0, partition: 1, executorId: "1", memoryBytes: 2048, diskBytes: 0 })
    .run(reduce, () => ({ ms: 50, shuffleLocalBytes: 200, shuffleRemoteBytes: 400, shuffleReadRecords: 8, failures }))
    .add("jobEnd", { jobId: 0, error: undefined })
    .job(1, "collect at job.ts:6", [map, again])
    .run(again, () => ({ ms: 40, outputBytes: 90, outputRecords: 4 }))
    .add("jobEnd", { jobId: 1, error: undefined })
    .job(2, "foreach at job.ts:9", [bad])
    .run(bad, () => ({ ms: 10, failures: [["ExceptionFailure", error]] }), { failureReason: error })
    .add("jobEnd", { jobId: 2, error })
    .add("executorRemoved", { executorId: "2", reason: "It was idle." })
    .add("unpersistRDD", { rddId: 1 })
    .add("applicationEnd", { succeeded: false }).events;
}

export function logText(events: readonly SparkEvent[]): string {
  const encoder = new EventEncoder();
  return events.map((event) => encoder.encode(event)).join("");
}
