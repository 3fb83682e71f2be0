import type { Settings } from "../../base/conf/settings.js";
import { Blocks } from "./blocks.js";
import { Derivations } from "./derivations.js";
import { Exclusions } from "./exclusions.js";
import { Executors, type Slot } from "./executors.js";
import { Pools } from "./pools.js";
import type { SchedulerCommand, SchedulerOptions } from "./protocol.js";
import { Shuffles } from "./shuffles.js";
import type { Job, Stage, Task } from "./stage.js";

/** Everything that the scheduler knows. Its parts share this, and each changes it in its own way. */
export class SchedulerState {
  /** Time for which the driver was listening. It all but stands still while the driver is blocked. */
  nowMs = 0;
  /** What the event being handled has called for so far. */
  commands: SchedulerCommand[] = [];
  readonly jobs = new Map<number, Job>();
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
