import { entryOf } from "../../base/util/collections.js";

/** One thread of an executor. It runs one task at a time. */
export interface Slot {
  readonly executor: Executor;
  readonly index: number;
  busy: boolean;
}

export class Executor {
  readonly slots: readonly Slot[];
  alive = true;
  draining = false;
  busySlots = 0;
  lastHeardMs: number;
  idleSinceMs: number;
  /** How many times a reducer could not read output that this executor should have. */
  fetchFailures = 0;

  constructor(
    readonly id: string,
    readonly host: string,
    slotCount: number,
    nowMs: number,
  ) {
    this.slots = Array.from({ length: slotCount }, (_, index) => ({ executor: this, index, busy: false }));
    this.lastHeardMs = nowMs;
    this.idleSinceMs = nowMs;
  }

  get takesTasks(): boolean {
    return this.alive && !this.draining;
  }
}

/** The live executors and their slots. */
export class Executors {
  private readonly byId = new Map<string, Executor>();
  private readonly byHost = new Map<string, Set<Executor>>();
  private readonly withFreeSlots = new Set<Executor>();
  /** An executor's registration can arrive after the news of its death. */
  private readonly deadIds = new Set<string>();
  private readonly drainingIds = new Set<string>();

  get count(): number {
    return this.byId.size;
  }

  all(): IterableIterator<Executor> {
    return this.byId.values();
  }

  get(id: string): Executor | undefined {
    return this.byId.get(id);
  }

  isDead(id: string): boolean {
    return this.deadIds.has(id);
  }

  hasHost(host: string): boolean {
    return this.byHost.has(host);
  }

  add(executor: Executor): void {
    this.byId.set(executor.id, executor);
    entryOf(this.byHost, executor.host, () => new Set()).add(executor);
    this.withFreeSlots.add(executor);
    if (this.drainingIds.has(executor.id)) this.drain(executor.id);
  }

  drain(id: string): void {
    this.drainingIds.add(id);
    const executor = this.byId.get(id);
    if (!executor) return;
    executor.draining = true;
    this.withFreeSlots.delete(executor);
  }

  remove(id: string): Executor | undefined {
    this.deadIds.add(id);
    const executor = this.byId.get(id);
    if (!executor) return undefined;
    executor.alive = false;
    this.byId.delete(id);
    this.withFreeSlots.delete(executor);
    const neighbours = this.byHost.get(executor.host);
    neighbours?.delete(executor);
    if (neighbours?.size === 0) this.byHost.delete(executor.host);
    return executor;
  }

  occupy(slot: Slot): void {
    const { executor } = slot;
    slot.busy = true;
    if (++executor.busySlots === executor.slots.length) this.withFreeSlots.delete(executor);
  }

  release(slot: Slot, nowMs: number): void {
    const { executor } = slot;
    slot.busy = false;
    if (--executor.busySlots === 0) executor.idleSinceMs = nowMs;
    if (executor.takesTasks) this.withFreeSlots.add(executor);
  }

  /** Least loaded executors first, one slot from each in turn, so that a small stage spreads out. */
  freeSlots(): Slot[] {
    const byLoad: Slot[][] = [];
    for (const executor of this.withFreeSlots) {
      let load = executor.busySlots;
      for (const slot of executor.slots) {
        if (slot.busy) continue;
        byLoad[load] ??= [];
        byLoad[load++].push(slot);
      }
    }
    return byLoad.flat();
  }
}
