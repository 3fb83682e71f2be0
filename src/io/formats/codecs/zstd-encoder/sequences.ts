import { type BitWriter, highestBit, histogram } from "./bits.js";
import { FseCode } from "./fse.js";

/** Each sequence is some literals and then a match. */
export interface Sequences {
  readonly literalLengths: Int32Array;
  /** Less 3, the shortest. */
  readonly matchLengths: Int32Array;
  /** Plus 3. Smaller numbers stand for recent offsets. */
  readonly offsets: Int32Array;
}

/** Numbers as the format writes them: a symbol for a range, and extra bits for the place in it. */
class Ranges {
  readonly starts: number[] = [];
  private readonly smallSymbols = new Uint8Array(128);

  /** After the ranges of `widths`, each is as long as all before it. */
  constructor(readonly widths: number[]) {
    for (let symbol = 0, start = 0; start < 1 << 24; start += 1 << widths[symbol++]) {
      widths[symbol] ??= highestBit(start);
      this.starts.push(start);
      this.smallSymbols.fill(symbol, start);
    }
  }

  symbolOf(value: number): number {
    return value < 128 ? this.smallSymbols[value] : this.smallSymbols[127] + highestBit(value) - 6;
  }
}

const literalRanges = new Ranges([...Array(16).fill(0), 1, 1, 1, 1, 2, 2, 3, 3, 4]);
const matchRanges = new Ranges([...Array(32).fill(0), 1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5]);

/** One of the three numbers of every sequence. */
class Column {
  private readonly symbols: Uint8Array;
  /** Undefined when all symbols are the same. */
  private readonly code: FseCode | undefined;
  private state = 0;

  /** Without `ranges`, a number's symbol is its highest bit. */
  constructor(
    private readonly values: Int32Array,
    private readonly ranges: Ranges | undefined,
    largestLog: number,
  ) {
    const symbols = new Uint8Array(values.length);
    for (let at = 0; at < values.length; at++) symbols[at] = ranges?.symbolOf(values[at]) ?? highestBit(values[at]);
    this.symbols = symbols;
    const counts = histogram(symbols);
    if (counts[symbols[0]] === values.length) return;
    this.code = new FseCode(counts, Math.max(6, Math.min(largestLog, highestBit(values.length) - 1)));
    this.state = this.code.lastState(symbols[values.length - 1]);
  }

  get mode(): number {
    return this.code ? 2 : 1;
  }

  describe(out: BitWriter): void {
    if (this.code) this.code.describe(out);
    else out.put(this.symbols[0], 8);
  }

  putSymbol(out: BitWriter, at: number): void {
    if (this.code) this.state = this.code.stepBack(out, this.state, this.symbols[at]);
  }

  putExtraBits(out: BitWriter, at: number): void {
    const { ranges } = this;
    const symbol = this.symbols[at];
    if (ranges) out.put(this.values[at] - ranges.starts[symbol], ranges.widths[symbol]);
    else out.put(this.values[at] - (1 << symbol), symbol);
  }

  putFirstState(out: BitWriter): void {
    this.code?.putFirstState(out, this.state);
  }
}

/** Writes a block's sequences section (RFC 8878, section 3.1.1.3.2). */
export function putSequences(out: BitWriter, sequences: Sequences): void {
  const count = sequences.offsets.length;
  if (count < 128) out.put(count, 8);
  else if (count < 0x7f00) out.put(128 + (count >> 8) + ((count & 255) << 8), 16);
  else out.put(255 + ((count - 0x7f00) << 8), 24);
  if (count === 0) return;
  const literals = new Column(sequences.literalLengths, literalRanges, 9);
  const offsets = new Column(sequences.offsets, undefined, 8);
  const matches = new Column(sequences.matchLengths, matchRanges, 9);
  out.put((literals.mode << 6) | (offsets.mode << 4) | (matches.mode << 2), 8);
  for (const column of [literals, offsets, matches]) column.describe(out);
  for (let at = count - 1; at >= 0; at--) {
    if (at < count - 1) {
      offsets.putSymbol(out, at);
      matches.putSymbol(out, at);
      literals.putSymbol(out, at);
    }
    literals.putExtraBits(out, at);
    matches.putExtraBits(out, at);
    offsets.putExtraBits(out, at);
  }
  for (const column of [matches, offsets, literals]) column.putFirstState(out);
  out.endStream();
}
