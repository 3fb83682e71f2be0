import { type ByteWriter, int32At, noBytes } from "../bytes.js";
import { CorruptDataError } from "../errors.js";

/** The bytes of one serialized value. Reading past `end` is an error. */
export class Field {
  buffer: Buffer = noBytes;
  offset = 0;
  end = 0;

  at(buffer: Buffer, start = 0, end = buffer.length): this {
    this.buffer = buffer;
    this.offset = start;
    this.end = end;
    return this;
  }

  /** Steps over `count` bytes, and returns where they start. */
  advance(count: number): number {
    const { offset } = this;
    if (!(count >= 0 && count <= this.end - offset)) throw this.overrun(count);
    this.offset = offset + count;
    return offset;
  }

  private overrun(count: number): CorruptDataError {
    return new CorruptDataError(`a value claims ${count} bytes where ${this.end - this.offset} are left`);
  }

  uint8(): number {
    return this.buffer[this.advance(1)];
  }

  uint16(): number {
    return this.buffer.readUInt16BE(this.advance(2));
  }

  int32(): number {
    return int32At(this.buffer, this.advance(4));
  }

  /** A view, not a copy. */
  bytes(count: number): Buffer {
    const start = this.advance(count);
    return this.buffer.subarray(start, start + count);
  }

  /** A copy, so that a record that is kept does not keep a whole chunk of the file. */
  copy(count: number): Buffer {
    const { buffer } = this;
    const start = this.advance(count);
    const copy = Buffer.allocUnsafe(count);
    if (count > 64) buffer.copy(copy, 0, start, start + count);
    else for (let index = 0; index < count; index++) copy[index] = buffer[start + index];
    return copy;
  }

  /** A number when that is exact, else a bigint. */
  int64(): number | bigint {
    const start = this.advance(8);
    const value = int32At(this.buffer, start) * 2 ** 32 + (int32At(this.buffer, start + 4) >>> 0);
    return Number.isSafeInteger(value) ? value : this.buffer.readBigInt64BE(start);
  }
}

interface ByteSource {
  uint8(): number;
}

/** Hadoop's variable-length integer: a number when that is exact, else a bigint. */
export function readVLong(source: ByteSource, firstByte = source.uint8()): number | bigint {
  const first = (firstByte << 24) >> 24;
  if (first >= -112) return first;
  const isNegative = first < -120;
  const count = (isNegative ? -120 : -112) - first;
  let value = 0;
  for (let index = 0; index < Math.min(count, 6); index++) value = value * 256 + source.uint8();
  if (count <= 6) return isNegative ? -1 - value : value;
  let long = BigInt(value);
  for (let index = 6; index < count; index++) long = (long << 8n) | BigInt(source.uint8());
  long = BigInt.asIntN(64, isNegative ? ~long : long);
  return Number.isSafeInteger(Number(long)) ? Number(long) : long;
}

export function readVInt(source: ByteSource): number {
  const first = source.uint8();
  return first < 0x80 ? first : longVInt(source, first);
}

function longVInt(source: ByteSource, firstByte: number): number {
  const value = readVLong(source, firstByte);
  if (typeof value !== "number" || (value | 0) !== value)
    throw new CorruptDataError(`${value} is not a 32-bit integer`);
  return value;
}

export function writeVLong(output: ByteWriter, value: number | bigint): void {
  if (value >= -112 && value <= 127) output.uint8(Number(value));
  else writeLongVLong(output, value);
}

function writeLongVLong(output: ByteWriter, value: number | bigint): void {
  if (typeof value === "number" && value > 0 && value < 2 ** 31) {
    const count = 4 - (Math.clz32(value) >>> 3);
    output.uint8(-112 - count);
    for (let shift = 8 * count - 8; shift >= 0; shift -= 8) output.uint8(value >>> shift);
  } else {
    const digits = (value < 0 ? ~BigInt(value) : BigInt(value)).toString(16);
    const bytes = Buffer.from(digits.length % 2 ? `0${digits}` : digits, "hex");
    output.uint8((value < 0 ? -120 : -112) - bytes.length);
    output.bytes(bytes);
  }
}

/** Below this length, a loop beats the call into Node. */
const shortText = 24;

export function writeText(output: ByteWriter, text: string): void {
  const start = output.length;
  if (text.length < shortText) {
    output.reserve(text.length + 1);
    const { buffer } = output;
    let allBits = 0;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      buffer[start + 1 + index] = code;
      allBits |= code;
    }
    if (allBits < 0x80) {
      buffer[start] = text.length;
      output.length += text.length + 1;
      return;
    }
  }
  // Guess that the text is ASCII, which saves measuring it first.
  writeVLong(output, text.length);
  output.reserve(text.length + 4);
  if (output.buffer.write(text, output.length, text.length + 4) === text.length) {
    output.length += text.length;
    return;
  }
  output.length = start;
  const length = Buffer.byteLength(text);
  writeVLong(output, length);
  const textStart = output.advance(length);
  output.buffer.write(text, textStart);
}
