import { formatBytes, formatCount, formatDuration, plural } from "../format.js";
import type { Application } from "./application.js";
import { type Stage, shuffleReadBytes, type Task, taskDuration } from "./stage.js";

/** Something that cost a stage time, in plain words. */
export interface Finding {
  readonly kind: "Skew" | "Straggler" | "Spill" | "Retries" | "Slow fetches" | "Tiny tasks" | "Idle cores";
  readonly stage: Stage;
  readonly what: string;
  readonly advice: string;
  /** A rough guess at the time lost, only for putting findings in order. */
  readonly costMs: number;
}

/** A task stands out when it is this many times the median, and at least `noticeableMs` slower. */
const outlierFactor = 3;
const noticeableMs = 1000;

export function sortedValues(tasks: readonly Task[], value: (task: Task) => number): Float64Array {
  const values = new Float64Array(tasks.length);
  for (let index = 0; index < tasks.length; index++) values[index] = value(tasks[index]);
  return values.sort();
}

/** Chosen as Spark chooses it. */
export function quantile(sorted: Float64Array, fraction: number): number {
  return sorted[Math.min(sorted.length - 1, Math.floor(fraction * sorted.length))] ?? 0;
}

export function succeededTasks(stage: Stage): Task[] {
  return [...stage.tasks.values()].filter((task) => task.status === "succeeded");
}

/** The lower middle, so that one slow task of two still stands out. */
function median(tasks: readonly Task[], value: (task: Task) => number): number {
  return sortedValues(tasks, value)[(tasks.length - 1) >> 1] ?? 0;
}

const bytesRead = ({ metrics }: Task): number => metrics.inputBytes + shuffleReadBytes(metrics);
const recordsRead = ({ metrics }: Task): number => metrics.inputRecords + metrics.shuffleReadRecords;

function skew(stage: Stage, done: readonly Task[], slowest: Task, times: string, costMs: number): Finding | undefined {
  const measures = [
    { size: bytesRead, format: formatBytes },
    { size: recordsRead, format: (count: number) => plural(count, "record") },
  ];
  for (const { size, format } of measures) {
    const typical = median(done, size);
    if (size(slowest) === 0 || size(slowest) < 2 * typical) continue;
    return {
      kind: "Skew",
      stage,
      costMs,
      what: `Partition ${slowest.info.partitionId}${stage.origin ? ` of ${stage.origin}` : ""} read ${format(size(slowest))} where a typical task read ${format(typical)}, and took ${times}.`,
      advice:
        shuffleReadBytes(slowest.metrics) > slowest.metrics.inputBytes
          ? "A few keys hold most of the records. Combine before the shuffle with reduceByKey, filter out empty keys, or spread a hot key over several partitions."
          : "The input is split unevenly. Break up large compressed files, or repartition after reading.",
    };
  }
  return undefined;
}

function slowTasks(stage: Stage, done: readonly Task[], now: number): Finding | undefined {
  if (done.length === 0 || 2 * stage.doneCount < stage.info.numTasks) return undefined;
  // Loading the program on a fresh executor is not the task's fault.
  const workMs = (task: Task): number => (task.status === "running" ? taskDuration(task, now) : task.metrics.runMs);
  const typicalMs = median(done, workMs);
  const limitMs = Math.max(outlierFactor * typicalMs, typicalMs + noticeableMs);
  const running =
    stage.status === "running" ? [...stage.tasks.values()].filter((task) => task.status === "running") : [];
  const slow = [...done, ...running].filter((task) => workMs(task) >= limitMs);
  if (slow.length === 0) return undefined;
  const slowest = slow.reduce((worst, task) => (workMs(task) > workMs(worst) ? task : worst));
  const { partitionId, executorId, host } = slowest.info;
  const times = `${formatDuration(workMs(slowest))} instead of ${formatDuration(typicalMs)}`;
  const costMs = workMs(slowest) - typicalMs;
  const skewed = skew(stage, done, slowest, times, costMs);
  if (skewed) return skewed;
  const verb = slowest.status === "running" ? "has been running for" : "took";
  const others = slow.length > 1 ? ` ${plural(slow.length - 1, "other task")} also stood out.` : "";
  const oneHost =
    slow.length > 2 && slow.every((task) => task.info.host === host) && done.some((task) => task.info.host !== host);
  const cause = oneHost
    ? `All the slow tasks ran on ${host}, so look at that machine.`
    : slowest.status === "running"
      ? "It has more data than the others, costlier records or a slow machine."
      : "It read no more than the others, so its records cost more or its machine was slow.";
  return {
    kind: "Straggler",
    stage,
    costMs,
    what: `Partition ${partitionId} on executor ${executorId} ${verb} ${times}.${others}`,
    advice: `${cause} With spark.speculation=true, slow tasks get a second copy elsewhere.`,
  };
}

function* examine(stage: Stage, now: number): Generator<Finding> {
  const { metrics, failed, succeeded, taskMs } = stage.totals;
  const { numTasks } = stage.info;
  const elapsedMs = (stage.endTime ?? now) - (stage.firstLaunchTime ?? now);
  const slow = slowTasks(stage, succeededTasks(stage), now);
  if (slow) yield slow;
  if (metrics.diskSpilledBytes > 0) {
    const what = `Tasks ran short of memory and wrote ${formatBytes(metrics.diskSpilledBytes)} to disk.`;
    yield {
      kind: "Spill",
      stage,
      costMs: elapsedMs / 4,
      what,
      advice: "That costs time but is safe. Use more partitions, or raise spark.executor.memory.",
    };
  }
  if (failed > 0 && stage.status !== "failed") {
    const what = `${plural(failed, "task attempt")} failed and had to be repeated.`;
    yield {
      kind: "Retries",
      stage,
      costMs: (elapsedMs * failed) / (failed + succeeded),
      what,
      advice: "The Errors page has the causes. Side effects in those tasks may have happened twice.",
    };
  }
  if (taskMs > 0 && metrics.shuffleFetchWaitMs > Math.max(5 * noticeableMs, taskMs / 3)) {
    const what = `Tasks spent ${Math.round((100 * metrics.shuffleFetchWaitMs) / taskMs)}% of their time waiting for shuffle data.`;
    yield {
      kind: "Slow fetches",
      stage,
      costMs: (elapsedMs * metrics.shuffleFetchWaitMs) / taskMs,
      what,
      advice: "Shuffle less: drop unused fields first, and prefer reduceByKey to groupByKey.",
    };
  }
  if (succeeded >= 2000 && metrics.runMs / succeeded < 5) {
    const what = `${formatCount(succeeded)} tasks each worked for under 5 ms on average, so starting them is much of the cost.`;
    yield {
      kind: "Tiny tasks",
      stage,
      costMs: elapsedMs * (1 - metrics.runMs / Math.max(1, taskMs)),
      what,
      advice: "Use fewer partitions, for example with coalesce.",
    };
  }

  if (stage.info.attemptNumber === 0 && 2 * numTasks <= stage.coresAvailable && elapsedMs > 10 * noticeableMs) {
    const what = `The stage has only ${plural(numTasks, "task")} for ${plural(stage.coresAvailable, "core")}.`;
    yield {
      kind: "Idle cores",
      stage,
      costMs: elapsedMs / 2,
      what,
      advice: "Use more partitions: pass a count to the operation, or repartition.",
    };
  }
}

const settled = new WeakMap<Stage, Finding[]>();

export function findingsOf(stage: Stage, application: Application): Finding[] {
  const findings = settled.get(stage) ?? [...examine(stage, application.now)].sort((a, b) => b.costMs - a.costMs);
  if (stage.endTime !== undefined && stage.totals.running === 0) settled.set(stage, findings);
  return findings;
}
