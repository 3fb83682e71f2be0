import { CorruptDataError, compileCode } from "../../../core/internal.js";

/** Some bytes of a page. The buffer and its view go on for at least 32 bytes after `end`. */
export interface Region {
  readonly bytes: Buffer;
  readonly view: DataView;
  readonly start: number;
  readonly end: number;
}

export function endsEarly(): CorruptDataError {
  return new CorruptDataError("a page has fewer values than it claims");
}

export function badCode(): CorruptDataError {
  return new CorruptDataError("a page names an entry that its dictionary lacks");
}

/** Unpacks `groups` groups of eight values, or their `entries`. Negative if one of them has no entry. */
type Unpack = (view: DataView, at: number, out: Int32Array, to: number, groups: number, entries?: Int32Array) => number;

const unpackers: Unpack[] = [];

/** With the width fixed, each value is a shift and a mask of a word that its neighbours share. */
export function unpackerOf(width: number, looksUp = false): Unpack {
  const place = 2 * width + Number(looksUp);
  if (unpackers[place]) return unpackers[place];
  const lines: string[] = [];
  for (let word = 0; word * 4 < width; word++) lines.push(`const w${word} = view.getInt32(at + ${word * 4}, true);`);
  for (let index = 0; index < 8; index++) {
    const word = (index * width) >> 5;
    const shift = (index * width) & 31;
    const spill = shift + width > 32 ? ` | (w${word + 1} << ${32 - shift})` : "";
    const value = width === 0 ? "0" : `((w${word} >>> ${shift})${spill}) & ${(2 ** width - 1) | 0}`;
    lines.push(
      looksUp
        ? `code = ${value}; faults |= code | (last - code); out[to + ${index}] = entries[code];`
        : `out[to + ${index}] = ${value};`,
    );
  }
  unpackers[place] = compileCode<Unpack>(
    `return function unpack${width}(view, at, out, to, groups, entries) {
      let faults = 0, code = 0, last = ${looksUp ? "entries.length - 1" : 0};
      for (; groups > 0; groups--, at += ${width}, to += 8) {\n${lines.join("\n")}\n}
      return faults;
    };`,
    {},
  );
  return unpackers[place];
}

/** Reads Parquet's mix of repeated and bit-packed runs, which holds levels, dictionary codes and booleans. */
export class HybridDecoder {
  private readonly bytes: Buffer;
  private readonly view: DataView;
  private readonly end: number;
  private readonly unpack: Unpack;
  /** In a packed run, where the current group of eight starts. */
  private at: number;
  private repeats = 0;
  private repeated = 0;
  /** How many values of a packed run are left, and how many of its current group have been passed. */
  private packed = 0;
  private inGroup = 0;

  constructor(
    private readonly region: Region,
    private readonly width: number,
    /** Given in place of their codes. */
    private readonly entries?: Int32Array,
  ) {
    if (width > 32) throw new CorruptDataError(`a page has values of ${width} bits`);
    this.bytes = region.bytes;
    this.view = region.view;
    this.at = region.start;
    this.end = region.end;
    this.unpack = unpackerOf(width, entries !== undefined);
  }

  /** Another decoder at the same place. */
  fork(): HybridDecoder {
    const copy = new HybridDecoder(this.region, this.width, this.entries);
    copy.at = this.at;
    copy.repeats = this.repeats;
    copy.repeated = this.repeated;
    copy.packed = this.packed;
    copy.inGroup = this.inGroup;
    return copy;
  }

  /** Steps over `count` values if one run says that all of them are `value`. */
  skipIfAll(value: number, count: number): boolean {
    this.leftInRun();
    if (this.repeats < count || this.repeated !== value) return false;
    this.repeats -= count;
    return true;
  }

  skip(count: number): void {
    for (let rest = count; rest > 0; ) rest -= this.pass(Math.min(rest, this.leftInRun()));
  }

  read(out: Int32Array, count: number): void {
    for (let to = 0; to < count; ) {
      let length = Math.min(count - to, this.leftInRun());
      if (this.repeats > 0) {
        const repeated = this.entryOf(this.repeated);
        if (length > 64) out.fill(repeated, to, to + length);
        else for (let index = 0; index < length; index++) out[to + index] = repeated;
      } else if (this.inGroup > 0 || length < 8) {
        length = 1;
        out[to] = this.entryOf(this.packedAt(0));
      } else {
        length &= ~7;
        if (this.unpack(this.view, this.at, out, to, length >> 3, this.entries) < 0) throw badCode();
      }
      to += this.pass(length);
    }
  }

  /** Sets a bit in `words` for each of the next `count` values that is `value`. */
  readFlags(value: number, words: Int32Array, count: number): void {
    const areBits = this.width === 1 && value === 1;
    for (let to = 0; to < count; ) {
      let length = Math.min(count - to, this.leftInRun(), 32 - (to & 31));
      let flags: number;
      if (this.repeats > 0) flags = this.repeated === value ? -1 : 0;
      else if (areBits) {
        length = Math.min(length, 32 - this.inGroup);
        flags = this.view.getInt32(this.at, true) >> this.inGroup;
      } else {
        length = 1;
        flags = this.packedAt(0) === value ? 1 : 0;
      }
      words[to >> 5] |= (flags & (-1 >>> (32 - length))) << to;
      to += this.pass(length);
    }
  }

  /** Reads the values at `places`, which count from here and are in order. It is then of no further use. */
  pick(places: Int32Array, out: Int32Array): void {
    const count = places.length;
    for (let i = 0, passed = 0; i < count; ) {
      const length = Math.min(this.leftInRun(), places[count - 1] + 1 - passed);
      const isRepeated = this.repeats > 0;
      for (; i < count && places[i] < passed + length; i++)
        out[i] = this.entryOf(isRepeated ? this.repeated : this.packedAt(places[i] - passed));
      passed += this.pass(length);
    }
  }

  private leftInRun(): number {
    while (this.repeats === 0 && this.packed === 0) this.startRun();
    return this.repeats + this.packed;
  }

  /** Takes no more than are left in the run, and gives that number back. */
  private pass(count: number): number {
    if (this.repeats > 0) this.repeats -= count;
    else {
      this.packed -= count;
      this.at += ((this.inGroup + count) >>> 3) * this.width;
      this.inGroup = (this.inGroup + count) & 7;
    }
    return count;
  }

  private packedAt(ahead: number): number {
    const { width } = this;
    const index = this.inGroup + ahead;
    const bit = (index & 7) * width;
    const at = this.at + (index >>> 3) * width + (bit >>> 3);
    const shift = bit & 7;
    const low = this.view.getInt32(at, true) >>> shift;
    const word = shift + width > 32 ? low | (this.bytes[at + 4] << (32 - shift)) : low;
    return width === 32 ? word | 0 : word & ~(-1 << width);
  }

  private entryOf(code: number): number {
    if (this.entries && code >>> 0 >= this.entries.length) throw badCode();
    return this.entries ? this.entries[code] : code;
  }

  private startRun(): void {
    const { bytes, width, end } = this;
    let header = 0;
    for (let shift = 0, byte = 128; byte >= 128; shift += 7) {
      if (this.at >= end || shift > 28) throw endsEarly();
      byte = bytes[this.at++];
      header |= (byte & 127) << shift;
    }
    if (header & 1) {
      // Some writers cut the last group short.
      this.packed = 8 * (width === 0 ? header >>> 1 : Math.min(header >>> 1, Math.ceil((end - this.at) / width)));
      return;
    }
    this.repeats = header >>> 1;
    this.repeated = 0;
    for (let shift = 0; shift < width; shift += 8) this.repeated |= bytes[this.at++] << shift;
    if (this.at > end) throw endsEarly();
  }
}
