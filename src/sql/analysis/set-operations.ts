import { castTo, widestType } from "../functions/coercion.js";
import { named, node, project } from "../plan/build.js";
import { type Column, type Expr, literal, newColumn } from "../plan/expression.js";
import type { Plan } from "../plan/plan.js";
import type { Query } from "../syntax/tree.js";
import { type DataType, typeName } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import { SqlError } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import { checkComparable, distinct } from "./clauses.js";
import { extend } from "./definitions.js";
import { fieldsOf, mapElements, rebuilt } from "./fields.js";
import { attributeOf, type Environment, movedTo, planFor, type Table } from "./scope.js";
import { fold, quoted, sameName, suggestion } from "./spelling.js";

type SetQuery = Query & { kind: "setOperation" };

export function castColumns(plan: Plan, types: readonly DataType[], dialect: Dialect): Plan {
  const items = plan.output.map((column, index) =>
    typeName(column.type) === typeName(types[index])
      ? named(column)
      : named(castTo(column, types[index], dialect), column.name),
  );
  return items.every(({ column }, index) => column === plan.output[index]) ? plan : project(plan, items);
}

/** Where only the names of fields differ, the left side's hold. */
function withNamesOf(model: DataType, type: DataType): DataType {
  if (model.kind === "array" && type.kind === "array")
    return { ...type, element: withNamesOf(model.element, type.element) };
  if (model.kind === "map" && type.kind === "map") {
    return { ...type, key: withNamesOf(model.key, type.key), value: withNamesOf(model.value, type.value) };
  }
  if (model.kind !== "struct" || type.kind !== "struct" || model.fields.length !== type.fields.length) return type;
  const fields = type.fields.map((field, index) => {
    const { name, type: inner } = model.fields[index];
    return { ...field, name, type: withNamesOf(inner, field.type) };
  });
  return { ...type, fields };
}

export function commonTypes(
  left: readonly Column[],
  right: readonly Column[],
  operation: string,
  dialect: Dialect,
): DataType[] {
  if (left.length !== right.length) {
    const message = `The sides of ${operation} must have the same number of columns, but have ${left.length} and ${right.length}.`;
    throw new SqlError("NUM_COLUMNS_MISMATCH", message);
  }
  return left.map(({ type, name }, index) => {
    const other = right[index].type;
    const common = widestType([type, withNamesOf(type, other)], dialect);
    if (common) return common;
    const message = `Column ${index + 1} of ${operation} (${name}) is ${typeSql(type)} on one side and ${typeSql(other)} on the other.`;
    throw new SqlError("INCOMPATIBLE_COLUMN_TYPE", message);
  });
}

/** The fields of `own` in the order of `model`'s, with nulls for those that it lacks if `fills`. */
function arranged(own: Expr, model: DataType, fills: boolean, dialect: Dialect): Expr {
  if (typeName(own.type) === typeName(model)) return own;
  if (own.type.kind === "array" && model.kind === "array" && model.element.kind === "struct") {
    return mapElements(own, (element) => arranged(element, model.element, fills, dialect), dialect);
  }
  if (own.type.kind !== "struct" || model.kind !== "struct") return own;
  const rest = fieldsOf(own);
  const fields = model.fields.map(({ name, type }): [string, Expr] => {
    const index = rest.findIndex(([other]) => sameName(other, name, dialect));
    if (index >= 0) return [name, arranged(rest.splice(index, 1)[0][1], type, fills, dialect)];
    if (fills) return [name, literal(null, type)];
    throw new SqlError("FIELD_NOT_FOUND", `A struct on the right side of the union has no field ${quoted(name)}.`);
  });
  return rebuilt(own, [...fields, ...rest], dialect);
}

function alignByName(table: Table, model: Table, fills: boolean, dialect: Dialect): Table {
  const rest = new Map(table.attributes.map((attribute) => [fold(attribute.name, dialect), attribute]));
  if (
    rest.size < table.attributes.length ||
    new Set(model.attributes.map(({ name }) => fold(name, dialect))).size < model.attributes.length
  ) {
    throw new SqlError("COLUMN_ALREADY_EXISTS", "A union by name needs each column's name to occur once on each side.");
  }
  const items = model.attributes.map(({ name, column: { type } }) => {
    const own = rest.get(fold(name, dialect));
    rest.delete(fold(name, dialect));
    if (own) return { own, ...named(arranged(own.column, type, fills, dialect), name) };
    if (fills) return { own, ...named(literal(null, type), name) };
    const near = suggestion(
      name,
      table.attributes.map((each) => each.name),
    );
    throw new SqlError(
      "UNRESOLVED_COLUMN_AMONG_FIELD_NAMES",
      `The right side of the union has no column ${quoted(name)}.${near}`,
    );
  });
  const computed = items.filter(({ column, expr }) => column !== expr).map(({ column, expr }) => ({ column, expr }));
  const attributes = items.map(({ own, column }) => (own ? { ...own, column } : attributeOf(column)));
  return {
    plan: computed.length > 0 ? extend(table.plan, computed) : table.plan,
    attributes: [...attributes, ...rest.values()],
  };
}

export function bindSetOperation(query: SetQuery, first: Table, env: Environment): Table {
  const { dialect } = env;
  const { operation, all, byName } = query;
  const second = env.bindQuery(query.right, env);
  const right = byName ? alignByName(second, first, byName === "allowMissing", dialect) : second;
  const left = byName === "allowMissing" ? alignByName(first, right, true, dialect) : first;
  const sides = [planFor(left), planFor(right)];
  const types = commonTypes(sides[0].output, sides[1].output, operation.toUpperCase(), dialect);
  const [a, b] = sides.map((side) => castColumns(side, types, dialect));
  if (operation !== "union") {
    checkComparable(left, operation.toUpperCase());
    return movedTo(node({ kind: "setOperation", children: [a, b], operation, all }), left.attributes);
  }
  const output = a.output.map(({ name, nullable, metadata }, index) =>
    newColumn(name, types[index], nullable || b.output[index].nullable, metadata),
  );
  const children = [a, b].flatMap((side) => (side.kind === "union" ? side.children : [side]));
  const union = movedTo({ kind: "union", children, output }, left.attributes);
  return all ? union : distinct(union);
}
