import type { SortKey } from "../../../columns/ordering.js";
import type { Invocation } from "../../../plan/expression.js";
import { presentComparatorOf } from "../../../types/order.js";
import type { Value } from "../../../types/value.js";
import { Cursor, type Pages } from "./pages.js";

/** As `FrameBound`, with a bounding value given by the column that holds it. */
export type Bound = "unbounded" | "current" | number | { readonly ordinal: number };

export interface WindowFunction {
  readonly call: Invocation;
  /** The columns that hold its arguments, and its filter. */
  readonly args: readonly number[];
  readonly filter?: number;
  readonly unit: "rows" | "range";
  readonly start: Bound;
  readonly end: Bound;
}

/** How a row differs from the one before it. */
export const Edge = { none: 0, peers: 1, partition: 2 } as const;

/** Where each row of one page stands. Rows are numbered as in `Pages`, and an end is the row after the last. */
export class Places {
  first = 0;
  count = 0;
  partitionStarts = new Int32Array(0);
  partitionEnds = new Int32Array(0);
  peerStarts = new Int32Array(0);
  peerEnds = new Int32Array(0);
  private readonly current = { partitionStart: 0, partitionEnd: 0, peerStart: 0, peerEnd: 0 };

  constructor(
    private readonly edges: Uint8Array,
    private readonly length: number,
  ) {}

  /** Moves on to the next page. */
  advance(count: number): void {
    const { edges, length } = this;
    const first = this.first + this.count;
    const [partitionStarts, partitionEnds, peerStarts, peerEnds] = [0, 1, 2, 3].map(() => new Int32Array(count));
    let { partitionStart, partitionEnd, peerStart, peerEnd } = this.current;
    for (let i = 0; i < count; i++) {
      if (first + i === partitionEnd) {
        partitionStart = partitionEnd++;
        while (partitionEnd < length && edges[partitionEnd] !== Edge.partition) partitionEnd++;
      }
      if (first + i === peerEnd) {
        peerStart = peerEnd++;
        while (peerEnd < length && edges[peerEnd] === Edge.none) peerEnd++;
      }
      partitionStarts[i] = partitionStart;
      partitionEnds[i] = partitionEnd;
      peerStarts[i] = peerStart;
      peerEnds[i] = peerEnd;
    }
    Object.assign(this.current, { partitionStart, partitionEnd, peerStart, peerEnd });
    Object.assign(this, { first, count, partitionStarts, partitionEnds, peerStarts, peerEnds });
  }
}

/** Gives one end of each row's frame, which never moves back. Takes the pages in order. */
export type BoundFinder = (places: Places) => Int32Array;

function valueBound(pages: Pages, key: SortKey, ordinal: number, isEnd: boolean): BoundFinder {
  const [keys, bounds] = [new Cursor(pages, key.ordinal), new Cursor(pages, ordinal)];
  const compare = presentComparatorOf(key.type);
  const order = (a: Value, b: Value): number => {
    if (a === null || b === null) return (Number(b === null) - Number(a === null)) * (key.nullsFirst ? 1 : -1);
    return key.ascending ? compare(a, b) : compare(b, a);
  };
  let position = 0;
  return ({ first, count, partitionStarts, partitionEnds }) => {
    const positions = new Int32Array(count);
    for (let i = 0; i < count; i++) {
      const bound = bounds.at(first + i);
      for (position = Math.max(position, partitionStarts[i]); position < partitionEnds[i]; position++) {
        const sign = order(keys.at(position), bound);
        if (isEnd ? sign > 0 : sign >= 0) break;
      }
      positions[i] = position;
    }
    return positions;
  };
}

export function boundFinder(pages: Pages, fn: WindowFunction, orderKey: SortKey, isEnd: boolean): BoundFinder {
  const bound = isEnd ? fn.end : fn.start;
  if (bound === "unbounded") return (places) => (isEnd ? places.partitionEnds : places.partitionStarts);
  if (typeof bound === "object") return valueBound(pages, orderKey, bound.ordinal, isEnd);
  if (fn.unit === "range") return (places) => (isEnd ? places.peerEnds : places.peerStarts);
  const shift = (bound === "current" ? 0 : bound) + Number(isEnd);
  return ({ first, count, partitionStarts, partitionEnds }) => {
    const positions = new Int32Array(count);
    for (let i = 0; i < count; i++)
      positions[i] = Math.max(partitionStarts[i], Math.min(partitionEnds[i], first + i + shift));
    return positions;
  };
}
