import { type Column, gather, markedPositions, writableCopy } from "./column.js";
import type { EdgeBlock } from "./edge-block.js";
import type { Ends } from "./edge-kernels.js";
import { IdTable } from "./id-table.js";
import type { Outbox, Place } from "./place.js";
import type { VertexBlock } from "./vertex-kernels.js";

// A vertex partition and an edge partition agree once on the list of vertices that they share. From then on a
// parcel names vertices by their place in that list, and names none if it has a value for each.

export interface Routes {
  readonly ids: Float64Array;
  /** For each edge partition, the positions in `ids` of the shared vertices. */
  readonly shared: readonly (Int32Array | undefined)[];
}

export interface Parcel<T> {
  readonly from: number;
  /** Places in the shared list. Left out for the whole list. */
  readonly at?: Int32Array;
  readonly values: Column<T>;
}

export function announceIds({ index, count }: Place, { ids, owners }: EdgeBlock<unknown>): Outbox<Parcel<number>> {
  const outbox: Outbox<Parcel<number>> = [];
  for (let owner = 0; owner < count; owner++) {
    const values = ids.subarray(owners[owner], owners[owner + 1]);
    if (values.length > 0) outbox.push([owner, { from: index, values }]);
  }
  return outbox;
}

/** The graph's vertices are those that edges name, and those of `listed`. */
export function findRoutes(
  { count }: Place,
  parcels: readonly Parcel<number>[],
  listed?: VertexBlock<unknown>,
): Routes {
  const table = new IdTable();
  const shared = new Array<Int32Array | undefined>(count).fill(undefined);
  for (const { from, values } of parcels) {
    const numbers = new Int32Array(values.length);
    for (let i = 0; i < values.length; i++) numbers[i] = table.numberOf(values[i]);
    shared[from] = numbers;
  }
  for (const id of listed?.ids ?? []) table.numberOf(id);
  const ids = table.sortedIds();
  const positions = table.positionsIn(ids);
  for (const numbers of shared) for (let i = 0; numbers && i < numbers.length; i++) numbers[i] = positions[numbers[i]];
  return { ids, shared };
}

export function fillVertices<VD>({ args: value }: Place<VD>, { ids }: Routes): VertexBlock<VD> {
  const values =
    typeof value === "number" ? new Float64Array(ids.length).fill(value) : new Array(ids.length).fill(value);
  return { ids, values: values as Column<VD> };
}

/** Values, and which of them are news. Without `active`, all are. */
export interface Active<VD> extends Ends<VD> {
  readonly active?: Uint8Array;
}

export function shipValues<VD>(
  { index, args: which }: Place<"all" | "active">,
  routes: Routes,
  { values, active }: Active<VD>,
): Outbox<Parcel<VD>> {
  return routes.shared.flatMap((positions, to): Outbox<Parcel<VD>> => {
    if (!positions) return [];
    if (!active || which === "all") return [[to, { from: index, values: gather(values, positions) }]];
    const marks = new Uint8Array(positions.length);
    for (let i = 0; i < positions.length; i++) marks[i] = active[positions[i]];
    const at = markedPositions(marks);
    if (at.length === 0) return [];
    const chosen = at.map((place) => positions[place]);
    return [[to, { from: index, at: at.length < positions.length ? at : undefined, values: gather(values, chosen) }]];
  });
}

/** An edge partition's copy of its vertices: `before`, with the news written over it. */
export function receiveValues<VD>(
  _place: Place,
  { ids, owners }: EdgeBlock<unknown>,
  parcels: readonly Parcel<VD>[],
  before?: Ends<VD>,
): Active<VD> {
  const blank = (): Column<VD> => new Float64Array(ids.length) as unknown as Column<VD>;
  const copy = writableCopy(
    before?.values ?? blank(),
    parcels.map(({ values }) => values),
  );
  const active = new Uint8Array(ids.length);
  for (const { from, at, values } of parcels) {
    for (let i = 0, start = owners[from]; i < values.length; i++) {
      const position = start + (at ? at[i] : i);
      copy[position] = values[i];
      active[position] = 1;
    }
  }
  return { values: copy, active };
}
