import { ByteWriter, viewOf } from "../../bytes.js";
import { Xxhash64 } from "../xxhash64.js";
import { BitWriter } from "./bits.js";
import { putLiterals } from "./literals.js";
import { putSequences, type Sequences } from "./sequences.js";

// Node 20 has no zstd, and the libraries that encode it need an addon or WebAssembly, which containers lack.

const blockBytes = 128 * 1024;
const windowLog = 19;
const hashBits = 15;

/** Reused, since small frames would otherwise cost more to set up than to encode. */
const lastSeen = new Int32Array(1 << hashBits);
const literals = new Uint8Array(blockBytes);
const [literalLengths, matchLengths, offsets] = [0, 1, 2].map(() => new Int32Array(blockBytes / 4));
const encoded = Buffer.allocUnsafeSlow(3 * blockBytes);

/** One zstd frame, with its length and a checksum. */
export function encodeZstd(raw: Buffer): Buffer {
  const output = new ByteWriter();
  const isOneSegment = raw.length <= 1 << windowLog;
  const start = isOneSegment ? [0xa4] : [0x84, (windowLog - 10) << 3];
  output.bytes(Uint8Array.of(0x28, 0xb5, 0x2f, 0xfd, ...start));
  putLittleEndian(output, raw.length, 4);
  if (raw.length === 0) putLittleEndian(output, 1, 3);
  for (let from = 0; from < raw.length; from += blockBytes) {
    const end = Math.min(raw.length, from + blockBytes);
    const { literalCount, sequences } = findMatches(raw, from, end);
    const out = new BitWriter(encoded);
    putLiterals(out, literals.subarray(0, literalCount));
    putSequences(out, sequences);
    const isShorter = out.position < end - from;
    const body = isShorter ? encoded.subarray(0, out.position) : raw.subarray(from, end);
    putLittleEndian(output, Number(end === raw.length) | (isShorter ? 4 : 0) | (body.length << 3), 3);
    output.bytes(body);
  }
  const hash = new Xxhash64();
  hash.update(raw);
  putLittleEndian(output, Number(hash.digest() & 0xffffffffn), 4);
  return output.take();
}

function putLittleEndian(output: ByteWriter, value: number, length: number): void {
  const at = output.advance(length);
  output.buffer.writeUIntLE(value, at, length);
}

/** Takes the first match of six bytes that a hash table offers. A stale entry is harmless, as each is compared. */
function findMatches(raw: Buffer, from: number, end: number): { literalCount: number; sequences: Sequences } {
  const view = viewOf(raw);
  let literalCount = 0;
  let count = 0;
  let anchor = from;
  let lastOffset = 0;
  for (let at = from; at < end - 8; ) {
    const word = view.getInt32(at, true);
    const slot = Math.imul(word ^ Math.imul(view.getUint16(at + 4, true), 0x85ebca6b), 0x9e3779b1) >>> (32 - hashBits);
    let match = lastSeen[slot];
    lastSeen[slot] = at;
    if (match >= at || at - match >= 1 << windowLog || view.getInt32(match, true) !== word) {
      // Steps lengthen in data that does not compress.
      at += 1 + ((at - anchor) >>> 7);
      continue;
    }
    let length = 4;
    while (at + length < end && raw[at + length] === raw[match + length]) length++;
    for (; at > anchor && match > 0 && raw[at - 1] === raw[match - 1]; at--, match--) length++;
    literalLengths[count] = at - anchor;
    matchLengths[count] = length - 3;
    offsets[count++] = at > anchor && at - match === lastOffset ? 1 : at - match + 3;
    lastOffset = at - match;
    while (anchor < at) literals[literalCount++] = raw[anchor++];
    at += length;
    anchor = at;
  }
  literals.set(raw.subarray(anchor, end), literalCount);
  const sequences = {
    literalLengths: literalLengths.subarray(0, count),
    matchLengths: matchLengths.subarray(0, count),
    offsets: offsets.subarray(0, count),
  };
  return { literalCount: literalCount + end - anchor, sequences };
}
