// Values as the protocol's bytes, which the driver sends as they are. Its own encoder would change some without a word:
// it cuts 1.5 to 1, wraps a large bigint, and turns an empty frozen list into null.
import { isIP } from "node:net";
import { asBuffer, showValue } from "../../core/internal.js";
import type { CqlField, CqlType, ScalarKind } from "./types.js";

/** Throws if the value is null or does not fit. */
export type Encoder = (value: unknown) => Buffer;

export const millisPerDay = 86_400_000;
/** The calendar repeats after 400 years, which lets a `Date` stand in for days beyond its range. */
export const daysPerEra = 146_097;

function unfit(value: unknown, wanted: string): never {
  throw new TypeError(`${showValue(value)} is not ${wanted}`);
}

function whole(value: unknown, bits = 0): bigint {
  const isWhole =
    typeof value === "bigint" || Number.isSafeInteger(value) || (typeof value === "string" && /^-?\d+$/.test(value));
  const found = isWhole ? BigInt(value as bigint) : unfit(value, "an exact whole number");
  return bits === 0 || BigInt.asIntN(bits, found) === found ? found : unfit(value, `a whole number of ${bits} bits`);
}

function intBytes(value: number, size = 4): Buffer {
  const bytes = Buffer.allocUnsafe(size);
  bytes.writeIntBE(value, 0, size);
  return bytes;
}

function longBytes(value: unknown): Buffer {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigInt64BE(whole(value, 64));
  return bytes;
}

function varintBytes(value: bigint): Buffer {
  const size = ((value < 0n ? ~value : value).toString(2).length >> 3) + 1;
  return Buffer.from(
    BigInt.asUintN(size * 8, value)
      .toString(16)
      .padStart(size * 2, "0"),
    "hex",
  );
}

/** The first byte starts with a set bit for each byte that follows. */
function vintBytes(unsigned: bigint): Buffer {
  const extra = Math.min(8, Math.floor((unsigned.toString(2).length - 1) / 7));
  const bytes = Buffer.from(unsigned.toString(16).padStart((extra + 1) * 2, "0"), "hex");
  bytes[0] |= 0xff00 >> extra;
  return bytes;
}

function floating(value: unknown, size: 4 | 8): Buffer {
  const isExact = typeof value === "number" || (typeof value === "bigint" && Number.isSafeInteger(Number(value)));
  const isDigits = typeof value === "string" && /^-?\d+(\.\d+)?$/.test(value);
  const number = isExact || isDigits ? Number(value) : unfit(value, "a number");
  const bytes = Buffer.allocUnsafe(size);
  if (size === 8) bytes.writeDoubleBE(number);
  else if (Number.isFinite(number) && !Number.isFinite(Math.fround(number))) unfit(value, "within a float's range");
  else bytes.writeFloatBE(number);
  return bytes;
}

function decimalBytes(value: unknown): Buffer {
  const text = ["string", "number", "bigint"].includes(typeof value) ? String(value) : "";
  const [, digits, fraction = "", exponent = 0] =
    /^([+-]?\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i.exec(text) ?? unfit(value, "a decimal number");
  const scale = fraction.length - Number(exponent);
  if (scale !== (scale | 0)) unfit(value, "within a decimal's range");
  return Buffer.concat([intBytes(scale), varintBytes(BigInt(digits + fraction))]);
}

function daysOf(value: unknown): number {
  if (value instanceof Date) return Math.floor(value.getTime() / millisPerDay);
  const [year, month, day] = /^([+-]?\d{4,7})-(\d\d)-(\d\d)$/.exec(String(value))?.slice(1).map(Number) ?? [];
  const eras = Math.floor(year / 400) - 5;
  const date = new Date(Date.UTC(year - eras * 400, month - 1, day));
  return date.getUTCMonth() === month - 1 ? date.getTime() / millisPerDay + eras * daysPerEra : Number.NaN;
}

function millisOf(value: unknown): unknown {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? unfit(value, "a valid Date") : value.getTime();
  if (typeof value !== "string") return value;
  // Without a zone, the moment would depend on the executor.
  const [, day] = /^([\d-]{10})[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?(?:Z|[+-]\d\d:\d\d)$/.exec(value) ?? [];
  const millis = Number.isNaN(daysOf(day)) ? Number.NaN : Date.parse(value.replace(" ", "T"));
  return Number.isNaN(millis) ? unfit(value, "a Date, or ISO text with a zone") : millis;
}

function nanosOf(value: unknown): bigint {
  if (typeof value !== "string") {
    const nanos = whole(value);
    return nanos >= 0n && nanos < 86_400_000_000_000n ? nanos : unfit(value, "within the nanoseconds of a day");
  }
  const [, hours, minutes, seconds, fraction = ""] =
    /^([01]\d|2[0-3]):([0-5]\d):([0-5]\d)(?:\.(\d{1,9}))?$/.exec(value) ?? unfit(value, "a time such as 23:59:59.5");
  return BigInt(`${Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)}${fraction.padEnd(9, "0")}`);
}

function inetBytes(value: unknown): Buffer {
  const version = typeof value === "string" && !value.includes("%") ? isIP(value) : 0;
  if (version === 0) unfit(value, "an IP address");
  if (version === 4) return Buffer.from((value as string).split(".").map(Number));
  const [head, tail = ""] = new URL(`http://[${value}]`).hostname
    .slice(1, -1)
    .split("::")
    .map((half) => half.replace(/(\w+):?/g, (_, group) => group.padStart(4, "0")));
  return Buffer.from(head + tail.padStart(32 - head.length, "0"), "hex");
}

function uuidBytes(value: unknown, shape: RegExp, wanted: string): Buffer {
  if (typeof value !== "string" || !shape.test(value)) unfit(value, wanted);
  return Buffer.from(value.replaceAll("-", ""), "hex");
}

function fieldsOf(value: unknown, names: readonly string[]): unknown[] {
  const isPlain =
    typeof value === "object" && value !== null && !(Symbol.iterator in value) && !(value instanceof Date);
  if (!isPlain || Object.keys(value).some((name) => !names.includes(name))) {
    unfit(value, `an object whose fields are among ${names.join(", ")}`);
  }
  return names.map((name) => fieldOf(value, name));
}

/** Leaves out `constructor` and the like, which every object inherits. */
export function fieldOf(record: object, name: string): unknown {
  return name in Object.prototype && !Object.hasOwn(record, name) ? undefined : Reflect.get(record, name);
}

function durationBytes(value: unknown): Buffer {
  const given = fieldsOf(value, ["months", "days", "nanoseconds"]);
  const parts = given.map((part, place) => whole(part ?? 0, place === 2 ? 64 : 32));
  return Buffer.concat(parts.map((part) => vintBytes((part << 1n) ^ (part >> 63n))));
}

/** Half of a surrogate pair, which UTF-8 cannot hold. */
const brokenText = /\p{Surrogate}/u;

const scalars: Readonly<Record<ScalarKind, Encoder>> = {
  ascii: (value) =>
    typeof value === "string" && /^\p{ASCII}*$/u.test(value) ? Buffer.from(value) : unfit(value, "ASCII text"),
  text: (value) =>
    typeof value === "string" && !brokenText.test(value) ? Buffer.from(value) : unfit(value, "a well-formed string"),
  blob: (value) =>
    value instanceof Uint8Array ? Buffer.from(asBuffer(value)) : unfit(value, "a Buffer or Uint8Array"),
  boolean: (value) => (typeof value === "boolean" ? intBytes(Number(value), 1) : unfit(value, "true or false")),
  tinyint: (value) => intBytes(Number(whole(value, 8)), 1),
  smallint: (value) => intBytes(Number(whole(value, 16)), 2),
  int: (value) => intBytes(typeof value === "number" && value === (value | 0) ? value : Number(whole(value, 32))),
  bigint: longBytes,
  counter: longBytes,
  varint: (value) => varintBytes(whole(value)),
  float: (value) => floating(value, 4),
  double: (value) => floating(value, 8),
  decimal: decimalBytes,
  timestamp: (value) => longBytes(millisOf(value)),
  date(value) {
    const days = daysOf(value);
    // Unsigned, with 1970 in the middle.
    return days === (days | 0) ? intBytes(days ^ 0x80000000) : unfit(value, "a date such as 2024-03-10");
  },
  time: (value) => longBytes(nanosOf(value)),
  duration: durationBytes,
  inet: inetBytes,
  uuid: (value) => uuidBytes(value, /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i, "a UUID"),
  timeuuid: (value) =>
    uuidBytes(value, /^[\da-f]{8}-[\da-f]{4}-1[\da-f]{3}-[\da-f]{4}-[\da-f]{12}$/i, "a UUID of version 1"),
};

function itemsOf(value: unknown): unknown[] {
  if (Array.isArray(value) || value instanceof Set || ArrayBuffer.isView(value)) return [...(value as unknown[])];
  return unfit(value, "an array");
}

function entriesOf(value: unknown): unknown[][] {
  if (value instanceof Map) return [...value];
  const isPlain = typeof value === "object" && value && [Object.prototype, null].includes(Object.getPrototypeOf(value));
  return isPlain ? Object.entries(value) : unfit(value, "a Map or a plain object");
}

function sized(bytes: Buffer): Buffer[] {
  return [intBytes(bytes.length), bytes];
}

function structEncoder(fields: readonly CqlField[], partsOf: (value: unknown) => unknown[]): Encoder {
  const encoders = fields.map(({ type }) => encoderOf(type));
  return (value) =>
    Buffer.concat(
      partsOf(value).flatMap((part, at) =>
        part === null || part === undefined ? [intBytes(-1)] : sized(encoders[at](part)),
      ),
    );
}

/** A vector gives the length of each item unless the server knows it from the type, as it does for these alone. */
function hasFixedSize(type: CqlType): boolean {
  if (type.kind === "vector") return hasFixedSize(type.element);
  return ["bigint", "boolean", "double", "float", "int", "timestamp", "timeuuid", "uuid"].includes(type.kind);
}

export function encoderOf(type: CqlType): Encoder {
  const exactly = (value: unknown, length: number): unknown[] => {
    const items = itemsOf(value);
    return items.length === length ? items : unfit(value, `an array of ${length} items`);
  };
  switch (type.kind) {
    case "list":
    case "set": {
      const encode = encoderOf(type.element);
      return (value) => {
        const items = itemsOf(value);
        return Buffer.concat([intBytes(items.length), ...items.flatMap((item) => sized(encode(item)))]);
      };
    }
    case "map": {
      const encoders = [encoderOf(type.key), encoderOf(type.value)];
      return (value) => {
        const entries = entriesOf(value);
        const parts = entries.flatMap((entry) => encoders.flatMap((encode, at) => sized(encode(entry[at]))));
        return Buffer.concat([intBytes(entries.length), ...parts]);
      };
    }
    case "vector": {
      const [encode, isFixed] = [encoderOf(type.element), hasFixedSize(type)];
      return (value) => {
        const parts = exactly(value, type.length).map((item) => encode(item));
        return Buffer.concat(isFixed ? parts : parts.flatMap((part) => [vintBytes(BigInt(part.length)), part]));
      };
    }
    case "tuple":
      return structEncoder(type.fields, (value) => exactly(value, type.fields.length));
    case "udt": {
      const names = type.fields.map(({ name }) => name);
      return structEncoder(type.fields, (value) => fieldsOf(value, names));
    }
    default:
      return scalars[type.kind];
  }
}
