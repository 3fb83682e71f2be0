import { emptyMetrics, type TaskMetrics } from "../../../base/task/metrics.js";
import { SpindleError } from "../../../base/util/errors.js";
import type { EventFields, OperatorInfo, SparkEvent, StageInfo, TaskEndReason, TaskInfo } from "../events.js";
import { logFormatVersion, metricPlaces, scaleOf } from "./format.js";

/** A JSON object from a file. Reading a field of the wrong type throws, so nothing malformed gets further. */
class Fields {
  private readonly json: Record<string, unknown>;

  constructor(json: unknown) {
    if (typeof json !== "object" || json === null) throw new TypeError("not an object");
    this.json = json as Record<string, unknown>;
  }

  has(name: string): boolean {
    return this.json[name] !== undefined && this.json[name] !== null;
  }

  number(name: string, fallback?: number): number {
    const value = this.json[name] ?? fallback;
    if (typeof value !== "number" || !(Math.abs(value) < 8e15)) throw new TypeError(`${name} is not a number`);
    return value;
  }

  optionalNumber(name: string): number | undefined {
    return this.has(name) ? this.number(name) : undefined;
  }

  text(name: string): string {
    if (!this.has(name)) throw new TypeError(`${name} is missing`);
    return String(this.json[name]);
  }

  optionalText(name: string): string | undefined {
    return this.has(name) ? this.text(name) : undefined;
  }

  flag(name: string): boolean {
    return this.json[name] === true;
  }

  group(name: string): Fields {
    return new Fields(this.json[name] ?? {});
  }

  groups(name: string): Fields[] {
    return ((this.json[name] ?? []) as unknown[]).map((item) => new Fields(item));
  }

  numbers(name: string): number[] {
    return ((this.json[name] ?? []) as unknown[]).map(Number);
  }

  texts(name: string): Record<string, string> {
    return Object.fromEntries(Object.entries(this.group(name).json).map(([key, value]) => [key, String(value)]));
  }
}

const endReasons: TaskEndReason[] = ["Success", "FetchFailed", "TaskKilled", "TaskCommitDenied", "ExecutorLostFailure"];

function operatorInfo(operator: Fields): OperatorInfo {
  return {
    id: operator.number("id"),
    name: operator.text("name"),
    detail: operator.text("detail"),
    inputIds: operator.numbers("inputIds"),
    rows: operator.optionalNumber("rows"),
    timeMs: operator.optionalNumber("timeMs"),
  };
}

function streamProgress(record: Fields): EventFields["streamProgress"] {
  const optional = ["inputRows", "lagRows", "stateRows", "stateBytes", "watermark"];
  return {
    runId: record.text("runId"),
    name: record.text("name"),
    batchId: record.number("batchId"),
    batchMs: record.number("batchMs"),
    delayMs: record.number("delayMs"),
    ...Object.fromEntries(optional.map((name) => [name, record.optionalNumber(name)])),
  };
}

function stageInfo(stage: Fields): StageInfo {
  return {
    stageId: stage.number("Stage ID"),
    attemptNumber: stage.number("Stage Attempt ID", 0),
    name: stage.text("Stage Name"),
    numTasks: stage.number("Number of Tasks"),
    parentIds: stage.numbers("Parent IDs"),
    rdds: stage.groups("RDD Info").map((rdd) => {
      const level = rdd.group("Storage Level");
      return {
        id: rdd.number("RDD ID"),
        name: rdd.text("Name"),
        callSite: rdd.optionalText("Callsite") ?? "",
        sourceLine: rdd.optionalText("Spindle Source Line"),
        parentIds: rdd.numbers("Parent IDs"),
        numPartitions: rdd.number("Number of Partitions"),
        storageLevel: {
          useDisk: level.flag("Use Disk"),
          useMemory: level.flag("Use Memory"),
          deserialized: level.flag("Deserialized"),
          replication: level.number("Replication", 1),
        },
      };
    }),
  };
}

function taskInfo(record: Fields): TaskInfo {
  const task = record.group("Task Info");
  return {
    taskId: task.number("Task ID"),
    stageId: record.number("Stage ID"),
    stageAttemptNumber: record.number("Stage Attempt ID", 0),
    partitionId: task.number("Partition ID", task.number("Index")),
    attemptNumber: task.number("Attempt"),
    executorId: task.text("Executor ID"),
    host: task.text("Host"),
    locality: task.text("Locality") as TaskInfo["locality"],
    speculative: task.flag("Speculative"),
    writesShuffle: record.optionalText("Task Type") === "ShuffleMapTask",
    launchTime: task.number("Launch Time"),
  };
}

function taskMetrics(fields: Fields): TaskMetrics {
  const metrics = emptyMetrics();
  for (const [name, [outer, inner]] of metricPlaces) {
    metrics[name] =
      inner === undefined ? fields.number(outer, 0) / scaleOf(name) : fields.group(outer).number(inner, 0);
  }
  return metrics;
}

function taskEnd(record: Fields): SparkEvent {
  const end = record.group("Task End Reason");
  const errorField = ["Full Stack Trace", "Message", "Kill Reason", "Loss Reason"].find((name) => end.has(name));
  return {
    type: "taskEnd",
    time: record.group("Task Info").number("Finish Time"),
    task: taskInfo(record),
    reason: endReasons.find((reason) => reason === end.text("Reason")) ?? "ExceptionFailure",
    error: errorField && end.text(errorField),
    metrics: taskMetrics(record.group("Task Metrics")),
  };
}

function jobStart(record: Fields): SparkEvent {
  const stages = record.groups("Stage Infos").map(stageInfo);
  return {
    type: "jobStart",
    time: record.number("Submission Time"),
    jobId: record.number("Job ID"),
    name: record.optionalText("Spindle Job Name") ?? stages.toSorted((a, b) => b.stageId - a.stageId)[0]?.name ?? "",
    stages,
    properties: record.texts("Properties"),
  };
}

function stageCompleted(stage: Fields): SparkEvent {
  const accumulators = stage.groups("Accumulables").filter((each) => each.has("Name") && !each.flag("Internal"));
  const functions = stage
    .groups("Spindle Functions")
    .map((each) => ({ name: each.text("Name"), place: each.text("Place"), selfMs: each.number("Time") }));
  return {
    type: "stageCompleted",
    time: stage.number("Completion Time"),
    stage: stageInfo(stage),
    failureReason: stage.optionalText("Failure Reason"),
    accumulators: accumulators.map((each) => ({
      id: each.number("ID"),
      name: each.text("Name"),
      value: each.text("Value"),
    })),
    ...(functions.length > 0 && { functions }),
  };
}

function executorAdded(record: Fields): EventFields["executorAdded"] {
  const info = record.group("Executor Info");
  return {
    executorId: record.text("Executor ID"),
    host: info.text("Host"),
    cores: info.number("Total Cores"),
    memoryBytes: info.number("Spindle Memory", 0),
    logUrls: info.texts("Log Urls"),
  };
}

function blockUpdated(info: Fields, time: number): SparkEvent | undefined {
  const block = /^rdd_(\d+)_(\d+)$/.exec(info.text("Block ID"));
  if (!block) return undefined;
  return {
    type: "blockUpdated",
    time,
    rddId: Number(block[1]),
    partition: Number(block[2]),
    executorId: info.group("Block Manager ID").text("Executor ID"),
    memoryBytes: info.number("Memory Size"),
    diskBytes: info.number("Disk Size"),
  };
}

/** Reads the lines of an event log, in order. */
export class EventDecoder {
  private settings: Record<string, string> = {};

  /** Undefined for a line that is no event of ours. Throws a `SpindleError` only when the whole log is unreadable. */
  decode(line: string): SparkEvent | undefined {
    const record = new Fields(JSON.parse(line));
    const time = record.number("Timestamp", 0);
    switch (record.text("Event").replace("SparkListener", "")) {
      case "LogStart":
        if (record.number("Spindle Log Format", 0) <= logFormatVersion) return undefined;
        throw new SpindleError(
          `It was written by Spindle ${record.optionalText("Spindle Version")}. Upgrade to read it.`,
        );
      case "EnvironmentUpdate":
        this.settings = record.texts("Spark Properties");
        return undefined;
      case "ApplicationStart": {
        const ids = { appId: record.text("App ID"), attemptId: record.optionalText("App Attempt ID") };
        const names = { appName: record.text("App Name"), user: record.text("User") };
        return { type: "applicationStart", time, ...ids, ...names, settings: this.settings };
      }
      case "ApplicationEnd":
        return { type: "applicationEnd", time, succeeded: record.number("ExitCode", 0) === 0 };
      case "ExecutorAdded":
        return { type: "executorAdded", time, ...executorAdded(record) };
      case "ExecutorRemoved":
        return {
          type: "executorRemoved",
          time,
          executorId: record.text("Executor ID"),
          reason: record.text("Removed Reason"),
        };
      case "JobStart":
        return jobStart(record);
      case "JobEnd": {
        const result = record.group("Job Result");
        const failed = result.text("Result") !== "JobSucceeded";
        const error = failed ? (result.group("Exception").optionalText("Message") ?? "") : undefined;
        return { type: "jobEnd", time: record.number("Completion Time"), jobId: record.number("Job ID"), error };
      }
      case "StageSubmitted": {
        const stage = record.group("Stage Info");
        const jobId = record.has("Spindle Job ID") ? record.number("Spindle Job ID") : undefined;
        return { type: "stageSubmitted", time: stage.number("Submission Time"), stage: stageInfo(stage), jobId };
      }
      case "StageCompleted":
        return stageCompleted(record.group("Stage Info"));
      case "TaskStart": {
        const task = taskInfo(record);
        return { type: "taskStart", time: task.launchTime, task };
      }
      case "TaskEnd":
        return taskEnd(record);
      case "BlockUpdated":
        return blockUpdated(record.group("Block Updated Info"), time);
      case "UnpersistRDD":
        return { type: "unpersistRDD", time, rddId: record.number("RDD ID") };
      case "SpindleStreamProgress":
        return { type: "streamProgress", time, ...streamProgress(record) };
      case "SpindleStreamEnd":
        return {
          type: "streamEnd",
          time,
          runId: record.text("runId"),
          name: record.text("name"),
          error: record.optionalText("error"),
        };
      case "SpindleQueryStart":
        return {
          type: "queryStart",
          time,
          queryId: record.number("queryId"),
          name: record.text("name"),
          text: record.optionalText("text"),
        };
      case "SpindleQueryEnd":
        return {
          type: "queryEnd",
          time,
          queryId: record.number("queryId"),
          error: record.optionalText("error"),
          operators: record.groups("operators").map(operatorInfo),
        };
      default:
        return undefined;
    }
  }
}
