import { entryOf } from "../../base/util/collections.js";
import type { BlockPlace, Lineage } from "./protocol.js";

const nowhere: readonly BlockPlace[] = [];

/** Where the cached partitions are. */
export class Blocks {
  private readonly byRdd = new Map<number, Map<number, readonly BlockPlace[]>>();

  places(rddId: number, partition: number): readonly BlockPlace[] {
    return this.byRdd.get(rddId)?.get(partition) ?? nowhere;
  }

  isFullyCached(rdd: Lineage): boolean {
    return rdd.isPersisted && this.byRdd.get(rdd.id)?.size === rdd.partitionCount;
  }

  /** An executor has one copy of a block, so this replaces what it reported before. */
  store(rddId: number, partition: number, place: BlockPlace): void {
    const others = this.places(rddId, partition).filter((other) => other.executorId !== place.executorId);
    entryOf(this.byRdd, rddId, () => new Map()).set(partition, [...others, place]);
  }

  drop(rddId: number, partition: number, executorId: string): void {
    const partitions = this.byRdd.get(rddId);
    const others = this.places(rddId, partition).filter((place) => place.executorId !== executorId);
    if (others.length > 0) partitions?.set(partition, others);
    else partitions?.delete(partition);
    if (partitions?.size === 0) this.byRdd.delete(rddId);
  }

  dropRdd(rddId: number): void {
    this.byRdd.delete(rddId);
  }

  loseExecutor(executorId: string): void {
    for (const [rddId, partitions] of this.byRdd) {
      for (const [partition, places] of partitions) {
        if (places.some((place) => place.executorId === executorId)) this.drop(rddId, partition, executorId);
      }
    }
  }

  executorIds(): Set<string> {
    const ids = new Set<string>();
    for (const partitions of this.byRdd.values()) {
      for (const places of partitions.values()) for (const place of places) ids.add(place.executorId);
    }
    return ids;
  }
}
