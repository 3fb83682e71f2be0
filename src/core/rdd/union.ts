import type { Compute } from "../../base/task/partition.js";
import { oneToOne } from "../../engine/lineage/dependencies.js";
import type { Definition, NarrowDependency, RddNode } from "../../engine/lineage/node.js";
import { samePartitioner } from "../../engine/lineage/pending-partitioner.js";
import { batchesOf, oneAfterAnother } from "../operators/partition-wise.js";

/** Partition i is every parent's partition i, so the partitioner is kept. */
function alignedUnion(parents: readonly RddNode[]): Definition {
  const edges = parents.length;
  const compute: Compute<unknown> = (input) => oneAfterAnother(input, edges);
  return {
    kind: "PartitionerAwareUnionRDD",
    dependencies: parents.map(oneToOne),
    partitioner: parents[0].partitioner,
    knownCount: parents[0].knownCount,
    layout: () => ({ count: parents[0].partitionCount }),
    code: () => compute,
  };
}

const readOwnParent: Compute<unknown, number> = (input) => batchesOf(input, input.data);

export function unionOf(parents: readonly RddNode[]): Definition {
  const filled = parents.filter((parent) => parent.knownCount !== 0);
  if (filled.length > 0 && filled.every((parent) => samePartitioner(parent.partitioner, filled[0].partitioner))) {
    return alignedUnion(filled);
  }
  const starts: number[] = [];
  const dependencies = parents.map(
    (parent, edge): NarrowDependency => ({
      kind: "narrow",
      parent,
      parentsOf(partition) {
        const index = partition - starts[edge];
        return index >= 0 && index < parent.partitionCount ? [index] : [];
      },
    }),
  );
  const knownCount = parents.reduce((sum, parent) => sum + (parent.knownCount ?? Number.NaN), 0);
  return {
    kind: "UnionRDD",
    dependencies,
    knownCount: Number.isNaN(knownCount) ? undefined : knownCount,
    layout() {
      let count = 0;
      for (const [edge, parent] of parents.entries()) {
        starts[edge] = count;
        count += parent.partitionCount;
      }
      return { count, dataOf: (partition) => starts.findLastIndex((start) => start <= partition) };
    },
    code: () => readOwnParent,
  };
}
