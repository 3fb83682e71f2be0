import type { VertexId } from "./edge.js";

/** Says in which partition an edge lives. Edges with the same ends must get the same answer. */
export interface PartitionStrategy {
  getPartition(srcId: VertexId, dstId: VertexId, numPartitions: number): number;
}

/** 32 well-mixed bits of a safe integer. */
export function hashId(id: VertexId): number {
  const bits = Math.imul((id | 0) ^ Math.imul((id / 2 ** 32) | 0, 0x27d4eb2f), 0x9e3779b1);
  return Math.imul(bits ^ (bits >>> 15), 0x85ebca6b) >>> 0;
}

function below(hash: number, count: number): number {
  return Math.floor((hash / 2 ** 32) * count);
}

function byBothEnds(srcId: VertexId, dstId: VertexId, count: number): number {
  return below(hashId(hashId(srcId) + dstId), count);
}

/** The source picks a column and the destination a row. The first columns have one row more than the rest. */
function onGrid(srcId: VertexId, dstId: VertexId, count: number): number {
  const columns = Math.ceil(Math.sqrt(count));
  const rows = Math.floor(count / columns);
  const taller = count % columns;
  const cell = below(hashId(srcId), count);
  const inTaller = cell < taller * (rows + 1);
  const height = inTaller ? rows + 1 : rows;
  const top = cell - ((inTaller ? cell : cell - taller * (rows + 1)) % height);
  return top + below(hashId(hashId(dstId)), height);
}

export const PartitionStrategy: Readonly<
  Record<"EdgePartition1D" | "EdgePartition2D" | "RandomVertexCut" | "CanonicalRandomVertexCut", PartitionStrategy>
> = {
  EdgePartition1D: { getPartition: (srcId, _dstId, count) => below(hashId(srcId), count) },
  EdgePartition2D: { getPartition: onGrid },
  RandomVertexCut: { getPartition: byBothEnds },
  CanonicalRandomVertexCut: {
    getPartition: (srcId, dstId, count) => byBothEnds(Math.min(srcId, dstId), Math.max(srcId, dstId), count),
  },
};
