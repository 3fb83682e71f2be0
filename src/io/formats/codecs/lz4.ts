import { CorruptDataError } from "../errors.js";
import { copyForward } from "./lz77.js";

const minMatch = 4;
/** The format wants a block to end in five literals, and its last match to start twelve bytes before the end. */
const lastLiterals = 5;
const lastMatchMargin = 12;
const hashBits = 14;

function invalid(): CorruptDataError {
  return new CorruptDataError("an lz4 block is not valid");
}

/** Decodes a raw block. It does not store its length, so the buffer starts at Hadoop's usual size and grows. */
export function decodeLz4(input: Buffer, maxLength: number): Buffer {
  for (let size = 256 * 1024; ; size *= 2) {
    const output = Buffer.allocUnsafe(Math.min(size, maxLength));
    const length = decodeInto(input, output);
    if (length >= 0) return output.subarray(0, length);
    if (size >= maxLength) throw invalid();
  }
}

/** -1 when `output` is too small. */
function decodeInto(input: Buffer, output: Buffer): number {
  let at = 0;
  let position = 0;
  while (at < input.length) {
    const token = input[at++];
    let literals = token >>> 4;
    if (literals === 15) {
      do literals += input[at];
      while (input[at++] === 255);
    }
    if (!(at + literals <= input.length)) throw invalid();
    if (position + literals > output.length) return -1;
    copyForward(input, at, output, position, literals);
    at += literals;
    position += literals;
    if (at === input.length) return position;

    const distance = input[at] | (input[at + 1] << 8);
    at += 2;
    let length = (token & 15) + minMatch;
    if (length === 15 + minMatch) {
      do length += input[at];
      while (input[at++] === 255);
    }
    if (at > input.length || distance === 0 || distance > position) throw invalid();
    if (position + length > output.length) return -1;
    copyForward(output, position - distance, output, position, length);
    position += length;
  }
  throw invalid();
}

/** Never cleared: a stale entry is only a candidate, and every candidate is compared. */
const lastSeen = new Int32Array(1 << hashBits);

export function encodeLz4(input: Buffer): Buffer {
  const output = Buffer.allocUnsafe(input.length + Math.ceil(input.length / 255) + 16);
  const view = new DataView(input.buffer, input.byteOffset, input.length);
  let position = 0;
  let anchor = 0;
  for (let at = 0; at < input.length - lastMatchMargin; ) {
    const word = view.getInt32(at, true);
    const slot = Math.imul(word, 0x9e3779b1) >>> (32 - hashBits);
    const match = lastSeen[slot];
    lastSeen[slot] = at;
    if (match >= at || at - match > 0xffff || view.getInt32(match, true) !== word) {
      // Steps lengthen in data that does not compress.
      at += 1 + ((at - anchor) >>> 6);
      continue;
    }
    let length = minMatch;
    while (at + length < input.length - lastLiterals && input[at + length] === input[match + length]) length++;
    position = putLiterals(input, anchor, at, output, position, Math.min(15, length - minMatch));
    output[position++] = at - match;
    output[position++] = (at - match) >>> 8;
    position = putLongLength(output, position, length - minMatch);
    at += length;
    anchor = at;
  }
  return output.subarray(0, putLiterals(input, anchor, input.length, output, position, 0));
}

function putLiterals(input: Buffer, start: number, end: number, output: Buffer, at: number, matchBits: number): number {
  output[at] = (Math.min(15, end - start) << 4) | matchBits;
  const position = putLongLength(output, at + 1, end - start);
  copyForward(input, start, output, position, end - start);
  return position + end - start;
}

function putLongLength(output: Buffer, at: number, length: number): number {
  let position = at;
  for (let rest = length - 15; rest >= 0; rest -= 255) output[position++] = Math.min(255, rest);
  return position;
}
