import { gatherNumbers } from "./column.js";
import type { EdgeBlock } from "./edge-block.js";
import type { Outbox, Place } from "./place.js";
import type { Parcel, Routes } from "./routing.js";
import type { VertexBlock } from "./vertex-kernels.js";

// Degrees, PageRank and components, as loops over typed arrays. A `blank` value means "nothing to say": zero for
// sums and infinity for minimums. Where most values are blank, those do not travel.

/** A round's result in one vertex partition. */
export interface Wave extends VertexBlock<number> {
  readonly values: Float64Array;
  /** What each vertex tells its edges next. */
  readonly news: Float64Array;
  readonly activeCount: number;
}

function post(outbox: Outbox<Parcel<number>>, from: number, to: number, all: Float64Array, blank: number): void {
  let count = 0;
  for (let i = 0; i < all.length; i++) if (all[i] !== blank) count++;
  if (count === 0) return;
  if (count * 2 > all.length) {
    outbox.push([to, { from, values: all }]);
    return;
  }
  const at = new Int32Array(count);
  for (let i = 0, next = 0; next < count; i++) if (all[i] !== blank) at[next++] = i;
  outbox.push([to, { from, at, values: gatherNumbers(all, at) }]);
}

export function shipNews(
  { args: blank, index }: Place<number>,
  routes: Routes,
  { news }: Wave,
): Outbox<Parcel<number>> {
  const outbox: Outbox<Parcel<number>> = [];
  for (const [to, positions] of routes.shared.entries()) {
    if (positions) post(outbox, index, to, gatherNumbers(news, positions), blank);
  }
  return outbox;
}

function unpackNews(block: EdgeBlock<unknown>, parcels: readonly Parcel<number>[], blank: number): Float64Array {
  const news = new Float64Array(block.ids.length).fill(blank);
  for (const { from, at, values } of parcels) {
    const start = block.owners[from];
    if (at) for (let i = 0; i < at.length; i++) news[start + at[i]] = values[i];
    else news.set(values, start);
  }
  return news;
}

function toOwners(place: Place<unknown>, owners: Int32Array, all: Float64Array, blank: number): Outbox<Parcel<number>> {
  const outbox: Outbox<Parcel<number>> = [];
  for (let to = 0; to < place.count; to++)
    post(outbox, place.index, to, all.subarray(owners[to], owners[to + 1]), blank);
  return outbox;
}

function sumsOf(routes: Routes, parcels: readonly Parcel<number>[]): Float64Array {
  const sums = new Float64Array(routes.ids.length);
  for (const { from, at, values } of parcels) {
    const positions = routes.shared[from] as Int32Array;
    for (let i = 0; i < values.length; i++) sums[positions[at ? at[i] : i]] += values[i];
  }
  return sums;
}

export function countEnds(place: Place<"in" | "out" | "either">, block: EdgeBlock<unknown>): Outbox<Parcel<number>> {
  const { offsets, targets } = block;
  const counts = new Float64Array(block.ids.length);
  if (place.args !== "in") for (let i = 0; i < counts.length; i++) counts[i] = offsets[i + 1] - offsets[i];
  if (place.args !== "out") for (let edge = 0; edge < targets.length; edge++) counts[targets[edge]]++;
  return toOwners(place, block.owners, counts, 0);
}

export function sumParcels(_place: Place, routes: Routes, parcels: readonly Parcel<number>[]): VertexBlock<number> {
  return { ids: routes.ids, values: sumsOf(routes, parcels) };
}

/** Adds each source's news to all of its destinations. */
export function pushAlongEdges(
  place: Place,
  block: EdgeBlock<unknown>,
  parcels: readonly Parcel<number>[],
): Outbox<Parcel<number>> {
  const { offsets, targets } = block;
  const shares = unpackNews(block, parcels, 0);
  const sums = new Float64Array(shares.length);
  for (let source = 0; source < shares.length; source++) {
    const share = shares[source];
    if (share === 0) continue;
    for (let edge = offsets[source], end = offsets[source + 1]; edge < end; edge++) sums[targets[edge]] += share;
  }
  return toOwners(place, block.owners, sums, 0);
}

export interface Ranking {
  readonly resetProb: number;
  /** The vertex that a personalized walk starts from. */
  readonly source: number | undefined;
  /** Set when only changes above it are passed on. Otherwise every rank is worked out afresh in each round. */
  readonly tolerance: number | undefined;
}

/** Without `parcels`, the first ranks. */
export function rank(
  { args: { resetProb, source, tolerance } }: Place<Ranking>,
  routes: Routes,
  degrees: VertexBlock<number>,
  parcels?: readonly Parcel<number>[],
  before?: Wave,
): Wave {
  const { ids } = routes;
  const values = sumsOf(routes, parcels ?? []);
  const news = new Float64Array(ids.length);
  const first = tolerance !== undefined && source === undefined ? resetProb : 1;
  let activeCount = 0;
  for (let i = 0; i < ids.length; i++) {
    const restarts = source === undefined || ids[i] === source ? 1 : 0;
    const old = before ? before.values[i] : 0;
    if (!parcels) values[i] = first * restarts;
    else values[i] = (before ? old : resetProb * restarts) + (1 - resetProb) * values[i];
    const change = values[i] - old;
    if (degrees.values[i] === 0 || change <= (tolerance ?? 0)) continue;
    news[i] = change / degrees.values[i];
    activeCount++;
  }
  return { ids, values, news, activeCount };
}

/** For each vertex of an edge block, one vertex that stands for all that the block's own edges connect it to. */
export function findIslands(_place: Place, { ids, offsets, targets }: EdgeBlock<unknown>): { roots: Int32Array } {
  const roots = new Int32Array(ids.length);
  for (let i = 0; i < roots.length; i++) roots[i] = i;
  for (let source = 0; source < ids.length; source++) {
    let own = rootOf(roots, source);
    for (let edge = offsets[source], end = offsets[source + 1]; edge < end; edge++) {
      const other = rootOf(roots, targets[edge]);
      if (other > own) roots[other] = own;
      else own = roots[own] = other;
    }
  }
  // A parent comes before its children, so one pass flattens every tree.
  for (let i = 0; i < roots.length; i++) roots[i] = roots[roots[i]];
  return { roots };
}

function rootOf(parents: Int32Array, start: number): number {
  let vertex = start;
  while (parents[vertex] !== vertex) {
    parents[vertex] = parents[parents[vertex]];
    vertex = parents[vertex];
  }
  return vertex;
}

/** Offers every vertex the smallest label that has just reached its island. */
export function shareLabels(
  place: Place,
  block: EdgeBlock<unknown>,
  { roots }: { roots: Int32Array },
  parcels: readonly Parcel<number>[],
): Outbox<Parcel<number>> {
  const labels = unpackNews(block, parcels, Infinity);
  const least = new Float64Array(labels.length).fill(Infinity);
  for (let i = 0; i < labels.length; i++) if (labels[i] < least[roots[i]]) least[roots[i]] = labels[i];
  for (let i = 0; i < labels.length; i++) labels[i] = least[roots[i]] < labels[i] ? least[roots[i]] : Infinity;
  return toOwners(place, block.owners, labels, Infinity);
}

/** Without `before`, each vertex is labelled with its id. */
export function takeLeastLabel(
  _place: Place,
  routes: Routes,
  parcels: readonly Parcel<number>[] = [],
  before?: Wave,
): Wave {
  const { ids } = routes;
  if (!before) return { ids, values: ids, news: ids, activeCount: ids.length };
  const values = before.values.slice();
  const news = new Float64Array(ids.length).fill(Infinity);
  let activeCount = 0;
  for (const { from, at, values: offers } of parcels) {
    const positions = routes.shared[from] as Int32Array;
    for (let i = 0; i < offers.length; i++) {
      const position = positions[at ? at[i] : i];
      if (offers[i] >= values[position]) continue;
      if (news[position] === Infinity) activeCount++;
      news[position] = values[position] = offers[i];
    }
  }
  return { ids, values, news, activeCount };
}
