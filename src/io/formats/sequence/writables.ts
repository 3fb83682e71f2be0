import { isUtf8 } from "node:buffer";
import { SpindleError } from "../../../base/util/errors.js";
import { showValue } from "../../../base/values/show.js";
import type { ByteWriter } from "../bytes.js";
import { CorruptDataError } from "../errors.js";
import type { InputSplit } from "../format.js";
import { AsciiRun, AsciiWindow } from "./ascii.js";
import { type Field, readVInt, readVLong, writeText, writeVLong } from "./fields.js";

/** Converts the serialized bytes of one Java class. Give the direction that you need. */
export interface WritableCodec<T = unknown> {
  decode?(bytes: Buffer): T;
  encode?(value: T): Uint8Array;
}

/** Codecs by the full name of their Java class. */
export type WritableCodecs = Readonly<Record<string, WritableCodec>>;

export interface ReadContext {
  readonly split: Pick<InputSplit, "path" | "warn">;
  readonly bigint: boolean;
}

export interface Writable {
  read(field: Field, context: ReadContext, depth?: number): unknown;
  accepts(value: unknown): boolean;
  /** Announces the pairs whose key (0) or value (1) is written next. */
  expect?(records: readonly (readonly unknown[])[], side: number): void;
  write(output: ByteWriter, value: never): void;
}

export const hadoopPackage = "org.apache.hadoop.io.";

/** A Java long as the user asked for it. */
export function longValue(value: number | bigint, { split, bigint }: ReadContext): number | bigint {
  if (bigint) return BigInt(value);
  if (typeof value === "number") return value;
  throw new SpindleError(
    `${split.path} holds the long ${value}, which a number cannot hold exactly. Pass { bigint: true } to read longs as bigint.`,
  );
}

function isWhole(bits: number): (value: unknown) => boolean {
  const bound = 2 ** (bits - 1);
  return (value) =>
    (typeof value === "bigint" || Number.isInteger(value)) && -bound <= (value as number) && (value as number) < bound;
}

function fixed(size: number, type: "Int8" | "Int16BE" | "FloatBE" | "DoubleBE"): Writable {
  const read = Buffer.prototype[`read${type}`];
  const write = Buffer.prototype[`write${type}`];
  return {
    read: (field) => read.call(field.buffer, field.advance(size)),
    accepts: type.startsWith("Int") ? isWhole(size * 8) : (value) => typeof value === "number",
    write(output, value: number | bigint) {
      const start = output.advance(size);
      write.call(output.buffer, Number(value), start);
    },
  };
}

/** The text from `start` to the field's offset. */
function utf8Before(field: Field, start: number, { split }: ReadContext): string {
  const value = field.buffer.toString(undefined, start, field.offset);
  if (value.includes("\ufffd") && !isUtf8(field.buffer.subarray(start, field.offset))) {
    const advice = `To get the bytes, give your own codec for ${hadoopPackage}Text in the option writables.`;
    split.warn("encoding", `${split.path} has Text that is not valid UTF-8, which is read as U+FFFD. ${advice}`);
  }
  return value;
}

const text: Writable = {
  read: (field, context) => utf8Before(field, field.advance(readVInt(field)), context),
  accepts: (value) => typeof value === "string",
  write: writeText,
};

/** As `text`, but quicker, for all the keys or all the values of one file. */
function textColumn(): Writable {
  const window = new AsciiWindow();
  const run = new AsciiRun();
  return {
    read(field, context) {
      const start = field.advance(readVInt(field));
      return window.slice(field.buffer, start, field.offset) ?? utf8Before(field, start, context);
    },
    accepts: text.accepts,
    expect: (records, side) => run.load(records, side),
    write: (output, value: string) => run.write(output, value),
  };
}

const isInt = isWhole(32);

const int: Writable = {
  read: (field) => field.int32(),
  accepts: (value) => (typeof value === "number" ? (value | 0) === value : isInt(value)),
  write: (output, value: number | bigint) => output.int32(Number(value)),
};

const long: Writable = {
  read: (field, context) => longValue(field.int64(), context),
  accepts: isWhole(64),
  write(output, value: number | bigint) {
    if (typeof value === "bigint") {
      const start = output.advance(8);
      output.view.setBigInt64(start, value);
    } else {
      output.int32(Math.floor(value / 2 ** 32));
      output.int32(value | 0);
    }
  },
};

const bytes: Writable = {
  read: (field) => field.copy(field.int32()),
  accepts: (value) => value instanceof Uint8Array,
  write(output, value: Uint8Array) {
    output.int32(value.length);
    output.bytes(value);
  },
};

/** The ids that every MapWritable knows. Other classes are listed at its start. */
const mapClassIds: Readonly<Record<string, number>> = {
  BooleanWritable: -126,
  BytesWritable: -125,
  FloatWritable: -124,
  IntWritable: -123,
  LongWritable: -122,
  MapWritable: -121,
  NullWritable: -119,
  SortedMapWritable: -117,
  Text: -116,
  VIntWritable: -114,
  VLongWritable: -113,
};
const mapClasses = new Map(Object.entries(mapClassIds).map(([name, id]) => [id & 0xff, hadoopPackage + name]));
const maxMapDepth = 100;

const map: Writable = {
  read(field, context, depth = 0) {
    if (depth > maxMapDepth) throw new CorruptDataError("maps are nested too deeply");
    const listed = new Map<number, string>();
    for (let count = field.uint8(); count > 0; count--)
      listed.set(field.uint8(), field.bytes(field.uint16()).toString());
    const next = (): unknown => {
      const id = field.uint8();
      const className = listed.get(id) ?? mapClasses.get(id) ?? `the class with id ${id}`;
      const writable = builtIn(className);
      if (writable) return writable.read(field, context, depth + 1);
      throw new SpindleError(
        `A map in ${context.split.path} holds ${className}, which Spindle cannot read. ` +
          "Give your own codec for the map's class in the option writables.",
      );
    };
    const entries = new Map<unknown, unknown>();
    const count = field.int32();
    if (count < 0) throw new CorruptDataError(`a map claims ${count} entries`);
    for (let index = 0; index < count; index++) entries.set(next(), next());
    return entries;
  },
  accepts: (value) => value instanceof Map,
  write(output, value: Map<unknown, unknown>) {
    const items = [...value].flat().map((item) => ({ item, name: inferredClass(item) }));
    const hasDoubles = items.some(({ name }) => name === "DoubleWritable");
    output.uint8(hasDoubles ? 1 : 0);
    if (hasDoubles) {
      const className = Buffer.from(`${hadoopPackage}DoubleWritable`);
      output.bytes(Uint8Array.of(1, 0, className.length, ...className));
    }
    output.int32(value.size);
    for (const { item, name } of items) {
      output.uint8(mapClassIds[name] ?? 1);
      writables[name].write(output, item as never);
    }
  },
};

const writables = {
  NullWritable: { read: () => null, accepts: (value) => value === null || value === undefined, write() {} },
  Text: text,
  BytesWritable: bytes,
  BooleanWritable: {
    read: (field) => field.uint8() !== 0,
    accepts: (value) => typeof value === "boolean",
    write: (output, value: boolean) => output.uint8(value ? 1 : 0),
  },
  ByteWritable: fixed(1, "Int8"),
  ShortWritable: fixed(2, "Int16BE"),
  IntWritable: int,
  LongWritable: long,
  FloatWritable: fixed(4, "FloatBE"),
  DoubleWritable: fixed(8, "DoubleBE"),
  VIntWritable: { read: readVInt, accepts: isWhole(32), write: writeVLong },
  VLongWritable: {
    read: (field, context) => longValue(readVLong(field), context),
    accepts: isWhole(64),
    write: writeVLong,
  },
  MapWritable: map,
} satisfies Record<string, Writable> as Record<WritableName, Writable>;

/** The classes of `org.apache.hadoop.io` that have JavaScript values. */
export type WritableName =
  | "Text"
  | `${"Null" | "Bytes" | "Boolean" | "Byte" | "Short" | "Int" | "Long" | "Float" | "Double" | "VInt" | "VLong" | "Map"}Writable`;

export const writableNames = Object.keys(writables) as WritableName[];

function builtIn(className: string): Writable | undefined {
  const name = className.startsWith(hadoopPackage) ? className.slice(hadoopPackage.length) : "";
  if (name === "SortedMapWritable") return { ...map, accepts: () => false };
  return Object.hasOwn(writables, name) ? writables[name as WritableName] : undefined;
}

/** The user's codec for the class, else the built-in one, else raw bytes. */
export function writableFor(className: string, codecs: WritableCodecs, use: keyof WritableCodec): Writable {
  const codec = Object.hasOwn(codecs, className) && codecs[className][use] ? codecs[className] : undefined;
  if (!codec && className === `${hadoopPackage}Text`) return textColumn();
  return (
    (codec ? undefined : builtIn(className)) ?? {
      read(field) {
        const raw = field.copy(field.end - field.offset);
        return codec?.decode ? codec.decode(raw) : raw;
      },
      accepts: (value) => codec !== undefined || value instanceof Uint8Array,
      write(output, value) {
        const raw = codec?.encode ? codec.encode(value) : value;
        if (raw instanceof Uint8Array) output.bytes(raw);
        else throw new SpindleError(`The codec for ${className} must return bytes, but returned ${showValue(raw)}.`);
      },
    }
  );
}

/** The narrowest class that holds `value`. */
export function inferredClass(value: unknown): WritableName {
  if (typeof value === "string") return "Text";
  if (typeof value === "number") {
    return (value | 0) === value ? "IntWritable" : Number.isSafeInteger(value) ? "LongWritable" : "DoubleWritable";
  }
  const others = ["NullWritable", "BytesWritable", "BooleanWritable", "LongWritable", "MapWritable"] as const;
  const name = others.find((other) => writables[other].accepts(value));
  if (name) return name;
  throw new SpindleError(
    `No Writable class holds ${showValue(value)}. Map it to a string, number, boolean, Buffer or Map, ` +
      "give a class and a codec in the options, or use saveAsObjectFile.",
  );
}
