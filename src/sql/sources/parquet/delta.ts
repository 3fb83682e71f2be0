import { CorruptDataError, viewOf } from "../../../core/internal.js";
import { slack } from "../codecs/blocks.js";
import { byteRanges, copyBytes } from "../vectors.js";
import { endsEarly, type Region, unpackerOf } from "./hybrid.js";
import type { ValueDecoder } from "./plain.js";

// The encodings that store differences, and the one that stores each byte of a value apart.

export function newRegion(length: number): Region {
  const bytes = Buffer.allocUnsafeSlow(length + slack);
  return { bytes, view: viewOf(bytes), start: 0, end: length };
}

function invalid(): CorruptDataError {
  return new CorruptDataError("a delta-encoded page is not valid");
}

/** Up to 32 bits from any bit of a page. */
function bitsAt(view: DataView, start: number, bit: number, width: number): number {
  const at = start + (bit >>> 3);
  const shift = bit & 7;
  const word = (view.getInt32(at, true) >>> shift) | (shift === 0 ? 0 : view.getUint8(at + 4) << (32 - shift));
  return width >= 32 ? word : word & ((1 << width) - 1);
}

/** Integers of `words` 32-bit words each, laid out as the plain encoding has them, and where their encoding ends. */
export function decodeDeltas(region: Region, words: 1 | 2, most: number): { values: Int32Array; end: number } {
  const { bytes, view, end } = region;
  let at = region.start;
  function varint(): bigint {
    let value = 0n;
    for (let shift = 0n; at < end && shift < 70n; shift += 7n) {
      value |= BigInt(bytes[at] & 127) << shift;
      if (bytes[at++] < 128) return value;
    }
    throw invalid();
  }
  function halves(): [low: number, high: number] {
    const stored = varint();
    const value = (stored >> 1n) ^ -(stored & 1n);
    return [Number(BigInt.asUintN(32, value)), Number(BigInt.asIntN(32, value >> 32n))];
  }

  const [blockSize, miniBlocks, count] = [varint(), varint(), varint()].map(Number);
  const miniSize = blockSize / miniBlocks;
  if (!(miniSize > 0 && miniSize % 8 === 0 && blockSize <= 2 ** 20) || count > most) throw invalid();
  if (count - 1 > (end - at) * blockSize) throw endsEarly();
  const values = new Int32Array(count * words + slack / 4);
  const deltas = new Int32Array(miniSize);
  let [low, high] = halves();
  values[0] = low;
  values[1] = high;
  for (let done = 1; done < count; ) {
    const [leastLow, leastHigh] = halves();
    const widths = at;
    at += miniBlocks;
    for (let mini = 0; mini < miniBlocks && done < count; mini++) {
      const width = bytes[widths + mini];
      const taken = Math.min(miniSize, count - done);
      if (at + Math.ceil((taken * width) / 8) > end || !(width <= 64)) throw invalid();
      if (width <= 32) unpackerOf(width)(view, at, deltas, 0, Math.ceil(taken / 8));
      else for (let index = 0; index < taken; index++) deltas[index] = bitsAt(view, at, index * width, 32);
      for (let index = 0; index < taken; index++, done++) {
        const sum = low + leastLow + (deltas[index] >>> 0);
        low = sum >>> 0;
        values[done * words] = low;
        if (words === 1) continue;
        const upper = width > 32 ? bitsAt(view, at, index * width + 32, width - 32) : 0;
        high = (high + leastHigh + upper + Math.floor(sum / 2 ** 32)) | 0;
        values[done * 2 + 1] = high;
      }
      at += (miniSize * width) / 8;
    }
  }
  return { values: values.subarray(0, count * words), end: Math.min(at, end) };
}

export function deltaIntegers(region: Region, words: 1 | 2, most: number): Region {
  const { values } = decodeDeltas(region, words, most);
  const bytes = Buffer.from(values.buffer);
  return { bytes, view: viewOf(bytes), start: 0, end: values.byteLength };
}

function rangesDecoder(bytes: Buffer, edges: Int32Array): ValueDecoder {
  let next = 0;
  return (count) => {
    next += count;
    if (next >= edges.length) throw endsEarly();
    return byteRanges(bytes, edges.subarray(next - count, next), edges.subarray(next - count + 1, next + 1));
  };
}

function lengthEdges(region: Region, most: number): Int32Array {
  const { values: lengths, end } = decodeDeltas(region, 1, most);
  const edges = new Int32Array(lengths.length + 1);
  edges[0] = end;
  for (let index = 0; index < lengths.length; index++) {
    if (lengths[index] < 0 || lengths[index] > region.end - edges[index]) throw invalid();
    edges[index + 1] = edges[index] + lengths[index];
  }
  return edges;
}

export function deltaLengthDecoder(region: Region, most: number): ValueDecoder {
  return rangesDecoder(region.bytes, lengthEdges(region, most));
}

/** Each value starts with some bytes of the one before. */
export function deltaBytesDecoder(region: Region, most: number): ValueDecoder {
  const { values: shared, end } = decodeDeltas(region, 1, most);
  const suffixes = lengthEdges({ ...region, start: end }, most);
  if (suffixes.length !== shared.length + 1) throw invalid();
  let next = 0;
  let previous: Buffer = Buffer.alloc(0);
  return (count) => {
    if (next + count > shared.length) throw endsEarly();
    const edges = new Int32Array(count + 1);
    for (let row = 0, before = previous.length; row < count; row++) {
      const index = next + row;
      if (shared[index] < 0 || shared[index] > before) throw invalid();
      before = shared[index] + suffixes[index + 1] - suffixes[index];
      if (edges[row] + before >= 2 ** 31) throw invalid();
      edges[row + 1] = edges[row] + before;
    }
    const bytes = Buffer.allocUnsafe(edges[count]);
    for (let row = 0; row < count; row++, next++) {
      const from = row === 0 ? 0 : edges[row - 1];
      copyBytes(row === 0 ? previous : bytes, from, from + shared[next], bytes, edges[row]);
      copyBytes(region.bytes, suffixes[next], suffixes[next + 1], bytes, edges[row] + shared[next]);
    }
    if (count > 0) previous = bytes.subarray(edges[count - 1]);
    return byteRanges(bytes, edges.subarray(0, count), edges.subarray(1));
  };
}

export function joinByteStreams({ bytes, start, end }: Region, width: number): Region {
  const count = (end - start) / width;
  if (!Number.isInteger(count)) throw new CorruptDataError("a page's byte streams differ in length");
  const joined = newRegion(end - start);
  for (let stream = 0, at = start; stream < width; stream++) {
    for (let row = 0; row < count; row++) joined.bytes[row * width + stream] = bytes[at++];
  }
  return joined;
}
