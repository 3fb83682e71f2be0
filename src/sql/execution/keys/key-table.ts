import type { Vector } from "../../columns/batch.js";
import { withRoom } from "../../columns/bytes.js";
import { spreadSlots } from "../../columns/string-table.js";
import { type NumberView, numbersOf, type View, whole } from "../../columns/view.js";
import type { DataType } from "../../types/data-type.js";
import { type Coder, coderOf, nullCode } from "./coders.js";
import { directLoop, hashedLoop, type KeyState, rangeOf } from "./key-loops.js";

const mostSlotsPerKey = 16;

/**
 * Numbers distinct keys from 0 as they come. While the keys' ranges are small it has a slot for every possible key,
 * which takes no hashing and keeps neighbouring keys together in memory; after that it hashes.
 */
export class KeyTable {
  private readonly coders: Coder[];
  private readonly state: KeyState;
  private isDirect = true;
  private rowsSeen = 0;

  /** It may have `freeSlots` however few its keys are. */
  constructor(
    types: readonly DataType[],
    private readonly freeSlots = 1 << 18,
  ) {
    this.coders = types.map(coderOf);
    const ranges = new Float64Array(2 * types.length).map((_, at) => at % 2);
    this.state = { size: 0, codes: new Float64Array(0), slots: new Int32Array(1), ranges };
  }

  get size(): number {
    return this.state.size;
  }

  get bytes(): number {
    const { codes, slots } = this.state;
    return this.coders.reduce((sum, coder) => sum + coder.bytes, codes.byteLength + slots.byteLength);
  }

  /** Writes each row's number to `out`. */
  add(keys: readonly View[], count: number, out: Int32Array): void {
    const views = this.coders.map((coder, place) => coder.encode(keys[place], count, true));
    const { state } = this;
    this.rowsSeen += count;
    state.codes = withRoom(state.codes, (state.size + count) * views.length);
    let done = 0;
    while (this.isDirect) {
      done = directLoop(views, true)(state, views, done, count, out);
      if (done === count) return;
      this.widen(views, count);
    }
    const wanted = slotsFor(state.size + count);
    if (wanted > state.slots.length) state.slots = spreadSlots(state.slots, wanted < 1 << 18 ? 2 * wanted : wanted);
    hashedLoop(views, true)(state, views, done, count, out);
  }

  /** Writes each row's number to `out`, or -1. */
  find(keys: readonly View[], count: number, out: Int32Array): void {
    const views = this.coders.map((coder, place) => coder.encode(keys[place], count, false));
    (this.isDirect ? directLoop : hashedLoop)(views, false)(this.state, views, 0, count, out);
  }

  keys(from: number, to: number): Vector[] {
    return this.coders.map((coder, place) => coder.decode(this.codesOf(place, from, to)));
  }

  private codesOf(place: number, from: number, to: number): Float64Array {
    const { codes } = this.state;
    const width = this.coders.length;
    if (width === 1) return codes.subarray(from, to);
    const column = new Float64Array(to - from);
    for (let key = from; key < to; key++) column[key - from] = codes[key * width + place];
    return column;
  }

  /** Makes the ranges cover these rows, with room to spare, or turns to hashing. */
  private widen(views: readonly NumberView[], count: number): void {
    const { state } = this;
    const { ranges, size } = state;
    const [oldSlots, oldLeast] = [state.slots, ranges[0]];
    let slots = 1;
    for (const [place, view] of views.entries()) {
      let [least, greatest] = rangeOf(view, count);
      const [before, span] = [ranges[2 * place], ranges[2 * place + 1] - 1];
      if (span > 0) {
        const spare = Math.ceil(span / 2);
        least = least < before ? Math.min(least, before - spare) : before;
        greatest = greatest >= before + span ? Math.max(greatest, before + span + spare) : before + span - 1;
      }
      if (least <= greatest) ranges.set([least, greatest - least + 2], 2 * place);
      slots *= Math.max(-least, greatest) > 2 ** 52 ? Number.POSITIVE_INFINITY : ranges[2 * place + 1];
    }
    // Each page of a sparse table costs a fault when it is first touched, which takes as long as hashing 100 rows.
    const allowed = Math.max(Math.min(this.freeSlots, 4096 + 96 * this.rowsSeen), mostSlotsPerKey * (size + count));
    this.isDirect = slots <= Math.min(allowed, 2 ** 28);
    state.slots = new Int32Array(this.isDirect ? slots : slotsFor(size + count));
    if (this.isDirect && views.length === 1 && oldSlots.length > 1) {
      state.slots[0] = oldSlots[0];
      state.slots.set(oldSlots.subarray(1), 1 + oldLeast - ranges[0]);
    } else this.addAgain(size);
  }

  private addAgain(size: number): void {
    const { state } = this;
    const out = new Int32Array(Math.min(size, 4096));
    state.size = 0;
    for (let from = 0; from < size; from += out.length) {
      const count = Math.min(out.length, size - from);
      const views = this.coders.map((_, place) => {
        const codes = this.codesOf(place, from, from + count);
        return whole(
          numbersOf(codes, codes.includes(nullCode) ? Uint8Array.from(codes, (c) => +(c === nullCode)) : null),
        );
      });
      (this.isDirect ? directLoop : hashedLoop)(views, true)(state, views, 0, count, out);
    }
  }
}

/** A power of two, at most two thirds full. */
function slotsFor(keys: number): number {
  return 2 ** Math.ceil(Math.log2(3 * keys + 4));
}
