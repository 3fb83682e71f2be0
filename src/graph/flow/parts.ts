import { define, type RDD, SpindleError } from "../../core/internal.js";
import type { EdgeBlock } from "../blocks/edge-block.js";
import {
  type Dealing,
  dealEdges,
  type Ends,
  filterEdges,
  joinEdges,
  listEdges,
  mapEdgeValues,
  mergeParallelEdges,
  readEdges,
  receiveEdges,
} from "../blocks/edge-kernels.js";
import { type Messaging, receiveMessages, sendMessages } from "../blocks/messages.js";
import { countEnds, sumParcels } from "../blocks/numeric.js";
import { announceIds, fillVertices, findRoutes, type Routes, receiveValues, shipValues } from "../blocks/routing.js";
import {
  filterVertices,
  joinVertexBlocks,
  listVertices,
  mapVertexValues,
  readVertices,
  type VertexBlock,
  type VertexJoin,
} from "../blocks/vertex-kernels.js";
import type { Edge, EdgeTriplet, VertexId } from "../model/edge.js";
import { PartitionStrategy } from "../model/partition-strategy.js";
import { type Blocks, byKey, Grid, inPlace } from "./blocks.js";

export type Vertices<VD> = Blocks<VertexBlock<VD>>;
export type Edges<ED> = Blocks<EdgeBlock<ED>>;

/** A graph's RDDs. Each vertex block has exactly the ids of its `Routes`. */
export interface Parts<VD, ED> {
  readonly grid: Grid;
  readonly vertices: Vertices<VD>;
  readonly edges: Edges<ED>;
  readonly routes: Blocks<Routes>;
}

export function pairsOf<VD>(vertices: Vertices<VD>): RDD<[VertexId, VD]> {
  return define(vertices.rdd, vertices.grid.records("VertexRDD", listVertices, [vertices], true));
}

function edgeListOf<ED>(edges: Edges<ED>): RDD<Edge<ED>> {
  return define(edges.rdd, edges.grid.records("EdgeRDD", listEdges, [edges]));
}

export function placeVertices<VD>(grid: Grid, pairs: RDD<readonly [VertexId, VD]>): Vertices<VD> {
  return grid.blocks(readVertices<VD>, undefined, byKey(pairs));
}

export function moveVertices<VD>(grid: Grid, vertices: Vertices<VD>): Vertices<VD> {
  return vertices.grid === grid ? vertices : placeVertices(grid, pairsOf(vertices));
}

export function mapValues<VD, U>(vertices: Vertices<VD>, map: (id: VertexId, value: VD) => U): Vertices<U> {
  return vertices.grid.blocks(mapVertexValues<VD, U>, map, vertices);
}

export function filterValues<VD>(vertices: Vertices<VD>, keeps: (id: VertexId, value: VD) => unknown): Vertices<VD> {
  return vertices.grid.blocks(filterVertices<VD>, keeps, vertices);
}

export function join<VD, OD, U>(left: Vertices<VD>, right: Vertices<OD>, how: VertexJoin<VD, OD, U>): Vertices<U> {
  return left.grid.blocks(joinVertexBlocks<VD, OD, U>, how, left, moveVertices(left.grid, right));
}

/** Every end of `edges` must be among `vertices`. */
function connect<VD, ED>(vertices: Vertices<VD>, edges: Edges<ED>): Parts<VD, ED> {
  const { grid } = edges;
  const ends = grid.mail(announceIds, undefined, edges.keep());
  return { grid, edges, vertices, routes: grid.blocks(findRoutes, undefined, ends, vertices.keep()).keep() };
}

/** An end of an edge that is not among `listed` gets the value `missing`. */
export function assemble<VD, ED>(edges: Edges<ED>, missing: VD, listed?: Vertices<VD>): Parts<VD, ED> {
  const { grid } = edges;
  if (listed) {
    const parts = connect(listed, edges);
    const how: VertexJoin<VD, VD, VD> = { matched: (_id, _none, value) => value, alone: () => missing };
    return { ...parts, vertices: grid.blocks(joinVertexBlocks<VD, VD, VD>, how, parts.routes, listed) };
  }
  const routes = grid.blocks(findRoutes, undefined, grid.mail(announceIds, undefined, edges.keep())).keep();
  return { grid, edges, routes, vertices: grid.blocks(fillVertices<VD>, missing, routes) };
}

/** Sends every vertex's value to the partitions of its edges. */
export function endsOf<VD>({ grid, vertices, edges, routes }: Parts<VD, unknown>): Blocks<Ends<VD>> {
  return grid.blocks(receiveValues<VD>, undefined, edges, grid.mail(shipValues<VD>, "all", routes, vertices));
}

export function tripletsOf<VD, ED>(parts: Parts<VD, ED>): RDD<EdgeTriplet<VD, ED>> {
  return define(parts.edges.rdd, parts.grid.records("TripletRDD", listEdges, [parts.edges, endsOf(parts)]));
}

export function mapTriplets<VD, ED, U>(parts: Parts<VD, ED>, map: (triplet: EdgeTriplet<VD, ED>) => U): Edges<U> {
  return parts.grid.blocks(mapEdgeValues<VD, ED, U>, map, parts.edges, endsOf(parts));
}

export function aggregate<VD, ED, A>(
  parts: Parts<VD, ED>,
  how: Messaging<VD, ED, A>,
  readsVertices = true,
): Vertices<A> {
  const { grid, edges, routes } = parts;
  const mail = readsVertices
    ? grid.mail(sendMessages<VD, ED, A>, how, edges, endsOf(parts))
    : grid.mail(sendMessages<VD, ED, A>, how, edges);
  return grid.blocks(receiveMessages<A>, how.merge, routes, mail);
}

/** For every vertex, even one with none. */
export function degreesOf(
  { grid, edges, routes }: Parts<unknown, unknown>,
  of: "in" | "out" | "either",
): Vertices<number> {
  return grid.blocks(sumParcels, undefined, routes, grid.mail(countEnds, of, edges));
}

export function keepEdges<VD, ED>(
  parts: Parts<VD, ED>,
  keeps: (edge: EdgeTriplet<VD, ED>) => unknown,
  readsVertices = true,
): Parts<VD, ED> {
  const { grid, edges } = parts;
  const kept = readsVertices
    ? grid.blocks(filterEdges<VD, ED>, keeps, edges, endsOf(parts))
    : grid.blocks(filterEdges<VD, ED>, keeps, edges);
  return connect(parts.vertices, kept);
}

/** Keeps the vertices that `kept` has, and the edges between them. */
export function restrict<VD, ED>(parts: Parts<VD, ED>, kept: Vertices<unknown>): Parts<VD, ED> {
  const marks = join(parts.vertices, kept.keep(), { matched: () => 1, alone: () => 0 });
  const between = (edge: EdgeTriplet<number, ED>): boolean => edge.srcAttr + edge.dstAttr === 2;
  const edges = parts.grid.blocks(filterEdges<number, ED>, between, parts.edges, endsOf({ ...parts, vertices: marks }));
  return connect(join(parts.vertices, kept, { matched: (_id, value) => value }), edges);
}

function deal<ED>(edges: Edges<ED>, grid: Grid, how: Dealing): Edges<ED> {
  return grid.blocks(receiveEdges<ED>, undefined, edges.grid.mail(dealEdges<ED>, how, edges));
}

export function repartition<VD, ED>(parts: Parts<VD, ED>, how: Dealing, merge?: (a: ED, b: ED) => ED): Parts<VD, ED> {
  if (typeof how.strategy?.getPartition !== "function") {
    throw new SpindleError("Expected a strategy, such as PartitionStrategy.EdgePartition2D.");
  }
  const grid = how.partitions === undefined ? parts.grid : Grid.over([parts.edges.rdd], how.partitions);
  const edges = deal(parts.edges, grid, how);
  const merged = merge ? grid.blocks(mergeParallelEdges<ED>, merge, edges) : edges;
  return connect(moveVertices(grid, parts.vertices), merged);
}

/** The edges of `left` that `right` has too, however the two are partitioned. */
export function intersectEdges<ED, OD, U>(
  left: Edges<ED>,
  right: Edges<OD>,
  combine: (srcId: VertexId, dstId: VertexId, own: ED, other: OD) => U,
): Edges<U> {
  const { grid } = left;
  const how = { strategy: PartitionStrategy.EdgePartition2D };
  const theirs = right.grid === grid ? right : grid.blocks(readEdges<OD>, undefined, inPlace(edgeListOf(right)));
  return grid.blocks(joinEdges<ED, OD, U>, combine, deal(left, grid, how), deal(theirs, grid, how));
}

export function mask<VD, ED>(parts: Parts<VD, ED>, other: Parts<unknown, unknown>): Parts<VD, ED> {
  const vertices = join(parts.vertices, other.vertices, { matched: (_id, value) => value });
  return connect(
    vertices,
    intersectEdges(parts.edges, other.edges, (_srcId, _dstId, attr) => attr),
  );
}
