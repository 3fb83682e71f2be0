import { entryOf } from "../../base/util/collections.js";
import type { ClassTable } from "../../base/values/class-table.js";
import { decodeBatch, showValue } from "../../base/values/index.js";
import { broadcastChunkBytes } from "../../engine/executor/protocol.js";
import { type Shipment, ship } from "../../engine/lineage/shipment.js";
import { type AccumulatorV2, markRegistered, mergeState } from "../../engine/shared/accumulator.js";
import { Broadcast, destroyedBroadcast } from "../../engine/shared/broadcast.js";
import type { Release } from "../../engine/worker/protocol.js";
import type { AccumulatorInfo } from "../../monitoring/events/events.js";
import type { Cleaner } from "./cleaner.js";

type AnyAccumulator = AccumulatorV2<unknown, unknown>;

/** The driver's side of broadcasts and accumulators. */
export class SharedVariables {
  private readonly broadcasts = new Map<number, Shipment>();
  private readonly accumulators = new Map<number, WeakRef<AnyAccumulator>>();
  /** By broadcast and offset. */
  private readonly chunkHolders = new Map<number, Map<number, string[]>>();
  private nextBroadcastId = 0;
  private nextAccumulatorId = 0;

  constructor(
    private readonly classes: ClassTable,
    private readonly cleaner: Cleaner,
    private readonly tellExecutors: (release: Release) => void,
  ) {}

  broadcast<T>(value: T, label: string): Broadcast<T> {
    const id = this.nextBroadcastId++;
    this.broadcasts.set(id, ship(value, label));
    const release = this.broadcastReleaser(id);
    const broadcast = new Broadcast(id, { load: () => value, release: async (forGood) => release(forGood) });
    this.cleaner.whenUnreachable(broadcast, release.bind(undefined, true));
    return broadcast;
  }

  broadcastSize(id: number): number {
    return this.bytesOf(id).length;
  }

  broadcastChunk(id: number, offset: number): Uint8Array {
    return this.bytesOf(id).subarray(offset, offset + broadcastChunkBytes);
  }

  /**
   * Notes that an executor is fetching a chunk, and names the one that it should ask, if not the driver. Those that
   * ask form a binary tree in the order they came, so none waits for a later one and none serves more than two.
   */
  broadcastHolder(id: number, offset: number, executorId: string): string | undefined {
    if (this.broadcastSize(id) <= broadcastChunkBytes) return undefined;
    const holders = entryOf(
      entryOf(this.chunkHolders, id, () => new Map<number, string[]>()),
      offset,
      () => [],
    );
    if (holders.includes(executorId)) return undefined;
    const position = holders.push(executorId) - 1;
    return position === 0 ? undefined : holders[(position - 1) >> 1];
  }

  register(accumulator: AnyAccumulator, name: string | undefined): void {
    const id = this.nextAccumulatorId++;
    markRegistered(accumulator, id, name);
    this.accumulators.set(id, new WeakRef(accumulator));
    this.cleaner.whenUnreachable(accumulator, this.forgetAccumulator.bind(this, id));
  }

  /** Adds a task's updates to the driver's accumulators, and returns the ids of those that changed. */
  merge(updates: Uint8Array): number[] {
    return (decodeBatch(updates, this.classes) as [number, object][]).map(([id, fields]) => {
      const accumulator = this.accumulators.get(id)?.deref();
      if (accumulator) mergeState(accumulator, fields);
      return id;
    });
  }

  describe(ids: Iterable<number>): AccumulatorInfo[] {
    return [...ids].flatMap((id) => {
      const accumulator = this.accumulators.get(id)?.deref();
      return accumulator?.name === undefined ? [] : { id, name: accumulator.name, value: showValue(accumulator.value) };
    });
  }

  /** Made apart from `broadcast`, so that the cleaner's callback does not hold the value. */
  private broadcastReleaser(id: number): (forGood: boolean) => void {
    return (forGood) => {
      if (forGood) this.broadcasts.delete(id);
      this.chunkHolders.delete(id);
      this.tellExecutors({ kind: "broadcast", id });
    };
  }

  private forgetAccumulator(id: number): void {
    this.accumulators.delete(id);
    this.tellExecutors({ kind: "accumulator", id });
  }

  private bytesOf(id: number): Uint8Array {
    const shipment = this.broadcasts.get(id);
    if (!shipment) throw destroyedBroadcast(id);
    return shipment.bytes;
  }
}
