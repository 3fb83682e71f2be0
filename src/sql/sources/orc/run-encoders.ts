import { ByteWriter } from "../../../core/internal.js";
import { type BlockCodec, compress } from "../codecs/blocks.js";
import { runWidths } from "./constants.js";

export const blockBytes = 256 * 1024;

/** One stream of a stripe, which is compressed as it grows. */
export class OutputStream {
  readonly open = new ByteWriter();
  private readonly blocks: Buffer[] = [];
  private blocksBytes = 0;

  constructor(private readonly codec: BlockCodec) {}

  get heldBytes(): number {
    return this.blocksBytes + this.open.buffer.length;
  }

  /** Call after writing to `open`. */
  settle(isLast = false): void {
    if (!isLast && this.open.length < blockBytes / 2) return;
    const raw = this.open.take();
    for (let start = 0; start < raw.length; start += blockBytes) {
      const block = raw.subarray(start, start + blockBytes);
      const packed = compress(this.codec, block);
      const body = packed.length < block.length ? packed : block;
      const header = Buffer.alloc(this.codec === "none" ? 0 : 3);
      if (header.length > 0) header.writeUIntLE(2 * body.length + Number(body === block), 0, 3);
      this.blocks.push(Buffer.concat([header, body]));
      this.blocksBytes += header.length + body.length;
    }
  }

  finish(): { blocks: readonly Buffer[]; length: number } {
    this.settle(true);
    return { blocks: this.blocks, length: this.blocksBytes };
  }
}

export function putByteRuns(out: ByteWriter, bytes: Uint8Array): void {
  const repeatsAt = (at: number): boolean =>
    at + 2 < bytes.length && bytes[at] === bytes[at + 1] && bytes[at] === bytes[at + 2];
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    if (repeatsAt(start)) {
      while (end < bytes.length && end - start < 130 && bytes[end] === bytes[start]) end++;
      out.uint8(end - start - 3);
      out.uint8(bytes[start]);
    } else {
      while (end < bytes.length && end - start < 128 && !repeatsAt(end)) end++;
      out.uint8(start - end);
      out.bytes(bytes.subarray(start, end));
    }
  }
}

/** Bits, packed from the top of each byte down. */
export class BitList {
  private readonly bytes = new ByteWriter();
  private byte = 0;
  private bits = 0;

  get heldBytes(): number {
    return this.bytes.buffer.length;
  }

  /** Without `values`, all are `flip`. */
  add(values: ArrayLike<number> | null, count: number, flip: 0 | 1): void {
    for (let row = 0; row < count; ) {
      if (!values && this.bits === 0 && count - row >= 8) {
        this.bytes.uint8(flip * 255);
        row += 8;
        continue;
      }
      this.byte = (this.byte << 1) | ((values ? values[row] : 0) ^ flip);
      row++;
      if (++this.bits < 8) continue;
      this.bytes.uint8(this.byte);
      this.byte = 0;
      this.bits = 0;
    }
  }

  writeTo(out: ByteWriter): void {
    if (this.bits > 0) this.bytes.uint8(this.byte << (8 - this.bits));
    putByteRuns(out, this.bytes.take());
  }
}

const longestRun = 512;
const shortestSteadyRun = 8;

function putWordsVarint(out: ByteWriter, lowWord: number, highWord: number, isSigned: boolean): void {
  const sign = highWord >> 31;
  let low = isSigned ? (lowWord << 1) ^ sign : lowWord;
  let high = isSigned ? ((highWord << 1) | (lowWord >>> 31)) ^ sign : highWord;
  while (high !== 0 || low >>> 7 !== 0) {
    out.uint8(low | 128);
    low = (low >>> 7) | (high << 25);
    high >>>= 7;
  }
  out.uint8(low);
}

const unsigned = new Int32Array(2 * longestRun);

function putDirect(out: ByteWriter, words: Int32Array, from: number, to: number, isSigned: boolean): void {
  const count = to - from;
  let anyLow = 1;
  let anyHigh = 0;
  for (let index = 0; index < count; index++) {
    const low = words[2 * (from + index)];
    const high = words[2 * (from + index) + 1];
    unsigned[2 * index] = isSigned ? (low << 1) ^ (high >> 31) : low;
    unsigned[2 * index + 1] = isSigned ? ((high << 1) | (low >>> 31)) ^ (high >> 31) : high;
    anyLow |= unsigned[2 * index];
    anyHigh |= unsigned[2 * index + 1];
  }
  const needed = anyHigh === 0 ? 32 - Math.clz32(anyLow) : 64 - Math.clz32(anyHigh);
  const code = runWidths.findIndex((width) => width >= needed && (width <= 24 || width % 8 === 0));
  const width = runWidths[code];
  let at = out.advance(2 + Math.ceil((count * width) / 8));
  const { buffer } = out;
  buffer[at++] = 64 | (code << 1) | ((count - 1) >> 8);
  buffer[at++] = count - 1;
  let held = 0;
  let bits = 0;
  for (let index = 0; index < count; index++) {
    if (width > 24) {
      for (let shift = width - 8; shift >= 0; shift -= 8)
        buffer[at++] = unsigned[2 * index + (shift >> 5)] >>> (shift & 31);
      continue;
    }
    held = (held << width) | unsigned[2 * index];
    for (bits += width; bits >= 8; bits -= 8) buffer[at++] = held >>> (bits - 8);
  }
  if (bits > 0) buffer[at] = held << (8 - bits);
}

/** Writes 64-bit integers, given as pairs of words, as runs with a steady step and as packed values between them. */
export function putIntegerRuns(out: ByteWriter, words: Int32Array, isSigned: boolean): void {
  const count = words.length / 2;
  let from = 0;
  function putDirectUpTo(end: number): void {
    for (; from < end; from += longestRun) putDirect(out, words, from, Math.min(end, from + longestRun), isSigned);
  }
  for (let start = 0; start + shortestSteadyRun <= count; ) {
    const step = (words[2 * start + 2] >>> 0) - (words[2 * start] >>> 0);
    const last = Math.min(count, start + longestRun);
    let end = start + 1;
    while (
      end < last &&
      words[2 * end + 1] === words[2 * start + 1] &&
      (words[2 * end] >>> 0) - (words[2 * end - 2] >>> 0) === step
    )
      end++;
    if (end - start < shortestSteadyRun) {
      start += 4;
      continue;
    }
    putDirectUpTo(start);
    out.uint8(192 | ((end - start - 1) >> 8));
    out.uint8(end - start - 1);
    putWordsVarint(out, words[2 * start], words[2 * start + 1], isSigned);
    putWordsVarint(out, step, step >> 31, true);
    start = end;
    from = end;
  }
  putDirectUpTo(count);
}
