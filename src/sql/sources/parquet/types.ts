import { CorruptDataError } from "../../../core/internal.js";
import type { BytesVector } from "../../columns/batch.js";
import {
  arrayType,
  bigintType,
  binaryType,
  type DataType,
  dateType,
  decimalType,
  floatType,
  intType,
  isIntegral,
  mapType,
  type StructType,
  smallintType,
  stringType,
  structType,
  timestampNtzType,
  timestampType,
  tinyintType,
} from "../../types/data-type.js";
import { mostDigits } from "../../types/decimal.js";
import { SqlError } from "../../types/errors.js";
import { add, floorDiv, floorMod, multiply } from "../../types/exact.js";
import { typeFromJson } from "../../types/json.js";
import type { Exact } from "../../types/value.js";
import { findZone, zoneOf } from "../../types/zones.js";
import { firstGregorianDay, fromLegacyDays, fromLegacyMicros, microsOf1900 } from "../calendars.js";
import { type Conversion, chain, eachBelow, eachExact, fromBigEndian, widening } from "../conversions.js";
import type { FormatContext } from "../format.js";
import { numbers } from "../vectors.js";
import { sparkKeys } from "./constants.js";
import type { Footer } from "./footer.js";
import type { Leaf, Shape } from "./shape.js";

const rebaseModes = ["CORRECTED", "LEGACY", "EXCEPTION"] as const;
type RebaseMode = (typeof rebaseModes)[number];

export interface TypeSettings {
  readonly binaryAsString: boolean;
  readonly nanosAsLong: boolean;
  readonly infersNtz: boolean;
  readonly dateMode: RebaseMode;
  readonly int96Mode: RebaseMode;
  readonly timeZone: string;
}

export function typeSettingsOf({ options, dialect }: FormatContext): TypeSettings {
  return {
    binaryAsString: options.flag("binaryAsString", false, "spark.sql.parquet.binaryAsString"),
    nanosAsLong: options.flag("nanosAsLong", false, "spark.sql.legacy.parquet.nanosAsLong"),
    infersNtz: options.flag("inferTimestampNTZ", true, "spark.sql.parquet.inferTimestampNTZ.enabled"),
    dateMode: options.choice(
      "datetimeRebaseMode",
      rebaseModes,
      "CORRECTED",
      "spark.sql.parquet.datetimeRebaseModeInRead",
    ),
    int96Mode: options.choice("int96RebaseMode", rebaseModes, "CORRECTED", "spark.sql.parquet.int96RebaseModeInRead"),
    timeZone: dialect.timeZone,
  };
}

/** Spark writes its version into each file, and says if it used the old calendar. That overrules the settings. */
export function settingsForFile(settings: TypeSettings, { properties }: Footer): TypeSettings {
  const version = properties.get(sparkKeys.version);
  if (version === undefined) return settings;
  const mode = (since: string, key: string): RebaseMode =>
    version < since || properties.has(key) ? "LEGACY" : "CORRECTED";
  const zone = properties.get(sparkKeys.timeZone);
  return {
    ...settings,
    dateMode: mode("3.0.0", sparkKeys.legacyDates),
    int96Mode: mode("3.1.0", sparkKeys.legacyInt96),
    timeZone: zone !== undefined && findZone(zone) ? zone : settings.timeZone,
  };
}

function leafType({ physical, meaning, path, length }: Leaf, settings: TypeSettings, file: string): DataType {
  const isInteger = physical === "int32" || physical === "int64";
  const isBytes = physical === "bytes" || physical === "fixed";
  if (meaning.kind === "none" || meaning.kind === "null") {
    if (isInteger) return physical === "int32" ? intType : bigintType;
    if (isBytes) return physical === "bytes" && settings.binaryAsString ? stringType : binaryType;
    return physical === "int96" ? timestampType : { kind: physical };
  }
  if (meaning.kind === "text" && isBytes) return stringType;
  if (meaning.kind === "date" && physical === "int32") return dateType;
  if (meaning.kind === "float16" && length === 2) return floatType;
  if (meaning.kind === "decimal" && (isInteger || isBytes) && meaning.precision <= mostDigits) {
    return decimalType(meaning.precision, meaning.scale);
  }
  if (meaning.kind === "integer" && physical === "int64") return meaning.signed ? bigintType : decimalType(20, 0);
  if (meaning.kind === "integer" && physical === "int32") {
    const bits = meaning.signed ? meaning.bits : 2 * meaning.bits;
    return bits <= 8 ? tinyintType : bits <= 16 ? smallintType : bits <= 32 ? intType : bigintType;
  }
  if (meaning.kind === "time" && isInteger)
    return { kind: "time", precision: { millis: 3, micros: 6, nanos: 9 }[meaning.unit] };
  if (meaning.kind === "timestamp" && physical === "int64") {
    if (meaning.unit === "nanos" && settings.nanosAsLong) return bigintType;
    return meaning.utc || !settings.infersNtz ? timestampType : timestampNtzType;
  }
  const name = meaning.kind === "decimal" ? `decimal(${meaning.precision},${meaning.scale})` : meaning.kind;
  throw new SqlError(
    "PARQUET_TYPE_ILLEGAL",
    `The column ${path} of ${file} is ${name} stored as ${physical}, for which SQL has no type. Give a schema without it.`,
  );
}

export function typeOf(shape: Shape, settings: TypeSettings, file: string): DataType {
  if (shape.kind === "leaf") return leafType(shape, settings, file);
  if (shape.kind === "struct") {
    return structType(
      shape.members.map(({ name, shape }) => ({ name, type: typeOf(shape, settings, file), nullable: true })),
    );
  }
  const [first, second] = shape.parts.map((part) => typeOf(part, settings, file));
  return shape.kind === "map" ? mapType(first, second) : arrayType(first);
}

/** Spark's own note of the schema comes first, since it has types that Parquet lacks. */
export function schemaOf(footer: Footer, settings: TypeSettings, file: string): StructType {
  try {
    const noted = typeFromJson(JSON.parse(footer.properties.get(sparkKeys.schema) ?? ""));
    const names = footer.root.members.map(({ name }) => name);
    if (noted.kind === "struct" && noted.fields.map(({ name }) => name).join() === names.join()) return noted;
  } catch {
    // There is no note, or it is in the form of Spark 1.1.
  }
  return typeOf(footer.root, settings, file) as StructType;
}

const fromFloat16: Conversion = (vector) => {
  const { bytes, starts, ends } = vector as BytesVector;
  const values = new Float64Array(starts.length);
  for (let row = 0; row < starts.length; row++) {
    if (ends[row] - starts[row] !== 2) throw new CorruptDataError("a 16-bit float has another length");
    const bits = bytes.readUInt16LE(starts[row]);
    const [exponent, fraction] = [(bits >> 10) & 31, (bits & 1023) / 1024];
    const size =
      exponent === 31
        ? fraction
          ? Number.NaN
          : Infinity
        : 2 ** (Math.max(exponent, 1) - 15) * (fraction + Math.sign(exponent));
    values[row] = bits >> 15 ? -size : size;
  }
  return numbers(values);
};

/** How a leaf's stored values become those of `wanted`. */
export function conversionOf(
  leaf: Leaf,
  wanted: DataType,
  settings: TypeSettings,
  path: string,
): Conversion | undefined {
  const { meaning, physical } = leaf;
  const column = leaf.path;
  if ((meaning.kind === "timestamp" || meaning.kind === "time") && physical === "int64" && wanted.kind === "bigint")
    return undefined;
  const stored = leafType(leaf, { ...settings, nanosAsLong: false }, path);

  function rebasing(
    mode: RebaseMode,
    limit: number,
    rebase: (value: Exact) => Exact,
    option: string,
  ): Conversion | undefined {
    if (mode === "CORRECTED") return undefined;
    return eachBelow(limit, (value) => {
      if (mode === "LEGACY" || value >= limit) return rebase(value);
      throw new SqlError(
        "INCONSISTENT_BEHAVIOR_CROSS_VERSION.READ_ANCIENT_DATETIME",
        `The column ${column} of ${path} has a date so early that calendars differ. Set ${option} to LEGACY or CORRECTED.`,
      );
    });
  }

  function fromNanos(nanos: Exact): Exact {
    if (floorMod(nanos, 1000) === 0) return floorDiv(nanos, 1000);
    throw new SqlError(
      "PARQUET_TYPE_ILLEGAL",
      `The column ${column} of ${path} has nanoseconds, and a timestamp keeps only microseconds. ` +
        "Set the option nanosAsLong to true to read it as a bigint.",
    );
  }

  function decoding(): Conversion | undefined {
    if (meaning.kind === "float16") return fromFloat16;
    if (meaning.kind === "decimal") return physical === "bytes" || physical === "fixed" ? fromBigEndian : undefined;
    if (meaning.kind === "integer" && !meaning.signed) {
      return eachBelow(0, (value) => (value < 0 ? add(value, physical === "int32" ? 2 ** 32 : 2n ** 64n) : value));
    }
    if (meaning.kind === "time" && meaning.unit !== "nanos") {
      return eachExact((value) => multiply(value, meaning.unit === "millis" ? 1e6 : 1e3));
    }
    if (stored.kind === "date" && !isIntegral(wanted)) {
      return rebasing(
        settings.dateMode,
        firstGregorianDay,
        (days) => fromLegacyDays(days as number),
        "datetimeRebaseMode",
      );
    }
    if (meaning.kind !== "timestamp" && physical !== "int96") return undefined;
    const unit = meaning.kind === "timestamp" ? meaning.unit : "micros";
    const toMicros =
      unit === "micros" ? undefined : eachExact(unit === "nanos" ? fromNanos : (value) => multiply(value, 1000));
    const [mode, option] =
      physical === "int96" ? [settings.int96Mode, "int96RebaseMode"] : [settings.dateMode, "datetimeRebaseMode"];
    if (wanted.kind !== "timestamp" || mode === "CORRECTED") return toMicros;
    return chain(toMicros, rebasing(mode, microsOf1900, fromLegacyMicros(zoneOf(settings.timeZone)), option));
  }

  return chain(decoding(), widening(stored, wanted, { path, column }));
}
