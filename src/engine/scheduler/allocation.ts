import { SpindleError } from "../../base/util/errors.js";
import type { Executor } from "./executors.js";
import type { ExecutorDemand, SchedulerOptions } from "./protocol.js";
import type { SchedulerState } from "./state.js";

const never = Number.POSITIVE_INFINITY;
const reviewIntervalMs = 1000;

/** Decides how many executors to have, and where. */
export class Allocation {
  private readonly dynamic: boolean;
  private readonly minimum: number;
  private readonly maximum: number;
  private target: number;
  private step = 1;
  private growAtMs = never;
  private lastReviewMs = -never;
  private announced: ExecutorDemand;

  constructor(
    private readonly state: SchedulerState,
    private readonly options: SchedulerOptions,
  ) {
    const { settings } = state;
    this.dynamic = !options.local && settings.get("spark.dynamicAllocation.enabled");
    this.minimum = settings.get("spark.dynamicAllocation.minExecutors");
    this.maximum = settings.get("spark.dynamicAllocation.maxExecutors") ?? never;
    this.target = options.initialExecutors;
    if (this.dynamic) {
      if (this.minimum > this.maximum) {
        throw new SpindleError(
          `spark.dynamicAllocation.minExecutors (${this.minimum}) must not be above maxExecutors (${this.maximum}).`,
        );
      }
      const instances = settings.isSet("spark.executor.instances") ? settings.get("spark.executor.instances") : 0;
      const initial = settings.get("spark.dynamicAllocation.initialExecutors") ?? 0;
      this.target = Math.min(this.maximum, Math.max(this.minimum, initial, instances));
    }
    this.announced = { executors: this.target, tasksByHost: {}, excludedHosts: [] };
  }

  get demand(): ExecutorDemand {
    return this.announced;
  }

  /** Call on every tick. Returns the executors to give back. */
  tick(hasHadJobs: boolean): Executor[] {
    const before = this.target;
    // The first executors are kept for the first job, unless it is a long time coming.
    const idleMs = this.state.settings.get("spark.dynamicAllocation.executorIdleTimeout");
    if (this.dynamic && (hasHadJobs || this.state.nowMs >= idleMs)) this.adjustTarget();
    if (this.target === before && this.state.nowMs - this.lastReviewMs < reviewIntervalMs) return [];
    this.lastReviewMs = this.state.nowMs;
    this.announce();
    return this.dynamic ? this.idleExecutors(idleMs) : [];
  }

  /** Draining executors that have no task, and no map output that a running job has yet to read. */
  drained(): Executor[] {
    const { executors, shuffles, mapStages } = this.state;
    const idle = [...executors.all()].filter(({ draining, busySlots }) => draining && busySlots === 0);
    if (idle.length === 0) return idle;
    const inUse = [...shuffles.all()].filter(({ id }) => mapStages.has(id));
    const holders = new Set(inUse.flatMap((shuffle) => [...shuffle.executorIds()]));
    return idle.filter(({ id }) => !holders.has(id));
  }

  /** Tells the back end if the demand has changed. */
  announce(): void {
    if (this.options.local) return;
    const { state } = this;
    const counts = new Map<string, number>();
    if (state.executors.count < this.target) {
      for (const stage of state.pools.stages()) stage.run?.queue.countByHost(counts);
    }
    const excludedHosts = state.exclusions.excludedHosts();
    const demand = { executors: this.target, tasksByHost: Object.fromEntries(counts), excludedHosts };
    if (JSON.stringify(demand) === JSON.stringify(this.announced)) return;
    this.announced = demand;
    state.commands.push({ kind: "demandChanged", demand });
  }

  private adjustTarget(): void {
    const { settings, nowMs, executors, pools, tasks } = this.state;
    const waiting = pools.stages().reduce((sum, stage) => sum + stage.waitingTasks, 0);
    const cores = executors.all().next().value?.slots.length ?? settings.get("spark.executor.cores");
    const ratio = settings.get("spark.dynamicAllocation.executorAllocationRatio");
    let useful = Math.ceil(((waiting + tasks.size) * ratio) / cores);
    // A speculative copy cannot share an executor with its original.
    if (useful === 1 && pools.stages().some((stage) => stage.run?.stragglers.size)) useful = 2;
    const ceiling = Math.max(this.minimum, Math.min(this.maximum, useful));
    const backlogMs = settings.get("spark.dynamicAllocation.schedulerBacklogTimeout");
    if (waiting === 0) this.growAtMs = never;
    else if (this.growAtMs === never) this.growAtMs = nowMs + backlogMs;
    if (this.target >= ceiling) {
      this.target = ceiling;
      this.step = 1;
    } else if (nowMs >= this.growAtMs) {
      this.target = Math.min(ceiling, Math.max(this.target, executors.count) + this.step);
      this.step *= 2;
      this.growAtMs = nowMs + (settings.get("spark.dynamicAllocation.sustainedSchedulerBacklogTimeout") ?? backlogMs);
    }
  }

  private idleExecutors(idleMs: number): Executor[] {
    const { settings, nowMs, executors, shuffles, blocks, mapStages } = this.state;
    const surplus = executors.count - this.target;
    const idle = [...executors.all()].filter((one) => one.busySlots === 0 && nowMs - one.idleSinceMs >= idleMs);
    if (surplus <= 0 || idle.length === 0 || this.growAtMs !== never) return [];
    const keepMs = new Map<string, number>();
    const keep = (ids: Iterable<string>, forMs = never): void => {
      for (const id of ids) keepMs.set(id, Math.max(keepMs.get(id) ?? 0, forMs));
    };
    keep(blocks.executorIds(), settings.get("spark.dynamicAllocation.cachedExecutorIdleTimeout"));
    const unusedShuffleMs = settings.get("spark.dynamicAllocation.shuffleTracking.timeout");
    for (const shuffle of shuffles.all())
      keep(shuffle.executorIds(), mapStages.has(shuffle.id) ? never : unusedShuffleMs);
    return idle.filter((one) => nowMs - one.idleSinceMs >= (keepMs.get(one.id) ?? 0)).slice(0, surplus);
  }
}
