import { SpindleError, showValue } from "../../core/internal.js";
import { parseSchema, parseTypeOrSchema } from "../syntax/parser/index.js";
import type { DataType, StructType } from "../types/data-type.js";

/** A type as SQL text, such as `"array<int>"`, or as `df.schema()` gives it. */
export type TypeOrText = DataType | string;
/** Columns as SQL text, such as `"id INT, name STRING"`, or as `df.schema()` gives them. */
export type SchemaOrText = StructType | string;

export function typeOf(type: TypeOrText): DataType {
  if (typeof type === "string") return parseTypeOrSchema(type);
  if (typeof type?.kind === "string") return type;
  throw new SpindleError(`${showValue(type)} is not a type. Give text such as "string" or "array<int>".`);
}

export function schemaOf(schema: SchemaOrText): StructType {
  if (typeof schema === "string") return parseSchema(schema);
  if (schema?.kind === "struct") return schema;
  throw new SpindleError(`${showValue(schema)} is not a schema. Give text such as "id INT, name STRING".`);
}
