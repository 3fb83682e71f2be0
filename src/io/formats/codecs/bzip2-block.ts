import type { ByteReader } from "../bytes.js";
import { CorruptDataError } from "../errors.js";

const maxBlockSymbols = 900_000;
const maxCodeBits = 20;
const symbolsPerSelector = 50;

function invalid(): CorruptDataError {
  return new CorruptDataError("a bzip2 block is not valid");
}

export class BitReader {
  private word = 0;
  /** Unread bits at the low end of `word`. */
  count = 0;

  constructor(readonly reader: ByteReader) {}

  /** The place in the file, in bits. */
  get position(): number {
    return this.reader.position * 8 - this.count;
  }

  /** At most 24 bits. */
  peek(bits: number): number {
    const { reader } = this;
    for (; this.count < bits; this.count += 8) {
      const byte = reader.offset < reader.buffer.length ? reader.buffer[reader.offset++] : reader.uint8();
      this.word = (this.word << 8) | byte;
    }
    return (this.word >>> (this.count - bits)) & ((1 << bits) - 1);
  }

  read(bits: number): number {
    const value = this.peek(bits);
    this.count -= bits;
    return value;
  }

  int32(): number {
    return (this.read(16) << 16) | this.read(16);
  }
}

/** A canonical Huffman code. */
class Code {
  /** For each length, the first 20-bit value that needs a longer code, and the index of its symbols. */
  private readonly limits = new Int32Array(maxCodeBits + 2);
  private readonly bases = new Int32Array(maxCodeBits + 1);
  private readonly symbols: number[] = [];

  constructor(bits: BitReader, alphabetSize: number) {
    const lengths: number[] = [];
    for (let length = bits.read(5); lengths.length < alphabetSize; ) {
      if (length < 1 || length > maxCodeBits) throw invalid();
      if (bits.read(1)) length += bits.read(1) ? -1 : 1;
      else lengths.push(length);
    }
    for (let length = 1, code = 0; length <= maxCodeBits; length++, code *= 2) {
      this.bases[length] = this.symbols.length - code;
      for (let symbol = lengths.indexOf(length); symbol >= 0; symbol = lengths.indexOf(length, symbol + 1)) {
        this.symbols.push(symbol);
        code++;
      }
      if (code > 1 << length) throw invalid();
      this.limits[length] = code << (maxCodeBits - length);
    }
    this.limits[maxCodeBits + 1] = 1 << maxCodeBits;
  }

  next(bits: BitReader): number {
    const value = bits.peek(maxCodeBits);
    let length = 1;
    while (value >= this.limits[length]) length++;
    if (length > maxCodeBits) throw invalid();
    bits.count -= length;
    return this.symbols[this.bases[length] + (value >>> (maxCodeBits - length))];
  }
}

function moveToFront(list: Uint8Array, index: number): number {
  const value = list[index];
  for (let at = index; at > 0; at--) list[at] = list[at - 1];
  list[0] = value;
  return value;
}

function readUsedBytes(bits: BitReader): Uint8Array {
  const used: number[] = [];
  const rows = bits.read(16);
  for (let row = 0; row < 16; row++) {
    const columns = rows & (0x8000 >>> row) ? bits.read(16) : 0;
    for (let column = 0; column < 16; column++) if (columns & (0x8000 >>> column)) used.push(row * 16 + column);
  }
  return Uint8Array.from(used);
}

/** The code for each run of 50 symbols. */
function readCodes(bits: BitReader, alphabetSize: number): Code[] {
  const codeCount = bits.read(3);
  if (codeCount < 2 || codeCount > 6) throw invalid();
  const order = Uint8Array.of(0, 1, 2, 3, 4, 5);
  const selectors = Array.from({ length: bits.read(15) }, () => {
    let index = 0;
    while (bits.read(1)) if (++index >= codeCount) throw invalid();
    return moveToFront(order, index);
  });
  const codes = Array.from({ length: codeCount }, () => new Code(bits, alphabetSize));
  return selectors.map((selector) => codes[selector]);
}

/** Only used within one call of `decodeBlock`. */
let sharedLinks: Int32Array | undefined;

/** Undoes the Huffman, run-length and move-to-front steps into `links`, and returns the number of bytes. */
function readSymbols(bits: BitReader, links: Int32Array): number {
  const recent = readUsedBytes(bits);
  const endSymbol = recent.length + 1;
  if (recent.length === 0) throw invalid();
  let length = 0;
  let run = 0;
  let weight = 1;
  for (const code of readCodes(bits, endSymbol + 1)) {
    for (let count = 0; count < symbolsPerSelector; count++) {
      const symbol = code.next(bits);
      if (symbol < 2) {
        run += weight << symbol;
        weight <<= 1;
        if (length + run > maxBlockSymbols) throw invalid();
        continue;
      }
      for (weight = 1; run > 0; run--) links[length++] = recent[0];
      if (symbol === endSymbol) return length;
      if (length === maxBlockSymbols) throw invalid();
      links[length++] = moveToFront(recent, symbol - 1);
    }
  }
  throw invalid();
}

/** Undoes the Burrows-Wheeler transform. */
function unsort(links: Int32Array, length: number, origin: number): Buffer {
  const starts = new Int32Array(257);
  for (let index = 0; index < length; index++) starts[links[index] + 1]++;
  for (let byte = 1; byte < 256; byte++) starts[byte] += starts[byte - 1];
  for (let index = 0; index < length; index++) links[starts[links[index] & 0xff]++] |= index << 8;
  const output = Buffer.allocUnsafe(length);
  for (let index = 0, link = links[origin]; index < length; index++) {
    link = links[link >>> 8];
    output[index] = link;
  }
  return output;
}

/** Four equal bytes are followed by a count of further ones. Only measures when there is no `output`. */
function expandRuns(input: Buffer, output?: Buffer): number {
  let length = 0;
  for (let index = 0, equal = 0, previous = -1; index < input.length; index++) {
    const byte = input[index];
    if (equal === 4) {
      if (output) for (let at = 0; at < byte; at++) output[length + at] = previous;
      length += byte;
      equal = 0;
      continue;
    }
    equal = byte === previous ? equal + 1 : 1;
    previous = byte;
    if (output) output[length] = byte;
    length++;
  }
  return length;
}

const crcTable = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = crc < 0 ? (crc << 1) ^ 0x04c11db7 : crc << 1;
  return crc;
});

/** Decodes the block whose 48-bit mark has just been read. */
export function decodeBlock(bits: BitReader): { bytes: Buffer; crc: number } {
  const crc = bits.int32();
  if (bits.read(1)) throw invalid();
  const origin = bits.read(24);
  sharedLinks ??= new Int32Array(maxBlockSymbols);
  const length = readSymbols(bits, sharedLinks);
  if (origin >= length) throw invalid();
  const runs = unsort(sharedLinks, length, origin);
  const bytes = Buffer.allocUnsafe(expandRuns(runs));
  expandRuns(runs, bytes);
  let actual = -1;
  for (let index = 0; index < bytes.length; index++) actual = (actual << 8) ^ crcTable[(actual >>> 24) ^ bytes[index]];
  if (~actual !== crc) throw new CorruptDataError("a bzip2 checksum does not match");
  return { bytes, crc };
}
