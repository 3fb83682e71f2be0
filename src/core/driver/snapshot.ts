import { isShuffle } from "../../engine/lineage/dependencies.js";
import type { KeyedDependency, RddNode } from "../../engine/lineage/node.js";
import { pendingWork, settled } from "../../engine/lineage/pending-partitioner.js";
import { type Shipment, type Snapshot, ship } from "../../engine/lineage/shipment.js";
import { ancestorsFirst, partitionerSources } from "../../engine/lineage/walk.js";
import type { BlockTable } from "./block-table.js";
import type { ShuffleTable } from "./shuffle-table.js";

export interface CapturedLineage {
  readonly snapshot: Snapshot;
  /** Ancestors first. */
  readonly checkpoints: readonly RddNode[];
  /** The unfinished shuffles that the action may run. It counts as one of their `users` until it ends. */
  readonly shuffles: readonly KeyedDependency[];
}

/**
 * Captures the code of every RDD that an action on `root` may compute. What is finished, a written shuffle or a fully
 * cached RDD, keeps the code that produced it, so a long loop costs each round only that round's RDDs.
 */
export function captureLineage(root: RddNode, blocks: BlockTable, table: ShuffleTable): CapturedLineage {
  const isCached = (node: RddNode): boolean =>
    node.isPersisted && node.shipment !== undefined && blocks.cachedPartitions(node.id) === node.layout?.count;
  const unfinished = (node: RddNode): RddNode["definition"]["dependencies"] =>
    isCached(node) ? [] : node.definition.dependencies.filter((edge) => !(isShuffle(edge) && edge.state.wasCompleted));
  const nodes = ancestorsFirst(root, (node) => [
    ...unfinished(node).map(({ parent }) => parent),
    ...partitionerSources(node),
  ]);

  const snapshot = new Map<number, Shipment>();
  const shuffles = nodes.flatMap((node) => unfinished(node).filter(isShuffle));
  // Everything is captured before anything is changed, since a capture may be refused.
  for (const node of nodes) if (!isCached(node)) snapshot.set(node.id, ship(node.definition.code(), node.label));
  const fresh = shuffles
    .filter(({ state }) => state.users === 0)
    .map((dependency) => {
      const label = dependency.site.label;
      const isReady = !pendingWork.has(dependency.partitioner);
      const partitioner = isReady ? ship(settled(dependency.partitioner), label) : undefined;
      return { dependency, shipped: { snapshot, mapSide: ship(dependency.mapSide, label), partitioner } };
    });

  for (const node of nodes) node.shipment = snapshot.get(node.id) ?? node.shipment;
  for (const { dependency, shipped } of fresh) {
    dependency.state.shipped = shipped;
    table.renew(dependency);
  }
  for (const { state } of shuffles) state.users++;
  return { snapshot, shuffles, checkpoints: nodes.filter((node) => node.pendingCheckpoint) };
}
