import { type ByteWriter, CorruptDataError } from "../../../core/internal.js";
import { writeVarint } from "../words.js";

// Thrift's compact protocol, in which Parquet stores its footers and page headers.

/** A struct's fields by id. A 64-bit integer is rounded to a double. */
export type Struct = readonly ThriftValue[];
export type ThriftValue = undefined | boolean | number | Buffer | readonly ThriftValue[];

const wire = { true: 1, false: 2, i8: 3, i16: 4, i32: 5, i64: 6, double: 7, binary: 8, list: 9, set: 10, map: 11 };
const structWire = 12;
const deepest = 32;
const highestId = 64;

/** The bytes ran out, which is no fault if there are more to read. */
export class EndOfBytes extends CorruptDataError {}

export class ThriftReader {
  constructor(
    private readonly bytes: Buffer,
    public at: number,
    private readonly end: number,
  ) {}

  struct(depth = 0): Struct {
    const fields: ThriftValue[] = [];
    for (let id = 0, head = this.byte(); head !== 0; head = this.byte()) {
      const kind = head & 15;
      id = head >> 4 === 0 ? this.signed() : id + (head >> 4);
      const value = kind === wire.true || kind === wire.false ? kind === wire.true : this.value(kind, depth);
      if (id >= 0 && id <= highestId) fields[id] = value;
    }
    return fields;
  }

  private value(kind: number, depth: number): ThriftValue {
    if (depth > deepest) throw new CorruptDataError("its metadata is nested too deeply");
    switch (kind) {
      case wire.true:
      case wire.false:
        return this.byte() === wire.true;
      case wire.i8:
        return (this.byte() << 24) >> 24;
      case wire.i16:
      case wire.i32:
      case wire.i64:
        return this.signed();
      case wire.double:
        return this.take(8).readDoubleLE();
      case wire.binary:
        return this.take(this.unsigned());
      case wire.list:
      case wire.set: {
        const head = this.byte();
        const items: ThriftValue[] = [];
        for (let left = head >> 4 === 15 ? this.unsigned() : head >> 4; left > 0; left--) {
          items.push(this.value(head & 15, depth + 1));
        }
        return items;
      }
      case wire.map: {
        const size = this.unsigned();
        const kinds = size > 0 ? this.byte() : 0;
        for (let index = 0; index < 2 * size; index++) this.value(index % 2 ? kinds & 15 : kinds >> 4, depth + 1);
        return undefined;
      }
      case structWire:
        return this.struct(depth + 1);
      default:
        throw new CorruptDataError("its metadata is not valid");
    }
  }

  private byte(): number {
    if (this.at >= this.end) throw new EndOfBytes("its metadata ends early");
    return this.bytes[this.at++];
  }

  private take(length: number): Buffer {
    if (length > this.end - this.at) throw new EndOfBytes("its metadata ends early");
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  private unsigned(): number {
    let value = 0;
    for (let scale = 1; scale < 2 ** 70; scale *= 128) {
      const byte = this.byte();
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw new CorruptDataError("its metadata holds a number that does not end");
  }

  private signed(): number {
    const value = this.unsigned();
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }
}

function misshapen(what: string): CorruptDataError {
  return new CorruptDataError(`its metadata has no valid ${what}`);
}

export function countIn(value: ThriftValue, what: string): number {
  if (Number.isSafeInteger(value) && (value as number) >= 0) return value as number;
  throw misshapen(what);
}

export function structIn(value: ThriftValue, what: string): Struct {
  if (Array.isArray(value)) return value;
  throw misshapen(what);
}

export function structsIn(value: ThriftValue, what: string): Struct[] {
  return structIn(value, what).map((item) => structIn(item, what));
}

export function textIn(value: ThriftValue, what: string): string {
  if (Buffer.isBuffer(value)) return value.toString();
  throw misshapen(what);
}

/** What to write. A plain number is a 32-bit integer, a bigint a 64-bit one, and an object a struct by field id. */
export type Written = boolean | number | bigint | string | Uint8Array | Int8 | readonly Written[] | WrittenStruct;
export type WrittenStruct = { readonly [id: number]: Written | undefined };

export class Int8 {
  constructor(readonly value: number) {}
}

function wireOf(value: Written): number {
  if (typeof value === "boolean") return value ? wire.true : wire.false;
  if (typeof value === "number") return wire.i32;
  if (typeof value === "bigint") return wire.i64;
  if (typeof value === "string" || value instanceof Uint8Array) return wire.binary;
  if (value instanceof Int8) return wire.i8;
  return Array.isArray(value) ? wire.list : structWire;
}

function writeValue(out: ByteWriter, value: Written): void {
  if (typeof value === "number" || typeof value === "bigint") {
    writeVarint(out, value < 0 ? -2 * Number(value) - 1 : 2 * Number(value));
  } else if (typeof value === "boolean") out.uint8(wireOf(value));
  else if (typeof value === "string") writeValue(out, Buffer.from(value));
  else if (value instanceof Int8) out.uint8(value.value);
  else if (value instanceof Uint8Array) {
    writeVarint(out, value.length);
    out.bytes(value);
  } else if (Array.isArray(value)) {
    out.uint8((Math.min(15, value.length) << 4) | (value.length > 0 ? wireOf(value[0]) : structWire));
    if (value.length >= 15) writeVarint(out, value.length);
    for (const item of value) writeValue(out, item);
  } else writeStruct(out, value as WrittenStruct);
}

/** Ids must lie no more than 15 apart, as all of Parquet's do. */
export function writeStruct(out: ByteWriter, struct: WrittenStruct): void {
  let last = 0;
  for (const [id, value] of Object.entries(struct)) {
    if (value === undefined) continue;
    out.uint8(((Number(id) - last) << 4) | wireOf(value));
    if (typeof value !== "boolean") writeValue(out, value);
    last = Number(id);
  }
  out.uint8(0);
}
