// The graph workloads as one thread's loops over an edge list in typed arrays.
import { edge, runTrials, vertexCount } from "./workloads.js";

function highestRank(sources: Int32Array, targets: Int32Array, present: Uint8Array): number {
  const degrees = new Float64Array(present.length);
  for (let e = 0; e < sources.length; e++) degrees[sources[e]]++;
  const ranks = Float64Array.from(present);
  const [shares, sums] = [new Float64Array(ranks.length), new Float64Array(ranks.length)];
  for (let round = 0; round < 20; round++) {
    for (let v = 0; v < ranks.length; v++) shares[v] = ranks[v] / degrees[v];
    sums.fill(0);
    for (let e = 0; e < sources.length; e++) sums[targets[e]] += shares[sources[e]];
    for (let v = 0; v < ranks.length; v++) ranks[v] = 0.15 * present[v] + 0.85 * sums[v];
  }
  return (ranks.reduce((a, b) => Math.max(a, b)) * present.reduce((a, b) => a + b, 0)) / ranks.reduce((a, b) => a + b);
}

function countComponents(sources: Int32Array, targets: Int32Array, present: Uint8Array): number {
  const parents = new Int32Array(present.length).map((_, v) => v);
  function rootOf(start: number): number {
    let v = start;
    for (; parents[v] !== v; v = parents[v]) parents[v] = parents[parents[v]];
    return v;
  }
  for (let e = 0; e < sources.length; e++) {
    const a = rootOf(sources[e]);
    const b = rootOf(targets[e]);
    parents[Math.max(a, b)] = Math.min(a, b);
  }
  return parents.reduce((count, parent, v) => count + (parent === v ? present[v] : 0), 0);
}

await runTrials(async (name, size) => {
  const [sources, targets, present] = [new Int32Array(size), new Int32Array(size), new Uint8Array(vertexCount(size))];
  for (let e = 0; e < size; e++) {
    [sources[e], targets[e]] = edge(e, size);
    present[sources[e]] = present[targets[e]] = 1;
  }
  return {
    async run() {
      const answer = (name === "page-rank" ? highestRank : countComponents)(sources, targets, present);
      return async () => answer;
    },
  };
});
