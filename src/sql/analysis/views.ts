import { canStore, plainType, widerTypeWithoutStrings } from "../functions/coercion.js";
import type { Expr } from "../plan/expression.js";
import { type DataType, type StructType, sameType, typeName } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import { SqlError } from "../types/errors.js";
import { conform } from "./conforming.js";
import type { TableSource } from "./context.js";
import type { Table } from "./scope.js";
import { fold, quoted } from "./spelling.js";
import { convert } from "./typing.js";

/** A view's rows as it was declared, though the tables below it may have changed since. */
export function asDeclared(
  table: Table,
  view: TableSource & { kind: "view" },
  schema: StructType,
  dialect: Dialect,
): Table {
  const unused = [...table.attributes];
  const byName = view.queryColumns?.map((name) => {
    const place = unused.findIndex((attribute) => fold(attribute.name, dialect) === fold(name, dialect));
    return place < 0 ? undefined : unused.splice(place, 1)[0];
  });
  // Spark and Spindle may name a computed column differently, but then the query has kept its shape.
  const lost = view.queryColumns?.find(
    (name, at) => !byName?.[at] && (/^\w+$/.test(name) || table.attributes.length !== schema.fields.length),
  );
  if (lost !== undefined) {
    throw new SqlError(
      "INCOMPATIBLE_VIEW_SCHEMA_CHANGE",
      `The query of the view ${quoted(view.name)} no longer gives ${lost}. Make the view again.`,
    );
  }
  const attributes = byName?.map((attribute, at) => attribute ?? table.attributes[at]) ?? table.attributes;
  const evolves = view.binding === "TYPE EVOLUTION";
  const fields = schema.fields.map((field, at) =>
    evolves && attributes[at] ? { ...field, type: attributes[at].column.type } : field,
  );
  const cast = (expr: Expr, type: DataType): Expr => {
    const wider = widerTypeWithoutStrings(expr.type, type, dialect);
    const losesNothing =
      (wider && sameType(wider, plainType(type))) || (type.kind === "string" && canStore(expr.type, type));
    if (view.binding !== "BINDING" || losesNothing) return convert(expr, type, { ...dialect, ansi: true });
    const change = `was ${typeName(type)}, and is now ${typeName(expr.type)}`;
    throw new SqlError(
      "CANNOT_UP_CAST_DATATYPE",
      `A column of the view ${quoted(view.name)} ${change}. Make the view again.`,
    );
  };
  return conform({ plan: table.plan, attributes }, fields, dialect, cast);
}
