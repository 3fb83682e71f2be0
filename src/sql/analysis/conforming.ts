import { plainType } from "../functions/coercion.js";
import { named, project } from "../plan/build.js";
import { type Expr, type Named, newColumn } from "../plan/expression.js";
import type { Name } from "../syntax/tree.js";
import { type DataType, type Field, sameType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import { SqlError } from "../types/errors.js";
import { type Attribute, attributeOf, type Table } from "./scope.js";

function checkWidth({ attributes }: Table, width: number, errorClass: string): void {
  if (attributes.length === width) return;
  const names = attributes.map(({ name }) => name).join(", ");
  throw new SqlError(errorClass, `${width} names are given for ${attributes.length} columns (${names}).`);
}

export function renamed(table: Table, names: Name, errorClass = "ASSIGNMENT_ARITY_MISMATCH"): Table {
  checkWidth(table, names.length, errorClass);
  return {
    plan: table.plan,
    attributes: table.attributes.map(({ column }, index) => attributeOf(column, names[index])),
  };
}

export function qualified({ plan, attributes, hidden }: Table, qualifier: Name): Table {
  const requalified = (attribute: Attribute): Attribute => ({ ...attribute, qualifier });
  const metadata = hidden?.filter(({ isMetadata }) => isMetadata).map(requalified);
  return { plan, attributes: attributes.map(requalified), hidden: metadata?.length === 1 ? metadata : undefined };
}

/** Gives a table's columns the names and types of `fields`, by place. */
export function conform(
  table: Table,
  fields: readonly Field[],
  dialect: Dialect,
  cast: (expr: Expr, type: DataType, dialect: Dialect) => Expr,
): Table {
  checkWidth(table, fields.length, "INCOMPATIBLE_VIEW_SCHEMA_CHANGE");
  const items = new Map<number, Named>();
  let hasCasts = false;
  const attributes = table.attributes.map(({ column }, index) => {
    const { name, metadata } = fields[index];
    const type = plainType(fields[index].type);
    const expr = sameType(column.type, type) ? column : cast(column, type, dialect);
    hasCasts ||= expr !== column;
    const item =
      expr === column ? named(column) : { column: newColumn(name, expr.type, expr.nullable, metadata), expr };
    items.set(item.column.id, item);
    return attributeOf(item.column, name);
  });
  return { plan: hasCasts ? project(table.plan, [...items.values()]) : table.plan, attributes };
}
