import { callSite } from "../../base/closures/index.js";
import { indices } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import { showValue } from "../../base/values/index.js";
import { keyed } from "../../engine/lineage/dependencies.js";
import type { Dependency, RddNode } from "../../engine/lineage/node.js";
import type { Partitioner } from "../../engine/lineage/partitioner.js";
import { pendingWork } from "../../engine/lineage/pending-partitioner.js";
import type { ParentPlan } from "../operators/parent-reading.js";
import { batchesOf } from "../operators/partition-wise.js";
import { NarrowDependency, type OwnDependency, ShuffleDependency } from "./dependencies.js";
import { nodeOf, nodesOf, withKeysTogether } from "./internals.js";

/** The driver's side of the parents that a user's subclass of `RDD` declares. */
export class OwnParents {
  readonly edges: readonly Dependency[];
  private readonly declared: readonly OwnDependency[];
  /** By partition, then by edge: the partitions that may be read. */
  private readable: number[][][] = [];

  constructor(
    private readonly kind: string,
    context: object,
    declared: readonly OwnDependency[],
    partitioner: Partitioner | undefined,
  ) {
    this.declared = [...declared];
    for (const dependency of declared) this.check(dependency);
    const parents = nodesOf(
      context,
      declared.map(({ rdd }) => rdd),
    );
    this.edges = declared.map((dependency, edge) =>
      dependency.kind === "shuffle"
        ? shuffleEdge(dependency, partitioner)
        : { kind: "narrow", parent: parents[edge], parentsOf: (index) => this.readable[index][edge] },
    );
  }

  /** Asks the dependencies about each of `count` partitions. The parents are prepared by now. */
  layOut(count: number): void {
    for (const dependency of this.declared) {
      if (dependency.kind === "narrow" || dependency.partitioner.numPartitions === count) continue;
      throw new SpindleError(
        `${this.kind} has ${count} partitions, but the partitioner of its ShuffleDependency has ` +
          `${dependency.partitioner.numPartitions}.`,
      );
    }
    this.readable = indices(count).map((index) =>
      this.declared.map((dependency) => (dependency.kind === "shuffle" ? [index] : this.parentsOf(dependency, index))),
    );
  }

  readableBy(index: number): number[][] {
    return this.readable[index];
  }

  /** Finds the fields that hold a parent or a dependency, or an array of those. They are filled again in the task. */
  plan(fields: PropertyDescriptorMap): ParentPlan {
    const rdds = this.declared.map(({ rdd }) => rdd);
    const members: unknown[] = [...rdds, ...this.declared];
    const held: ParentPlan["fields"] = new Map();
    for (const [name, { value }] of Object.entries(fields)) {
      if (members.includes(value)) held.set(name, members.indexOf(value));
      else if (Array.isArray(value) && value.length > 0 && value.every((item) => members.includes(item))) {
        held.set(
          name,
          value.map((item) => members.indexOf(item)),
        );
      }
    }
    return { edges: this.declared.map(({ rdd, kind }) => ({ rddId: nodeOf(rdd).id, kind })), fields: held };
  }

  private check(dependency: OwnDependency): void {
    const isNarrow = dependency instanceof NarrowDependency && typeof dependency.getParents === "function";
    if (isNarrow) return;
    if (!(dependency instanceof ShuffleDependency)) {
      throw new SpindleError(
        `A dependency of ${this.kind} must be a OneToOneDependency, a RangeDependency, a ShuffleDependency or a ` +
          `NarrowDependency with getParents, but is ${showValue(dependency)}.`,
      );
    }
    // Otherwise `iterator` could not tell which of the two is meant.
    if (this.declared.filter((other) => other?.rdd === dependency.rdd).length === 1) return;
    throw new SpindleError(
      `${this.kind} depends twice on ${dependency.rdd}, once through a shuffle. ` +
        "Replace the ShuffleDependency with a OneToOneDependency on rdd.partitionBy(partitioner).",
    );
  }

  private parentsOf(dependency: NarrowDependency, index: number): number[] {
    const count = nodeOf(dependency.rdd).partitionCount;
    const parents = dependency.getParents(index);
    const exists = (parent: number): boolean => Number.isInteger(parent) && parent >= 0 && parent < count;
    if (Array.isArray(parents) && parents.every(exists)) return [...parents];
    throw new SpindleError(
      `Partition ${index} of ${this.kind} depends on ${showValue(parents)} of ${dependency.rdd}, which has ${count} ` +
        "partitions. getParents must return an array of indices below that.",
    );
  }
}

function shuffleEdge({ rdd, partitioner }: ShuffleDependency, own: Partitioner | undefined): Dependency {
  // A partitioner that has yet to look at data does so only for an RDD that it belongs to.
  const needsOwner = pendingWork.has(partitioner) && partitioner !== own;
  const parent: RddNode = nodeOf(needsOwner ? withKeysTogether([rdd], partitioner, batchesOf) : rdd);
  return keyed(parent, partitioner, callSite());
}
