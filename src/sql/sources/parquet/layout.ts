import type { DataType, Field, StructType } from "../../types/data-type.js";
import { floorDiv } from "../../types/exact.js";
import { type Conversion, decimalBytes, eachExact } from "../conversions.js";
import { type Physical, physicalTypes, repetitions } from "./constants.js";
import { Int8, type WrittenStruct } from "./thrift.js";

// How SQL's types are stored, which is as Spark stores them.

export interface LayoutSettings {
  readonly timestamps: "TIMESTAMP_MICROS" | "TIMESTAMP_MILLIS" | "INT96";
  /** Decimals and lists as Hive 2 and Impala expect them. */
  readonly isLegacy: boolean;
}

export interface WrittenLeaf {
  readonly kind: "leaf";
  readonly index: number;
  readonly type: DataType;
  readonly path: readonly string[];
  readonly physical: Physical;
  readonly length: number;
  readonly convert: Conversion | undefined;
  readonly defined: number;
  readonly repeated: number;
}

/** `defined` is the level of a value that is not null, and `repeated` that of a list's entries. */
export interface WrittenGroup {
  readonly kind: "struct" | "array" | "map";
  readonly parts: readonly WrittenNode[];
  readonly defined: number;
  readonly repeated: number;
}

export type WrittenNode = WrittenLeaf | WrittenGroup;

export interface Layout {
  readonly elements: readonly WrittenStruct[];
  readonly columns: readonly WrittenNode[];
  readonly leaves: readonly WrittenLeaf[];
}

interface Storage {
  readonly physical: Physical;
  readonly length?: number;
  /** The schema element's converted type, scale, precision and logical type. */
  readonly marks?: WrittenStruct;
  readonly convert?: Conversion;
}

function storageOf(type: DataType, { timestamps, isLegacy }: LayoutSettings): Storage {
  const thousandths = eachExact((value) => floorDiv(value, 1000));
  switch (type.kind) {
    case "boolean":
    case "float":
    case "double":
      return { physical: type.kind };
    case "tinyint":
      return { physical: "int32", marks: { 6: 15, 10: { 10: { 1: new Int8(8), 2: true } } } };
    case "smallint":
      return { physical: "int32", marks: { 6: 16, 10: { 10: { 1: new Int8(16), 2: true } } } };
    case "int":
    case "year-month":
      return { physical: "int32" };
    case "date":
      return { physical: "int32", marks: { 6: 6, 10: { 6: {} } } };
    case "void":
      return { physical: "boolean", marks: { 10: { 11: {} } } };
    case "string":
      return { physical: "bytes", marks: { 6: 0, 10: { 1: {} } } };
    case "binary":
      return { physical: "bytes" };
    case "time":
      if (type.precision > 6) return { physical: "int64", marks: { 10: { 7: { 1: false, 2: { 3: {} } } } } };
      return { physical: "int64", marks: { 10: { 7: { 1: false, 2: { 2: {} } } } }, convert: thousandths };
    case "timestamp_ntz":
      return { physical: "int64", marks: { 10: { 8: { 1: false, 2: { 2: {} } } } } };
    case "timestamp":
      if (timestamps === "INT96") return { physical: "int96" };
      if (timestamps === "TIMESTAMP_MICROS")
        return { physical: "int64", marks: { 6: 10, 10: { 8: { 1: true, 2: { 2: {} } } } } };
      return { physical: "int64", marks: { 6: 9, 10: { 8: { 1: true, 2: { 1: {} } } } }, convert: thousandths };
    case "decimal": {
      const { precision, scale } = type;
      const marks = { 6: 5, 7: scale, 8: precision, 10: { 5: { 1: scale, 2: precision } } };
      if (isLegacy || precision > 18) return { physical: "fixed", length: decimalBytes(precision), marks };
      return { physical: precision > 9 ? "int64" : "int32", marks };
    }
    default:
      return { physical: "int64" };
  }
}

export function layoutOf(schema: StructType, settings: LayoutSettings): Layout {
  const elements: WrittenStruct[] = [{ 4: "spark_schema", 5: schema.fields.length }];
  const leaves: WrittenLeaf[] = [];

  /** The levels are those of the parent. */
  function add(
    { name, type, nullable, metadata }: Field,
    above: readonly string[],
    parent: number,
    repeated: number,
  ): WrittenNode {
    const path = [...above, name];
    const id = metadata?.["parquet.field.id"];
    const defined = nullable ? parent + 1 : parent;
    const own = {
      3: nullable ? repetitions.optional : repetitions.required,
      4: name,
      9: typeof id === "number" ? id : undefined,
    };
    if (type.kind === "struct") {
      elements.push({ ...own, 5: type.fields.length });
      return {
        kind: "struct",
        defined,
        repeated,
        parts: type.fields.map((field) => add(field, path, defined, repeated)),
      };
    }
    if (type.kind === "array" || type.kind === "map") {
      const [entry, element] = settings.isLegacy ? ["bag", "array"] : ["list", "element"];
      const [entryName, marks, fields]: [string, WrittenStruct, Field[]] =
        type.kind === "array"
          ? [entry, { 6: 3, 10: { 3: {} } }, [{ name: element, type: type.element, nullable: type.containsNull }]]
          : [
              "key_value",
              { 6: 1, 10: { 2: {} } },
              [
                { name: "key", type: type.key, nullable: false },
                { name: "value", type: type.value, nullable: type.valueContainsNull },
              ],
            ];
      elements.push({ ...own, 5: 1, ...marks }, { 3: repetitions.repeated, 4: entryName, 5: fields.length });
      const parts = fields.map((field) => add(field, [...path, entryName], defined + 1, repeated + 1));
      return { kind: type.kind, defined, repeated: repeated + 1, parts };
    }
    const { physical, length, marks, convert } = storageOf(type, settings);
    elements.push({ 1: physicalTypes.indexOf(physical), 2: length, ...own, ...marks });
    leaves.push({
      kind: "leaf",
      index: leaves.length,
      type,
      path,
      physical,
      length: length ?? 0,
      convert,
      defined,
      repeated,
    });
    return leaves[leaves.length - 1];
  }

  return { elements, leaves, columns: schema.fields.map((field) => add(field, [], 0, 0)) };
}
