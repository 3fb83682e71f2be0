import { ByteWriter, CorruptDataError } from "../../../core/internal.js";
import { type Exact, exact } from "../../types/value.js";

// Protocol Buffers, in which ORC stores its metadata, read by field number.

type Stored = Exact | Buffer;

function invalid(): CorruptDataError {
  return new CorruptDataError("its metadata is not valid");
}

class Cursor {
  at = 0;

  constructor(private readonly bytes: Buffer) {}

  get isDone(): boolean {
    return this.at >= this.bytes.length;
  }

  varint(): Exact {
    if (this.bytes[this.at] < 128) return this.bytes[this.at++];
    let value = 0n;
    for (let shift = 0n; !this.isDone && shift < 70n; shift += 7n) {
      value |= BigInt(this.bytes[this.at] & 127) << shift;
      if (this.bytes[this.at++] < 128) return exact(value);
    }
    throw invalid();
  }

  take(length: Exact): Buffer {
    if (length > this.bytes.length - this.at) throw invalid();
    this.at += length as number;
    return this.bytes.subarray(this.at - (length as number), this.at);
  }
}

export class Message {
  private readonly fields = new Map<number, Stored[]>();

  constructor(bytes: Buffer) {
    for (const cursor = new Cursor(bytes); !cursor.isDone; ) {
      const key = Number(cursor.varint());
      const wire = key & 7;
      if (wire > 2 && wire !== 5) throw invalid();
      const value = wire === 0 ? cursor.varint() : cursor.take(wire === 2 ? cursor.varint() : wire === 1 ? 8 : 4);
      const known = this.fields.get(key >>> 3);
      if (known) known.push(value);
      else this.fields.set(key >>> 3, [value]);
    }
  }

  has(id: number): boolean {
    return this.fields.has(id);
  }

  /** 0 when it is absent. */
  count(id: number): number {
    return this.counts(id).at(-1) ?? 0;
  }

  counts(id: number): number[] {
    const counts: Exact[] = [];
    for (const value of this.fields.get(id) ?? []) {
      if (typeof value !== "object") counts.push(value);
      else for (const cursor = new Cursor(value); !cursor.isDone; ) counts.push(cursor.varint());
    }
    if (counts.some((count) => typeof count === "bigint")) throw invalid();
    return counts as number[];
  }

  signed(id: number): Exact | undefined {
    const value = this.fields.get(id)?.at(-1);
    if (value === undefined || typeof value === "object") return undefined;
    return exact((BigInt(value) >> 1n) ^ -(BigInt(value) & 1n));
  }

  double(id: number): number | undefined {
    const bytes = this.buffers(id).at(-1);
    return bytes?.length === 8 ? bytes.readDoubleLE() : undefined;
  }

  buffers(id: number): Buffer[] {
    const values = this.fields.get(id) ?? [];
    if (values.some((value) => typeof value !== "object")) throw invalid();
    return values as Buffer[];
  }

  text(id: number): string | undefined {
    return this.buffers(id).at(-1)?.toString();
  }

  messages(id: number): Message[] {
    return this.buffers(id).map((bytes) => new Message(bytes));
  }
}

export class Double {
  constructor(readonly value: number) {}
}

/** What to write. Numbers are unsigned, an array is a repeated field, and an object a message by field number. */
type Written = Exact | string | Uint8Array | Double | WrittenMessage;
export type WrittenMessage = { readonly [id: number]: Written | readonly Written[] | undefined };

export function zigzag(value: Exact): bigint {
  return value < 0 ? -2n * BigInt(value) - 1n : 2n * BigInt(value);
}

export function putBigVarint(out: ByteWriter, value: Exact): void {
  let rest = BigInt(value);
  for (; rest >= 128n; rest >>= 7n) out.uint8(Number(rest & 127n) | 128);
  out.uint8(Number(rest));
}

export function encodeMessage(message: WrittenMessage): Buffer {
  const out = new ByteWriter();
  for (const [id, field] of Object.entries(message)) {
    for (const value of (Array.isArray(field) ? field : field === undefined ? [] : [field]) as Written[]) {
      const wire = value instanceof Double ? 1 : typeof value === "number" || typeof value === "bigint" ? 0 : 2;
      putBigVarint(out, Number(id) * 8 + wire);
      if (wire === 0) putBigVarint(out, value as Exact);
      else if (value instanceof Double) out.bytes(new Uint8Array(Float64Array.of(value.value).buffer));
      else {
        const bytes =
          typeof value === "string"
            ? Buffer.from(value)
            : value instanceof Uint8Array
              ? value
              : encodeMessage(value as WrittenMessage);
        putBigVarint(out, bytes.length);
        out.bytes(bytes);
      }
    }
  }
  return out.take();
}
