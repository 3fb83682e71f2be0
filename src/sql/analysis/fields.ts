import { constantOf } from "../functions/evaluate.js";
import { functionLibrary } from "../functions/index.js";
import { argsOf, type Expr, type Lambda, literal, newColumn } from "../plan/expression.js";
import type { Name } from "../syntax/tree.js";
import { type StructType, stringType, voidType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import { SqlError } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import { isConstant } from "./rewriting.js";
import type { BoundTerm } from "./scope.js";
import { quoted, sameName, suggestion } from "./spelling.js";
import { builtIn } from "./typing.js";

export function fieldAt(struct: Expr, ordinal: number): Expr {
  const { type, nullable } = (struct.type as StructType).fields[ordinal];
  return { kind: "field", args: [struct], ordinal, type, nullable: nullable || struct.nullable };
}

export function fieldsOf(struct: Expr): [name: string, value: Expr][] {
  return (struct.type as StructType).fields.map(({ name }, ordinal) => [name, fieldAt(struct, ordinal)]);
}

export function structOf(fields: readonly (readonly [string, Expr])[], dialect: Dialect): Expr {
  const args = fields.flatMap(([name, value]) => [literal(name, stringType), value]);
  return builtIn("named_struct", args, dialect);
}

/** A struct of other fields, which is null where `original` is. */
export function rebuilt(original: Expr, fields: readonly (readonly [string, Expr])[], dialect: Dialect): Expr {
  const struct = structOf(fields, dialect);
  if (!original.nullable) return struct;
  const args = [builtIn("isnull", [original], dialect), literal(null, struct.type), struct];
  return { kind: "case", args, type: struct.type, nullable: true };
}

export function ordinalOf({ fields }: StructType, name: string, dialect: Dialect): number {
  const matches = fields.flatMap((field, ordinal) => (sameName(field.name, name, dialect) ? [ordinal] : []));
  if (matches.length === 1) return matches[0];
  if (matches.length > 1) {
    throw new SqlError(
      "AMBIGUOUS_REFERENCE_TO_FIELDS",
      `The struct has ${matches.length} fields named ${quoted(name)}.`,
    );
  }
  const near = suggestion(
    name,
    fields.map((field) => field.name),
  );
  throw new SqlError("FIELD_NOT_FOUND", `The struct has no field named ${quoted(name)}.${near}`);
}

export function mapElements(array: Expr, change: (element: Expr) => Expr, dialect: Dialect): Expr {
  const bind = ([{ type, nullable }]: readonly Pick<Expr, "type" | "nullable">[]): Lambda => {
    const element = newColumn("element", type, nullable);
    const body = change(element);
    return { kind: "lambda", parameters: [element], args: [body], type: body.type, nullable: body.nullable };
  };
  const args = [array, { kind: "pending-lambda", arity: 1, bind } as const];
  return (functionLibrary.bind({ name: "transform", args, argNames: ["", ""], dialect }) as { expr: Expr }).expr;
}

/** `a.b` and `a[b]`. */
export function extract(base: BoundTerm, key: BoundTerm, dialect: Dialect): BoundTerm {
  const { type } = base.expr;
  const isText = key.expr.type.kind === "string" && isConstant(key.expr);
  const name = isText ? (constantOf(key.expr) as string | null) : null;
  if (type.kind === "struct") {
    if (name === null) {
      throw new SqlError("INVALID_EXTRACT_FIELD_TYPE", `A field's name must be a string literal, not ${key.text}.`);
    }
    return { expr: fieldAt(base.expr, ordinalOf(type, name, dialect)), text: `${base.text}.${name}` };
  }
  if (type.kind === "array" && type.element.kind === "struct" && name !== null) {
    const ordinal = ordinalOf(type.element, name, dialect);
    return { expr: mapElements(base.expr, (each) => fieldAt(each, ordinal), dialect), text: `${base.text}.${name}` };
  }
  const text = `${base.text}[${key.text}]`;
  if (type.kind === "array" || type.kind === "map")
    return { expr: builtIn("[]", [base.expr, key.expr], dialect), text };
  if (type.kind === "void") return { expr: literal(null, voidType), text };
  throw new SqlError(
    "INVALID_EXTRACT_BASE_FIELD_TYPE",
    `Only a struct, an array or a map has parts, but ${base.text} is of type ${typeSql(type)}.`,
  );
}

export function extractPath(base: BoundTerm, path: Name, dialect: Dialect): BoundTerm {
  return path.reduce<BoundTerm>((bound, name) => {
    const part = extract(bound, { expr: literal(name, stringType), text: name }, dialect);
    // A name that cannot be one of the map's keys is an error even if there are no rows.
    if (bound.expr.type.kind === "map") for (const key of argsOf(part.expr).slice(1)) constantOf(key);
    return { ...part, name };
  }, base);
}

/** Sets the field at `path`, or without a value drops it. */
export function updateField(struct: Expr, [name, ...rest]: Name, value: Expr | undefined, dialect: Dialect): Expr {
  if (struct.type.kind !== "struct") {
    const message = `Only a struct has fields to change, but this is of type ${typeSql(struct.type)}.`;
    throw new SqlError("DATATYPE_MISMATCH.UNEXPECTED_INPUT_TYPE", message);
  }
  const inner = rest.length > 0 && fieldAt(struct, ordinalOf(struct.type, name, dialect));
  const replacement = inner ? updateField(inner, rest, value, dialect) : value;
  const before = fieldsOf(struct);
  const fields = before.flatMap((field): [string, Expr][] => {
    if (!sameName(field[0], name, dialect)) return [field];
    return replacement ? [[name, replacement]] : [];
  });
  if (replacement && !before.some(([other]) => sameName(other, name, dialect))) fields.push([name, replacement]);
  if (fields.length === 0) {
    throw new SqlError("DATATYPE_MISMATCH.CANNOT_DROP_ALL_FIELDS", "A struct must keep at least one field.");
  }
  return rebuilt(struct, fields, dialect);
}
