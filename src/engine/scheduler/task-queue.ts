import { entryOf } from "../../base/util/collections.js";
import type { Executors, Slot } from "./executors.js";
import type { Preference } from "./lineage-walks.js";
import type { Locality } from "./protocol.js";

export interface Choice {
  readonly partition: number;
  readonly locality: Locality;
}

export interface LocalityWaits {
  readonly processMs: number;
  readonly nodeMs: number;
}

/** Partitions in order. One is in several lanes at once; those that have been taken are skipped when met. */
class Lane {
  private readonly partitions: number[] = [];
  private head = 0;

  push(partition: number): void {
    this.partitions.push(partition);
  }

  first(waiting: Map<number, unknown>): number | undefined {
    while (this.head < this.partitions.length && !waiting.has(this.partitions[this.head])) this.head++;
    return this.partitions[this.head];
  }
}

class Lanes {
  /** By the slot, executor or host that has the data. */
  readonly near = new Map<Slot | Slot["executor"] | string, Lane>();
  /** Cached tasks, by the executor and the host where reading the block is the next cheapest. */
  readonly fairlyNear = new Map<Slot["executor"] | string, Lane>();
  readonly anywhere = new Lane();
  readonly cached = new Lane();
  readonly located = new Lane();
}

const newLane = (): Lane => new Lane();

/** The tasks of one stage attempt that wait for their first slot, indexed by where their data is. */
export class TaskQueue {
  private readonly waiting = new Map<number, Preference>();
  private lanes: Lanes | undefined;
  /** The wait runs once per attempt, so a stage never idles a core for longer than that in all. */
  private firstRefusalMs: number | undefined;

  constructor(
    private readonly executors: Executors,
    private readonly waits: LocalityWaits,
  ) {}

  get size(): number {
    return this.waiting.size;
  }

  has(partition: number): boolean {
    return this.waiting.has(partition);
  }

  add(partition: number, preference: Preference): void {
    this.waiting.set(partition, preference);
    if (this.lanes) this.index(this.lanes, partition, preference);
  }

  delete(partition: number): void {
    this.waiting.delete(partition);
  }

  /** Call when a host gains its first executor, or an executor goes. */
  placesChanged(): void {
    this.lanes = undefined;
  }

  countByHost(counts: Map<string, number>): void {
    for (const { hosts } of this.waiting.values()) {
      for (const host of hosts) counts.set(host, (counts.get(host) ?? 0) + 1);
    }
  }

  /** A task whose data is at this slot. */
  chooseNear(slot: Slot): Choice | undefined {
    const { near } = this.currentLanes();
    if (near.size === 0) return undefined;
    return (
      this.choose(near.get(slot), "PROCESS_LOCAL") ??
      this.choose(near.get(slot.executor), "PROCESS_LOCAL") ??
      this.choose(near.get(slot.executor.host), "NODE_LOCAL")
    );
  }

  /** A task that has no better place, or has waited long enough for it. */
  chooseFar({ executor }: Slot, nowMs: number): Choice | undefined {
    const lanes = this.currentLanes();
    const indifferent = this.choose(lanes.anywhere, "NO_PREF");
    if (indifferent || this.size === 0) return indifferent;
    this.firstRefusalMs ??= nowMs;
    const waitedMs = nowMs - this.firstRefusalMs;
    const located = waitedMs >= this.waits.nodeMs ? this.choose(lanes.located, "ANY") : undefined;
    if (located || waitedMs < this.waits.processMs) return located;
    return (
      this.choose(lanes.fairlyNear.get(executor), "PROCESS_LOCAL") ??
      this.choose(lanes.fairlyNear.get(executor.host), "NODE_LOCAL") ??
      this.choose(lanes.cached, "ANY")
    );
  }

  private choose(lane: Lane | undefined, locality: Locality): Choice | undefined {
    const partition = lane?.first(this.waiting);
    return partition === undefined ? undefined : { partition, locality };
  }

  private currentLanes(): Lanes {
    if (this.lanes) return this.lanes;
    this.lanes = new Lanes();
    for (const [partition, preference] of this.waiting) this.index(this.lanes, partition, preference);
    return this.lanes;
  }

  private index(lanes: Lanes, partition: number, { places, hosts }: Preference): void {
    let fallback = lanes.anywhere;
    for (const place of places) {
      const executor = this.executors.get(place.executorId);
      if (!executor) continue;
      const owner = place.slot === undefined ? executor : executor.slots[place.slot];
      entryOf(lanes.near, owner, newLane).push(partition);
      entryOf(lanes.fairlyNear, executor, newLane).push(partition);
      entryOf(lanes.fairlyNear, executor.host, newLane).push(partition);
      fallback = lanes.cached;
    }
    for (const host of hosts) {
      if (!this.executors.hasHost(host)) continue;
      entryOf(lanes.near, host, newLane).push(partition);
      fallback = lanes.located;
    }
    fallback.push(partition);
  }
}
