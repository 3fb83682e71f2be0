import { SpindleError } from "../../../core/internal.js";

// Thrift's binary protocol. A decoded value keeps its wire type, so fields that we do not know go back unchanged.

const types = {
  stop: 0,
  bool: 2,
  byte: 3,
  double: 4,
  i16: 6,
  i32: 8,
  i64: 10,
  string: 11,
  struct: 12,
  map: 13,
  set: 14,
  list: 15,
} as const;
const fixedSizes: Readonly<Record<number, number>> = { 2: 1, 3: 1, 4: 8, 6: 2, 8: 4, 10: 8 };
const versionOne = 0x8001_0000;
const deepest = 32;

export type Struct = Readonly<Record<number, Wire | undefined>>;

/** Scalars and strings are their bytes. A map's `items` are key, value, key, value. */
export interface Wire {
  readonly type: number;
  readonly bytes?: Buffer;
  readonly fields?: Struct;
  readonly itemTypes?: readonly number[];
  readonly items?: readonly Wire[];
}

function whole(value: number, size: number): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeIntBE(value, 0, size);
  return bytes;
}

export const wire = {
  bool: (value: boolean): Wire => ({ type: types.bool, bytes: whole(Number(value), 1) }),
  i16: (value: number): Wire => ({ type: types.i16, bytes: whole(value, 2) }),
  i32: (value: number): Wire => ({ type: types.i32, bytes: whole(value, 4) }),
  text: (value: string | undefined): Wire | undefined =>
    value === undefined ? undefined : { type: types.string, bytes: Buffer.from(value) },
  struct: (fields: Struct): Wire => ({ type: types.struct, fields }),
  texts: (values: readonly string[]): Wire => ({
    type: types.list,
    itemTypes: [types.string],
    items: values.map(wire.text) as Wire[],
  }),
  structs: (values: readonly Struct[]): Wire => ({
    type: types.list,
    itemTypes: [types.struct],
    items: values.map(wire.struct),
  }),
  map: (entries: Readonly<Record<string, string>>): Wire => ({
    type: types.map,
    itemTypes: [types.string, types.string],
    items: Object.entries(entries).flat().map(wire.text) as Wire[],
  }),
};

/** A field that is absent reads as nothing, or as empty. */
export const read = {
  text: (value: Wire | undefined): string | undefined => value?.bytes?.toString(),
  whole: (value: Wire | undefined): number => value?.bytes?.readIntBE(0, value.bytes.length) ?? 0,
  struct: (value: Wire | undefined): Struct => value?.fields ?? {},
  texts: (value: Wire | undefined): string[] => (value?.items ?? []).map((item) => read.text(item) ?? ""),
  structs: (value: Wire | undefined): Struct[] => (value?.items ?? []).map(read.struct),
  map(value: Wire | undefined): Record<string, string> {
    const texts = read.texts(value);
    return Object.fromEntries(texts.flatMap((key, at) => (at % 2 === 0 ? [[key, texts[at + 1]]] : [])));
  },
};

function encode({ type, bytes, fields, itemTypes = [], items = [] }: Wire, out: Buffer[]): void {
  if (type === types.string) out.push(whole((bytes as Buffer).length, 4));
  if (bytes) out.push(bytes);
  else if (fields) {
    for (const [id, field] of Object.entries(fields)) {
      if (!field) continue;
      out.push(whole(field.type, 1), whole(Number(id), 2));
      encode(field, out);
    }
    out.push(whole(types.stop, 1));
  } else {
    out.push(Buffer.from(itemTypes), whole(items.length / itemTypes.length, 4));
    for (const item of items) encode(item, out);
  }
}

export function encodeCall(method: string, sequence: number, args: Struct): Buffer {
  const out = [whole((versionOne | 1) >> 0, 4)];
  for (const part of [wire.text(method) as Wire, wire.i32(sequence), wire.struct(args)]) encode(part, out);
  return Buffer.concat(out);
}

/** Yields how many bytes it needs next, and is given exactly those. */
export type Decoder<T> = Generator<number, T, Buffer>;

function notThrift(): SpindleError {
  return new SpindleError(
    "The reply is not Thrift's binary protocol. Check the port, and whether the metastore needs hive.metastore.sasl.enabled.",
  );
}

function* decodeSize(): Decoder<number> {
  const size = (yield 4).readInt32BE();
  if (size < 0 || size > 2 ** 28) throw notThrift();
  return size;
}

function* decode(type: number, depth: number): Decoder<Wire> {
  if (fixedSizes[type]) return { type, bytes: yield fixedSizes[type] };
  if (type === types.string) return { type, bytes: yield yield* decodeSize() };
  if (type < types.struct || type > types.list || depth > deepest) throw notThrift();
  if (type === types.struct) {
    const fields: Record<number, Wire> = {};
    for (let [kind] = yield 1; kind !== types.stop; [kind] = yield 1)
      fields[(yield 2).readInt16BE()] = yield* decode(kind, depth + 1);
    return { type, fields };
  }
  const itemTypes = [...(yield type === types.map ? 2 : 1)];
  const items: Wire[] = [];
  for (let left = yield* decodeSize(); left > 0; left--)
    for (const kind of itemTypes) items.push(yield* decode(kind, depth + 1));
  return { type, itemTypes, items };
}

export interface Reply {
  /** The server could not run the call at all, and `body` says why. */
  readonly isFault: boolean;
  readonly body: Struct;
}

export function* decodeReply(sequence: number): Decoder<Reply> {
  const head = (yield 4).readUInt32BE();
  if (head >>> 16 !== versionOne >>> 16) throw notThrift();
  yield* decode(types.string, 0);
  if ((yield 4).readInt32BE() !== sequence) throw notThrift();
  return { isFault: (head & 0xff) === 3, body: read.struct(yield* decode(types.struct, 0)) };
}
