import { entryOf } from "../../base/util/collections.js";
import type { PoolDefinition } from "./protocol.js";
import type { Stage, StageRun } from "./stage.js";

export const defaultPool = "default";

interface Pool extends PoolDefinition {
  /** Its running stages, oldest job first. */
  readonly stages: Stage[];
  runningTasks: number;
}

function isOlder(a: Stage, b: Stage): boolean {
  return ((a.run as StageRun).jobId - (b.run as StageRun).jobId || a.id - b.id) < 0;
}

/** Pools below their minimum share come first, then those with the fewest tasks for their weight. */
function isNeedier(a: Pool, b: Pool): boolean {
  const [aShort, bShort] = [a.runningTasks < a.minShare, b.runningTasks < b.minShare];
  if (aShort !== bShort) return aShort;
  if (aShort) return a.runningTasks / a.minShare < b.runningTasks / b.minShare;
  return a.runningTasks / a.weight < b.runningTasks / b.weight;
}

/** Decides which running stage gets the next free slot. FIFO scheduling is a single FIFO pool. */
export class Pools {
  private readonly active = new Map<string, Pool>();

  constructor(
    private readonly mode: "FIFO" | "FAIR",
    private readonly definitions: readonly PoolDefinition[],
  ) {}

  nameFor(requested: string | undefined): string {
    return this.mode === "FAIR" ? (requested ?? defaultPool) : defaultPool;
  }

  stages(): Stage[] {
    return [...this.active.values()].flatMap((pool) => pool.stages);
  }

  add(stage: Stage, name: string): void {
    const { stages } = this.open(name);
    stages.splice(stages.findLastIndex((other) => isOlder(other, stage)) + 1, 0, stage);
  }

  remove(stage: Stage, name: string): void {
    const pool = this.open(name);
    pool.stages.splice(pool.stages.indexOf(stage), 1);
    this.closeIfEmpty(pool);
  }

  countTask(name: string, change: 1 | -1): void {
    const pool = this.open(name);
    pool.runningTasks += change;
    this.closeIfEmpty(pool);
  }

  /** The most deserving stage with a waiting task, other than those that have `passed`. */
  next(passed: ReadonlySet<Stage>): Stage | undefined {
    let best: { pool: Pool; stage: Stage } | undefined;
    for (const pool of this.active.values()) {
      if (best && !isNeedier(pool, best.pool)) continue;
      const stage = this.nextIn(pool, passed);
      if (stage) best = { pool, stage };
    }
    return best?.stage;
  }

  private nextIn(pool: Pool, passed: ReadonlySet<Stage>): Stage | undefined {
    let best: Stage | undefined;
    for (const stage of pool.stages) {
      if (stage.waitingTasks === 0 || passed.has(stage)) continue;
      if (pool.mode === "FIFO" || stage.running.size === 0) return stage;
      if (!best || stage.running.size < best.running.size) best = stage;
    }
    return best;
  }

  private open(name: string): Pool {
    return entryOf(this.active, name, () => {
      const defined = this.mode === "FAIR" ? this.definitions.find((pool) => pool.name === name) : undefined;
      return { name, weight: 1, minShare: 0, mode: this.mode, ...defined, stages: [], runningTasks: 0 };
    });
  }

  private closeIfEmpty(pool: Pool): void {
    if (pool.stages.length === 0 && pool.runningTasks === 0) this.active.delete(pool.name);
  }
}
