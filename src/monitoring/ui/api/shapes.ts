import type { TaskMetrics } from "../../../base/task/metrics.js";
import { scaleOf, sparkVersion } from "../../events/log/format.js";
import type { Application, ApplicationSummary, Executor } from "../state/application.js";
import { quantile, sortedValues, succeededTasks } from "../state/findings.js";
import type { Job } from "../state/job.js";
import { type Stage, type Status, shuffleReadBytes, type Task, taskDuration } from "../state/stage.js";
import { type Block, type CachedRDD, levelName, sizeOf } from "../state/storage.js";

// The objects of Spark's REST API, without the fields that Spindle does not measure.
export type Json = Record<string, unknown>;

function date(time: number | undefined): string | undefined {
  return time === undefined ? undefined : new Date(time).toISOString().replace("Z", "GMT");
}

/** `attempts` are those of one application, newest first. */
export function applicationJson(attempts: readonly ApplicationSummary[]): Json {
  return {
    id: attempts[0].appId,
    name: attempts[0].appName,
    attempts: attempts.map(attemptJson),
  };
}

export function attemptJson({ attemptId, user, startTime, updateTime, end }: ApplicationSummary): Json {
  return {
    attemptId,
    startTime: date(startTime),
    endTime: date(end?.time ?? -1),
    lastUpdated: date(updateTime),
    duration: (end?.time ?? updateTime) - startTime,
    sparkUser: user,
    completed: end !== undefined,
    appSparkVersion: sparkVersion,
    startTimeEpoch: startTime,
    endTimeEpoch: end?.time ?? -1,
    lastUpdatedEpoch: updateTime,
  };
}

export function jobJson(job: Job): Json {
  const { totals } = job;
  const { done, total, skipped } = job.progress();
  const statuses = [...job.stageStatuses().values()];
  const stagesWith = (wanted: Status): number => statuses.filter((status) => status === wanted).length;
  return {
    jobId: job.id,
    name: job.name,
    description: job.description,
    submissionTime: date(job.startTime),
    completionTime: date(job.endTime),
    stageIds: [...job.stages.keys()],
    jobGroup: job.group,
    status: job.status.toUpperCase(),
    numTasks: total + skipped,
    numActiveTasks: totals.running,
    numCompletedTasks: totals.succeeded,
    numSkippedTasks: skipped,
    numFailedTasks: totals.failed,
    numKilledTasks: totals.killed,
    numCompletedIndices: done,
    numActiveStages: stagesWith("running"),
    numCompletedStages: stagesWith("succeeded"),
    numSkippedStages: stagesWith("skipped"),
    numFailedStages: job.attempts.filter((attempt) => attempt.status === "failed").length,
  };
}

const stageStatuses: Record<Status, string> = {
  waiting: "PENDING",
  running: "ACTIVE",
  succeeded: "COMPLETE",
  failed: "FAILED",
  killed: "FAILED",
  skipped: "SKIPPED",
};

export function stageJson(stage: Stage): Json {
  const { info, totals } = stage;
  const { metrics } = totals;
  const hasRun = stage.status !== "waiting" && stage.status !== "skipped";
  return {
    status: stageStatuses[stage.status],
    stageId: info.stageId,
    attemptId: info.attemptNumber,
    name: info.name,
    numTasks: info.numTasks,
    numActiveTasks: totals.running,
    numCompleteTasks: totals.succeeded,
    numFailedTasks: totals.failed,
    numKilledTasks: totals.killed,
    numCompletedIndices: stage.doneCount,
    submissionTime: hasRun ? date(stage.startTime) : undefined,
    firstTaskLaunchedTime: date(stage.firstLaunchTime),
    completionTime: date(stage.endTime),
    failureReason: stage.failureReason,
    executorDeserializeTime: Math.round(metrics.deserializeMs),
    executorRunTime: Math.round(metrics.runMs),
    executorCpuTime: Math.round(metrics.cpuMs * scaleOf("cpuMs")),
    jvmGcTime: Math.round(metrics.gcMs),
    resultSize: metrics.resultBytes,
    memoryBytesSpilled: metrics.memorySpilledBytes,
    diskBytesSpilled: metrics.diskSpilledBytes,
    peakExecutionMemory: metrics.peakExecutionMemory,
    inputBytes: metrics.inputBytes,
    inputRecords: metrics.inputRecords,
    outputBytes: metrics.outputBytes,
    outputRecords: metrics.outputRecords,
    shuffleFetchWaitTime: Math.round(metrics.shuffleFetchWaitMs),
    shuffleRemoteBytesRead: metrics.shuffleRemoteBytes,
    shuffleLocalBytesRead: metrics.shuffleLocalBytes,
    shuffleReadBytes: shuffleReadBytes(metrics),
    shuffleReadRecords: metrics.shuffleReadRecords,
    shuffleWriteBytes: metrics.shuffleWriteBytes,
    shuffleWriteRecords: metrics.shuffleWriteRecords,
    rddIds: info.rdds.map((rdd) => rdd.id),
    accumulatorUpdates: stage.accumulators,
  };
}

/** The same tree holds one task's metrics and, in a summary, their quantiles. */
function metricsTree(
  value: (name: keyof TaskMetrics) => unknown,
): Record<string, unknown> & { shuffleReadMetrics: Json; shuffleWriteMetrics: Json } {
  return {
    executorDeserializeTime: value("deserializeMs"),
    executorRunTime: value("runMs"),
    resultSize: value("resultBytes"),
    memoryBytesSpilled: value("memorySpilledBytes"),
    diskBytesSpilled: value("diskSpilledBytes"),
    peakExecutionMemory: value("peakExecutionMemory"),
    inputMetrics: { bytesRead: value("inputBytes"), recordsRead: value("inputRecords") },
    outputMetrics: { bytesWritten: value("outputBytes"), recordsWritten: value("outputRecords") },
    shuffleReadMetrics: { fetchWaitTime: value("shuffleFetchWaitMs"), remoteBytesRead: value("shuffleRemoteBytes") },
    shuffleWriteMetrics: {},
  };
}

export function taskJson(task: Task, application: Application): Json {
  const { info, metrics } = task;
  const tree = metricsTree((name) => Math.round(metrics[name]));
  Object.assign(tree.shuffleReadMetrics, {
    localBytesRead: metrics.shuffleLocalBytes,
    recordsRead: metrics.shuffleReadRecords,
  });
  tree.shuffleWriteMetrics = { bytesWritten: metrics.shuffleWriteBytes, recordsWritten: metrics.shuffleWriteRecords };
  return {
    taskId: info.taskId,
    index: info.partitionId,
    attempt: info.attemptNumber,
    partitionId: info.partitionId,
    launchTime: date(info.launchTime),
    duration: taskDuration(task, application.now),
    executorId: info.executorId,
    host: info.host,
    status: task.status === "succeeded" ? "SUCCESS" : task.status.toUpperCase(),
    taskLocality: info.locality,
    speculative: info.speculative,
    errorMessage: task.error,
    taskMetrics: task.status === "running" ? undefined : tree,
    executorLogs: application.executors.get(info.executorId)?.logUrls ?? {},
  };
}

export function taskSummaryJson(stage: Stage, quantiles: readonly number[]): Json {
  const done = succeededTasks(stage);
  const spread = (value: (task: Task) => number): number[] => {
    const sorted = sortedValues(done, value);
    return quantiles.map((fraction) => Math.round(quantile(sorted, fraction)));
  };
  const metric = (name: keyof TaskMetrics): number[] => spread((task) => task.metrics[name]);
  const tree = metricsTree(metric);
  Object.assign(tree.shuffleReadMetrics, {
    readBytes: spread((task) => shuffleReadBytes(task.metrics)),
    readRecords: metric("shuffleReadRecords"),
  });
  tree.shuffleWriteMetrics = { writeBytes: metric("shuffleWriteBytes"), writeRecords: metric("shuffleWriteRecords") };
  return { quantiles, duration: spread((task) => taskDuration(task, 0)), ...tree };
}

export function executorJson(executor: Executor, blocks: readonly Block[]): Json {
  const { totals, removed } = executor;
  const { memoryBytes, diskBytes } = sizeOf(blocks);
  return {
    id: executor.executorId,
    hostPort: executor.host,
    isActive: !removed,
    rddBlocks: blocks.length,
    memoryUsed: memoryBytes,
    diskUsed: diskBytes,
    totalCores: executor.cores,
    maxTasks: executor.cores,
    activeTasks: totals.running,
    failedTasks: totals.failed,
    completedTasks: totals.succeeded,
    totalTasks: totals.running + totals.succeeded + totals.failed + totals.killed,
    totalDuration: totals.taskMs,
    totalInputBytes: totals.metrics.inputBytes,
    totalShuffleRead: shuffleReadBytes(totals.metrics),
    totalShuffleWrite: totals.metrics.shuffleWriteBytes,
    maxMemory: executor.memoryBytes,
    addTime: date(executor.startTime),
    removeTime: date(removed?.time),
    removeReason: removed?.reason,
    executorLogs: executor.logUrls,
  };
}

export function rddJson({ info, blocks }: CachedRDD): Json {
  const { partitions, memoryBytes, diskBytes } = sizeOf(blocks);
  return {
    id: info.id,
    name: info.name,
    numPartitions: info.numPartitions,
    numCachedPartitions: partitions,
    storageLevel: levelName(info.storageLevel),
    memoryUsed: memoryBytes,
    diskUsed: diskBytes,
    partitions: blocks.map((block) => ({
      blockName: `rdd_${block.rddId}_${block.partition}`,
      memoryUsed: block.memoryBytes,
      diskUsed: block.diskBytes,
      executors: [block.executorId],
    })),
  };
}
