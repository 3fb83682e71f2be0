import { ByteReader } from "../bytes.js";
import { CorruptDataError } from "../errors.js";
import { BitReader, decodeBlock } from "./bzip2-block.js";

const blockMark = 0x314159265359;
const endMark = 0x177245385090;

export interface Bzip2Block {
  readonly bytes: Buffer;
  /** The byte of the file in which the block's mark starts. */
  readonly offset: number;
}

function readMark(bits: BitReader): number {
  return bits.read(24) * 2 ** 24 + bits.read(24);
}

/** Hadoop leaves out the "BZ" in SequenceFiles, when it uses its own Java codec. */
function readStreamHeader(reader: ByteReader): void {
  const start = reader.position;
  const first = reader.bytes(2).toString("latin1");
  if (!/^h[1-9]$/.test(first === "BZ" ? reader.bytes(2).toString("latin1") : first)) {
    throw new CorruptDataError(`no bzip2 stream starts at byte ${start}`);
  }
}

/** The blocks up to the end of a stream. Its checksum can be verified only if it was read from its start. */
function* streamBlocks(bits: BitReader, isFromStart: boolean): Generator<Bzip2Block> {
  let combined = 0;
  for (;;) {
    const offset = Math.floor(bits.position / 8);
    const mark = readMark(bits);
    if (mark === endMark) break;
    if (mark !== blockMark) throw new CorruptDataError(`no bzip2 block starts at byte ${offset}`);
    const { bytes, crc } = decodeBlock(bits);
    combined = ((combined << 1) | (combined >>> 31)) ^ crc;
    yield { bytes, offset };
  }
  if (bits.int32() !== combined && isFromStart) throw new CorruptDataError("a bzip2 checksum does not match");
}

/** The blocks of every stream from the reader's place on. */
export function* bzip2Blocks(reader: ByteReader): Generator<Bzip2Block> {
  while (reader.fill(1)) {
    readStreamHeader(reader);
    yield* streamBlocks(new BitReader(reader), true);
  }
}

/** The bit offsets of everything that looks like a block's mark and starts in the bytes from `start` to `end`. */
function* findMarks(chunks: Iterable<Buffer>, start: number, end: number): Generator<number> {
  let high = 0;
  let low = 0;
  let position = start * 8;
  for (const chunk of chunks) {
    for (const byte of chunk) {
      for (let bit = 7; bit >= 0; bit--) {
        high = ((high << 1) | (low >>> 23)) & 0xffffff;
        low = ((low << 1) | ((byte >>> bit) & 1)) & 0xffffff;
        if (++position - 48 >= end * 8) return;
        if (high * 2 ** 24 + low === blockMark && position - 48 >= start * 8) yield position - 48;
      }
    }
  }
}

export function hasBzip2Mark(chunks: Iterable<Buffer>, start: number, end: number): boolean {
  for (const _ of findMarks(chunks, start, end)) return true;
  return false;
}

/**
 * The blocks from the first that starts between `start` and `end`, to the end of the file. A mark that does not
 * decode is taken for chance; if it was a damaged block, the split before this one reads into it and fails.
 */
export function* bzip2BlocksFrom(
  bytesFrom: (offset: number) => Iterable<Buffer>,
  start: number,
  end: number,
): Generator<Bzip2Block> {
  for (const mark of findMarks(bytesFrom(start), start, end)) {
    const reader = new ByteReader(bytesFrom(Math.floor(mark / 8)), Math.floor(mark / 8));
    let isReal = false;
    try {
      const bits = new BitReader(reader);
      bits.read(mark % 8);
      for (const block of streamBlocks(bits, false)) {
        isReal = true;
        yield block;
      }
      return yield* bzip2Blocks(reader);
    } catch (error) {
      if (isReal || !(error instanceof CorruptDataError)) throw error;
    } finally {
      reader.close();
    }
  }
}
