import { checkedMicros } from "../../types/calendar.js";
import { type DataType, isIntegral, type StructType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { exactOfText, multiply } from "../../types/exact.js";
import { floatText } from "../../types/numbers.js";
import { bufferOf, printerOf } from "../../types/text.js";
import type { MapValue, Value } from "../../types/value.js";
import { type FormatOptions, fieldParser, fieldPrinter, isOn } from "./fields.js";
import { bareText, type Json, JsonNumber, JsonObject, jsonDouble, jsonString, writtenText } from "./json-tree.js";
import { variantOfJson } from "./variant-json.js";

/** Gives undefined for JSON that is not of the type. */
type Reader = (json: Json) => Value | undefined;

function structReader({ fields }: StructType, inner: (type: DataType) => Reader, onBad: () => void): Reader {
  const places = new Map(fields.map(({ name }, place) => [name, place]));
  const readers = fields.map(({ type }) => inner(type));
  return (json) => {
    if (!(json instanceof JsonObject)) return undefined;
    const struct: Value[] = fields.map(() => null);
    for (let at = 0; at < json.keys.length; at++) {
      const place = places.get(json.keys[at]);
      if (place === undefined) continue;
      const value = readers[place](json.values[at]);
      if (value === undefined) onBad();
      else struct[place] = value;
    }
    return struct;
  };
}

function atomReader(type: DataType, options: FormatOptions, dialect: Dialect): Reader {
  if (type.kind === "string") return options.keepswrittentext ? writtenText : bareText;
  if (type.kind === "boolean") return (json) => (typeof json === "boolean" ? json : undefined);
  if (type.kind === "binary") return (json) => (typeof json === "string" ? Buffer.from(json, "base64") : undefined);
  if (type.kind === "float" || type.kind === "double") {
    return (json) => {
      const number =
        typeof json === "string" && /^(NaN|[+-]?Infinity|[+-]INF)$/.test(json) ? new JsonNumber(json) : json;
      return number instanceof JsonNumber
        ? type.kind === "float"
          ? Math.fround(number.value)
          : number.value
        : undefined;
    };
  }
  const parse = fieldParser(type, options, dialect);
  return (json) => {
    if (typeof json === "string") return isIntegral(type) ? undefined : parse(json);
    if (!(json instanceof JsonNumber)) return undefined;
    if (type.kind === "timestamp")
      return json.isWhole && json.text.length < 13 ? checkedMicros(multiply(exactOfText(json.text), 1e6)) : undefined;
    return isIntegral(type) || type.kind === "decimal" ? parse(json.text) : undefined;
  };
}

function presentReader(type: DataType, options: FormatOptions, dialect: Dialect, onBad: () => void): Reader {
  const inner = (part: DataType): Reader => nullableReader(part, options, dialect, onBad);
  if (type.kind === "struct") return structReader(type, inner, onBad);
  if (type.kind !== "array" && type.kind !== "map") return atomReader(type, options, dialect);
  const read = inner(type.kind === "array" ? type.element : type.value);
  const readAll = (items: readonly Json[]): Value[] | undefined => {
    const values = items.map((item) => read(item));
    return values.includes(undefined) ? undefined : (values as Value[]);
  };
  if (type.kind === "array") return (json) => (Array.isArray(json) ? readAll(json) : undefined);
  return (json) => {
    const values = json instanceof JsonObject ? readAll(json.values) : undefined;
    return values && { keys: (json as JsonObject).keys, values };
  };
}

function nullableReader(type: DataType, options: FormatOptions, dialect: Dialect, onBad: () => void): Reader {
  if (type.kind === "variant") return variantOfJson;
  const read = presentReader(type, options, dialect, onBad);
  return (json) => (json === null ? null : read(json));
}

/** A field that does not fit its type becomes null, and `onBad` is called. */
export function jsonReader(
  type: DataType,
  options: FormatOptions,
  dialect: Dialect,
  onBad: () => void,
): (json: Json) => Value {
  const read = nullableReader(type, options, dialect, onBad);
  return (json) => {
    const value = read(json);
    if (value === undefined) onBad();
    return value ?? null;
  };
}

type Writer = (value: Value) => string;

function keyPrinter(type: DataType, dialect: Dialect): Writer {
  if (type.kind !== "struct")
    return type.kind === "date" || type.kind === "timestamp" ? String : printerOf(type, dialect);
  const fields = type.fields.map((field) => keyPrinter(field.type, dialect));
  return (key) => `[${fields.map((print, place) => print((key as Value[])[place])).join(",")}]`;
}

function presentWriter(type: DataType, options: FormatOptions, dialect: Dialect): Writer {
  const inner = (part: DataType): Writer => jsonWriter(part, options, dialect);
  if (isIntegral(type) || type.kind === "boolean") return String;
  switch (type.kind) {
    case "string":
      return jsonString as Writer;
    case "double":
      return (x) => jsonDouble(x as number);
    case "float":
      return (x) => jsonDouble(x as number, floatText);
    case "decimal":
    case "variant":
      return fieldPrinter(type, options, dialect);
    case "binary":
      return (bytes) => `"${bufferOf(bytes as Uint8Array).toString("base64")}"`;
    case "array": {
      const element = inner(type.element);
      return (items) => `[${(items as Value[]).map((item) => element(item)).join(",")}]`;
    }
    case "map": {
      const [key, item] = [keyPrinter(type.key, dialect), inner(type.value)];
      return (map) =>
        `{${(map as MapValue).keys.map((k, place) => `${jsonString(key(k))}:${item((map as MapValue).values[place])}`).join(",")}}`;
    }
    case "struct": {
      const skipsNulls = isOn(
        options.ignorenullfields ?? dialect.settings["spark.sql.jsonGenerator.ignoreNullFields"],
        true,
      );
      const fields = type.fields.map((field) => ({ key: `${jsonString(field.name)}:`, write: inner(field.type) }));
      return (struct) => {
        let text = "";
        for (let place = 0; place < fields.length; place++) {
          const value = (struct as Value[])[place];
          if (value !== null || !skipsNulls) text += (text && ",") + fields[place].key + fields[place].write(value);
        }
        return `{${text}}`;
      };
    }
    default: {
      const print = fieldPrinter(type, options, dialect);
      return (value) => jsonString(print(value));
    }
  }
}

export function jsonWriter(type: DataType, options: FormatOptions, dialect: Dialect): Writer {
  const write = presentWriter(type, options, dialect);
  return (value) => (value === null ? "null" : write(value));
}
