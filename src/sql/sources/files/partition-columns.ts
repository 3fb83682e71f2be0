import {
  bigintType,
  type DataType,
  dateType,
  decimalType,
  doubleType,
  type Field,
  intType,
  stringType,
  timestampType,
  typeName,
  voidType,
} from "../../types/data-type.js";
import { decimalFor, mostDigits } from "../../types/decimal.js";
import { SqlError } from "../../types/errors.js";
import type { Value } from "../../types/value.js";
import { utc, zoneOf } from "../../types/zones.js";
import type { FormatContext } from "../format.js";
import { textReaderOf } from "../text-values.js";

function typeOfText(text: string): DataType {
  const digits = /^[+-]?0*(\d+)$/.exec(text)?.[1].length ?? Infinity;
  const candidates = [
    intType,
    bigintType,
    digits <= mostDigits && decimalType(digits, 0),
    /\d|^[+-]?(NaN|Infinity)$/.test(text) && doubleType,
    /^\d{4}-\d\d-\d\d$/.test(text) && dateType,
    /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?$/.test(text) && timestampType,
  ];
  return candidates.find((type) => type && textReaderOf(type, utc)(text) !== undefined) || stringType;
}

function commonType(a: DataType, b: DataType): DataType {
  if (a.kind === "void" || typeName(a) === typeName(b)) return b;
  const kinds = [a.kind, b.kind].sort().join(" ");
  if (kinds === "bigint int") return bigintType;
  if (kinds === "double int") return doubleType;
  if (kinds === "date timestamp") return timestampType;
  if (!/^(bigint decimal|decimal decimal|decimal int)$/.test(kinds)) return stringType;
  return decimalType(Math.max(decimalFor(a).precision, decimalFor(b).precision), 0);
}

/** The narrowest type that loses none of a partition column's values. */
export function inferPartitionType(texts: readonly (string | null)[]): DataType {
  let type: DataType = voidType;
  for (const text of new Set(texts)) if (text !== null) type = commonType(type, typeOfText(text));
  return type;
}

export function partitionReaderOf(
  fields: readonly Field[],
  { options, dialect }: FormatContext,
): (texts: readonly (string | null)[]) => Value[] {
  const readers = fields.map(({ type }) => textReaderOf(type, zoneOf(options.text("timeZone") ?? dialect.timeZone)));
  return (texts) =>
    texts.map((text, at) => {
      const value = text === null ? null : readers[at](text);
      if (value !== undefined) return value;
      const { name, type } = fields[at];
      throw new SqlError(
        "INVALID_PARTITION_VALUE",
        `The folder ${name}=${text} does not name a value of ${typeName(type)}.`,
      );
    });
}
