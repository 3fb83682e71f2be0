import type { Preparation, RddNode } from "./node.js";
import { pendingWork } from "./pending-partitioner.js";
import { ancestorsFirst, partitionerSources } from "./walk.js";

const underWay = new WeakMap<object, Promise<void>>();

/**
 * Does `work` unless it is done, however many actions ask at once. The work runs on behalf of one action, which may
 * be cancelled, so each of the others then tries for itself.
 */
async function once(subject: object, isDone: () => boolean, work: () => Promise<void>): Promise<void> {
  while (!isDone()) {
    const others = underWay.get(subject);
    if (others) await others.catch(() => {});
    else {
      const own = work().finally(() => underWay.delete(subject));
      underWay.set(subject, own);
      await own;
    }
  }
}

async function prepareNode(node: RddNode, preparation: Preparation): Promise<void> {
  const { partitioner } = node;
  const work = partitioner && pendingWork.get(partitioner);
  if (work) {
    await once(
      work,
      () => !pendingWork.has(partitioner),
      async () => {
        await work.run(preparation);
        pendingWork.delete(partitioner);
      },
    );
  }
  await once(
    node,
    () => node.layout !== undefined,
    async () => {
      node.layout = await node.definition.layout(preparation);
    },
  );
}

/** Lists inputs, samples keys and whatever else it takes to know the partitions of `root` and its ancestors. */
export async function prepare(root: RddNode, preparation: Preparation): Promise<void> {
  if (root.layout) return;
  const unprepared = (node: RddNode): RddNode[] =>
    [...node.definition.dependencies.map(({ parent }) => parent), ...partitionerSources(node)].filter(
      (other) => !other.layout,
    );
  for (const node of ancestorsFirst(root, unprepared)) await prepareNode(node, preparation);
}

export async function runCheckpoint(node: RddNode, preparation: Preparation): Promise<void> {
  await prepare(node, preparation);
  const { pendingCheckpoint } = node;
  if (!pendingCheckpoint) return;
  await once(
    pendingCheckpoint,
    () => !node.pendingCheckpoint,
    () => pendingCheckpoint(preparation),
  );
}
