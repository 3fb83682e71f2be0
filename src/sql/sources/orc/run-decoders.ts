import { type ByteReader, CorruptDataError } from "../../../core/internal.js";
import { runWidths } from "./constants.js";

export class ByteRuns {
  private left = 0;
  /** -1 in a run of different bytes. */
  private repeated = -1;

  constructor(private readonly source: ByteReader) {}

  next(): number {
    if (this.left === 0) {
      const header = this.source.uint8();
      this.left = header < 128 ? header + 3 : 256 - header;
      this.repeated = header < 128 ? this.source.uint8() : -1;
    }
    this.left--;
    return this.repeated >= 0 ? this.repeated : this.source.uint8();
  }
}

export class BitRuns {
  private readonly bytes: ByteRuns;
  private byte = 0;
  private bitsLeft = 0;

  constructor(source: ByteReader) {
    this.bytes = new ByteRuns(source);
  }

  /** Returns how many are set. */
  read(out: Uint8Array | Int32Array, flip: 0 | 1): number {
    let { byte, bitsLeft } = this;
    let set = 0;
    for (let row = 0; row < out.length; row++) {
      if (bitsLeft === 0) {
        byte = this.bytes.next();
        bitsLeft = 8;
      }
      const bit = (byte >> --bitsLeft) & 1;
      out[row] = bit ^ flip;
      set += bit;
    }
    this.byte = byte;
    this.bitsLeft = bitsLeft;
    return set;
  }
}

const longestRun = 512;
const mostRunBytes = 4500;

function invalid(): CorruptDataError {
  return new CorruptDataError("a run of integers is not valid");
}

function unzigzag(words: Int32Array, from: number, to: number): void {
  for (let at = 2 * from; at < 2 * to; at += 2) {
    const sign = -(words[at] & 1);
    words[at] = ((words[at] >>> 1) | (words[at + 1] << 31)) ^ sign;
    words[at + 1] = (words[at + 1] >>> 1) ^ sign;
  }
}

/** Adds a 64-bit integer to the one at `from`, and puts the sum at `to`. */
function add(words: Int32Array, from: number, low: number, high: number, to: number): void {
  const before = words[2 * from];
  const sum = (before + low) | 0;
  words[2 * to] = sum;
  words[2 * to + 1] = words[2 * from + 1] + high + (((before & low) | ((before | low) & ~sum)) >>> 31);
}

/** Reads runs of integers, in either version of their encoding, as pairs of words. */
export class IntegerRuns {
  private readonly run = new Int32Array(2 * longestRun);
  private length = 0;
  private next = 0;
  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;

  constructor(
    private readonly source: ByteReader,
    private readonly isSigned: boolean,
    private readonly isSecondVersion: boolean,
  ) {}

  read(count: number): Int32Array {
    const words = new Int32Array(2 * count);
    const { run } = this;
    for (let to = 0; to < words.length; ) {
      if (this.next === this.length) this.decodeRun();
      const taken = Math.min(this.length - this.next, (words.length - to) >> 1);
      for (let from = 2 * this.next, end = from + 2 * taken; from < end; ) words[to++] = run[from++];
      this.next += taken;
    }
    return words;
  }

  /** For lengths and codes. */
  readCounts(count: number): Int32Array {
    const words = this.read(count);
    for (let row = 0; row < count; row++) {
      if (words[2 * row] < 0 || words[2 * row + 1] !== 0) throw invalid();
      words[row] = words[2 * row];
    }
    return words.slice(0, count);
  }

  private decodeRun(): void {
    const { source } = this;
    source.fill(mostRunBytes);
    if (source.available === 0) throw new CorruptDataError("a column has fewer values than its stripe");
    this.bytes = source.buffer;
    this.at = source.offset;
    const header = this.bytes[this.at++];
    this.next = 0;
    if (!this.isSecondVersion) this.decodeFirstVersion(header);
    else if (header < 64) this.decodeShortRepeat(header);
    else {
      this.length = (((header & 1) << 8) | this.bytes[this.at++]) + 1;
      const width = (header >> 1) & 31;
      if (header >= 192) this.decodeDeltas(width === 0 ? 0 : runWidths[width]);
      else if (header >= 128) this.decodePatched(runWidths[width]);
      else {
        this.unpack(this.run, 0, this.length, runWidths[width]);
        if (this.isSigned) unzigzag(this.run, 0, this.length);
      }
    }
    if (this.at > this.bytes.length) throw invalid();
    source.offset = this.at;
  }

  private decodeFirstVersion(header: number): void {
    if (header >= 128) {
      this.length = 256 - header;
      for (let index = 0; index < this.length; index++) this.varint(index, this.isSigned);
      return;
    }
    this.length = header + 3;
    const step = (this.bytes[this.at++] << 24) >> 24;
    this.varint(0, this.isSigned);
    for (let index = 1; index < this.length; index++) add(this.run, index - 1, step, step >> 31, index);
  }

  private decodeShortRepeat(header: number): void {
    const { run } = this;
    this.length = (header & 7) + 3;
    this.unpack(run, 0, 1, 8 * ((header >> 3) + 1));
    if (this.isSigned) unzigzag(run, 0, 1);
    for (let at = 2; at < 2 * this.length; at++) run[at] = run[at - 2];
  }

  private decodeDeltas(width: number): void {
    const { run, length } = this;
    this.varint(0, this.isSigned);
    this.varint(1, true);
    const low = run[2];
    const high = run[3];
    for (let index = 1; index < (width === 0 ? length : 2); index++) add(run, index - 1, low, high, index);
    if (width === 0) return;
    this.unpack(run, 2, length, width);
    for (let index = 2; index < length; index++) {
      const stepLow = run[2 * index];
      const stepHigh = run[2 * index + 1];
      if (high >= 0) add(run, index - 1, stepLow, stepHigh, index);
      else add(run, index - 1, -stepLow | 0, stepLow === 0 ? -stepHigh | 0 : ~stepHigh, index);
    }
  }

  /** Values are offsets from a base, and a few have their high bits in a list after them. */
  private decodePatched(width: number): void {
    const { run, bytes, length } = this;
    const [third, fourth] = [bytes[this.at++], bytes[this.at++]];
    const baseBits = 8 * ((third >> 5) + 1);
    const patchBits = runWidths[third & 31];
    const entryBits = runWidths.find((bits) => bits >= patchBits + (fourth >> 5) + 1);
    if (entryBits === undefined) throw invalid();
    const patches = new Int32Array(64);
    const patchValues = new BigUint64Array(patches.buffer);
    this.unpack(patches, 0, 1, baseBits);
    const size = BigInt.asUintN(baseBits - 1, patchValues[0]);
    patchValues[0] = size === patchValues[0] ? size : -size;
    const [low, high] = patches;
    this.unpack(run, 0, length, width);
    this.unpack(patches, 0, fourth & 31, entryBits);
    const values = new BigUint64Array(run.buffer);
    let index = 0;
    for (const entry of patchValues.subarray(0, fourth & 31)) {
      index += Number(entry >> BigInt(patchBits));
      if (index >= length) throw invalid();
      values[index] |= BigInt.asUintN(patchBits, entry) << BigInt(width);
    }
    for (index = 0; index < length; index++) add(run, index, low, high, index);
  }

  private varint(index: number, isSigned: boolean): void {
    let low = 0;
    let high = 0;
    for (let shift = 0, byte = 128; byte >= 128; shift += 7) {
      if (shift > 63) throw invalid();
      byte = this.bytes[this.at++];
      if (shift < 32) low |= (byte & 127) << shift;
      if (shift >= 28) high |= shift === 28 ? (byte & 127) >> 4 : (byte & 127) << (shift - 32);
    }
    this.run[2 * index] = low;
    this.run[2 * index + 1] = high;
    if (isSigned) unzigzag(this.run, index, index + 1);
  }

  /** Values are packed from the top bit down. Those wider than 32 bits fill whole bytes. */
  private unpack(words: Int32Array, from: number, to: number, width: number): void {
    const { bytes } = this;
    let { at } = this;
    let held = 0;
    let bits = 0;
    // In two pieces where one would not fit beside the bits that are held.
    const lower = width > 24 ? 16 : width;
    const upper = Math.min(32, width) - lower;
    for (let index = from; index < to; index++) {
      let high = 0;
      let low = 0;
      if (upper > 0) {
        for (let extra = width; extra > 32; extra -= 8) high = (high << 8) | bytes[at++];
        for (; bits < upper; bits += 8) held = (held << 8) | bytes[at++];
        bits -= upper;
        low = ((held >>> bits) & ((1 << upper) - 1)) << 16;
      }
      for (; bits < lower; bits += 8) held = (held << 8) | bytes[at++];
      bits -= lower;
      words[2 * index] = low | ((held >>> bits) & ((1 << lower) - 1));
      words[2 * index + 1] = high;
    }
    this.at = at;
  }
}
