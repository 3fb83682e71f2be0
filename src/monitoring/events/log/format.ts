import type { TaskMetrics } from "../../../base/task/metrics.js";

// An event log is Spark's: one JSON object per line, in a file named after the application.
// What Spark's records have no place for is in fields that begin with "Spindle", which Spark ignores.

/** Raised when an older reader would misread a log. New fields and new kinds of event do not raise it. */
export const logFormatVersion = 1;

/** The Spark release whose records these follow. */
export const sparkVersion = "3.5.0";

export const inProgressSuffix = ".inprogress";

export function logFileName(appId: string, attemptId: string | undefined): string {
  return (attemptId === undefined ? appId : `${appId}_${attemptId}`).replace(/[^\w-]/g, "_");
}

// A log that rolls is a folder. It holds numbered files, and an empty one whose name tells whether the application runs.
export const rollingFolderPrefix = "eventlog_v2_";
export const statusFilePrefix = "appstatus_";

export function rolledFileName(index: number, logName: string): string {
  return `events_${index}_${logName}`;
}

/** From 1, or undefined for another kind of file. */
export function rolledFileIndex(name: string): number | undefined {
  const index = /^events_(\d+)_/.exec(name)?.[1];
  return index === undefined ? undefined : Number(index);
}

/** Where each metric stands in "Task Metrics": its field, after its group if it has one. */
export const metricFields = {
  deserializeMs: ["Executor Deserialize Time"],
  runMs: ["Executor Run Time"],
  cpuMs: ["Executor CPU Time"],
  gcMs: ["JVM GC Time"],
  resultBytes: ["Result Size"],
  peakExecutionMemory: ["Peak Execution Memory"],
  memorySpilledBytes: ["Memory Bytes Spilled"],
  diskSpilledBytes: ["Disk Bytes Spilled"],
  inputBytes: ["Input Metrics", "Bytes Read"],
  inputRecords: ["Input Metrics", "Records Read"],
  outputBytes: ["Output Metrics", "Bytes Written"],
  outputRecords: ["Output Metrics", "Records Written"],
  shuffleLocalBytes: ["Shuffle Read Metrics", "Local Bytes Read"],
  shuffleRemoteBytes: ["Shuffle Read Metrics", "Remote Bytes Read"],
  shuffleReadRecords: ["Shuffle Read Metrics", "Total Records Read"],
  shuffleFetchWaitMs: ["Shuffle Read Metrics", "Fetch Wait Time"],
  shuffleWriteBytes: ["Shuffle Write Metrics", "Shuffle Bytes Written"],
  shuffleWriteRecords: ["Shuffle Write Metrics", "Shuffle Records Written"],
} satisfies Record<keyof TaskMetrics, [string] | [string, string]>;

export const metricPlaces = Object.entries(metricFields) as [keyof TaskMetrics, [string, string?]][];

/** What a metric is multiplied by in Spark's records, where CPU time is in nanoseconds. */
export function scaleOf(name: keyof TaskMetrics): number {
  return name === "cpuMs" ? 1e6 : 1;
}
