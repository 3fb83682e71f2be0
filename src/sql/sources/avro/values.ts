import { asBuffer, CorruptDataError } from "../../../core/internal.js";
import { valueAt, vectorOf } from "../../columns/values.js";
import { type DataType, isNested, sameType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { multiply } from "../../types/exact.js";
import type { Exact, MapValue, Value } from "../../types/value.js";
import type { Zone } from "../../types/zones.js";
import { fromLegacyDays, fromLegacyMicros } from "../calendars.js";
import { bigEndianAt, mismatch, putBigEndian, widening } from "../conversions.js";
import { findNamed } from "../schemas.js";
import { type AvroNode, branchesOf, soleTypeOf, typeOf } from "./schema.js";

// Between SQL's values and those of `codecOf`.

type Fields = Readonly<Record<string, unknown>>;
type Reader = (decoded: unknown) => Value;

export interface AvroSource {
  readonly path: string;
  readonly dialect: Dialect;
  /** Set if the file counts days by the old calendar. */
  readonly legacyZone: Zone | undefined;
}

function atomReader({ kind, json }: AvroNode, stored: DataType, { legacyZone }: AvroSource): Reader {
  if (kind === "enum") {
    const symbols = Array.isArray(json.symbols) ? json.symbols.map(String) : [];
    return (index) => {
      if (symbols[index as number] === undefined) throw new CorruptDataError("a value is not one of its enum's");
      return symbols[index as number];
    };
  }
  if (stored.kind === "decimal") return (bytes) => bigEndianAt(bytes as Buffer, 0, (bytes as Buffer).length);
  if (stored.kind === "date" && legacyZone) return fromLegacyDays as Reader;
  if (!stored.kind.startsWith("timestamp")) return (value) => value as Value;
  const factor = String(json.logicalType).endsWith("millis") ? 1000 : 1;
  const rebase = legacyZone && stored.kind === "timestamp" ? fromLegacyMicros(legacyZone) : (micros: Exact) => micros;
  return (value) => rebase(multiply(value as Exact, factor));
}

function unionReader(node: AvroNode, wanted: DataType, column: string, source: AvroSource): Reader {
  const isStruct = soleTypeOf(node) === undefined;
  if (isStruct && wanted.kind !== "struct") throw mismatch({ path: source.path, column }, "a union", wanted);
  const fields = isStruct && wanted.kind === "struct" ? wanted.fields : [];
  const branches = branchesOf(node).map((branch, member) => {
    const place = fields.findIndex(({ name }) => name === `member${member}`);
    const type = isStruct ? fields[place]?.type : wanted;
    return { key: `b${node.parts.indexOf(branch)}`, place, read: type && valueReader(branch, type, column, source) };
  });
  return (decoded) => {
    if (decoded === null) return null;
    for (const { key, place, read } of branches) {
      const held = (decoded as Fields)[key] as Fields | undefined;
      if (held) return isStruct ? fields.map((_, at) => (at === place ? read(held.value) : null)) : read(held.value);
    }
    return null;
  };
}

export function valueReader(node: AvroNode, wanted: DataType, column: string, source: AvroSource): Reader {
  const { kind, parts } = node;
  const place = { path: source.path, column };
  if (kind === "null" || wanted.kind === "void") return () => null;
  if (kind === "union") return unionReader(node, wanted, column, source);
  if (kind === "record" && wanted.kind === "struct") {
    const members = wanted.fields.map(({ name, type }) => {
      const part = findNamed(parts, name, source.dialect, source.path);
      return part && { key: `f${parts.indexOf(part)}`, read: valueReader(part, type, name, source) };
    });
    return (record) => members.map((member) => (member ? member.read((record as Fields)[member.key]) : null));
  }
  if (kind === "array" && wanted.kind === "array") {
    const read = valueReader(parts[0], wanted.element, column, source);
    return (items) => (items as Fields[]).map(({ value }) => read(value));
  }
  if (kind === "map" && wanted.kind === "map" && wanted.key.kind === "string") {
    const read = valueReader(parts[0], wanted.value, column, source);
    return (entries) => ({
      keys: (entries as Fields[]).map(({ key }) => key as string),
      values: (entries as Fields[]).map(({ value }) => read(value)),
    });
  }
  const stored = typeOf(node);
  if (isNested(stored) || isNested(wanted)) throw mismatch(place, kind, wanted);
  const read = atomReader(node, stored, source);
  if (sameType(stored, wanted)) return read;
  const convert = widening(stored, wanted, place);
  if (wanted.kind === "string") return (value) => String(read(value));
  if (wanted.kind === "binary") return (value) => Buffer.from(read(value) as string);
  return convert ? (value) => valueAt(convert(vectorOf([read(value)], stored)), wanted, 0) : read;
}

/** For a node that `schemaFor` made. */
export function valueWriter({ kind, json, parts }: AvroNode): (value: Value) => unknown {
  const writers = parts.map(valueWriter);
  const [write] = writers;
  switch (kind) {
    case "union":
      return (value) => (value === null ? null : { b0: { value: write(value) } });
    case "record": {
      const keys = parts.map((_, at) => `f${at}`);
      return (row) => {
        const record: Record<string, unknown> = {};
        for (let at = 0; at < keys.length; at++) record[keys[at]] = writers[at]((row as Value[])[at]);
        return record;
      };
    }
    case "array":
      return (items) => (items as Value[]).map((item) => ({ value: write(item), mark: null }));
    case "map":
      return (map) =>
        (map as MapValue).keys.map((key, at) => ({ key, value: write((map as MapValue).values[at]), mark: null }));
    case "bytes":
      return (bytes) => asBuffer(bytes as Uint8Array);
    case "fixed":
      return (unscaled) => {
        const bytes = Buffer.allocUnsafe(json.size as number);
        putBigEndian(unscaled as Exact, bytes, 0, bytes.length);
        return bytes;
      };
    default:
      return (value) => value;
  }
}
