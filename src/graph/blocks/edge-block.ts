import { HashPartitioner } from "../../core/internal.js";
import { type Column, gather, pack } from "./column.js";
import { IdTable } from "./id-table.js";

/** One partition's edges, sorted by source and then destination. Both ends are positions in `ids`. */
export interface EdgeBlock<ED> {
  /** Grouped by the partition that owns the vertex, so that what is exchanged with each is one slice. */
  readonly ids: Float64Array;
  /** Where each owner's slice of `ids` starts. */
  readonly owners: Int32Array;
  /** Where each source's edges start. */
  readonly offsets: Int32Array;
  readonly targets: Int32Array;
  /** One value for each edge, or a single one that all share. */
  readonly attrs: Column<ED>;
}

/** What to multiply an edge's position by to find its value. */
export function strideOf(block: EdgeBlock<unknown>): number {
  return block.attrs.length === 1 ? 0 : 1;
}

/** For each key, how many smaller keys there are. */
function startsOf(keys: Int32Array, keyCount: number): Int32Array {
  const starts = new Int32Array(keyCount + 1);
  for (let i = 0; i < keys.length; i++) starts[keys[i] + 1]++;
  for (let key = 0; key < keyCount; key++) starts[key + 1] += starts[key];
  return starts;
}

/** Regroups edges by their other end. Within each group they stay in the order of the old groups. */
export function transpose<ED>(block: EdgeBlock<ED>): EdgeBlock<ED> {
  const { ids, offsets, targets, attrs } = block;
  const starts = startsOf(targets, ids.length);
  const next = starts.slice();
  const sources = new Int32Array(targets.length);
  const order = attrs.length > 1 ? new Int32Array(targets.length) : undefined;
  for (let source = 0; source < ids.length; source++) {
    for (let edge = offsets[source], end = offsets[source + 1]; edge < end; edge++) {
      const position = next[targets[edge]]++;
      sources[position] = source;
      if (order) order[position] = edge;
    }
  }
  return { ...block, offsets: starts, targets: sources, attrs: order ? gather(attrs, order) : attrs };
}

function groupByOwner(sorted: Float64Array, partitions: number): Pick<EdgeBlock<unknown>, "ids" | "owners"> {
  const partitioner = new HashPartitioner(partitions);
  const ownerOf = new Int32Array(sorted.length);
  for (let i = 0; i < sorted.length; i++) ownerOf[i] = partitioner.getPartition(sorted[i]);
  const owners = startsOf(ownerOf, partitions);
  const next = owners.slice();
  const ids = new Float64Array(sorted.length);
  for (let i = 0; i < sorted.length; i++) ids[next[ownerOf[i]]++] = sorted[i];
  return { ids, owners };
}

function doubled(array: Int32Array): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(array.length * 2);
  larger.set(array);
  return larger;
}

export class EdgeBlockBuilder<ED> {
  private readonly table = new IdTable();
  private sources = new Int32Array(1024);
  private targets = new Int32Array(1024);
  private size = 0;
  /** Holds one value for as long as all edges share it. */
  private attrs: ED[] = [];

  add(srcId: number, dstId: number, attr: ED): void {
    const { size } = this;
    if (size === this.sources.length) {
      this.sources = doubled(this.sources);
      this.targets = doubled(this.targets);
    }
    this.sources[size] = this.table.numberOf(srcId);
    this.targets[size] = this.table.numberOf(dstId);
    if (this.attrs.length !== 1 || !Object.is(attr, this.attrs[0])) {
      while (this.attrs.length < size) this.attrs.push(this.attrs[0]);
      this.attrs.push(attr);
    }
    this.size = size + 1;
  }

  /** Two counting sorts: by destination here, and by source in `transpose`. */
  finish(partitions: number): EdgeBlock<ED> {
    const { size, sources, table } = this;
    const vertices = groupByOwner(table.sortedIds(), partitions);
    const positions = table.positionsIn(vertices.ids);
    const targets = this.targets.subarray(0, size);
    for (let edge = 0; edge < size; edge++) targets[edge] = positions[targets[edge]];
    const offsets = startsOf(targets, table.size);
    const next = offsets.slice();
    const grouped = new Int32Array(size);
    const order = this.attrs.length > 1 ? new Int32Array(size) : undefined;
    for (let edge = 0; edge < size; edge++) {
      const position = next[targets[edge]]++;
      grouped[position] = positions[sources[edge]];
      if (order) order[position] = edge;
    }
    const attrs = pack(this.attrs);
    return transpose({ ...vertices, offsets, targets: grouped, attrs: order ? gather(attrs, order) : attrs });
  }
}

export function eachEdge<ED>(block: EdgeBlock<ED>, visit: (source: number, target: number, attr: ED) => void): void {
  const { ids, offsets, targets, attrs } = block;
  const stride = strideOf(block);
  for (let source = 0; source < ids.length; source++) {
    for (let edge = offsets[source], end = offsets[source + 1]; edge < end; edge++) {
      visit(source, targets[edge], attrs[edge * stride]);
    }
  }
}
