import protobuf, { type Reader, type Writer } from "protobufjs/minimal.js";

// Typed message definitions over protobufjs's reader and writer. Its reflection would generate code at every start.

export interface Codec<T> {
  readonly wireType: 0 | 2 | 5;
  write(writer: Writer, value: T): void;
  read(reader: Reader): T;
}

/** How a field that does not occur once is read: as an error, as undefined or as a list. */
interface Field<T> {
  readonly id: number;
  readonly codec: Codec<unknown>;
  readonly rule: "required" | "optional" | "repeated";
  readonly valueType?: { value: T };
}

type Fields = Record<string, Field<unknown>>;
type FieldValue<F> = F extends Field<infer T> ? T : never;
type Shape<F extends Fields> = {
  [K in keyof F as undefined extends FieldValue<F[K]> ? never : K]: FieldValue<F[K]>;
} & { [K in keyof F as undefined extends FieldValue<F[K]> ? K : never]?: FieldValue<F[K]> };
export type ValueOf<C> = C extends Codec<infer T> ? T : never;

function scalar<T>(wireType: 0 | 2 | 5, write: Codec<T>["write"], read: Codec<T>["read"]): Codec<T> {
  return { wireType, write, read };
}

function plain<T>(wireType: 0 | 2 | 5, method: "int32" | "sint32" | "bool" | "float" | "string" | "bytes"): Codec<T> {
  return scalar(
    wireType,
    (writer, value) => writer[method](value as never),
    (reader) => reader[method]() as T,
  );
}

/** Also for enums, and for a uint32 that Java reads as signed. */
export const int32: Codec<number> = plain(0, "int32");
export const sint32: Codec<number> = plain(0, "sint32");
export const bool: Codec<boolean> = plain(0, "bool");
export const float: Codec<number> = plain(5, "float");
export const string: Codec<string> = plain(2, "string");
export const bytes: Codec<Buffer> = plain(2, "bytes");
export const bigInt64: Codec<bigint> = scalar(
  0,
  (writer, value) => writer.int64(String(value)),
  (reader) => BigInt(String(reader.int64())),
);
/** For times and sizes, which fit a number. */
export const int64: Codec<number> = scalar(
  0,
  (writer, value) => writer.int64(value),
  (reader) => Number(String(reader.int64())),
);

export function required<T>(id: number, codec: Codec<T>): Field<T> {
  return { id, codec, rule: "required" };
}

export function optional<T>(id: number, codec: Codec<T>): Field<T | undefined> {
  return { id, codec, rule: "optional" };
}

export function repeated<T>(id: number, codec: Codec<T>): Field<readonly T[]> {
  return { id, codec, rule: "repeated" };
}

/** A proto2 message, always with its length in front: so it is as a field, and in Hadoop's frames. */
export function message<F extends Fields>(fields: F): Codec<Shape<F>> {
  const entries = Object.entries(fields);
  const byTag = new Map(entries.map((entry) => [(entry[1].id << 3) | entry[1].codec.wireType, entry]));
  const write = (writer: Writer, value: Record<string, unknown>): void => {
    writer.fork();
    for (const [name, { id, codec, rule }] of entries) {
      for (const item of rule === "repeated" ? (value[name] as unknown[]) : [value[name]]) {
        if (item !== undefined) codec.write(writer.uint32((id << 3) | codec.wireType), item);
      }
    }
    writer.ldelim();
  };
  const read = (outer: Reader): Shape<F> => {
    const reader = protobuf.Reader.create(outer.bytes());
    const value: Record<string, unknown> = {};
    for (const [name, { rule }] of entries) if (rule === "repeated") value[name] = [];
    while (reader.pos < reader.len) {
      const tag = reader.uint32();
      const [name, field] = byTag.get(tag) ?? [""];
      if (!field) reader.skipType(tag & 7);
      else if (field.rule === "repeated") (value[name] as unknown[]).push(field.codec.read(reader));
      else value[name] = field.codec.read(reader);
    }
    const missing = entries.find(([name, { rule }]) => rule === "required" && value[name] === undefined);
    if (missing) throw new Error(`A message from Hadoop lacks its field ${missing[0]}.`);
    return value as Shape<F>;
  };
  return scalar<Shape<F>>(2, write, read);
}

export function encode<T>(codec: Codec<T>, value: T): Buffer {
  const writer = protobuf.Writer.create();
  codec.write(writer, value);
  return Buffer.from(writer.finish());
}

/** Returns a function that reads the next message of `data` at each call. */
export function decoder(data: Buffer): <T>(codec: Codec<T>) => T {
  const reader = protobuf.Reader.create(data);
  return (codec) => codec.read(reader);
}
