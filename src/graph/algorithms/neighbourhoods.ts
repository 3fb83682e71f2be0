import {
  aggregate,
  degreesOf,
  join,
  keepEdges,
  mapValues,
  type Parts,
  placeVertices,
  repartition,
  tripletsOf,
  type Vertices,
} from "../flow/parts.js";
import type { EdgeContext, EdgeTriplet, VertexId } from "../model/edge.js";
import { PartitionStrategy } from "../model/partition-strategy.js";
import { pregel } from "./pregel.js";

type Shape = Parts<unknown, unknown>;

/** Adds to the first list in place, so that gathering a million neighbours takes linear time. */
export function append<T>(list: T[], more: readonly T[]): T[] {
  for (const item of more) list.push(item);
  return list;
}

/** For every vertex, a list of what `send` sends to it. */
export function gatherLists<VD, ED, T>(
  parts: Parts<VD, ED>,
  send: (edge: EdgeContext<VD, ED, T[]>) => void,
  readsVertices: boolean,
): Vertices<T[]> {
  const lists = aggregate(parts, { send, merge: append }, readsVertices);
  return join(parts.vertices, lists, { matched: (_id, _own, list) => list, alone: (): T[] => [] });
}

/** The most frequent label, and the smallest of those. */
export function commonest(labels: readonly VertexId[]): VertexId {
  const sorted = new Float64Array(labels).sort();
  let [best, bestCount] = [sorted[0], 0];
  for (let start = 0, end = 0; start < sorted.length; start = end) {
    while (end < sorted.length && sorted[end] === sorted[start]) end++;
    if (end - start > bestCount) [best, bestCount] = [sorted[start], end - start];
  }
  return best;
}

export function labelPropagation(parts: Shape, maxRounds: number): Promise<Vertices<VertexId>> {
  return pregel<VertexId, unknown, VertexId[]>(
    { ...parts, vertices: mapValues(parts.vertices, (id) => id) },
    {
      name: "Label propagation",
      send(edge) {
        edge.sendToSrc([edge.dstAttr]);
        edge.sendToDst([edge.srcAttr]);
      },
      merge: append,
      program: (_id, _own, labels) => commonest(labels),
      maxRounds,
    },
  );
}

type Distances = Map<VertexId, number>;

export function shorten(known: Distances, offered: Distances): Distances {
  for (const [landmark, hops] of offered) if (hops < (known.get(landmark) ?? Infinity)) known.set(landmark, hops);
  return known;
}

export function shortestPaths(parts: Shape, landmarks: ReadonlySet<VertexId>): Promise<Vertices<Distances>> {
  const vertices = mapValues(parts.vertices, (id): Distances => new Map(landmarks.has(id) ? [[id, 0]] : []));
  return pregel<Distances, unknown, Distances>(
    { ...parts, vertices },
    {
      name: "Shortest paths",
      send(edge) {
        let better: Distances | undefined;
        for (const [landmark, hops] of edge.dstAttr) {
          if (hops + 1 >= (edge.srcAttr.get(landmark) ?? Infinity)) continue;
          better ??= new Map();
          better.set(landmark, hops + 1);
        }
        if (better) edge.sendToSrc(better);
      },
      merge: shorten,
      program: (_id, known, offered) => shorten(new Map(known), offered),
      direction: "in",
    },
  );
}

/** Each corner of the triangles whose two lowest corners are the ends of one of `edges`, with a count. */
export function* countCorners(edges: Iterable<EdgeTriplet<Float64Array, unknown>>): Generator<[VertexId, number]> {
  const counts = new Map<VertexId, number>();
  const add = (id: VertexId, count: number): unknown => counts.set(id, (counts.get(id) ?? 0) + count);
  for (const { srcId, dstId, srcAttr: left, dstAttr: right } of edges) {
    let found = 0;
    for (let i = 0, j = 0; i < left.length && j < right.length; ) {
      if (left[i] < right[j]) i++;
      else if (left[i] > right[j]) j++;
      else {
        add(left[i++], 1);
        found++;
      }
    }
    if (found === 0) continue;
    add(srcId, found);
    add(dstId, found);
    if (counts.size < 2 ** 20) continue;
    yield* counts;
    counts.clear();
  }
  yield* counts;
}

/** A vertex lists only its neighbours of higher degree, so even a hub's list is at most the root of twice the edges. */
export async function triangleCount(parts: Shape): Promise<Vertices<number>> {
  const { grid } = parts;
  const merged = repartition(parts, { strategy: PartitionStrategy.EdgePartition2D, canonical: true }, (attr) => attr);
  const simple = keepEdges(merged, (edge) => edge.srcId !== edge.dstId, false);
  const upward = (edge: EdgeContext<number, unknown, VertexId[]>): void => {
    if (edge.srcAttr <= edge.dstAttr) edge.sendToSrc([edge.dstId]);
    else edge.sendToDst([edge.srcId]);
  };
  const lists = gatherLists({ ...simple, vertices: degreesOf(simple, "either") }, upward, true);
  const sorted = mapValues(lists, (_id, list) => new Float64Array(list).sort());
  const corners = tripletsOf({ ...simple, vertices: sorted })
    .mapPartitions(countCorners)
    .reduceByKey((a, b) => a + b, grid.partitioner);
  const counts = join(parts.vertices, placeVertices(grid, corners), { matched: (_id, _own, n) => n, alone: () => 0 });
  try {
    await counts.keep().rdd.count();
  } finally {
    for (const { rdd } of [merged.edges, simple.edges, simple.routes]) rdd.unpersist();
  }
  return counts;
}
