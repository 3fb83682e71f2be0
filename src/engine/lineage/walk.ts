import type { RddNode } from "./node.js";
import { pendingWork } from "./pending-partitioner.js";

/** The nodes reachable from `root` through `next`, each after all that it leads to. Lineages can be very deep. */
export function ancestorsFirst(root: RddNode, next: (node: RddNode) => readonly RddNode[]): RddNode[] {
  const ordered: RddNode[] = [];
  const seen = new Set([root]);
  const stack = [{ node: root, ahead: next(root), position: 0 }];
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const node = top.ahead[top.position++];
    if (!node) {
      ordered.push(top.node);
      stack.pop();
    } else if (!seen.has(node)) {
      seen.add(node);
      stack.push({ node, ahead: next(node), position: 0 });
    }
  }
  return ordered;
}

export function narrowParents(node: RddNode): RddNode[] {
  return node.definition.dependencies.filter(({ kind }) => kind === "narrow").map(({ parent }) => parent);
}

/** The RDDs that one task computes along with `root`, `root` first. */
export function stageNodes(root: RddNode): RddNode[] {
  return ancestorsFirst(root, narrowParents).reverse();
}

/** The RDDs that the node's partitioner has yet to look at. */
export function partitionerSources({ partitioner }: RddNode): readonly RddNode[] {
  return (partitioner && pendingWork.get(partitioner)?.sources) ?? [];
}
