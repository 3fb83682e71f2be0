import { isUtf8 } from "node:buffer";
import { type Expr, literal } from "../plan/expression.js";
import {
  type DataType,
  isFloating,
  isIntegral,
  isNested,
  isNumeric,
  sameType,
  stringType,
} from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import { notSupported, type Origin, SqlError } from "../types/errors.js";
import { someType } from "../types/order.js";
import { quoted } from "./errors.js";
import { specialDatetime } from "./literals.js";
import {
  type CastMode,
  canCast,
  canStore,
  castMayGiveNull,
  isDatetime,
  losesNothing,
  partsOf,
} from "./typing/castable.js";

export { canCast, canStore } from "./typing/castable.js";
export { tightestType, widerType, widerTypeWithoutStrings, widestType } from "./typing/widening.js";

/** The type as expressions have it: CHAR and VARCHAR are strings. With `loosen`, every part may be null. */
export function plainType(type: DataType, loosen = false): DataType {
  switch (type.kind) {
    case "string":
      return type.limit ? stringType : type;
    case "array":
      return { ...type, element: plainType(type.element, loosen), containsNull: type.containsNull || loosen };
    case "map":
      return {
        ...type,
        key: plainType(type.key, loosen),
        value: plainType(type.value, loosen),
        valueContainsNull: type.valueContainsNull || loosen,
      };
    case "struct":
      return {
        ...type,
        fields: type.fields.map((field) => ({
          ...field,
          type: plainType(field.type, loosen),
          nullable: field.nullable || loosen,
        })),
      };
    default:
      return type;
  }
}

/** NaN is no decimal, and JSON's null is no value. */
function givesNullInAnyMode(from: DataType, to: DataType): boolean {
  return from.kind === "variant" || to.kind === "interval" || (isFloating(from) && to.kind === "decimal");
}

function cast(expr: Expr, type: DataType, mode: CastMode, dialect: Dialect, origin = expr.origin): Expr {
  if (isNested(type) ? JSON.stringify(expr.type) === JSON.stringify(type) : sameType(expr.type, type)) return expr;
  if (expr.kind === "literal" && expr.value === null) return literal(null, type);
  const isWord = expr.kind === "literal" && typeof expr.value === "string" && isDatetime(type);
  const special = isWord ? specialDatetime(expr.value as string, type, dialect) : undefined;
  if (special !== undefined) return literal(special, type);
  const mayGiveNull =
    mode === "try" || givesNullInAnyMode(expr.type, type) || (mode === "legacy" && castMayGiveNull(expr.type, type));
  return { kind: "cast", args: [expr], type, nullable: expr.nullable || mayGiveNull, mode, dialect, origin };
}

/** A cast that the rules of coercion have already allowed. */
export function castTo(expr: Expr, type: DataType, dialect: Dialect): Expr {
  return cast(expr, type, dialect.ansi ? "ansi" : "legacy", dialect);
}

function refusal(from: DataType, to: DataType, mode: CastMode): [subclass: string, advice: string] {
  if (mode !== "legacy" && isNumeric(from) && to.kind === "date")
    return ["CAST_WITH_FUNC_SUGGESTION", " Use date_from_unix_date."];
  if (mode !== "legacy" && from.kind === "date" && isNumeric(to))
    return ["CAST_WITH_FUNC_SUGGESTION", " Use unix_date."];
  if (mode === "ansi" && canCast(from, to, "legacy"))
    return ["CAST_WITH_CONF_SUGGESTION", " It can with spark.sql.ansi.enabled set to false."];
  return ["CAST_WITHOUT_SUGGESTION", ""];
}

export function explicitCast(expr: Expr, type: DataType, mode: CastMode, dialect: Dialect, origin?: Origin): Expr {
  if (someType(type, (part) => part.kind === "string" && part.collation !== undefined))
    throw notSupported("collations", origin);
  if (expr.kind === "literal" && expr.value instanceof Uint8Array && type.kind === "string" && !isUtf8(expr.value)) {
    throw notSupported("strings that are not UTF-8", origin);
  }
  // A bare whole literal counts as a decimal of only its own digits, but one that has been cast does not.
  if (expr.kind === "literal" && isIntegral(type) && type.kind === expr.type.kind)
    return { kind: "cast", args: [expr], type, nullable: expr.nullable, mode, dialect, origin };
  if (canCast(expr.type, type, mode)) return cast(expr, plainType(type, mode !== "ansi"), mode, dialect, origin);
  const [subclass, advice] = refusal(expr.type, type, mode);
  throw new SqlError(
    `DATATYPE_MISMATCH.${subclass}`,
    `${quoted(expr.type)} cannot be cast to ${quoted(type)}.${advice}`,
    origin,
  );
}

function structMismatch(from: DataType, to: DataType): string | undefined {
  if (from.kind === "struct" && to.kind === "struct" && from.fields.length !== to.fields.length) {
    return from.fields.length > to.fields.length ? "EXTRA_STRUCT_FIELDS" : "STRUCT_MISSING_FIELDS";
  }
  return partsOf(from, to)
    ?.map(([a, b]) => structMismatch(a, b))
    .find(Boolean);
}

/** Converts a value for a table's column, which checks the length of CHAR and VARCHAR and pads CHAR. */
export function storeCast(expr: Expr, type: DataType, dialect: Dialect, column = "the column"): Expr {
  const policy = dialect.settings["spark.sql.storeAssignmentPolicy"]?.toLowerCase();
  const isLegacy = policy === "legacy";
  const isStorable = policy === "strict" ? losesNothing : canStore;
  if (!(isLegacy ? canCast(expr.type, type, "legacy") : isStorable(expr.type, type))) {
    throw new SqlError(
      `INCOMPATIBLE_DATA_FOR_TABLE.${structMismatch(expr.type, type) ?? "CANNOT_SAFELY_CAST"}`,
      `${quoted(expr.type)} cannot be stored in ${column}, which is ${quoted(type)}. Cast it first.`,
      expr.origin,
    );
  }
  const plain = plainType(type, isLegacy);
  const stored = cast(expr, plain, isLegacy ? "legacy" : "ansi", dialect);
  if (!someType(type, (part) => part.kind === "string" && part.limit !== undefined)) return stored;
  return {
    kind: "call",
    name: "$fit_length",
    args: [stored],
    type: plain,
    nullable: stored.nullable,
    dialect,
    options: type,
  };
}
