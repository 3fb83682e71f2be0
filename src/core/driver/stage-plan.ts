import { isShuffle, samePartition } from "../../engine/lineage/dependencies.js";
import type { Dependency, KeyedDependency, Layout, RddNode } from "../../engine/lineage/node.js";
import { isPlainHash } from "../../engine/lineage/partitioner.js";
import { settled } from "../../engine/lineage/pending-partitioner.js";
import { type Shipment, type Snapshot, ship } from "../../engine/lineage/shipment.js";
import { narrowParents, stageNodes } from "../../engine/lineage/walk.js";
import { blockKey } from "../../engine/storage/thread-memory.js";
import type { NodePlan, PartitionPlan, PeerAddress, ShuffleOutput, StagePlan } from "../../engine/worker/protocol.js";

/** An RDD as it stood when the stage attempt began; a checkpoint may change the RDD itself meanwhile. */
interface PlannedNode {
  readonly layout: Layout;
  readonly dependencies: readonly Dependency[];
  readonly isPersisted: boolean;
}

export function shuffleOutput(dependency: KeyedDependency): ShuffleOutput {
  const shipped = dependency.state.shipped as NonNullable<KeyedDependency["state"]["shipped"]>;
  const partitioner = settled(dependency.partitioner);
  const label = dependency.site.label;
  shipped.partitioner ??= ship(partitioner, label);
  return {
    kind: "shuffle",
    shuffleId: dependency.shuffleId,
    label,
    code: shipped.mapSide.bytes,
    partitioner: shipped.partitioner.bytes,
    hashed: isPlainHash(partitioner),
  };
}

/** The code of `root` and its ancestors in the stage. Behind an RDD that is or was persisted, it is what that one froze. */
function findCode(root: RddNode, snapshot: Snapshot, stopsAtPersisted: boolean): Map<RddNode, Shipment> {
  const code = new Map<RddNode, Shipment>();
  const scopes = new Map([[root, snapshot]]);
  for (const [node, scope] of scopes) {
    if (stopsAtPersisted && node !== root && node.isPersisted) continue;
    const shipment = node.frozen ?? (node.isCut ? undefined : scope.get(node.id)) ?? (node.shipment as Shipment);
    code.set(node, shipment);
    for (const parent of narrowParents(node)) if (!scopes.has(parent)) scopes.set(parent, shipment.ancestors ?? scope);
  }
  return code;
}

function nodePlan(node: RddNode, code: ReadonlyMap<RddNode, Shipment>): NodePlan {
  const shipment = code.get(node) as Shipment;
  const own = node.isPersisted && shipment.ancestors ? [...findCode(node, shipment.ancestors, true)] : [];
  const older = own.filter(([ancestor, { bytes }]) => ancestor !== node && bytes !== code.get(ancestor)?.bytes);
  return {
    rddId: node.id,
    label: node.label,
    code: shipment.bytes,
    ancestorCode: older.length > 0 ? Object.fromEntries(older.map(([{ id }, { bytes }]) => [id, bytes])) : undefined,
    step: node.definition.step,
    storage: node.storage,
    inputs: node.definition.dependencies.map((dependency) =>
      isShuffle(dependency) ? { shuffleId: dependency.shuffleId } : { rddId: dependency.parent.id },
    ),
  };
}

/** The driver's side of one stage attempt: the plan that its tasks share, and what each task needs besides. */
export class PlannedStage {
  readonly plan: StagePlan;
  readonly shuffleIds: readonly number[];
  private readonly nodes = new Map<number, PlannedNode>();

  constructor(root: RddNode, snapshot: Snapshot, rest: Omit<StagePlan, "nodes">) {
    const nodes = stageNodes(root);
    for (const { id, layout, definition, isPersisted } of nodes) {
      this.nodes.set(id, { layout: layout as Layout, dependencies: definition.dependencies, isPersisted });
    }
    const code = findCode(root, snapshot, false);
    this.plan = { ...rest, nodes: nodes.map((node) => nodePlan(node, code)) };
    this.shuffleIds = this.plan.nodes.flatMap(({ inputs }) =>
      inputs.flatMap((input) => ("shuffleId" in input ? input.shuffleId : [])),
    );
  }

  /** Describes every partition that the task may have to compute. */
  partsOf(
    partition: number,
    holdersOf: (rddId: number, partition: number) => PeerAddress[],
  ): Map<string, PartitionPlan> {
    const parts = new Map<string, PartitionPlan>();
    const seen = new Set<string>();
    const stack = [{ rddId: this.plan.nodes[0].rddId, partition }];
    for (let id = stack.pop(); id; id = stack.pop()) {
      const key = blockKey(id);
      if (seen.has(key)) continue;
      seen.add(key);
      const { layout, dependencies, isPersisted } = this.nodes.get(id.rddId) as PlannedNode;
      const part: PartitionPlan = {};
      if (layout.dataOf) part.data = layout.dataOf(id.partition);
      if (isPersisted) part.holders = holdersOf(id.rddId, id.partition);
      for (const [edge, dependency] of dependencies.entries()) {
        if (isShuffle(dependency)) continue;
        const parents = dependency.parentsOf(id.partition);
        for (const parent of parents) stack.push({ rddId: dependency.parent.id, partition: parent });
        if (dependency.parentsOf === samePartition) continue;
        part.parents ??= dependencies.map(() => undefined);
        part.parents[edge] = parents;
      }
      if (Object.keys(part).length > 0) parts.set(key, part);
    }
    return parts;
  }
}
