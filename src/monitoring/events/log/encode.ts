import type { TaskMetrics } from "../../../base/task/metrics.js";
import { version } from "../../../base/util/runtime.js";
import type { EventFields, RDDInfo, SparkEvent, StageInfo, TaskInfo } from "../events.js";
import { logFormatVersion, metricPlaces, scaleOf, sparkVersion } from "./format.js";

type Fields = Record<string, unknown>;

function record(kind: string, fields: Fields): string {
  return `${JSON.stringify({ Event: `SparkListener${kind}`, ...fields })}\n`;
}

/** For an event that Spark has no record for. Spark's history server skips a kind that it does not know. */
function ownRecord({ type, time, ...fields }: SparkEvent): string {
  return `${JSON.stringify({ Event: `Spindle${type[0].toUpperCase()}${type.slice(1)}`, Timestamp: time, ...fields })}\n`;
}

function storageLevel(level: RDDInfo["storageLevel"]): Fields {
  return {
    "Use Disk": level.useDisk,
    "Use Memory": level.useMemory,
    Deserialized: level.deserialized,
    Replication: level.replication,
  };
}

function stageInfo(stage: StageInfo, more?: Fields): Fields {
  return {
    "Stage ID": stage.stageId,
    "Stage Attempt ID": stage.attemptNumber,
    "Stage Name": stage.name,
    "Number of Tasks": stage.numTasks,
    "RDD Info": stage.rdds.map((rdd) => ({
      "RDD ID": rdd.id,
      Name: rdd.name,
      Callsite: rdd.callSite,
      "Parent IDs": rdd.parentIds,
      "Storage Level": storageLevel(rdd.storageLevel),
      "Number of Partitions": rdd.numPartitions,
      "Number of Cached Partitions": 0,
      "Memory Size": 0,
      "Disk Size": 0,
      "Spindle Source Line": rdd.sourceLine,
    })),
    "Parent IDs": stage.parentIds,
    Details: "",
    Accumulables: [],
    ...more,
  };
}

function taskFields(task: TaskInfo, finishTime: number, reason?: string): Fields {
  const killed = reason === "TaskKilled";
  return {
    "Stage ID": task.stageId,
    "Stage Attempt ID": task.stageAttemptNumber,
    "Task Type": task.writesShuffle ? "ShuffleMapTask" : "ResultTask",
    "Task Info": {
      "Task ID": task.taskId,
      Index: task.partitionId,
      Attempt: task.attemptNumber,
      "Partition ID": task.partitionId,
      "Launch Time": Math.round(task.launchTime),
      "Executor ID": task.executorId,
      Host: task.host,
      Locality: task.locality,
      Speculative: task.speculative,
      "Getting Result Time": 0,
      "Finish Time": finishTime,
      Failed: reason !== undefined && reason !== "Success" && !killed,
      Killed: killed,
      Accumulables: [],
    },
  };
}

/** Spark requires some numbers that Spindle does not report; they are -1, as in Spark's own old logs. */
function endReason({ reason, error, task }: EventFields["taskEnd"]): Fields {
  switch (reason) {
    case "Success":
      return { Reason: reason };
    case "ExceptionFailure": {
      const [, name = "Error", description] = /^(?:(\w*Error): )?(.*)/.exec(error ?? "") ?? [];
      const stack = { "Stack Trace": [], "Full Stack Trace": error ?? "", "Accumulator Updates": [] };
      return { Reason: reason, "Class Name": name, Description: description, ...stack };
    }
    case "FetchFailed":
      return {
        Reason: reason,
        "Shuffle ID": -1,
        "Map ID": -1,
        "Map Index": -1,
        "Reduce ID": task.partitionId,
        Message: error,
      };
    case "TaskKilled":
      return { Reason: reason, "Kill Reason": error };
    case "TaskCommitDenied":
      return { Reason: reason, "Partition ID": task.partitionId, "Attempt Number": task.attemptNumber, Message: error };
    case "ExecutorLostFailure":
      return { Reason: reason, "Executor ID": task.executorId, "Loss Reason": error };
  }
}

function taskMetrics(metrics: TaskMetrics): Fields {
  // Spark requires the fields given here, which Spindle does not measure.
  const fields: Fields = {
    "Result Serialization Time": 0,
    "Input Metrics": {},
    "Output Metrics": {},
    "Shuffle Read Metrics": { "Remote Blocks Fetched": 0, "Local Blocks Fetched": 0 },
    "Shuffle Write Metrics": { "Shuffle Write Time": 0 },
  };
  for (const [name, [outer, inner]] of metricPlaces) {
    if (inner === undefined) fields[outer] = Math.round(metrics[name] * scaleOf(name));
    else (fields[outer] as Fields)[inner] = Math.round(metrics[name]);
  }
  return fields;
}

function applicationStart(event: EventFields["applicationStart"], time: number): string {
  return [
    record("LogStart", {
      "Spark Version": sparkVersion,
      "Spindle Version": version,
      "Spindle Log Format": logFormatVersion,
    }),
    record("EnvironmentUpdate", {
      "JVM Information": {},
      "Spark Properties": event.settings,
      "Hadoop Properties": {},
      "System Properties": {},
      "Classpath Entries": {},
    }),
    record("ApplicationStart", {
      "App Name": event.appName,
      "App ID": event.appId,
      "App Attempt ID": event.attemptId,
      Timestamp: time,
      User: event.user,
    }),
  ].join("");
}

function blockUpdated(event: EventFields["blockUpdated"], time: number): string {
  const level = { useDisk: event.diskBytes > 0, useMemory: event.memoryBytes > 0, deserialized: false, replication: 1 };
  return record("BlockUpdated", {
    Timestamp: time,
    "Block Updated Info": {
      // Spark goes by the id, but rejects a record without a host and a positive port.
      "Block Manager ID": { "Executor ID": event.executorId, Host: "executor", Port: 1 },
      "Block ID": `rdd_${event.rddId}_${event.partition}`,
      "Storage Level": storageLevel(level),
      "Memory Size": Math.round(event.memoryBytes),
      "Disk Size": Math.round(event.diskBytes),
    },
  });
}

/** Writes events as the lines of Spark's event log. */
export class EventEncoder {
  /** Spark repeats a stage's submission time when the stage ends. */
  private readonly submissionTimes = new Map<number, number>();

  encode(event: SparkEvent): string {
    const time = Math.round(event.time);
    switch (event.type) {
      case "applicationStart":
        return applicationStart(event, time);
      case "applicationEnd":
        return record("ApplicationEnd", { Timestamp: time, ExitCode: event.succeeded ? 0 : 1 });
      case "executorAdded": {
        const info = {
          Host: event.host,
          "Total Cores": event.cores,
          "Log Urls": event.logUrls,
          "Spindle Memory": event.memoryBytes,
        };
        return record("ExecutorAdded", { Timestamp: time, "Executor ID": event.executorId, "Executor Info": info });
      }
      case "executorRemoved":
        return record("ExecutorRemoved", {
          Timestamp: time,
          "Executor ID": event.executorId,
          "Removed Reason": event.reason,
        });
      case "jobStart":
        return record("JobStart", {
          "Job ID": event.jobId,
          "Submission Time": time,
          "Stage Infos": event.stages.map((stage) => stageInfo(stage)),
          "Stage IDs": event.stages.map((stage) => stage.stageId),
          Properties: event.properties,
          "Spindle Job Name": event.name,
        });
      case "jobEnd": {
        const failure = { Result: "JobFailed", Exception: { Message: event.error, "Stack Trace": [] } };
        const result = event.error === undefined ? { Result: "JobSucceeded" } : failure;
        return record("JobEnd", { "Job ID": event.jobId, "Completion Time": time, "Job Result": result });
      }
      case "stageSubmitted":
        this.submissionTimes.set(event.stage.stageId, time);
        return record("StageSubmitted", {
          "Stage Info": stageInfo(event.stage, { "Submission Time": time }),
          Properties: {},
          "Spindle Job ID": event.jobId,
        });
      case "stageCompleted":
        return this.stageCompleted(event, time);
      case "taskStart":
        return record("TaskStart", taskFields(event.task, 0));
      case "taskEnd":
        return record("TaskEnd", {
          ...taskFields(event.task, time, event.reason),
          "Task End Reason": endReason(event),
          "Task Metrics": taskMetrics(event.metrics),
        });
      case "blockUpdated":
        return blockUpdated(event, time);
      case "unpersistRDD":
        return record("UnpersistRDD", { Timestamp: time, "RDD ID": event.rddId });
      case "queryStart":
      case "queryEnd":
      case "streamProgress":
      case "streamEnd":
        return ownRecord(event);
    }
  }

  private stageCompleted(event: EventFields["stageCompleted"], time: number): string {
    const { stage, failureReason, accumulators, functions } = event;
    const info = stageInfo(stage, {
      "Submission Time": this.submissionTimes.get(stage.stageId),
      "Completion Time": time,
      "Failure Reason": failureReason,
      Accumulables: accumulators.map(({ id, name, value }) => ({ ID: id, Name: name, Value: value, Internal: false })),
      "Spindle Functions": functions?.map(({ name, place, selfMs }) => ({ Name: name, Place: place, Time: selfMs })),
    });
    this.submissionTimes.delete(stage.stageId);
    return record("StageCompleted", { "Stage Info": info });
  }
}
