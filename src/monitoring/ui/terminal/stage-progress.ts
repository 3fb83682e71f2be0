import type { SparkEvent, StageInfo } from "../../events/events.js";
import { formatBytes, formatCount, formatRough } from "../format.js";
import { type Reading, showActivity, timeLeft } from "./activity.js";

class RunningStage {
  /** A partition can succeed twice, when its first output is lost. */
  readonly done = new Set<number>();
  running = 0;
  failed = 0;
  bytes = 0;
  records = 0;
  /** Rates leave out the wait for the first executor. */
  firstLaunch: number | undefined;
  readonly finish = showActivity(() => this.read());

  constructor(readonly info: StageInfo) {}

  private read(): Reading {
    const { stageId, attemptNumber, name, numTasks } = this.info;
    const label = `Stage ${stageId}${attemptNumber > 0 ? ` (retry ${attemptNumber})` : ""} ${name}`;
    const fraction = this.done.size / Math.max(1, numTasks);
    const details = [`${formatCount(this.done.size)}/${formatCount(numTasks)} tasks`];
    if (this.firstLaunch === undefined) return { label, fraction, details: [...details, "waiting for a free core"] };
    const elapsedMs = Math.max(1, Date.now() - this.firstLaunch);
    if (this.failed > 0) details.push(`${formatCount(this.failed)} failed`);
    details.push(...timeLeft(fraction, elapsedMs));
    if (this.bytes > 0) details.push(`${formatBytes((this.bytes * 1000) / elapsedMs)}/s`);
    if (this.records > 0) details.push(`${formatRough((this.records * 1000) / elapsedMs)} records/s`);
    details.push(`${formatCount(this.running)} running`);
    return { label, fraction, details };
  }
}

/** Shows each running stage on stderr. */
export class StageProgress {
  private readonly stages = new Map<number, RunningStage>();

  post(event: SparkEvent): void {
    if (event.type === "stageSubmitted") {
      this.stages.get(event.stage.stageId)?.finish();
      this.stages.set(event.stage.stageId, new RunningStage(event.stage));
    } else if (event.type === "stageCompleted") {
      this.stages.get(event.stage.stageId)?.finish(event.failureReason === undefined ? "done" : "failed");
      this.stages.delete(event.stage.stageId);
    } else if (event.type === "taskStart" || event.type === "taskEnd") {
      const stage = this.stages.get(event.task.stageId);
      if (stage?.info.attemptNumber !== event.task.stageAttemptNumber) return;
      stage.firstLaunch ??= event.time;
      stage.running += event.type === "taskStart" ? 1 : -1;
      if (event.type === "taskStart") return;
      if (event.reason === "Success") {
        const { metrics } = event;
        stage.done.add(event.task.partitionId);
        stage.bytes += metrics.inputBytes + metrics.shuffleLocalBytes + metrics.shuffleRemoteBytes;
        stage.records += metrics.inputRecords + metrics.shuffleReadRecords;
      } else if (event.reason !== "TaskKilled" && event.reason !== "TaskCommitDenied") stage.failed++;
    }
  }

  stop(): void {
    for (const stage of this.stages.values()) stage.finish();
    this.stages.clear();
  }
}
