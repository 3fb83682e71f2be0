import { SpindleError } from "../../core/internal.js";
import type { BytesVector } from "./batch.js";
import { copyBytes, hashBytes, sameBytes, withRoom, wordsOf } from "./bytes.js";
import type { Strings } from "./view.js";

const mostBytes = 2 ** 31 - 1;

/** Byte strings, end to end, numbered in the order in which they came. */
export class StringList {
  size = 0;
  protected offsets: Int32Array = new Int32Array(16);
  private data = Buffer.allocUnsafeSlow(64);
  protected words: DataView = wordsOf(this.data);

  get bytes(): number {
    return this.data.length + this.offsets.byteLength;
  }

  /** Makes room for more entries, of so many bytes in all. */
  reserve(entries: number, bytes: number): void {
    this.offsets = withRoom(this.offsets, this.size + entries + 1);
    const used = this.offsets[this.size];
    if (used + bytes <= this.data.length) return;
    if (used + bytes > mostBytes)
      throw new SpindleError("One task cannot hold more than 2 GB of one column's strings.");
    const larger = Buffer.allocUnsafeSlow(Math.min(mostBytes, Math.max(used + bytes, 2 * this.data.length)));
    this.data.copy(larger, 0, 0, used);
    this.data = larger;
    this.words = wordsOf(larger);
  }

  add(words: DataView, start: number, end: number): number {
    const at = this.offsets[this.size];
    const length = end - start;
    if (this.size + 2 > this.offsets.length || at + length > this.data.length) this.reserve(1, length);
    copyBytes(words, start, length, this.words, at);
    this.offsets[++this.size] = at + length;
    return this.size - 1;
  }

  /** Stays valid as more are added. */
  entries(): BytesVector {
    const { data: bytes, offsets, size } = this;
    return {
      kind: "bytes",
      bytes,
      starts: offsets.subarray(0, size),
      ends: offsets.subarray(1, size + 1),
      nulls: null,
    };
  }
}

const cachedSlots = 1 << 17;

/** Reads that depend on nothing miss the cache together, where probes would miss it one after another. */
function touchSlots(slots: Int32Array, hashes: Int32Array, count: number): number {
  const mask = slots.length - 1;
  let seen = 0;
  for (let i = 0; i < count; i++) seen |= slots[(hashes[i] << 1) & mask];
  return seen & 1;
}

/** A list in which `numberOf` finds equal strings. What was put in with `add` is never found. */
export class StringTable extends StringList {
  /** Pairs of a hash and an entry's number plus one. */
  private slots = new Int32Array(64);
  /** Keeps the compiler from dropping the reads of `touchSlots`. */
  touched = 0;

  override get bytes(): number {
    return super.bytes + this.slots.byteLength;
  }

  /** -1 for a string that is not there, unless it `adds`. */
  numberOf(words: DataView, start: number, end: number, adds: boolean): number {
    return this.find(hashBytes(words, start, end), words, start, end, adds);
  }

  /** Writes each row's number to `out`, and 0 for null. */
  numberAll({ entries, places, nulls }: Strings, count: number, adds: boolean, out: Int32Array): void {
    const { starts, ends } = entries;
    const words = wordsOf(entries.bytes);
    for (let i = 0; i < count; i++) out[i] = hashBytes(words, starts[places[i]], ends[places[i]]);
    if (this.slots.length > cachedSlots) this.touched = touchSlots(this.slots, out, count);
    for (let i = 0; i < count; i++) {
      out[i] =
        nulls !== null && nulls[i] !== 0 ? 0 : this.find(out[i], words, starts[places[i]], ends[places[i]], adds);
    }
  }

  private find(hash: number, words: DataView, start: number, end: number, adds: boolean): number {
    const { slots, offsets } = this;
    const mask = slots.length - 1;
    let slot = (hash << 1) & mask;
    for (; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      if (slots[slot] !== hash) continue;
      const entry = slots[slot + 1] - 1;
      const at = offsets[entry];
      if (offsets[entry + 1] - at === end - start && sameBytes(words, start, this.words, at, end - start)) return entry;
    }
    if (!adds) return -1;
    const entry = this.add(words, start, end);
    slots[slot] = hash;
    slots[slot + 1] = entry + 1;
    if (4 * this.size > slots.length) this.slots = spreadSlots(slots, slots.length * (slots.length < 1 << 18 ? 4 : 2));
    return entry;
  }
}

/** Moves pairs of a hash and a number that is not 0 to a larger open-addressed table. */
export function spreadSlots(slots: Int32Array, length: number): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(length);
  const mask = length - 1;
  for (let from = 0; from < slots.length; from += 2) {
    if (slots[from + 1] === 0) continue;
    let slot = (slots[from] << 1) & mask;
    while (larger[slot + 1] !== 0) slot = (slot + 2) & mask;
    larger[slot] = slots[from];
    larger[slot + 1] = slots[from + 1];
  }
  return larger;
}
