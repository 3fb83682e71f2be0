import { andThen, type Batches, batchSize, type Eventually, eachBatch } from "../../core/internal.js";
import { checkVertexId, type VertexId } from "../model/edge.js";
import { type Column, gather, gatherNumbers, pack } from "./column.js";
import { IdTable } from "./id-table.js";
import type { Place } from "./place.js";

/** The vertices that one partition owns, sorted by id, so that a join is a merge. */
export interface VertexBlock<VD> {
  readonly ids: Float64Array;
  readonly values: Column<VD>;
}

/** Of several values for one id, the first is kept. */
export function readVertices<VD>(_place: Place, pairs: Batches<readonly [VertexId, VD]>): Eventually<VertexBlock<VD>> {
  const table = new IdTable();
  const values: VD[] = [];
  const filled = eachBatch(pairs, (batch) => {
    for (const [id, value] of batch) if (table.numberOf(checkVertexId(id)) === values.length) values.push(value);
  });
  return andThen(filled, () => {
    const ids = table.sortedIds();
    const order = ids.map((id) => table.numberOf(id));
    return { ids, values: gather(pack(values), order) };
  });
}

export function* listVertices<VD>(_place: Place, { ids, values }: VertexBlock<VD>): Generator<[VertexId, VD][]> {
  for (let start = 0; start < ids.length; start += batchSize) {
    const batch: [VertexId, VD][] = [];
    for (let i = start, end = Math.min(ids.length, start + batchSize); i < end; i++) batch.push([ids[i], values[i]]);
    yield batch;
  }
}

export function mapVertexValues<VD, U>(
  { args: map }: Place<(id: VertexId, value: VD) => U>,
  { ids, values }: VertexBlock<VD>,
): VertexBlock<U> {
  const mapped: U[] = [];
  for (let i = 0; i < ids.length; i++) mapped.push(map(ids[i], values[i]));
  return { ids, values: pack(mapped) };
}

export function filterVertices<VD>(
  { args: keeps }: Place<(id: VertexId, value: VD) => unknown>,
  { ids, values }: VertexBlock<VD>,
): VertexBlock<VD> {
  const kept: number[] = [];
  for (let i = 0; i < ids.length; i++) if (keeps(ids[i], values[i])) kept.push(i);
  return { ids: gatherNumbers(ids, kept), values: gather(values, kept) };
}

/** What a join does with a vertex of the left side. Without a function for its case, the vertex is dropped. */
export interface VertexJoin<VD, OD, U> {
  readonly matched?: (id: VertexId, own: VD, other: OD) => U;
  readonly alone?: (id: VertexId, own: VD) => U;
}

export function joinVertexBlocks<VD, OD, U>(
  { args: { matched, alone } }: Place<VertexJoin<VD, OD, U>>,
  left: Pick<VertexBlock<VD>, "ids"> & Partial<VertexBlock<VD>>,
  right: VertexBlock<OD>,
): VertexBlock<U> {
  const { ids } = left;
  const kept = new Float64Array(ids.length);
  const values: U[] = [];
  for (let own = 0, other = 0; own < ids.length; own++) {
    const id = ids[own];
    while (other < right.ids.length && right.ids[other] < id) other++;
    const value = left.values?.[own] as VD;
    kept[values.length] = id;
    if (other < right.ids.length && right.ids[other] === id) {
      if (matched) values.push(matched(id, value, right.values[other]));
    } else if (alone) values.push(alone(id, value));
  }
  return { ids: values.length === ids.length ? ids : kept.slice(0, values.length), values: pack(values) };
}
