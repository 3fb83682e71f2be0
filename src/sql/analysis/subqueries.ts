import { castTo, widestType } from "../functions/coercion.js";
import { project } from "../plan/build.js";
import { type Expr, newColumn } from "../plan/expression.js";
import type { Plan } from "../plan/plan.js";
import type { Query, Term } from "../syntax/tree.js";
import { booleanType, sameType } from "../types/data-type.js";
import { SqlError } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import { fieldsOf } from "./fields.js";
import { type BoundTerm, bindIn, planFor, type Scope } from "./scope.js";
import { bindAll } from "./stars.js";
import { checkOrderable } from "./typing.js";

function bindInner(query: Query, scope: Scope): { plan: Plan; outerNames: string } {
  if (scope.lambdaVariables) {
    throw new SqlError(
      "UNSUPPORTED_SUBQUERY_EXPRESSION_CATEGORY.HIGHER_ORDER_FUNCTION",
      "A lambda cannot hold a subquery. Compute it as a column first.",
    );
  }
  const used: string[] = [];
  const plan = planFor(scope.env.bindQuery(query, { ...scope.env, outer: { scope, used } }));
  return { plan, outerNames: used.join(", ") };
}

export function bindSubquery({ form, query, origin }: Term & { kind: "subquery" }, scope: Scope): BoundTerm {
  const { plan, outerNames } = bindInner(query, scope);
  const shared = { kind: "subquery", form, args: [], plan, origin } as const;
  if (form === "exists")
    return { expr: { ...shared, type: booleanType, nullable: false }, text: `exists(${outerNames})` };
  if (plan.output.length !== 1) {
    throw new SqlError(
      "INVALID_SUBQUERY_EXPRESSION.SCALAR_SUBQUERY_RETURN_MORE_THAN_ONE_OUTPUT_COLUMN",
      `A subquery that stands for a value must give one column, but this gives ${plan.output.length}.`,
    );
  }
  return { expr: { ...shared, type: plan.output[0].type, nullable: true }, text: `scalarsubquery(${outerNames})` };
}

export function bindInSubquery({ terms, query, origin }: Term & { kind: "inSubquery" }, scope: Scope): BoundTerm {
  const { dialect } = scope.env;
  const written = terms.length === 1 ? [bindIn(scope, terms[0])] : bindAll(terms, scope);
  const { plan, outerNames } = bindInner(query, scope);
  let values = written.map(({ expr }) => expr);
  const [first] = terms;
  if (terms.length === 1 && first.kind === "call" && ["struct", "named_struct"].includes(first.name.join())) {
    if (plan.output.length > 1) values = fieldsOf(values[0]).map(([, field]) => field);
  }
  if (values.length !== plan.output.length) {
    throw new SqlError(
      "DATATYPE_MISMATCH.IN_SUBQUERY_LENGTH_MISMATCH",
      `IN has ${values.length} values on its left, but its subquery gives ${plan.output.length} columns.`,
    );
  }
  const pairs = plan.output.map((column, index): [Expr, Expr] => {
    const value = values[index];
    const type = widestType([value.type, column.type], dialect) ?? alignedStruct(value, column);
    if (!type) {
      const message = `IN cannot compare ${typeSql(value.type)} with its subquery's ${typeSql(column.type)}.`;
      throw new SqlError("DATATYPE_MISMATCH.IN_SUBQUERY_DATA_TYPE_MISMATCH", message);
    }
    checkOrderable(value, "IN");
    return [castTo(value, type, dialect), sameType(column.type, type) ? column : castTo(column, type, dialect)];
  });
  const items = pairs.map(([, expr]) => ({
    column: expr.kind === "column" ? expr : newColumn("_", expr.type, expr.nullable),
    expr,
  }));
  const expr: Expr = {
    kind: "subquery",
    form: "in",
    args: pairs.map(([value]) => value),
    plan: items.every((item) => item.column === item.expr) ? plan : project(plan, items),
    type: booleanType,
    nullable: pairs.flat().some(({ nullable }) => nullable),
    origin,
  };
  const left =
    written.length === 1
      ? written[0].text
      : `named_struct(${written.map(({ text }) => `${text}, ${text}`).join(", ")})`;
  return { expr, text: `(${left} IN (listquery(${outerNames})))` };
}

/** Structs compare by place, whatever their fields are called. */
export function alignedStruct({ type: a }: Expr, { type: b }: Expr): Expr["type"] | undefined {
  if (a.kind !== "struct" || b.kind !== "struct" || a.fields.length !== b.fields.length) return undefined;
  if (!a.fields.every((field, index) => sameType(field.type, b.fields[index].type))) return undefined;
  return { ...a, fields: a.fields.map((field) => ({ ...field, nullable: true })) };
}
