import { isShuffle } from "../../engine/lineage/dependencies.js";
import type { RddNode } from "../../engine/lineage/node.js";

export function describeNode(node: RddNode): string {
  return `${node.name === undefined ? "" : `${node.name} `}${node.definition.kind}[${node.id}] at ${node.label}`;
}

/** The lineage as an indented tree. An RDD that several others use is spelt out once. */
export function debugString(root: RddNode, storageOf: (node: RddNode) => string): string {
  const lines: string[] = [];
  const seen = new Set<RddNode>();
  const stack = [{ node: root, indent: "", startsStage: true }];
  for (let item = stack.pop(); item; item = stack.pop()) {
    const { node, startsStage } = item;
    const heading = `${node === root ? "" : "+-"}(${node.knownCount ?? "?"})`;
    const indent = startsStage && node !== root ? `${item.indent}   ` : item.indent;
    const prefix = startsStage ? `${item.indent}${node === root ? "" : " "}${heading} ` : `${indent} |  `;
    lines.push(`${prefix}${describeNode(node)}${storageOf(node)}${seen.has(node) ? " (as above)" : ""}`);
    if (seen.has(node)) continue;
    seen.add(node);
    for (const dependency of node.definition.dependencies.toReversed()) {
      stack.push({ node: dependency.parent, indent, startsStage: isShuffle(dependency) });
    }
  }
  return lines.join("\n");
}
