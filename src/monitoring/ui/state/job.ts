import type { EventFields, StageInfo } from "../../events/events.js";
import { type Stage, type Status, Totals } from "./stage.js";

/** A stage as one job sees it. */
export interface JobStage {
  readonly info: StageInfo;
  /** The attempts that ran while the job did; none when it is waiting or was skipped. */
  readonly attempts: Stage[];
}

export class Job {
  readonly id: number;
  readonly name: string;
  readonly properties: Readonly<Record<string, string>>;
  readonly stages = new Map<number, JobStage>();
  status: Status = "running";
  endTime: number | undefined;
  error: string | undefined;

  constructor(
    start: EventFields["jobStart"],
    readonly startTime: number,
  ) {
    this.id = start.jobId;
    this.name = start.name;
    this.properties = start.properties;
    for (const info of start.stages.toSorted((a, b) => a.stageId - b.stageId)) this.include(info);
  }

  include(info: StageInfo): void {
    if (!this.stages.has(info.stageId)) this.stages.set(info.stageId, { info, attempts: [] });
  }

  get description(): string | undefined {
    return this.properties["spark.job.description"] || undefined;
  }

  get group(): string | undefined {
    return this.properties["spark.jobGroup.id"] || undefined;
  }

  get attempts(): Stage[] {
    return [...this.stages.values()].flatMap((stage) => stage.attempts);
  }

  get totals(): Totals {
    return Totals.sum(this.attempts.map((attempt) => attempt.totals));
  }

  /** A stage is skipped when a later one has started without it, because its output already existed. */
  stageStatuses(): Map<number, Status> {
    const statuses = new Map<number, Status>();
    const passed: number[] = [];
    for (const [id, { info, attempts }] of this.stages) {
      statuses.set(id, attempts.at(-1)?.status ?? (this.status === "succeeded" ? "skipped" : "waiting"));
      if (attempts.length > 0) passed.push(...info.parentIds);
    }
    for (let id = passed.pop(); id !== undefined; id = passed.pop()) {
      if (statuses.get(id) !== "waiting") continue;
      statuses.set(id, "skipped");
      passed.push(...(this.stages.get(id)?.info.parentIds ?? []));
    }
    return statuses;
  }

  /** Partitions that are done, out of those that the job has to compute. */
  progress(): { done: number; total: number; skipped: number } {
    const statuses = this.stageStatuses();
    const counts = { done: 0, total: 0, skipped: 0 };
    for (const [id, { info, attempts }] of this.stages) {
      const last = attempts.at(-1);
      if (statuses.get(id) === "skipped") counts.skipped += info.numTasks;
      else {
        const total = attempts.reduce((most, each) => Math.max(most, each.info.numTasks), last ? 0 : info.numTasks);
        counts.total += total;
        if (last) counts.done += total - Math.max(0, last.info.numTasks - last.doneCount);
      }
    }
    return counts;
  }
}
