import { SpindleError } from "../../util/errors.js";

/** Bytes that no encoder wrote. */
export class MalformedDataError extends SpindleError {
  override name = "MalformedDataError";

  constructor(problem: string) {
    super(`The encoded records are damaged: ${problem}.`);
  }
}

const largestBatchBytes = 2 ** 31 - 1;

/** Appends little-endian values to a buffer that grows. */
export class ByteWriter {
  bytes: Buffer;
  view: DataView;
  length = 0;

  constructor(capacity: number) {
    this.bytes = Buffer.allocUnsafeSlow(capacity);
    this.view = new DataView(this.bytes.buffer);
  }

  /** Claims `count` bytes and returns where they start. Read `bytes` and `view` afterwards: they may be new. */
  claim(count: number): number {
    const start = this.length;
    if (start + count > this.bytes.length) this.grow(start + count);
    this.length = start + count;
    return start;
  }

  private grow(needed: number): void {
    if (needed > largestBatchBytes) {
      throw new SpindleError("A record or a batch of records takes more than 2 GB. Split it into smaller records.");
    }
    const larger = Buffer.allocUnsafeSlow(Math.min(largestBatchBytes, Math.max(needed + 1024, this.bytes.length * 2)));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }

  byte(value: number): void {
    const at = this.claim(1);
    this.bytes[at] = value;
  }

  /** An unsigned 32-bit integer, seven bits to a byte. */
  varint(value: number): void {
    let rest = value;
    for (; rest > 127; rest >>>= 7) this.byte((rest & 127) | 128);
    this.byte(rest);
  }

  double(value: number): void {
    const at = this.claim(8);
    // NaN has many bit patterns, and equal input must give equal bytes.
    if (Number.isNaN(value)) this.view.setBigUint64(at, 0x7ff8000000000000n, true);
    else this.view.setFloat64(at, value, true);
  }

  raw(bytes: Uint8Array): void {
    const at = this.claim(bytes.length);
    this.bytes.set(bytes, at);
  }

  /** Latin-1 or UTF-16, as V8 holds strings: both are plain copies, and unlike UTF-8 keep a lone surrogate. */
  string(text: string): void {
    const wide = /[^\0-\xff]/.test(text);
    this.varint(text.length * 2 + Number(wide));
    const at = this.claim(wide ? text.length * 2 : text.length);
    if (wide || text.length > 32) this.bytes.write(text, at, wide ? "utf16le" : "latin1");
    else for (let i = 0; i < text.length; i++) this.bytes[at + i] = text.charCodeAt(i);
  }

  /** What was written, in an `ArrayBuffer` of its own. */
  copy(): Uint8Array {
    const copy = Buffer.allocUnsafeSlow(this.length);
    this.bytes.copy(copy, 0, 0, this.length);
    return new Uint8Array(copy.buffer, 0, this.length);
  }
}

const largestKeptWriter = 4 << 20;
let idleWriter: ByteWriter | undefined;

/** Lends this thread's writer. A getter in a record may encode too, and then gets another. */
export function withWriter<R>(use: (writer: ByteWriter) => R): R {
  const writer = idleWriter ?? new ByteWriter(1 << 16);
  idleWriter = undefined;
  writer.length = 0;
  const result = use(writer);
  if (writer.bytes.length <= largestKeptWriter) idleWriter = writer;
  return result;
}

/** Reads what a `ByteWriter` wrote, and never past the end. */
export class ByteReader {
  readonly bytes: Buffer;
  readonly view: DataView;
  position = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get remaining(): number {
    return this.bytes.length - this.position;
  }

  /** Steps over `count` bytes and returns where they start. */
  take(count: number): number {
    if (count > this.remaining) throw new MalformedDataError("they end too soon");
    this.position += count;
    return this.position - count;
  }

  byte(): number {
    return this.bytes[this.take(1)];
  }

  varint(): number {
    let value = 0;
    for (let shift = 0; shift < 35; shift += 7) {
      const byte = this.byte();
      value |= (byte & 127) << shift;
      if (byte < 128) return value >>> 0;
    }
    throw new MalformedDataError("a number is too long");
  }

  /** A number of items that each take at least a byte. */
  count(): number {
    const count = this.varint();
    if (count > this.remaining) throw new MalformedDataError("a length is greater than the data");
    return count;
  }

  double(): number {
    return this.view.getFloat64(this.take(8), true);
  }

  /** A view, not a copy. */
  raw(count: number): Uint8Array {
    return new Uint8Array(this.bytes.buffer, this.bytes.byteOffset + this.take(count), count);
  }

  string(): string {
    const header = this.varint();
    const wide = header & 1;
    const start = this.take((header >>> 1) * (1 + wide));
    return this.bytes.toString(wide ? "utf16le" : "latin1", start, this.position);
  }

  expectEnd(): void {
    if (this.remaining > 0) throw new MalformedDataError("bytes follow the last record");
  }
}
