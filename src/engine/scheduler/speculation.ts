import type { Settings } from "../../base/conf/settings.js";
import type { Stage, StageRun } from "./stage.js";

/** Finds the tasks that are slow enough to deserve a second copy. */
export class Speculation {
  private readonly quantile: number;
  private readonly multiplier: number;
  private readonly minRuntimeMs: number;

  constructor(settings: Settings) {
    this.quantile = settings.get("spark.speculation.quantile");
    this.multiplier = settings.get("spark.speculation.multiplier");
    this.minRuntimeMs = settings.get("spark.speculation.minTaskRuntime");
  }

  markStragglers(stage: Stage, nowMs: number): void {
    const { durationsMs, taskCount, stragglers } = stage.run as StageRun;
    if (durationsMs.length < Math.max(1, Math.floor(this.quantile * taskCount))) return;
    const medianMs = durationsMs.sort((a, b) => a - b)[durationsMs.length >> 1];
    const limitMs = Math.max(this.minRuntimeMs, this.multiplier * medianMs);
    for (const task of stage.running) {
      if (task.killed || nowMs - task.startMs <= limitMs) continue;
      const { attempts, committer } = stage.stateOf(task.description.partition);
      // A copy of a task that is committing could only be denied.
      if (attempts.length === 1 && !committer) stragglers.add(task.description.partition);
    }
  }
}
