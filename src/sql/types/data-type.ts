export type IntegralKind = "tinyint" | "smallint" | "int" | "bigint";
export type SimpleKind =
  | IntegralKind
  | "void"
  | "boolean"
  | "float"
  | "double"
  | "binary"
  | "date"
  | "timestamp"
  | "timestamp_ntz"
  | "interval"
  | "variant";

export interface SimpleType {
  readonly kind: SimpleKind;
}

export interface StringType {
  readonly kind: "string";
  /** Set for CHAR(n) and VARCHAR(n), which only tables and casts name. Expressions have plain strings. */
  readonly limit?: { readonly length: number; readonly padded: boolean };
  /** Absent for UTF8_BINARY. */
  readonly collation?: string;
}

export interface DecimalType {
  readonly kind: "decimal";
  readonly precision: number;
  readonly scale: number;
}

export interface TimeType {
  readonly kind: "time";
  readonly precision: number;
}

export type YearMonthField = "year" | "month";
export type DayTimeField = "day" | "hour" | "minute" | "second";

export interface YearMonthType {
  readonly kind: "year-month";
  readonly start: YearMonthField;
  readonly end: YearMonthField;
}

export interface DayTimeType {
  readonly kind: "day-time";
  readonly start: DayTimeField;
  readonly end: DayTimeField;
}

export interface ArrayType {
  readonly kind: "array";
  readonly element: DataType;
  readonly containsNull: boolean;
}

export interface MapType {
  readonly kind: "map";
  readonly key: DataType;
  readonly value: DataType;
  readonly valueContainsNull: boolean;
}

export interface Field {
  readonly name: string;
  readonly type: DataType;
  readonly nullable: boolean;
  readonly metadata?: Readonly<Record<string, unknown>>;
}

export interface StructType {
  readonly kind: "struct";
  readonly fields: readonly Field[];
  /** Spark's JSON for the user-defined type that is stored as this struct, such as a vector. */
  readonly userType?: Readonly<Record<string, unknown>>;
}

/** Plain data, so that it travels to executors as it is. */
export type DataType =
  SimpleType | StringType | DecimalType | TimeType | YearMonthType | DayTimeType | ArrayType | MapType | StructType;

export const voidType: SimpleType = { kind: "void" };
export const booleanType: SimpleType = { kind: "boolean" };
export const tinyintType: SimpleType = { kind: "tinyint" };
export const smallintType: SimpleType = { kind: "smallint" };
export const intType: SimpleType = { kind: "int" };
export const bigintType: SimpleType = { kind: "bigint" };
export const floatType: SimpleType = { kind: "float" };
export const doubleType: SimpleType = { kind: "double" };
export const stringType: StringType = { kind: "string" };
export const binaryType: SimpleType = { kind: "binary" };
export const dateType: SimpleType = { kind: "date" };
export const timestampType: SimpleType = { kind: "timestamp" };
export const timestampNtzType: SimpleType = { kind: "timestamp_ntz" };
export const intervalType: SimpleType = { kind: "interval" };
export const yearMonthType: YearMonthType = { kind: "year-month", start: "year", end: "month" };
export const dayTimeType: DayTimeType = { kind: "day-time", start: "day", end: "second" };

export function decimalType(precision: number, scale: number): DecimalType {
  return { kind: "decimal", precision, scale };
}

export function arrayType(element: DataType, containsNull = true): ArrayType {
  return { kind: "array", element, containsNull };
}

export function mapType(key: DataType, value: DataType, valueContainsNull = true): MapType {
  return { kind: "map", key, value, valueContainsNull };
}

export function structType(fields: readonly Field[]): StructType {
  return { kind: "struct", fields };
}

export function isIntegral({ kind }: DataType): boolean {
  return kind === "int" || kind === "bigint" || kind === "smallint" || kind === "tinyint";
}

export function isFloating({ kind }: DataType): boolean {
  return kind === "double" || kind === "float";
}

export function isNumeric(type: DataType): boolean {
  return isIntegral(type) || isFloating(type) || type.kind === "decimal";
}

export function isNested({ kind }: DataType): boolean {
  return kind === "array" || kind === "map" || kind === "struct";
}

/** As Spark prints a type in a schema: `array<decimal(10,2)>`. */
export function typeName(type: DataType): string {
  switch (type.kind) {
    case "string":
      if (type.limit) return `${type.limit.padded ? "char" : "varchar"}(${type.limit.length})`;
      return type.collation ? `string collate ${type.collation}` : "string";
    case "decimal":
      return `decimal(${type.precision},${type.scale})`;
    case "time":
      return `time(${type.precision})`;
    case "year-month":
    case "day-time":
      return type.start === type.end ? `interval ${type.start}` : `interval ${type.start} to ${type.end}`;
    case "array":
      return `array<${typeName(type.element)}>`;
    case "map":
      return `map<${typeName(type.key)},${typeName(type.value)}>`;
    case "struct":
      return `struct<${type.fields.map((field) => `${field.name}:${typeName(field.type)}`).join(",")}>`;
    default:
      return type.kind;
  }
}

/** Ignores nullability. */
export function sameType(a: DataType, b: DataType): boolean {
  return a === b || (a.kind === b.kind && typeName(a) === typeName(b));
}
