import { bigintType, type DataType, intType } from "../../types/data-type.js";
import { bufferOf } from "../../types/text.js";
import type { CalendarInterval, Exact, MapValue, Value } from "../../types/value.js";

const narrowKinds = new Set(["boolean", "tinyint", "smallint", "int", "float", "date", "year-month"]);
const eight = Buffer.alloc(8);
const four = eight.subarray(0, 4);

/** Big-endian two's complement, in as few bytes as hold it. */
function shortestBytes(value: bigint): Buffer {
  const size = ((value < 0n ? ~value : value).toString(2).length >> 3) + 1;
  return Buffer.from(
    BigInt.asUintN(8 * size, value)
      .toString(16)
      .padStart(2 * size, "0"),
    "hex",
  );
}

/** The bytes that Spark hashes. They last only until the next call. */
function bytesOf(value: Value, type: DataType): Buffer {
  if (type.kind === "string") return Buffer.from(value as string);
  if (type.kind === "binary") return bufferOf(value as Uint8Array);
  if (type.kind === "decimal" && type.precision > 18) return shortestBytes(BigInt(value as Exact));
  const isNarrow = narrowKinds.has(type.kind);
  if (type.kind === "float") four.writeFloatLE((value as number) + 0);
  else if (type.kind === "double") eight.writeDoubleLE((value as number) + 0);
  else if (isNarrow) four.writeInt32LE(Number(value));
  else eight.writeBigInt64LE(BigInt(value as Exact));
  return isNarrow ? four : eight;
}

/** Hashes as Spark does: each part's hash is the seed of the next, and a null leaves it as it is. */
export function hashValue<H>(value: Value, type: DataType, seed: H, hash: (bytes: Buffer, seed: H) => H): H {
  if (value === null) return seed;
  const inTurn = (parts: readonly Value[], typeAt: (place: number) => DataType): H =>
    parts.reduce<H>((sofar, part, place) => hashValue(part, typeAt(place), sofar, hash), seed);
  switch (type.kind) {
    case "array":
      return inTurn(value as Value[], () => type.element);
    case "struct":
      return inTurn(value as Value[], (place) => type.fields[place].type);
    case "map":
      return inTurn(
        (value as MapValue).keys.flatMap((key, place) => [key, (value as MapValue).values[place]]),
        (place) => (place % 2 ? type.value : type.key),
      );
    case "interval":
      return inTurn(
        [(value as CalendarInterval).micros, (value as CalendarInterval).days, (value as CalendarInterval).months],
        (place) => (place ? intType : bigintType),
      );
    default:
      return hash(bytesOf(value, type), seed);
  }
}
