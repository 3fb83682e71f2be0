import {
  attach,
  checkFunction,
  keysEqual,
  nodeOf,
  type Partition,
  RDD,
  SpindleError,
  StorageLevel,
} from "../core/internal.js";
import { listEdges, mapEdgeValues, readEdges, reverseEdges } from "./blocks/edge-kernels.js";
import { listVertices } from "./blocks/vertex-kernels.js";
import { type Blocks, Grid, inPlace } from "./flow/blocks.js";
import {
  type Edges,
  filterValues,
  intersectEdges,
  join,
  mapValues,
  moveVertices,
  placeVertices,
  type Vertices,
} from "./flow/parts.js";
import type { Edge, EdgeLike, VertexId } from "./model/edge.js";

/** An RDD of `[id, value]` pairs. */
export type VertexPairs<VD> = RDD<readonly [VertexId, VD]> | RDD<[VertexId, VD]>;

const blocksBehind = new WeakMap<object, Blocks<unknown>>();

/** Records that are read from blocks. Persisting keeps the blocks, which are far smaller. */
abstract class BlockView<T> extends RDD<T> {
  protected getPartitions(): Partition[] {
    throw new SpindleError("Get a VertexRDD or an EdgeRDD from a graph, VertexRDD.from or EdgeRDD.fromEdges.");
  }

  protected compute(): T[] {
    return this.getPartitions() as T[];
  }

  override persist(level: StorageLevel = StorageLevel.MEMORY_ONLY): this {
    blocksBehind.get(this)?.persist(level);
    return this;
  }

  override unpersist(): this {
    blocksBehind.get(this)?.rdd.unpersist();
    return this;
  }

  override getStorageLevel(): StorageLevel {
    return blocksBehind.get(this)?.rdd.getStorageLevel() ?? StorageLevel.NONE;
  }
}

export function vertexView<VD>(blocks: Vertices<VD>): VertexRDD<VD> {
  const view = Object.create(VertexRDD.prototype);
  blocksBehind.set(view, blocks);
  attach(view, blocks.rdd, blocks.grid.records("VertexRDD", listVertices, [blocks], true));
  return view;
}

export function edgeView<ED>(blocks: Edges<ED>): EdgeRDD<ED> {
  const view = Object.create(EdgeRDD.prototype);
  blocksBehind.set(view, blocks);
  attach(view, blocks.rdd, blocks.grid.records("EdgeRDD", listEdges, [blocks]));
  return view;
}

export function verticesIn<VD>(grid: Grid, pairs: VertexPairs<VD>): Vertices<VD> {
  nodeOf(pairs);
  return pairs instanceof VertexRDD
    ? moveVertices(grid, own(pairs))
    : placeVertices(grid, pairs as RDD<[VertexId, VD]>);
}

/** The blocks of an `EdgeRDD` are used as they are. */
export function edgesIn<ED>(edges: RDD<EdgeLike<ED>>, others: readonly RDD<unknown>[] = []): Edges<ED> {
  if (edges instanceof EdgeRDD) return blocksBehind.get(edges) as Edges<ED>;
  return Grid.over([edges, ...others]).blocks(readEdges<ED>, undefined, inPlace(edges));
}

function own<VD>(view: VertexRDD<VD>): Vertices<VD> {
  return blocksBehind.get(view) as Vertices<VD>;
}

/** An RDD of `[id, value]` pairs with each id once. Two that come from one graph are joined without a shuffle. */
export class VertexRDD<VD> extends BlockView<[VertexId, VD]> {
  /** Of several values for one id, one is kept. */
  static from<VD>(pairs: VertexPairs<VD>): VertexRDD<VD> {
    return vertexView(verticesIn(Grid.over([pairs]), pairs));
  }

  /** The function also gets the id. */
  override mapValues<U>(map: (value: VD, id: VertexId) => U): VertexRDD<U>;
  override mapValues<K, V, U>(this: RDD<readonly [K, V]>, map: (value: V) => U): RDD<[K, U]>;
  override mapValues(map: (value: VD, id: VertexId) => unknown): RDD<unknown> {
    checkFunction(map);
    return vertexView(mapValues(own(this), (id, value) => map(value, id)));
  }

  override filter<S extends [VertexId, VD]>(keeps: (pair: [VertexId, VD]) => pair is S): RDD<S>;
  override filter(keeps: (pair: [VertexId, VD]) => unknown): VertexRDD<VD>;
  override filter(keeps: (pair: [VertexId, VD]) => unknown): VertexRDD<VD> {
    checkFunction(keeps);
    return vertexView(filterValues(own(this), (id, value) => keeps([id, value])));
  }

  /** The vertices whose ids are not in `other`. */
  minus(other: VertexPairs<unknown>): VertexRDD<VD> {
    return vertexView(join(own(this), verticesIn(own(this).grid, other), { alone: (_id, value) => value }));
  }

  /** The vertices that have another value in `other`, with that value. */
  diff(other: VertexPairs<VD>): VertexRDD<VD> {
    return this.innerJoin(other, (_id, mine, theirs) => ({ mine, theirs }))
      .filter(([, { mine, theirs }]) => !keysEqual(mine, theirs))
      .mapValues(({ theirs }) => theirs);
  }

  /** Keeps every vertex. One that `other` lacks gets `undefined` as the third argument. */
  leftJoin<OD, U>(other: VertexPairs<OD>, map: (id: VertexId, value: VD, other: OD | undefined) => U): VertexRDD<U> {
    checkFunction(map);
    const how = { matched: map, alone: (id: VertexId, value: VD) => map(id, value, undefined) };
    return vertexView(join<VD, OD, U>(own(this), verticesIn(own(this).grid, other), how));
  }

  /** Keeps the vertices that `other` has too. */
  innerJoin<OD, U>(other: VertexPairs<OD>, map: (id: VertexId, value: VD, other: OD) => U): VertexRDD<U> {
    return vertexView(join(own(this), verticesIn(own(this).grid, other), { matched: checkFunction(map) }));
  }

  /** Merges the messages for each of these vertices, and drops those for others. */
  aggregateUsingIndex<A>(messages: VertexPairs<A>, merge: (a: A, b: A) => A): VertexRDD<A> {
    const merged = (messages as RDD<[VertexId, A]>).reduceByKey(merge, own(this).grid.partitioner);
    return this.innerJoin(merged, (_id, _value, message) => message);
  }
}

/** An RDD of edges that are held in typed arrays. */
export class EdgeRDD<ED> extends BlockView<Edge<ED>> {
  static fromEdges<ED>(edges: RDD<EdgeLike<ED>>): EdgeRDD<ED> {
    return edgeView(edgesIn(edges));
  }

  /** Gives each edge a new value. */
  override mapValues<U>(map: (edge: Edge<ED>) => U): EdgeRDD<U>;
  override mapValues<K, V, U>(this: RDD<readonly [K, V]>, map: (value: V) => U): RDD<[K, U]>;
  override mapValues(map: (edge: Edge<ED>) => unknown): RDD<unknown> {
    const edges = edgesIn<ED>(this);
    return edgeView(edges.grid.blocks(mapEdgeValues<unknown, ED, unknown>, checkFunction(map), edges));
  }

  reverse(): EdgeRDD<ED> {
    const edges = edgesIn<ED>(this);
    return edgeView(edges.grid.blocks(reverseEdges<ED>, undefined, edges));
  }

  /** Keeps the edges that `other` has too, however the two are partitioned. */
  innerJoin<OD, U>(
    other: RDD<EdgeLike<OD>>,
    map: (srcId: VertexId, dstId: VertexId, attr: ED, other: OD) => U,
  ): EdgeRDD<U> {
    return edgeView(intersectEdges(edgesIn<ED>(this), edgesIn(other), checkFunction(map)));
  }
}
