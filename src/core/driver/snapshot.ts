import { isShuffle } from "../../engine/lineage/dependencies.js";
import type { KeyedDependency, RddNode } from "../../engine/lineage/node.js";
import { pendingWork, settled } from "../../engine/lineage/pending-partitioner.js";
import { type FrozenShipment, type Shipment, type Snapshot, ship } from "../../engine/lineage/shipment.js";
import { ancestorsFirst, narrowParents, partitionerSources } from "../../engine/lineage/walk.js";
import type { BlockTable } from "./block-table.js";
import type { CacheManager } from "./cache-manager.js";
import type { ShuffleTable } from "./shuffle-table.js";

export interface CapturedLineage {
  readonly snapshot: Map<number, Shipment>;
  /** Ancestors first. */
  readonly checkpoints: readonly RddNode[];
  /** The unfinished shuffles that the action may run. It counts as one of their `users` until it ends. */
  readonly shuffles: KeyedDependency[];
  /** Likewise for the persisted RDDs whose blocks it may compute. */
  readonly frozen: FrozenShipment[];
}

export interface LineageTables {
  readonly blocks: BlockTable;
  readonly shuffles: ShuffleTable;
  readonly cache: CacheManager;
}

/**
 * Captures the code of every RDD that an action on `root` may compute. What is finished, a written shuffle or a fully
 * cached RDD, keeps the code that produced it, so a long loop costs each round only that round's RDDs.
 */
export function captureLineage(root: RddNode, { blocks, shuffles: table, cache }: LineageTables): CapturedLineage {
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

  for (const node of nodes) {
    if (node.isPersisted && snapshot.has(node.id)) freeze(node, snapshot, cache);
    node.shipment = node.frozen ?? snapshot.get(node.id) ?? node.shipment;
    snapshot.set(node.id, node.shipment as Shipment);
  }
  const frozen = nodes.flatMap((node) => node.frozen ?? []);
  for (const shipment of frozen) shipment.users++;
  for (const { dependency, shipped } of fresh) {
    dependency.state.shipped = shipped;
    table.renew(dependency);
  }
  for (const { state } of shuffles) state.users++;
  return { snapshot, shuffles, frozen, checkpoints: nodes.filter((node) => node.pendingCheckpoint) };
}

/** Fixes the values that a persisted RDD is computed with, unless blocks that count were computed with others. */
function freeze(node: RddNode, snapshot: Snapshot, cache: CacheManager): void {
  const earlier = node.frozen;
  const hasBlocks = node.countedBlocks.size > 0;
  if (earlier && (earlier.users > 0 || (earlier.isProven && hasBlocks))) return;
  const ancestors = new Map<number, Shipment>();
  const reached = new Set([node]);
  for (const next of reached) {
    if (next !== node) ancestors.set(next.id, snapshot.get(next.id) as Shipment);
    if (next === node || !next.isPersisted) for (const parent of narrowParents(next)) reached.add(parent);
  }
  const fresh = { ...(snapshot.get(node.id) as Shipment), ancestors, users: 0, isProven: false };
  // What a failed action left must not be mixed with blocks from other values.
  const isSame = (a: Shipment | undefined, b: Shipment): boolean =>
    a !== undefined && Buffer.compare(a.bytes, b.bytes) === 0;
  if (earlier && hasBlocks) {
    const isUnchanged =
      isSame(earlier, fresh) && [...ancestors].every(([id, code]) => isSame(earlier.ancestors.get(id), code));
    if (!isUnchanged) cache.startOver(node);
  }
  node.frozen = fresh;
}
