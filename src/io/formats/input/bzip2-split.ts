import { ByteReader, sliceChunks } from "../bytes.js";
import { codecLibraries } from "../codecs/load.js";
import type { InputSplit } from "../format.js";
import type { FileRange } from "./plan.js";

/** Room for a byte-order mark, and a multiple of every code unit. */
const headBytes = 8;

/**
 * The bzip2 blocks that start in a range of a file. Their decompressed offsets are unknown, so a later split sees the
 * file's head followed at once by its own first block, and `end` is infinite until reading gets there. That is enough
 * to find lines.
 */
export class Bzip2Split implements InputSplit {
  readonly path: string;
  readonly start: number;
  end = Infinity;
  readonly fileLength = Infinity;
  readonly maxRecordSize: number;
  private isEmpty: boolean | undefined;

  /** `stored` reads the compressed bytes. */
  constructor(
    readonly range: FileRange,
    private readonly stored: InputSplit,
  ) {
    this.path = range.path;
    this.start = range.start === 0 ? 0 : headBytes;
    this.maxRecordSize = stored.maxRecordSize;
  }

  bytes(offset: number, length = Infinity): Iterable<Buffer> {
    // A split without a block has no records, and the head would cost it the file's whole first block.
    const { start, end } = this.range;
    this.isEmpty ??= start > 0 && !codecLibraries().hasBzip2Mark(this.stored.bytes(start), start, end);
    if (this.isEmpty) return [];
    const skipsHead = offset >= this.start;
    const shift = skipsHead ? this.start : 0;
    return sliceChunks(
      skipsHead ? this.ownAndLater() : this.fromTop(Infinity),
      offset - shift,
      offset - shift + length,
    );
  }

  /** The whole file's decompressed bytes before `offset`, which counts as in `bytes`. */
  *bytesBefore(offset: number): Generator<Buffer> {
    if (this.start > 0) yield* this.fromTop(this.range.start);
    yield* this.bytes(this.start, offset - this.start);
  }

  lines(): never {
    throw new Error("Only built-in formats are given a part of a bzip2 file.");
  }

  warn(topic: string, message: string): void {
    this.stored.warn(topic, message);
  }

  private *fromTop(storedEnd: number): Generator<Buffer> {
    for (const block of this.blocksFrom(0)) {
      if (block.offset >= storedEnd) return;
      yield block.bytes;
    }
  }

  private *ownAndLater(): Generator<Buffer> {
    let position = this.start;
    for (const block of this.blocksFrom(this.range.start)) {
      if (block.offset >= this.range.end) this.end = Math.min(this.end, position);
      position += block.bytes.length;
      yield block.bytes;
    }
  }

  private *blocksFrom(start: number): Generator<{ bytes: Buffer; offset: number }> {
    const { bzip2Blocks, bzip2BlocksFrom } = codecLibraries();
    if (start > 0) return yield* bzip2BlocksFrom((offset) => this.stored.bytes(offset), start, this.range.end);
    const reader = new ByteReader(this.stored.bytes(0));
    try {
      yield* bzip2Blocks(reader);
    } finally {
      reader.close();
    }
  }
}
