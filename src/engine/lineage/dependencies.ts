import type { CallSite } from "../../base/closures/index.js";
import type { Dependency, KeyedDependency, NarrowDependency, RddNode, ShuffleState } from "./node.js";
import type { Partitioner } from "./partitioner.js";
import { samePartitioner } from "./pending-partitioner.js";

export function samePartition(partition: number): number[] {
  return [partition];
}

export function oneToOne(parent: RddNode): NarrowDependency {
  return { kind: "narrow", parent, parentsOf: samePartition };
}

class Keyed implements KeyedDependency {
  readonly parentsOf = samePartition;
  readonly state: ShuffleState = { id: -1, users: 0, wasCompleted: false };

  constructor(
    readonly parent: RddNode,
    readonly partitioner: Partitioner,
    readonly mapSide: object,
    readonly site: CallSite,
  ) {}

  /** May turn from "shuffle" to "narrow" when pending partitioners become known, which is before any job. */
  get kind(): "narrow" | "shuffle" {
    return samePartitioner(this.parent.partitioner, this.partitioner) ? "narrow" : "shuffle";
  }

  get shuffleId(): number {
    return this.state.id;
  }
}

export function keyed(
  parent: RddNode,
  partitioner: Partitioner,
  site: CallSite,
  mapSide: object = {},
): KeyedDependency {
  return new Keyed(parent, partitioner, mapSide, site);
}

export function isShuffle(dependency: Dependency): dependency is KeyedDependency {
  return dependency.kind === "shuffle";
}
