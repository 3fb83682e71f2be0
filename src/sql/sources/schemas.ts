import {
  arrayType,
  type DataType,
  decimalType,
  doubleType,
  type Field,
  isFloating,
  isIntegral,
  mapType,
  type StructType,
  structType,
  typeName,
} from "../types/data-type.js";
import { decimalFor, mostDigits } from "../types/decimal.js";
import type { Dialect } from "../types/dialect.js";
import { SqlError } from "../types/errors.js";
import { bitsOf } from "../types/exact.js";
import { sameName } from "./format.js";

/** A file may always turn out to hold a null, and its strings are not held to a length. */
export function asRead<T extends DataType>(type: T): T {
  switch (type.kind) {
    case "array":
      return arrayType(asRead(type.element)) as T;
    case "map":
      return mapType(asRead(type.key), asRead(type.value)) as T;
    case "struct":
      return { ...type, fields: type.fields.map((field) => ({ ...field, type: asRead(field.type), nullable: true })) };
    case "string":
      return type.limit ? ({ kind: "string", ...(type.collation && { collation: type.collation }) } as T) : type;
    default:
      return type;
  }
}

export function partsOf(type: DataType): readonly DataType[] {
  if (type.kind === "array") return [type.element];
  if (type.kind === "map") return [type.key, type.value];
  return type.kind === "struct" ? type.fields.map((field) => field.type) : [];
}

export function checkDistinctNames(type: DataType, dialect: Dialect): void {
  const seen = new Set<string>();
  for (const { name } of type.kind === "struct" ? type.fields : []) {
    const key = dialect.caseSensitive ? name : name.toLowerCase();
    if (seen.has(key)) {
      throw new SqlError("COLUMN_ALREADY_EXISTS", `A file cannot have two columns named \`${name}\`. Rename one.`);
    }
    seen.add(key);
  }
  for (const part of partsOf(type)) checkDistinctNames(part, dialect);
}

/** The one of a file's own fields that has this name. */
export function findNamed<T extends { readonly name: string }>(
  stored: readonly T[],
  name: string,
  dialect: Dialect,
  path: string,
): T | undefined {
  const found = stored.filter((field) => sameName(dialect, field.name, name));
  if (found.length < 2) return found[0];
  throw new SqlError(
    "FAILED_READ_FILE.NO_HINT",
    `\`${name}\` could be ${found.map((field) => `\`${field.name}\``).join(" or ")} in ${path}. ` +
      "Set spark.sql.caseSensitive to true.",
  );
}

function widerNumber(a: DataType, b: DataType): DataType | undefined {
  if (isIntegral(a) && isIntegral(b)) return bitsOf[a.kind] > bitsOf[b.kind] ? a : b;
  const fitsDouble = (type: DataType): boolean => isFloating(type) || (isIntegral(type) && type.kind !== "bigint");
  if (fitsDouble(a) && fitsDouble(b)) return doubleType;
  if (![a, b].every((type) => type.kind === "decimal" || isIntegral(type))) return undefined;
  const [x, y] = [decimalFor(a), decimalFor(b)];
  const scale = Math.max(x.scale, y.scale);
  const precision = Math.max(x.precision - x.scale, y.precision - y.scale) + scale;
  return precision <= mostDigits ? decimalType(precision, scale) : undefined;
}

/** The schema that holds all that both do. `path` is the file that has `added`. */
export function mergeSchemas(known: StructType, added: StructType, dialect: Dialect, path: string): StructType {
  function merge(a: DataType, b: DataType, name: string): DataType {
    if (a.kind === "struct" && b.kind === "struct") {
      const fields: Field[] = [...a.fields];
      for (const field of b.fields) {
        const at = fields.findIndex((other) => sameName(dialect, other.name, field.name));
        const inner = name ? `${name}.${field.name}` : field.name;
        if (at < 0) fields.push(field);
        else fields[at] = { ...fields[at], type: merge(fields[at].type, field.type, inner) };
      }
      return a.userType && fields.length === a.fields.length ? { ...a, fields } : structType(fields);
    }
    if (a.kind === "array" && b.kind === "array") return arrayType(merge(a.element, b.element, name));
    if (a.kind === "map" && b.kind === "map") return mapType(merge(a.key, b.key, name), merge(a.value, b.value, name));
    if (typeName(a) === typeName(b) || b.kind === "void") return a;
    const wider = a.kind === "void" ? b : widerNumber(a, b);
    if (wider) return wider;
    throw new SqlError(
      "CANNOT_MERGE_SCHEMAS",
      `The column ${name} is ${typeName(b)} in ${path}, but ${typeName(a)} in the files before it.`,
    );
  }
  return merge(known, added, "") as StructType;
}
