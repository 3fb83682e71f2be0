import { ByteWriter, viewOf } from "../../core/internal.js";
import type { BytesVector } from "../columns/batch.js";
import { byteRanges, copyBytes } from "./vectors.js";

// The dictionaries that writers build: open-addressed tables that give each distinct value a code.

abstract class Dictionary {
  size = 0;
  /** One more than a code, or 0. */
  protected slots = new Int32Array(32);
  protected shift = 27;
  protected hashes = new Int32Array(16);
  /** Two numbers for each entry. */
  protected pairs = new Int32Array(32);

  get heldBytes(): number {
    return 20 * this.hashes.length;
  }

  protected insert(slot: number, hash: number, first: number, second: number): number {
    const code = this.size++;
    this.slots[slot] = code + 1;
    this.hashes[code] = hash;
    this.pairs[2 * code] = first;
    this.pairs[2 * code + 1] = second;
    if (this.size === this.hashes.length) this.grow();
    return code;
  }

  private grow(): void {
    const { hashes, pairs, size } = this;
    this.hashes = new Int32Array(4 * size);
    this.pairs = new Int32Array(8 * size);
    this.slots = new Int32Array(8 * size);
    this.shift -= 2;
    this.hashes.set(hashes);
    this.pairs.set(pairs);
    for (let code = 0; code < size; code++) {
      let slot = hashes[code] >>> this.shift;
      while (this.slots[slot] !== 0) slot = (slot + 1) & (this.slots.length - 1);
      this.slots[slot] = code + 1;
    }
  }
}

/** For values of one or two 32-bit words. */
export class WordDictionary extends Dictionary {
  encode(words: Int32Array, width: number, codes: Int32Array, to: number): void {
    for (let at = 0, place = to; at < words.length; at += width) {
      const low = words[at];
      const high = width === 2 ? words[at + 1] : 0;
      const hash = Math.imul(low ^ Math.imul(high ^ (high >>> 16), 0x85ebca6b), 0x9e3779b1);
      const { slots, pairs } = this;
      let slot = hash >>> this.shift;
      let code = slots[slot] - 1;
      while (code >= 0 && (pairs[2 * code] !== low || pairs[2 * code + 1] !== high)) {
        slot = (slot + 1) & (slots.length - 1);
        code = slots[slot] - 1;
      }
      codes[place++] = code >= 0 ? code : this.insert(slot, hash, low, high);
    }
  }

  entries(width: number): Int32Array {
    const pairs = this.pairs.subarray(0, 2 * this.size);
    return width === 2 ? pairs : pairs.filter((_, at) => at % 2 === 0);
  }
}

export class BytesDictionary extends Dictionary {
  private readonly content = new ByteWriter();

  get contentBytes(): number {
    return this.content.length;
  }

  override get heldBytes(): number {
    return super.heldBytes + this.content.buffer.length;
  }

  encode({ bytes, starts, ends }: BytesVector, codes: Int32Array, to: number): void {
    const view = viewOf(bytes);
    for (let row = 0; row < starts.length; row++) codes[to + row] = this.codeOf(bytes, view, starts[row], ends[row]);
  }

  codeOf(bytes: Buffer, view: DataView, start: number, end: number): number {
    let hash = end - start;
    let at = start;
    for (; at + 4 <= end; at += 4) {
      hash = Math.imul(hash ^ view.getInt32(at, true), 0x85ebca6b);
      hash ^= hash >>> 15;
    }
    for (; at < end; at++) hash = Math.imul(hash, 257) ^ bytes[at];
    hash = Math.imul(hash, 0x9e3779b1);
    const { slots, pairs, hashes, content } = this;
    let slot = hash >>> this.shift;
    for (let code = slots[slot] - 1; code >= 0; code = slots[slot] - 1) {
      if (hashes[code] === hash && pairs[2 * code + 1] - pairs[2 * code] === end - start) {
        const { buffer } = content;
        let own = pairs[2 * code];
        for (at = start; at < end && buffer[own] === bytes[at]; at++) own++;
        if (at === end) return code;
      }
      slot = (slot + 1) & (slots.length - 1);
    }
    const to = content.advance(end - start);
    copyBytes(bytes, start, end, content.buffer, to);
    return this.insert(slot, hash, to, content.length);
  }

  entries(): BytesVector {
    const pairs = this.pairs.subarray(0, 2 * this.size);
    return byteRanges(
      this.content.buffer,
      pairs.filter((_, at) => at % 2 === 0),
      pairs.filter((_, at) => at % 2 === 1),
    );
  }
}
