// The driver's objects as plain values, which can be compared, shuffled and saved.
import type { types } from "cassandra-driver";
import { daysPerEra, fieldOf, millisPerDay } from "./encoding.js";
import type { CqlType, ScalarKind } from "./types.js";

export type Decoder = (given: unknown) => unknown;

const latestMillis = 8_640_000_000_000_000n;

/** With an exponent where Java would write one, so that the text keeps the scale and stays short. */
function decimalText(decimal: types.BigDecimal): string {
  const { _intVal: unscaled, _scale: scale } = decimal as unknown as { _intVal: types.Integer; _scale: number };
  const [, sign, digits] = /(-?)(\d+)/.exec(unscaled.toString()) as string[];
  if (scale === 0) return sign + digits;
  if (scale < 0 || scale > digits.length + 40) return `${sign}${digits}E${scale < 0 ? "+" : ""}${-scale}`;
  const padded = digits.padStart(scale + 1, "0");
  return `${sign}${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
}

function dateText(date: types.LocalDate): string {
  const days = date.toBuffer().readUInt32BE() - 2 ** 31;
  const eras = Math.floor(days / daysPerEra);
  const near = new Date((days - eras * daysPerEra) * millisPerDay);
  const year = near.getUTCFullYear() + eras * 400;
  const sign = year < 0 ? "-" : year > 9999 ? "+" : "";
  return `${sign}${String(Math.abs(year)).padStart(4, "0")}${near.toISOString().slice(4, 10)}`;
}

function timeText(time: types.LocalTime): string {
  const nanos = time.getTotalNanoseconds().toNumber();
  return `${new Date(Math.floor(nanos / 1e6)).toISOString().slice(11, 19)}.${String(nanos % 1e9).padStart(9, "0")}`;
}

function inetText(address: types.InetAddress): string {
  const bytes = address.getBuffer();
  if (bytes.length === 4) return bytes.join(".");
  return new URL(`http://[${bytes.toString("hex").replace(/.{4}(?!$)/g, "$&:")}]`).hostname.slice(1, -1);
}

/** A column is selected as its milliseconds. Inside another type, the driver has made a `Date` already. */
function timestampOf(given: bigint | Date): bigint | Date {
  if (typeof given === "bigint")
    return given >= -latestMillis && given <= latestMillis ? new Date(Number(given)) : given;
  if (!Number.isNaN(given.getTime())) return given;
  throw new RangeError("it has a timestamp inside that is over 270,000 years from 1970, which the driver cannot read");
}

const scalars: Partial<Record<ScalarKind, (given: never) => unknown>> = {
  decimal: decimalText,
  date: dateText,
  time: timeText,
  timestamp: timestampOf,
  inet: inetText,
  uuid: String,
  timeuuid: String,
  duration: ({ months, days, nanoseconds }: { months: number; days: number; nanoseconds: object }) => ({
    months,
    days,
    nanoseconds: BigInt(String(nanoseconds)),
  }),
};

function presentDecoder(type: CqlType): ((given: never) => unknown) | undefined {
  switch (type.kind) {
    case "list":
    case "set":
    case "vector": {
      const decode = decoderOf(type.element);
      return (items: Iterable<unknown>) => Array.from(items, decode);
    }
    case "map": {
      const [decodeKey, decodeValue] = [decoderOf(type.key), decoderOf(type.value)];
      return (map: Map<unknown, unknown>) =>
        new Map([...map].map(([key, value]) => [decodeKey(key), decodeValue(value)]));
    }
    case "tuple": {
      const decoders = type.fields.map((field) => decoderOf(field.type));
      return (tuple: types.Tuple) => decoders.map((decode, place) => decode(tuple.get(place)));
    }
    case "udt": {
      const fields = type.fields.map((field) => [field.name, decoderOf(field.type)] as const);
      return (given: object) =>
        Object.fromEntries(fields.map(([name, decode]) => [name, decode(fieldOf(given, name))]));
    }
    default:
      return scalars[type.kind];
  }
}

export function decoderOf(type: CqlType): Decoder {
  const decode = presentDecoder(type);
  if (!decode) return (given) => given ?? null;
  return (given) => (given === null || given === undefined ? null : decode(given as never));
}
