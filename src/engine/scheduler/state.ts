import type { Settings } from "../../base/conf/settings.js";
import { Blocks } from "./blocks.js";
import { type Dataset, Derivations } from "./derivations.js";
import { Exclusions } from "./exclusions.js";
import { Executors, type Slot } from "./executors.js";
import { Pools } from "./pools.js";
import type { SchedulerCommand, SchedulerOptions } from "./protocol.js";
import { Shuffles } from "./shuffles.js";
import type { Job, Stage, Task } from "./stage.js";

/** An action that has been given the results of some of its jobs. */
export interface OpenAction {
  /** What those results were computed from. */
  readonly sources: Set<Dataset>;
  /** Why it can have no more, once one of those has been rolled back. */
  brokenBecause?: string;
}

/** Everything that the scheduler knows. Its parts share this, and each changes it in its own way. */
export class SchedulerState {
  /** Time for which the driver was listening. It all but stands still while the driver is blocked. */
  nowMs = 0;
  /** What the event being handled has called for so far. */
  commands: SchedulerCommand[] = [];
  readonly jobs = new Map<number, Job>();
  readonly actions = new Map<number, OpenAction>();
  /** The map stages that running jobs know, by shuffle id. */
  readonly mapStages = new Map<number, Stage>();
  readonly tasks = new Map<number, Task>();
  readonly executors = new Executors();
  readonly shuffles = new Shuffles();
  readonly blocks = new Blocks();
  readonly derivations = new Derivations();
  readonly exclusions: Exclusions;
  readonly pools: Pools;
  /** Data was lost, so the stages that each job needs must be worked out again. */
  planIsStale = false;
  /** The slots worth offering after this event: those it freed, or all if it queued tasks. */
  slotsToOffer: Slot[] | "all" = [];

  constructor(
    readonly settings: Settings,
    options: SchedulerOptions,
  ) {
    this.exclusions = new Exclusions(settings, options.local, this.executors);
    this.pools = new Pools(settings.get("spark.scheduler.mode"), options.pools ?? []);
  }

  /** What a rollback may still have to find stages, tasks and actions by. */
  datasetsInUse(): Set<Dataset> {
    const stages = new Set([...this.tasks.values()].map((task) => task.stage));
    for (const job of this.jobs.values()) for (const stage of job.known) stages.add(stage);
    return new Set([...stages, ...this.actions.values()].flatMap(({ sources }) => [...sources]));
  }

  offer(slot: Slot): void {
    if (this.slotsToOffer !== "all") this.slotsToOffer.push(slot);
  }

  kill(task: Task, reason: string): void {
    if (task.killed) return;
    task.killed = true;
    this.commands.push({ kind: "killTask", task: task.description, reason });
  }

  /** Kills the task and ignores whatever it still reports. Its slot stays busy until it ends. */
  dismiss(task: Task, reason: string): void {
    const partition = task.stage.stateOf(task.description.partition);
    partition.attempts = partition.attempts.filter((other) => other !== task);
    task.dismissed = true;
    this.kill(task, reason);
  }
}
