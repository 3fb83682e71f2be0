import avsc from "avsc";
import { CorruptDataError, messageOf } from "../../../core/internal.js";
import {
  arrayType,
  bigintType,
  binaryType,
  type DataType,
  dateType,
  decimalType,
  doubleType,
  mapType,
  stringType,
  structType,
  timestampNtzType,
  timestampType,
  typeName,
  voidType,
} from "../../types/data-type.js";
import { SqlError } from "../../types/errors.js";
import { typeFromJson } from "../../types/json.js";
import { type Exact, exact } from "../../types/value.js";
import { decimalBytes } from "../conversions.js";

/** A schema as JSON has it. */
export type AvroJson = string | readonly AvroJson[] | Readonly<Record<string, unknown>>;

/** A schema with its names resolved. */
export interface AvroNode {
  /** A primitive's name, `record`, `enum`, `fixed`, `array`, `map` or `union`. */
  readonly kind: string;
  readonly json: Readonly<Record<string, unknown>>;
  /** A record's fields, a union's branches, or the items of an array or map. */
  readonly parts: readonly (AvroNode & { readonly name: string })[];
}

const primitives = ["null", "boolean", "int", "long", "float", "double", "bytes", "string"];
const mostNodes = 100_000;
const sparkTypeProperty = "spark.sql.catalyst.type";

export function resolveSchema(text: string, path: string): AvroNode {
  const invalid = (): Error => new CorruptDataError("its schema is not valid");
  const named = new Map<string, { json: AvroJson; space: string }>();
  let nodes = 0;

  /** `open` has the records that are being resolved. */
  function resolve(given: unknown, space: string, open: readonly string[]): AvroNode {
    if (++nodes > mostNodes || open.length > 200 || !given) throw invalid();
    const part = (json: unknown, name = "", inner = space, stack = [...open, ""]): AvroNode["parts"][0] => ({
      ...resolve(json, inner, stack),
      name,
    });
    if (Array.isArray(given)) return { kind: "union", json: {}, parts: given.map((branch) => part(branch)) };
    const json = (typeof given === "string" ? { type: given } : given) as Record<string, unknown>;
    const kind = json.type;
    if (typeof kind !== "string") return resolve(kind, space, [...open, ""]);
    if (primitives.includes(kind)) return { kind, json, parts: [] };
    if (kind === "array" || kind === "map")
      return { kind, json, parts: [part(kind === "map" ? json.values : json.items)] };
    if (!["record", "error", "enum", "fixed"].includes(kind)) {
      const known = named.get(`${space}.${kind}`) ?? named.get(kind) ?? named.get(`.${kind}`);
      return resolve(known?.json, known?.space ?? "", open);
    }
    const name = String(json.name).includes(".") ? String(json.name) : `${json.namespace ?? space}.${json.name}`;
    if (open.includes(name))
      throw new SqlError(
        "AVRO_INCOMPATIBLE_READ_TYPE",
        `The record ${json.name} in ${path} holds itself, which no SQL type can.`,
      );
    named.set(name, { json, space });
    if (kind === "enum" || kind === "fixed") return { kind, json, parts: [] };
    if (!Array.isArray(json.fields)) throw invalid();
    const own = name.slice(0, name.lastIndexOf("."));
    return {
      kind: "record",
      json,
      parts: json.fields.map((field) => part(field?.type, String(field?.name), own, [...open, name])),
    };
  }

  try {
    const root = resolve(JSON.parse(text), "", []);
    if (root.kind === "record") return root;
    throw new SqlError("AVRO_INCOMPATIBLE_READ_TYPE", `The rows of ${path} are not records.`);
  } catch (error) {
    throw error instanceof SyntaxError ? invalid() : error;
  }
}

export function branchesOf({ parts }: AvroNode): AvroNode["parts"] {
  return parts.filter(({ kind }) => kind !== "null");
}

/** Undefined for a union that becomes a struct with a member for each branch. */
export function soleTypeOf(union: AvroNode): DataType | undefined {
  const branches = branchesOf(union);
  if (branches.length < 2) return branches.length === 0 ? voidType : typeOf(branches[0]);
  const kinds = branches
    .map((branch) => typeOf(branch).kind)
    .sort()
    .join();
  return kinds === "bigint,int" ? bigintType : kinds === "double,float" ? doubleType : undefined;
}

export function typeOf(node: AvroNode): DataType {
  const { kind, json, parts } = node;
  const { logicalType, precision, scale = 0 } = json as { logicalType?: string; precision: number; scale?: number };
  const noted = String(json[sparkTypeProperty]);
  switch (kind) {
    case "null":
      return voidType;
    case "int":
      return logicalType === "date" ? dateType : /^interval (year|month)/.test(noted) ? typeFromJson(noted) : { kind };
    case "long":
      if (/^(local-)?timestamp-(milli|micro)s$/.test(String(logicalType)))
        return logicalType?.startsWith("local") ? timestampNtzType : timestampType;
      return /^interval (day|hour|minute|second)/.test(noted) ? typeFromJson(noted) : bigintType;
    case "bytes":
    case "fixed": {
      const isValid =
        Number.isInteger(precision) &&
        Number.isInteger(scale) &&
        precision > 0 &&
        precision <= 38 &&
        scale >= 0 &&
        scale <= precision;
      return logicalType === "decimal" && isValid ? decimalType(precision, scale) : binaryType;
    }
    case "enum":
    case "string":
      return stringType;
    case "array":
      return arrayType(typeOf(parts[0]));
    case "map":
      return mapType(stringType, typeOf(parts[0]));
    case "record":
      return structType(parts.map((part) => ({ name: part.name, type: typeOf(part), nullable: true })));
    case "union":
      return (
        soleTypeOf(node) ??
        structType(branchesOf(node).map((part, at) => ({ name: `member${at}`, type: typeOf(part), nullable: true })))
      );
    default:
      return { kind: kind as "boolean" | "float" | "double" };
  }
}

const longBytes = Buffer.alloc(8);
const exactLong = avsc.types.LongType.__with({
  fromBuffer(bytes: Buffer): Exact {
    const value = bytes.readInt32LE(4) * 2 ** 32 + bytes.readUInt32LE(0);
    return Number.isSafeInteger(value) ? value : exact(bytes.readBigInt64LE());
  },
  toBuffer(value: Exact): Buffer {
    longBytes.writeBigInt64LE(BigInt(value));
    return longBytes;
  },
  fromJSON: Number,
  toJSON: Number,
  isValid: () => true,
  compare: () => 0,
});

let itemsLeft = 0;

/** avsc reads as many items as a list claims, even past the end of its bytes, so they are counted. */
class CountedItem extends avsc.types.LogicalType {
  override _fromValue(value: unknown): unknown {
    if (--itemsLeft < 0) throw new Error("a list claims more items than there are bytes");
    return value;
  }

  override _toValue(value: unknown): unknown {
    return value;
  }
}

/** The offset is -1 if the bytes end first. */
export function decodeRecord(codec: avsc.Type, bytes: Buffer, at: number): { value: unknown; offset: number } {
  // A null takes no bytes.
  itemsLeft = 2 * bytes.length + 100_000;
  try {
    return codec.decode(bytes, at);
  } catch (error) {
    throw new CorruptDataError(`a record is not valid (${messageOf(error)})`);
  }
}

/**
 * A type with the same bytes as `root`, whose values lose nothing. Fields are `f0`, `f1` and so on; an item is `{ value, mark }`; a
 * map is an array of items with a `key`, which keeps its order; and a union is null or `{ bN: { value } }` for its Nth branch.
 */
export function codecOf(root: AvroNode): avsc.Type {
  let names = 0;
  const record = (fields: Record<string, unknown>, name = `r${names++}`): unknown => ({
    type: "record",
    name,
    fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
  });
  const mark = { type: "null", logicalType: "counted" };
  function plain({ kind, json, parts }: AvroNode): unknown {
    switch (kind) {
      case "record":
        return record(Object.fromEntries(parts.map((part, at) => [`f${at}`, plain(part)])));
      case "array":
        return { type: kind, items: record({ value: plain(parts[0]), mark }) };
      case "map":
        return { type: "array", items: record({ key: "string", value: plain(parts[0]), mark }) };
      case "fixed":
        return { type: kind, name: `r${names++}`, size: json.size };
      case "enum":
        return "int";
      case "union": {
        const branches = parts.map((part, at) =>
          part.kind === "null" ? "null" : make(record({ value: plain(part) }, `b${at}`)),
        );
        return make(branches);
      }
      default:
        return kind;
    }
  }
  const make = (schema: unknown): avsc.Type =>
    avsc.Type.forSchema(schema as avsc.Schema, {
      wrapUnions: true,
      logicalTypes: { counted: CountedItem },
      registry: { long: exactLong },
    });
  try {
    return make(plain(root));
  } catch {
    throw new CorruptDataError("its schema is not valid");
  }
}

/** The schema that Spark gives a type. */
export function schemaFor(type: DataType, nullable: boolean, name: string, space: string): AvroJson {
  if (nullable && type.kind !== "void") return [schemaFor(type, false, name, space), "null"];
  const inner = space ? `${space}.${name}` : name;
  switch (type.kind) {
    case "void":
      return "null";
    case "tinyint":
    case "smallint":
      return "int";
    case "bigint":
      return "long";
    case "binary":
      return "bytes";
    case "date":
      return { type: "int", logicalType: "date" };
    case "timestamp":
    case "timestamp_ntz":
      return { type: "long", logicalType: type.kind === "timestamp" ? "timestamp-micros" : "local-timestamp-micros" };
    case "year-month":
    case "day-time":
      return { type: type.kind === "day-time" ? "long" : "int", [sparkTypeProperty]: typeName(type) };
    case "decimal": {
      const { precision, scale } = type;
      return {
        type: "fixed",
        name: "fixed",
        namespace: inner,
        size: decimalBytes(precision),
        logicalType: "decimal",
        precision,
        scale,
      };
    }
    case "array":
      return { type: "array", items: schemaFor(type.element, type.containsNull, name, space) };
    case "map":
      return { type: "map", values: schemaFor(type.value, type.valueContainsNull, name, space) };
    case "struct": {
      const misfit = type.fields.find((field) => !/^[\p{L}_][\p{L}\p{N}_]*$/u.test(field.name));
      if (misfit)
        throw new SqlError(
          "INVALID_COLUMN_NAME_AS_PATH",
          `Avro's names have only letters, digits and _. Rename \`${misfit.name}\`.`,
        );
      const fields = type.fields.map((field) => ({
        name: field.name,
        type: schemaFor(field.type, field.nullable, field.name, inner),
      }));
      return { type: "record", name, ...(space && { namespace: space }), fields };
    }
    default:
      return type.kind;
  }
}
