import { aggregate, named, values } from "../plan/build.js";
import type { Expr } from "../plan/expression.js";
import type { Term } from "../syntax/tree.js";
import { SqlError, withOrigin } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import { someType } from "../types/order.js";
import {
  type Attribute,
  bindIn,
  type Environment,
  type Layer,
  movedTo,
  planFor,
  type Scope,
  type Table,
} from "./scope.js";
import { asBoolean } from "./typing.js";

export function oneRow(): Table {
  return { plan: values([], [[]]), attributes: [] };
}

export function asCondition(expr: Expr, term: Term, { clause, env }: Pick<Scope, "clause" | "env">): Expr {
  try {
    const errorClass = clause === "ON" ? "JOIN_CONDITION_IS_NOT_BOOLEAN_TYPE" : "DATATYPE_MISMATCH.FILTER_NOT_BOOLEAN";
    return asBoolean(expr, `The condition of ${clause}`, errorClass, env.dialect);
  } catch (error) {
    throw withOrigin(error, term.origin);
  }
}

export function bindCondition(term: Term, scope: Scope): Expr {
  return asCondition(bindIn(scope, term).expr, term, scope);
}

/** The place that a whole number in GROUP BY or ORDER BY stands for, counted from 1. */
export function positionOf(term: Term, setting: string, env: Environment): number | undefined {
  const isNumber = term.kind === "literal" && term.type.kind === "int" && term.value !== null;
  const isOn = env.dialect.settings[`spark.sql.${setting}`] !== "false";
  return isNumber && isOn ? (term.value as number) : undefined;
}

export function checkComparable({ attributes }: Layer, operation: string): void {
  for (const { name, column } of attributes) {
    for (const kind of ["map", "variant"]) {
      if (!someType(column.type, (type) => type.kind === kind)) continue;
      throw new SqlError(
        `UNSUPPORTED_FEATURE.SET_OPERATION_ON_${kind.toUpperCase()}_TYPE`,
        `${operation} cannot compare the column ${name}, which is of type ${typeSql(column.type)}.`,
      );
    }
  }
}

export function distinct(table: Table): Table {
  checkComparable(table, "DISTINCT");
  const plan = planFor(table);
  return movedTo(
    aggregate(
      plan,
      plan.output.map((column) => named(column)),
      [],
    ),
    table.attributes,
  );
}

function madeNullable(attribute: Attribute): Attribute {
  return attribute.column.nullable ? attribute : { ...attribute, column: { ...attribute.column, nullable: true } };
}

export function nullableLayer({ attributes, hidden }: Layer): Layer {
  return { attributes: attributes.map(madeNullable), hidden: hidden?.map(madeNullable) };
}
