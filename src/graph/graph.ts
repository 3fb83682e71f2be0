import {
  checkChoice,
  checkFunction,
  checkOptions,
  checkPartitionCount,
  Random,
  type RDD,
  randomSeed,
  refuseCapture,
  SpindleError,
  StorageLevel,
} from "../core/internal.js";
import { connectedComponents, leastIdWithin, stronglyConnectedComponents } from "./algorithms/components.js";
import { gatherLists, triangleCount } from "./algorithms/neighbourhoods.js";
import { pageRank } from "./algorithms/page-rank.js";
import { checkRounds, pregel } from "./algorithms/pregel.js";
import { mapEdgeValues, readTuples, reverseEdges } from "./blocks/edge-kernels.js";
import { sendReturned } from "./blocks/messages.js";
import { Grid, inPlace } from "./flow/blocks.js";
import type { Parts, Vertices } from "./flow/parts.js";
import * as operators from "./flow/parts.js";
import {
  checkVertexId,
  Edge,
  type EdgeContext,
  EdgeDirection,
  type EdgeLike,
  type EdgeTriplet,
  TripletFields,
  type VertexId,
} from "./model/edge.js";
import { PartitionStrategy } from "./model/partition-strategy.js";
import { type EdgeRDD, edgesIn, edgeView, type VertexPairs, type VertexRDD, vertexView, verticesIn } from "./views.js";

export interface PregelOptions {
  /** By default, rounds go on until no message is sent. */
  maxIterations?: number;
  /** Which ends of an edge must have got a message for it to run in the next round. By default, `Either`. */
  activeDirection?: EdgeDirection;
}

const partsBehind = new WeakMap<object, Parts<unknown, unknown>>();

export function partsOf<VD, ED>(graph: Graph<VD, ED>): Parts<VD, ED> {
  const parts = partsBehind.get(graph);
  if (!parts) throw new SpindleError("Expected a Graph. If it comes from an algorithm, await that first.");
  return parts as Parts<VD, ED>;
}

export function graphOf<VD, ED>(parts: Parts<VD, ED>): Graph<VD, ED> {
  const graph = Object.create(Graph.prototype);
  partsBehind.set(graph, parts);
  return graph;
}

export function withVertices<VD, ED>(graph: Graph<unknown, ED>, vertices: Vertices<VD>): Graph<VD, ED> {
  return graphOf({ ...partsOf(graph), vertices });
}

function sidesOf(direction: EdgeDirection): { toSource: boolean; toTarget: boolean } {
  checkChoice("direction", direction ?? null, ["in", "out", "either"]);
  return { toSource: direction !== "in", toTarget: direction !== "out" };
}

/**
 * A directed graph with a value on each vertex and each edge. Two vertices may have several edges between them.
 * Operators are lazy and give a new graph; algorithms run jobs and return a promise.
 */
export class Graph<VD, ED> {
  declare private vertexView?: VertexRDD<VD>;
  declare private edgeView?: EdgeRDD<ED>;

  /** An end of an edge that is not among `vertices` is added, with `defaultVertexAttr`. */
  constructor(vertices: VertexPairs<VD>, edges: RDD<EdgeLike<ED>>, defaultVertexAttr?: VD) {
    const blocks = edgesIn(edges, [vertices]);
    partsBehind.set(this, operators.assemble(blocks, defaultVertexAttr as VD, verticesIn(blocks.grid, vertices)));
  }

  /** The vertices are the ends of the edges, each with `defaultValue`. */
  static fromEdges<VD, ED>(edges: RDD<EdgeLike<ED>>, defaultValue: VD): Graph<VD, ED> {
    return graphOf(operators.assemble(edgesIn(edges), defaultValue));
  }

  /** Edges from `[from, to]` pairs, with the value 1. With `uniqueEdges`, equal edges become one that holds their count. */
  static fromEdgeTuples<VD>(
    pairs: RDD<readonly VertexId[]>,
    defaultValue: VD,
    uniqueEdges?: PartitionStrategy,
  ): Graph<VD, number> {
    const parts = operators.assemble(Grid.over([pairs]).blocks(readTuples, undefined, inPlace(pairs)), defaultValue);
    return graphOf(uniqueEdges ? operators.repartition(parts, { strategy: uniqueEdges }, (a, b) => a + b) : parts);
  }

  get vertices(): VertexRDD<VD> {
    this.vertexView ??= vertexView(partsOf(this).vertices);
    return this.vertexView;
  }

  get edges(): EdgeRDD<ED> {
    this.edgeView ??= edgeView(partsOf(this).edges);
    return this.edgeView;
  }

  /** Each edge with the values of its ends. */
  get triplets(): RDD<EdgeTriplet<VD, ED>> {
    return operators.tripletsOf(partsOf(this));
  }

  numVertices(): Promise<number> {
    return partsOf(this).routes.total(({ ids }) => ids.length);
  }

  numEdges(): Promise<number> {
    return partsOf(this).edges.total(({ targets }) => targets.length);
  }

  /** Vertices with no edge coming in are left out. */
  get inDegrees(): VertexRDD<number> {
    return this.degreesOf("in");
  }

  /** Vertices with no edge going out are left out. */
  get outDegrees(): VertexRDD<number> {
    return this.degreesOf("out");
  }

  /** Vertices with no edge are left out. */
  get degrees(): VertexRDD<number> {
    return this.degreesOf("either");
  }

  persist(level: StorageLevel = StorageLevel.MEMORY_ONLY): this {
    const { vertices, edges, routes } = partsOf(this);
    for (const blocks of [vertices, edges, routes]) blocks.persist(level);
    return this;
  }

  /** Keeps the vertices and edges in memory, and on disk if they do not fit. */
  cache(): this {
    const { vertices, edges, routes } = partsOf(this);
    for (const blocks of [vertices, edges, routes]) blocks.keep();
    return this;
  }

  /** Also frees the edges, which the graphs that were made from this one may share. */
  unpersist(): this {
    const { vertices, edges, routes } = partsOf(this);
    for (const { rdd } of [vertices, edges, routes]) rdd.unpersist();
    return this;
  }

  unpersistVertices(): this {
    partsOf(this).vertices.rdd.unpersist();
    return this;
  }

  /** Has the next actions that read the vertices and the edges write them to the checkpoint folder. */
  checkpoint(): this {
    const { vertices, edges, routes } = partsOf(this);
    for (const { rdd } of [vertices, edges, routes]) rdd.checkpoint();
    return this;
  }

  get isCheckpointed(): boolean {
    const { vertices, edges } = partsOf(this);
    return vertices.rdd.isCheckpointed && edges.rdd.isCheckpointed;
  }

  getCheckpointFiles(): string[] {
    const { vertices, edges } = partsOf(this);
    return [vertices, edges].flatMap(({ rdd }) => rdd.getCheckpointFile() ?? []);
  }

  /** Moves the edges to the partitions that `strategy` chooses. */
  partitionBy(strategy: PartitionStrategy, numPartitions?: number): Graph<VD, ED> {
    const partitions = numPartitions === undefined ? undefined : checkPartitionCount(numPartitions);
    return graphOf(operators.repartition(partsOf(this), { strategy, partitions }));
  }

  mapVertices<U>(map: (id: VertexId, value: VD) => U): Graph<U, ED> {
    return withVertices(this, operators.mapValues(partsOf(this).vertices, checkFunction(map)));
  }

  mapEdges<U>(map: (edge: Edge<ED>) => U): Graph<VD, U> {
    const parts = partsOf(this);
    return graphOf({ ...parts, edges: parts.grid.blocks(mapEdgeValues<VD, ED, U>, checkFunction(map), parts.edges) });
  }

  /** Gives each edge a new value, from its own and those of its ends. */
  mapTriplets<U>(map: (triplet: EdgeTriplet<VD, ED>) => U, tripletFields?: TripletFields): Graph<VD, U> {
    checkChoice("tripletFields", tripletFields, Object.values(TripletFields));
    return graphOf({ ...partsOf(this), edges: operators.mapTriplets(partsOf(this), checkFunction(map)) });
  }

  /** Turns every edge round. */
  reverse(): Graph<VD, ED> {
    const parts = partsOf(this);
    return graphOf({ ...parts, edges: parts.grid.blocks(reverseEdges<ED>, undefined, parts.edges) });
  }

  /** Keeps the vertices that pass `vpred`, and the edges between them that pass `epred`. Either may be `undefined`. */
  subgraph(
    epred?: (triplet: EdgeTriplet<VD, ED>) => unknown,
    vpred?: (id: VertexId, value: VD) => unknown,
  ): Graph<VD, ED> {
    let parts = partsOf(this);
    if (vpred !== undefined)
      parts = operators.restrict(parts, operators.filterValues(parts.vertices, checkFunction(vpred)));
    return graphOf(epred === undefined ? parts : operators.keepEdges(parts, checkFunction(epred)));
  }

  /** Keeps the vertices and edges that `other` has too, with their own values. */
  mask<OV, OE>(other: Graph<OV, OE>): Graph<VD, ED> {
    return graphOf(operators.mask(partsOf(this), partsOf(other)));
  }

  /** Like `subgraph`, but the predicates see the values of the graph that `preprocess` makes. */
  filter<PV, PE>(
    preprocess: (graph: Graph<VD, ED>) => Graph<PV, PE>,
    epred?: (triplet: EdgeTriplet<PV, PE>) => unknown,
    vpred?: (id: VertexId, value: PV) => unknown,
  ): Graph<VD, ED> {
    return this.mask(checkFunction(preprocess)(this).subgraph(epred, vpred));
  }

  /** Merges the edges that have the same source and destination, wherever they are. */
  groupEdges(merge: (a: ED, b: ED) => ED): Graph<VD, ED> {
    const how = { strategy: PartitionStrategy.EdgePartition2D };
    return graphOf(operators.repartition(partsOf(this), how, checkFunction(merge)));
  }

  /** Turns each edge to start at its smaller id, and merges those that are then alike. */
  convertToCanonicalEdges(merge: (a: ED, b: ED) => ED = (first) => first): Graph<VD, ED> {
    const how = { strategy: PartitionStrategy.EdgePartition2D, canonical: true };
    return graphOf(operators.repartition(partsOf(this), how, checkFunction(merge)));
  }

  removeSelfEdges(): Graph<VD, ED> {
    return graphOf(operators.keepEdges(partsOf(this), (edge) => edge.srcId !== edge.dstId, false));
  }

  /** Maps every vertex. One that `other` lacks gets `undefined` as the third argument. */
  outerJoinVertices<OD, U>(
    other: VertexPairs<OD>,
    map: (id: VertexId, value: VD, other: OD | undefined) => U,
  ): Graph<U, ED> {
    return withVertices(this, verticesIn(partsOf(this).grid, this.vertices.leftJoin(other, map)));
  }

  /** Maps the vertices that `other` has, and leaves the rest as they are. */
  joinVertices<OD>(other: VertexPairs<OD>, map: (id: VertexId, value: VD, other: OD) => VD): Graph<VD, ED> {
    const { grid, vertices } = partsOf(this);
    const how = { matched: checkFunction(map), alone: (_id: VertexId, value: VD) => value };
    return withVertices(this, operators.join(vertices, verticesIn(grid, other), how));
  }

  /** Lets each edge send messages to its ends, and merges those for each vertex. Vertices that got none are left out. */
  aggregateMessages<A>(
    sendMsg: (edge: EdgeContext<VD, ED, A>) => void,
    mergeMsg: (a: A, b: A) => A,
    tripletFields: TripletFields = "all",
  ): VertexRDD<A> {
    checkChoice("tripletFields", tripletFields, Object.values(TripletFields));
    const how = { send: checkFunction(sendMsg), merge: checkFunction(mergeMsg) };
    return vertexView(
      operators.aggregate(partsOf(this), how, tripletFields !== "none" && tripletFields !== "edgeOnly"),
    );
  }

  /** For every vertex, the ids at the other ends of its edges. */
  collectNeighborIds(direction: EdgeDirection): VertexRDD<VertexId[]> {
    const { toSource, toTarget } = sidesOf(direction);
    const send = (edge: EdgeContext<VD, ED, VertexId[]>): void => {
      if (toSource) edge.sendToSrc([edge.dstId]);
      if (toTarget) edge.sendToDst([edge.srcId]);
    };
    return vertexView(gatherLists(partsOf(this), send, false));
  }

  /** For every vertex, the ids and values at the other ends of its edges. */
  collectNeighbors(direction: EdgeDirection): VertexRDD<[VertexId, VD][]> {
    const { toSource, toTarget } = sidesOf(direction);
    const send = (edge: EdgeContext<VD, ED, [VertexId, VD][]>): void => {
      if (toSource) edge.sendToSrc([[edge.dstId, edge.dstAttr]]);
      if (toTarget) edge.sendToDst([[edge.srcId, edge.srcAttr]]);
    };
    return vertexView(gatherLists(partsOf(this), send, true));
  }

  /** The edges of each vertex that has any. */
  collectEdges(direction: EdgeDirection): VertexRDD<Edge<ED>[]> {
    const { toSource, toTarget } = sidesOf(direction);
    const send = (edge: EdgeContext<VD, ED, Edge<ED>[]>): void => {
      if (toSource) edge.sendToSrc([new Edge(edge.srcId, edge.dstId, edge.attr)]);
      if (toTarget) edge.sendToDst([new Edge(edge.srcId, edge.dstId, edge.attr)]);
    };
    return vertexView(gatherLists(partsOf(this), send, false)).filter(([, edges]) => edges.length > 0);
  }

  async pickRandomVertex(seed: number = randomSeed()): Promise<VertexId> {
    const [picked] = await this.vertices.keys().takeSample(false, 1, new Random(seed).below(2 ** 31));
    if (picked === undefined) throw new SpindleError("The graph has no vertices to pick from.");
    return picked;
  }

  /**
   * Gives every vertex `initialMsg`, then runs rounds until no message is sent. In a round, `sendMsg` returns
   * `[id, message]` pairs for the ends of an edge, `mergeMsg` merges those for one vertex, and `vprog` gives that
   * vertex its new value. `vprog` must not change the old value in place.
   */
  async pregel<A>(
    initialMsg: A,
    vprog: (id: VertexId, value: VD, message: A) => VD,
    sendMsg: (triplet: EdgeTriplet<VD, ED>) => Iterable<readonly [VertexId, NoInfer<A>]>,
    mergeMsg: (a: A, b: A) => A,
    options: PregelOptions = {},
  ): Promise<Graph<VD, ED>> {
    for (const fn of [vprog, sendMsg, mergeMsg]) checkFunction(fn);
    checkOptions("pregel", options, ["maxIterations", "activeDirection"]);
    checkChoice("activeDirection", options.activeDirection, Object.values(EdgeDirection));
    const maxRounds = checkRounds("maxIterations", options.maxIterations ?? Infinity);
    const first = partsOf(this.mapVertices((id, value) => vprog(id, value, initialMsg)));
    first.vertices.keep();
    const vertices = await pregel<VD, ED, A>(first, {
      name: "Pregel",
      program: vprog,
      send: (edge) => sendReturned(sendMsg, edge),
      merge: mergeMsg,
      direction: options.activeDirection,
      maxRounds,
    }).finally(() => first.vertices.rdd.unpersist());
    return withVertices(this, vertices);
  }

  /** Runs until no rank changes by more than `tol`. The ranks add up to the number of vertices. */
  async pageRank(tol: number, resetProb = 0.15): Promise<Graph<number, number>> {
    return graphOf(await pageRank(partsOf(this), { resetProb, source: undefined, tolerance: tol }));
  }

  /** PageRank for a walk that always restarts at `src`. The ranks add up to 1. */
  async personalizedPageRank(src: VertexId, tol: number, resetProb = 0.15): Promise<Graph<number, number>> {
    return graphOf(await pageRank(partsOf(this), { resetProb, source: checkVertexId(src), tolerance: tol }));
  }

  /** PageRank after `numIter` rounds. */
  async staticPageRank(numIter: number, resetProb = 0.15): Promise<Graph<number, number>> {
    const how = { resetProb, source: undefined, tolerance: undefined };
    return graphOf(await pageRank(partsOf(this), how, checkRounds("numIter", numIter)));
  }

  async staticPersonalizedPageRank(src: VertexId, numIter: number, resetProb = 0.15): Promise<Graph<number, number>> {
    const how = { resetProb, source: checkVertexId(src), tolerance: undefined };
    return graphOf(await pageRank(partsOf(this), how, checkRounds("numIter", numIter)));
  }

  /** Each vertex gets its personalized rank for each of `sources`, in their order. */
  async staticParallelPersonalizedPageRank(
    sources: readonly VertexId[],
    numIter: number,
    resetProb = 0.15,
  ): Promise<Graph<number[], number>> {
    if (!(sources?.length > 0)) throw new SpindleError("staticParallelPersonalizedPageRank needs an array of sources.");
    const [first, ...rest] = await Promise.all(
      sources.map((src) => this.staticPersonalizedPageRank(src, numIter, resetProb)),
    );
    return rest.reduce(
      (all, ranks) => all.joinVertices(ranks.vertices, (_id, list, rank) => [...list, rank]),
      first.mapVertices((_id, rank) => [rank]),
    );
  }

  /** Labels each vertex with the smallest id that it is connected to, in either direction, within `maxIterations` edges. */
  async connectedComponents(maxIterations = Infinity): Promise<Graph<VertexId, ED>> {
    const parts = partsOf(this);
    const isLimited = checkRounds("maxIterations", maxIterations) < Infinity;
    return withVertices(this, await (isLimited ? leastIdWithin(parts, maxIterations) : connectedComponents(parts)));
  }

  /** Labels each vertex with the smallest id among those that it both reaches and is reached from. */
  async stronglyConnectedComponents(numIter = Infinity): Promise<Graph<VertexId, ED>> {
    return withVertices(this, await stronglyConnectedComponents(partsOf(this), checkRounds("numIter", numIter)));
  }

  /** The number of triangles through each vertex. Directions, repeated edges and self-edges are ignored. */
  async triangleCount(): Promise<Graph<number, ED>> {
    return withVertices(this, await triangleCount(partsOf(this)));
  }

  /** @internal */
  get [refuseCapture](): string {
    return "A graph cannot be used inside a task. Join its vertices, or collect and broadcast what the task needs.";
  }

  private degreesOf(side: "in" | "out" | "either"): VertexRDD<number> {
    return vertexView(operators.filterValues(operators.degreesOf(partsOf(this), side), (_id, degree) => degree > 0));
  }
}
