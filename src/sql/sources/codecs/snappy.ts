import { CorruptDataError, viewOf } from "../../../core/internal.js";

/** Bytes that must follow both the input and the output, since copies are made in whole words. */
export const slack = 32;

export function invalidSnappy(): CorruptDataError {
  return new CorruptDataError("a snappy block is not valid");
}

/** The length that a block claims to decode to. */
export function snappyLength(input: Buffer, start: number): number {
  let length = 0;
  for (let index = 0; index < 5; index++) {
    length += (input[start + index] & 127) * 2 ** (7 * index);
    if (input[start + index] < 128) return length;
  }
  throw invalidSnappy();
}

/** Decodes the elements that follow a block's length into exactly `length` bytes. */
export function decodeSnappyElements(input: Buffer, start: number, end: number, output: Buffer, length: number): void {
  const from = viewOf(input);
  const to = viewOf(output);
  let at = start;
  let position = 0;
  while (at < end) {
    const word = from.getInt32(at, true);
    const kind = word & 3;
    let count = ((word >> 2) & 63) + 1;
    if (kind === 0) {
      at++;
      if (count > 60) {
        const extra = count - 60;
        const stored = from.getInt32(at, true) & (-1 >>> (32 - 8 * extra));
        if (stored < 0 || stored >= length) throw invalidSnappy();
        count = stored + 1;
        at += extra;
      }
      if (count > end - at || count > length - position) throw invalidSnappy();
      if (count > 160) output.set(input.subarray(at, at + count), position);
      else {
        for (let done = 0; done < count; done += 8) {
          to.setInt32(position + done, from.getInt32(at + done, true), true);
          to.setInt32(position + done + 4, from.getInt32(at + done + 4, true), true);
        }
      }
      at += count;
      position += count;
      continue;
    }
    let distance: number;
    if (kind === 1) {
      count = ((word >> 2) & 7) + 4;
      distance = ((word & 0xe0) << 3) | ((word >> 8) & 255);
      at += 2;
    } else if (kind === 2) {
      distance = (word >> 8) & 0xffff;
      at += 3;
    } else {
      distance = from.getInt32(at + 1, true);
      at += 5;
    }
    if (distance <= 0 || distance > position || count > length - position) throw invalidSnappy();
    const source = position - distance;
    if (distance >= 4) {
      to.setInt32(position, to.getInt32(source, true), true);
      to.setInt32(position + 4, to.getInt32(source + 4, true), true);
      for (let done = 8; done < count; done += 8) {
        to.setInt32(position + done, to.getInt32(source + done, true), true);
        to.setInt32(position + done + 4, to.getInt32(source + done + 4, true), true);
      }
    } else for (let done = 0; done < count; done++) output[position + done] = output[source + done];
    position += count;
  }
  if (position !== length || at !== end) throw invalidSnappy();
}

const hashBits = 14;
export const fragmentBytes = 1 << 16;
const lastSeen = new Uint16Array(1 << hashBits);

function putLiteral(input: Buffer, start: number, end: number, output: Buffer, at: number): number {
  const stored = end - start - 1;
  let position = at;
  if (stored < 60) output[position++] = stored << 2;
  else {
    output[position++] = (stored < 256 ? 60 : 61) << 2;
    output[position++] = stored;
    if (stored >= 256) output[position++] = stored >> 8;
  }
  if (stored > 64) output.set(input.subarray(start, end), position);
  else for (let index = 0; index <= stored; index++) output[position + index] = input[start + index];
  return position + stored + 1;
}

function putCopy(output: Buffer, at: number, distance: number, length: number): number {
  let position = at;
  for (let rest = length; rest > 0; ) {
    const count = rest <= 64 ? rest : rest < 68 ? 60 : 64;
    if (count < 12 && distance < 2048) {
      output[position++] = 1 | ((count - 4) << 2) | ((distance >> 8) << 5);
      output[position++] = distance;
    } else {
      output[position++] = 2 | ((count - 1) << 2);
      output[position++] = distance;
      output[position++] = distance >> 8;
    }
    rest -= count;
  }
  return position;
}

function encodeFragment(input: Buffer, view: DataView, start: number, end: number, output: Buffer, to: number): number {
  lastSeen.fill(0);
  let position = to;
  let anchor = start;
  const last = end - 8;
  for (let at = start + 1; at < last; ) {
    const word = view.getInt32(at, true);
    const slot = Math.imul(word, 0x1e35a7bd) >>> (32 - hashBits);
    const match = start + lastSeen[slot];
    lastSeen[slot] = at - start;
    if (view.getInt32(match, true) !== word) {
      // Steps lengthen in data that does not compress.
      at += 1 + ((at - anchor) >> 5);
      continue;
    }
    let length = 4;
    while (at + length < last) {
      const difference = view.getInt32(at + length, true) ^ view.getInt32(match + length, true);
      if (difference !== 0) {
        length += (31 - Math.clz32(difference & -difference)) >> 3;
        break;
      }
      length += 4;
    }
    if (at > anchor) position = putLiteral(input, anchor, at, output, position);
    position = putCopy(output, position, at - match, length);
    at += length;
    anchor = at;
  }
  return anchor < end ? putLiteral(input, anchor, end, output, position) : position;
}

export function mostSnappyBytes(length: number): number {
  return 32 + length + Math.ceil(length / 6);
}

/** Starts a block, and returns where its elements go. */
export function putSnappyLength(length: number, output: Buffer, at: number): number {
  let position = at;
  let rest = length;
  for (; rest >= 128; rest >>>= 7) output[position++] = rest | 128;
  output[position] = rest;
  return position + 1;
}

export function encodeSnappy(input: Buffer): Buffer {
  const output = Buffer.allocUnsafe(mostSnappyBytes(input.length));
  const view = viewOf(input);
  let position = putSnappyLength(input.length, output, 0);
  for (let start = 0; start < input.length; start += fragmentBytes) {
    position = encodeFragment(input, view, start, Math.min(input.length, start + fragmentBytes), output, position);
  }
  return output.subarray(0, position);
}
