import {
  andThen,
  type Batches,
  batchSize,
  type Eventually,
  eachBatch,
  SpindleError,
  showValue,
} from "../../core/internal.js";
import { checkVertexId, Edge, type EdgeLike, EdgeTriplet } from "../model/edge.js";
import type { PartitionStrategy } from "../model/partition-strategy.js";
import { type Column, pack } from "./column.js";
import { type EdgeBlock, EdgeBlockBuilder, eachEdge, strideOf, transpose } from "./edge-block.js";
import type { Outbox, Place } from "./place.js";

/** The values of the vertices that an edge block names, in the order of its `ids`. */
export interface Ends<VD> {
  readonly values: Column<VD>;
}

function build<T, ED>(
  { count, task }: Place<unknown>,
  batches: Batches<T>,
  add: (builder: EdgeBlockBuilder<ED>, batch: readonly T[]) => void,
): Eventually<EdgeBlock<ED>> {
  const builder = new EdgeBlockBuilder<ED>();
  const filled = eachBatch(batches, (batch) => {
    task.poll();
    add(builder, batch);
  });
  return andThen(filled, () => builder.finish(count));
}

export function readEdges<ED>(place: Place, edges: Batches<EdgeLike<ED>>): Eventually<EdgeBlock<ED>> {
  return build<EdgeLike<ED>, ED>(place, edges, (builder, batch) => {
    for (const edge of batch) {
      if (edge?.srcId === undefined) {
        throw new SpindleError(
          `An edge needs srcId, dstId and attr, but one is ${showValue(edge)}. For pairs, use Graph.fromEdgeTuples.`,
        );
      }
      builder.add(checkVertexId(edge.srcId), checkVertexId(edge.dstId), edge.attr);
    }
  });
}

export function readTuples(place: Place, pairs: Batches<readonly number[]>): Eventually<EdgeBlock<number>> {
  return build<readonly number[], number>(place, pairs, (builder, batch) => {
    for (const pair of batch) {
      if (!Array.isArray(pair)) throw new SpindleError(`An edge must be [from, to], but one is ${showValue(pair)}.`);
      builder.add(checkVertexId(pair[0]), checkVertexId(pair[1]), 1);
    }
  });
}

const edgeLine = /^\s*([-+]?\d+)\s+([-+]?\d+)(?:\s|$)/;

export function readLines(
  place: Place<{ path: string; canonical: boolean }>,
  lines: Batches<string>,
): Eventually<EdgeBlock<number>> {
  const { path, canonical } = place.args;
  return build<string, number>(place, lines, (builder, batch) => {
    for (const line of batch) {
      const match = edgeLine.exec(line);
      if (!match && /^\s*(#|$)/.test(line)) continue;
      const [from, to] = [Number(match?.[1]) + 0, Number(match?.[2]) + 0];
      if (!Number.isSafeInteger(from) || !Number.isSafeInteger(to)) {
        throw new SpindleError(`A line of ${path} must start with two safe integers, but one is ${showValue(line)}.`);
      }
      if (canonical && from > to) builder.add(to, from, 1);
      else builder.add(from, to, 1);
    }
  });
}

/** Edges, or triplets if `ends` is given, a batch at a time. */
export function* listEdges<VD, ED>(
  _place: Place<unknown>,
  block: EdgeBlock<ED>,
  ends?: Ends<VD>,
): Generator<Edge<ED>[]> {
  const { ids, offsets, targets, attrs } = block;
  const stride = strideOf(block);
  let batch: Edge<ED>[] = [];
  for (let source = 0; source < ids.length; source++) {
    for (let edge = offsets[source]; edge < offsets[source + 1]; edge++) {
      const target = targets[edge];
      const attr = attrs[edge * stride];
      batch.push(
        ends
          ? new EdgeTriplet(ids[source], ids[target], attr, ends.values[source], ends.values[target])
          : new Edge(ids[source], ids[target], attr),
      );
      if (batch.length < batchSize) continue;
      yield batch;
      batch = [];
    }
  }
  yield batch;
}

export function mapEdgeValues<VD, ED, U>(
  place: Place<(edge: EdgeTriplet<VD, ED>) => U>,
  block: EdgeBlock<ED>,
  ends?: Ends<VD>,
): EdgeBlock<U> {
  const { args: map } = place;
  const attrs: U[] = [];
  for (const batch of listEdges(place, block, ends)) {
    place.task.poll();
    for (const edge of batch) attrs.push(map(edge as EdgeTriplet<VD, ED>));
  }
  return { ...block, attrs: pack(attrs) };
}

export function filterEdges<VD, ED>(
  place: Place<(edge: EdgeTriplet<VD, ED>) => unknown>,
  block: EdgeBlock<ED>,
  ends?: Ends<VD>,
): Eventually<EdgeBlock<ED>> {
  const { args: keeps } = place;
  return build<Edge<ED>, ED>(place, listEdges(place, block, ends), (builder, batch) => {
    for (const edge of batch) if (keeps(edge as EdgeTriplet<VD, ED>)) builder.add(edge.srcId, edge.dstId, edge.attr);
  });
}

export function reverseEdges<ED>(_place: Place, block: EdgeBlock<ED>): EdgeBlock<ED> {
  return transpose(block);
}

export function mergeParallelEdges<ED>(
  { args: merge, count }: Place<(a: ED, b: ED) => ED>,
  block: EdgeBlock<ED>,
): EdgeBlock<ED> {
  const { ids, offsets, targets, attrs } = block;
  const stride = strideOf(block);
  const builder = new EdgeBlockBuilder<ED>();
  for (let source = 0; source < ids.length; source++) {
    for (let edge = offsets[source], end = offsets[source + 1]; edge < end; ) {
      const target = targets[edge];
      let attr = attrs[edge++ * stride];
      while (edge < end && targets[edge] === target) attr = merge(attr, attrs[edge++ * stride]);
      builder.add(ids[source], ids[target], attr);
    }
  }
  return builder.finish(count);
}

/** Keeps the edges that `other` has too. Both blocks must have been placed by one strategy. */
export function joinEdges<ED, OD, U>(
  { args: join, count }: Place<(srcId: number, dstId: number, own: ED, other: OD) => U>,
  block: EdgeBlock<ED>,
  other: EdgeBlock<OD>,
): EdgeBlock<U> {
  const positions = new Int32Array(block.ids.length).fill(-1);
  for (let owner = 0; owner < count; owner++) {
    let theirs = other.owners[owner];
    const end = other.owners[owner + 1];
    for (let own = block.owners[owner]; own < block.owners[owner + 1]; own++) {
      while (theirs < end && other.ids[theirs] < block.ids[own]) theirs++;
      if (theirs < end && other.ids[theirs] === block.ids[own]) positions[own] = theirs;
    }
  }
  const builder = new EdgeBlockBuilder<U>();
  const stride = strideOf(other);
  // Both blocks order their vertices alike, so the search only moves forward.
  let edge = 0;
  eachEdge(block, (source, target, attr) => {
    const [from, to] = [positions[source], positions[target]];
    if (from < 0 || to < 0) return;
    const end = other.offsets[from + 1];
    edge = Math.max(edge, other.offsets[from]);
    while (edge < end && other.targets[edge] < to) edge++;
    if (edge === end || other.targets[edge] !== to) return;
    const [srcId, dstId] = [block.ids[source], block.ids[target]];
    builder.add(srcId, dstId, join(srcId, dstId, attr, other.attrs[edge * stride]));
  });
  return builder.finish(count);
}

export interface EdgeParcel<ED> {
  /** Each edge's source, then its destination. */
  readonly ends: Float64Array;
  readonly attrs: Column<ED>;
}

export interface Dealing {
  readonly strategy: PartitionStrategy;
  /** Turns each edge so that it starts at its smaller id. */
  readonly canonical?: boolean;
  readonly partitions?: number;
}

export function dealEdges<ED>({ args, count }: Place<Dealing>, block: EdgeBlock<ED>): Outbox<EdgeParcel<ED>> {
  const { strategy, canonical, partitions = count } = args;
  const piles = Array.from({ length: partitions }, () => ({ ends: [] as number[], attrs: [] as ED[] }));
  eachEdge(block, (source, target, attr) => {
    const turn = canonical && block.ids[source] > block.ids[target];
    const srcId = block.ids[turn ? target : source];
    const dstId = block.ids[turn ? source : target];
    const to = strategy.getPartition(srcId, dstId, partitions);
    if (!piles[to]) {
      throw new SpindleError(
        `A strategy chose partition ${showValue(to)}, but must choose from 0 to ${partitions - 1}.`,
      );
    }
    piles[to].ends.push(srcId, dstId);
    piles[to].attrs.push(attr);
  });
  return piles.flatMap(({ ends, attrs }, to): Outbox<EdgeParcel<ED>> => {
    return ends.length > 0 ? [[to, { ends: new Float64Array(ends), attrs: pack(attrs) }]] : [];
  });
}

export function receiveEdges<ED>({ count }: Place, parcels: readonly EdgeParcel<ED>[]): EdgeBlock<ED> {
  const builder = new EdgeBlockBuilder<ED>();
  for (const { ends, attrs } of parcels) {
    for (let edge = 0; edge < attrs.length; edge++) builder.add(ends[2 * edge], ends[2 * edge + 1], attrs[edge]);
  }
  return builder.finish(count);
}
