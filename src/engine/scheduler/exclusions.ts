import type { Settings } from "../../base/conf/settings.js";
import { entryOf } from "../../base/util/collections.js";
import type { Executor, Executors } from "./executors.js";
import type { Stage } from "./stage.js";

/** Being excluded weighs as much as two failures of the very task to be placed. */
const exclusionPenalty = 2;

/**
 * Keeps tasks away from places where tasks fail. An exclusion is a penalty, not a ban: a task may run wherever its
 * penalty is the lowest on offer, so there is always somewhere to run it.
 */
export class Exclusions {
  private readonly enabled: boolean;
  private readonly timeoutMs: number;
  private readonly stageLimits: { tasks: number; executors: number };
  private readonly applicationLimits: { tasks: number; executors: number };
  /** Failures in a row, of tasks that went on to succeed. */
  private readonly strikes = new Map<Executor, number>();
  /** Dead executors stay until their time is up, since they count against their host. */
  private readonly excludedUntilMs = new Map<Executor, number>();
  private badHosts = new Set<string>();

  constructor(
    settings: Settings,
    local: boolean,
    private readonly executors: Executors,
  ) {
    this.enabled = !local && settings.get("spark.excludeOnFailure.enabled");
    this.timeoutMs = settings.get("spark.excludeOnFailure.timeout");
    this.stageLimits = {
      tasks: settings.get("spark.excludeOnFailure.stage.maxFailedTasksPerExecutor"),
      executors: settings.get("spark.excludeOnFailure.stage.maxFailedExecutorsPerNode"),
    };
    this.applicationLimits = {
      tasks: settings.get("spark.excludeOnFailure.application.maxFailedTasksPerExecutor"),
      executors: settings.get("spark.excludeOnFailure.application.maxFailedExecutorsPerNode"),
    };
  }

  taskFailed(stage: Stage, partition: number, executor: Executor): void {
    if (this.enabled) entryOf(stage.failureStreaks, executor, () => new Set()).add(partition);
  }

  taskSucceeded(stage: Stage, executor: Executor): void {
    stage.failureStreaks.delete(executor);
    this.strikes.delete(executor);
  }

  /** Only a stage's success shows that its failures were the executors' fault. Returns those newly excluded. */
  stageSucceeded(stage: Stage, nowMs: number): Executor[] {
    const excluded: Executor[] = [];
    for (const [executor, partitions] of stage.failureStreaks) {
      if (!executor.alive) continue;
      const strikes = (this.strikes.get(executor) ?? 0) + partitions.size;
      this.strikes.set(executor, strikes);
      if (strikes >= this.applicationLimits.tasks && this.exclude(executor, nowMs)) excluded.push(executor);
    }
    stage.failureStreaks.clear();
    return excluded;
  }

  /** Returns false if nothing changed. */
  exclude(executor: Executor, nowMs: number): boolean {
    if (!this.enabled || this.excludedUntilMs.has(executor)) return false;
    this.strikes.delete(executor);
    this.excludedUntilMs.set(executor, nowMs + this.timeoutMs);
    this.findBadHosts();
    return true;
  }

  executorRemoved(executor: Executor): void {
    this.strikes.delete(executor);
  }

  expire(nowMs: number): void {
    for (const [executor, untilMs] of this.excludedUntilMs) {
      if (untilMs > nowMs) return;
      this.excludedUntilMs.delete(executor);
      this.findBadHosts();
    }
  }

  /** Hosts to get no more executors on. None unless some other host is known to have room for us. */
  excludedHosts(): string[] {
    if (this.badHosts.size === 0) return [];
    for (const executor of this.executors.all()) if (!this.badHosts.has(executor.host)) return [...this.badHosts];
    return [];
  }

  /** `failedOn` is where the task in question has failed before. */
  allows(executor: Executor, stage: Stage, failedOn: readonly Executor[] = []): boolean {
    if (!this.enabled || failedOn.length + stage.failureStreaks.size + this.excludedUntilMs.size === 0) return true;
    const penalty = this.penalty(executor, stage, failedOn);
    if (penalty === 0) return true;
    for (const other of this.executors.all()) {
      if (!other.draining && this.penalty(other, stage, failedOn) < penalty) return false;
    }
    return true;
  }

  private penalty(executor: Executor, stage: Stage, failedOn: readonly Executor[]): number {
    let isExcluded = this.excludedUntilMs.has(executor);
    let excludedNeighbours = 0;
    for (const [other, partitions] of stage.failureStreaks) {
      if (other.host !== executor.host || partitions.size < this.stageLimits.tasks) continue;
      excludedNeighbours++;
      isExcluded ||= other === executor;
    }
    const isOnBadHost = this.badHosts.has(executor.host) || excludedNeighbours >= this.stageLimits.executors;
    const failuresHere = failedOn.filter((other) => other === executor).length;
    const failuresOnHost = failedOn.filter((other) => other.host === executor.host).length;
    return (Number(isExcluded) + Number(isOnBadHost)) * exclusionPenalty + failuresHere + (failuresOnHost >> 1);
  }

  private findBadHosts(): void {
    const counts = new Map<string, number>();
    for (const { host } of this.excludedUntilMs.keys()) counts.set(host, (counts.get(host) ?? 0) + 1);
    const bad = [...counts].filter(([, count]) => count >= this.applicationLimits.executors);
    this.badHosts = new Set(bad.map(([host]) => host));
  }
}
