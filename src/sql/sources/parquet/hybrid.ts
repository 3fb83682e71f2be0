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
  private at: number;
  private repeats = 0;
  private repeated = 0;
  private groups = 0;
  /** The rest of a group that a read ended in. */
  private readonly held = new Int32Array(8);
  private heldAt = 8;

  constructor(
    { bytes, view, start, end }: Region,
    private readonly width: number,
    /** Given in place of their codes. */
    private readonly entries?: Int32Array,
  ) {
    if (width > 32) throw new CorruptDataError(`a page has values of ${width} bits`);
    this.bytes = bytes;
    this.view = view;
    this.at = start;
    this.end = end;
    this.unpack = unpackerOf(width, entries !== undefined);
  }

  /** Steps over `count` values if one run says that all of them are `value`. */
  skipIfAll(value: number, count: number): boolean {
    if (this.repeats === 0 && this.groups === 0 && this.heldAt === 8) this.startRun();
    if (this.repeats < count || this.repeated !== value) return false;
    this.repeats -= count;
    return true;
  }

  read(out: Int32Array, count: number): void {
    for (let to = 0; to < count; ) {
      if (this.heldAt < 8) out[to++] = this.entryOf(this.held[this.heldAt++]);
      else if (this.repeats > 0) {
        const stop = Math.min(count, to + this.repeats);
        const repeated = this.entryOf(this.repeated);
        this.repeats -= stop - to;
        if (stop - to > 64) out.fill(repeated, to, stop);
        else for (let index = to; index < stop; index++) out[index] = repeated;
        to = stop;
      } else if (this.groups > 0) {
        const whole = Math.min(this.groups, (count - to) >> 3);
        if (whole === 0) {
          unpackerOf(this.width)(this.view, this.at, this.held, 0, 1);
          this.heldAt = 0;
        } else if (this.unpack(this.view, this.at, out, to, whole, this.entries) < 0) throw badCode();
        this.groups -= whole || 1;
        this.at += (whole || 1) * this.width;
        to += whole * 8;
      } else this.startRun();
    }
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
      this.groups = width === 0 ? header >>> 1 : Math.min(header >>> 1, Math.ceil((end - this.at) / width));
      return;
    }
    this.repeats = header >>> 1;
    this.repeated = 0;
    for (let shift = 0; shift < width; shift += 8) this.repeated |= bytes[this.at++] << shift;
    if (this.at > end) throw endsEarly();
  }
}
