import { castTo, widestType } from "../functions/coercion.js";
import { constantOf } from "../functions/evaluate.js";
import { allOf, anyOf, filter, named, node } from "../plan/build.js";
import { type Column, type Expr, literal, newColumn } from "../plan/expression.js";
import { columnsIn } from "../plan/walk.js";
import type { Query } from "../syntax/tree.js";
import { intType, stringType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import { SqlError } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import { isOrderable } from "../types/order.js";
import { printerOf } from "../types/text.js";
import { Definitions, extend } from "./definitions.js";
import { structOf } from "./fields.js";
import { Groups } from "./grouping.js";
import { Items } from "./items.js";
import { exprsOfCall, isConstant, substitute } from "./rewriting.js";
import {
  type Attribute,
  attributeOf,
  type BoundTerm,
  bindIn,
  type Collector,
  copyOf,
  type Environment,
  noColumns,
  scopeOver,
  type Table,
} from "./scope.js";
import { bindAll } from "./stars.js";
import { builtIn, convert } from "./typing.js";

type Pivot = Query & { kind: "pivot" };
type Unpivot = Query & { kind: "unpivot" };

function pivotValue({ expr, text }: BoundTerm, key: Expr, dialect: Dialect): Expr {
  if (!isConstant(expr))
    throw new SqlError("NON_LITERAL_PIVOT_VALUES", `The values of a pivot must be constants, not ${text}.`);
  try {
    convert(expr, key.type, dialect);
  } catch {
    throw new SqlError(
      "PIVOT_VALUE_DATA_TYPE_MISMATCH",
      `The pivot's value ${text} cannot be cast to ${typeSql(key.type)}.`,
    );
  }
  return literal(constantOf(convert(expr, key.type, dialect)), key.type);
}

/** For Spark's own fast pivot, a combination without rows is null even for `count`. It takes only values of a fixed size. */
function isFixedSize({ type }: Expr): boolean {
  return ["boolean", "tinyint", "smallint", "int", "bigint", "float", "double", "decimal"].includes(type.kind);
}

export function bindPivot(query: Pivot, input: Table, env: Environment): Table {
  const { dialect } = env;
  const plain = scopeOver(input, "GROUP BY", env);
  const on = bindAll(query.on, plain);
  const key =
    on.length === 1
      ? on[0].expr
      : structOf(
          on.map(({ name, text, expr }) => [name ?? text, expr]),
          dialect,
        );
  if (!isOrderable(key.type))
    throw new SqlError("INCOMPARABLE_PIVOT_COLUMN", `A pivot cannot compare values of type ${typeSql(key.type)}.`);

  const model = new Definitions();
  const aggregates = query.aggregates.map((term) => {
    const bound = bindIn({ ...plain, clause: "SELECT", collector: model }, term);
    const loose = [...columnsIn([bound.expr]).values()].find((column) => model.kindOf(column) !== "aggregate");
    if (loose)
      throw new SqlError(
        "_LEGACY_ERROR_TEMP_1006",
        `In a pivot, ${loose.name} must be inside an aggregate.`,
        term.origin,
      );
    return bound;
  });
  const used = columnsIn([key, ...model.aggregates.flatMap(({ call }) => exprsOfCall(call))]);

  const definitions = new Definitions();
  const collector: Collector = definitions;
  const items = new Items({ ...plain, clause: "SELECT" }, definitions);
  const keys =
    query.groupBy?.flatMap((term) => items.bind(term)) ?? input.attributes.filter(({ column }) => !used.has(column.id));
  const groups = new Groups(
    input.plan,
    definitions,
    keys.map(({ column }) => definitions.inline(column)),
  );
  const countOfRows = bindIn(
    { ...plain, clause: "SELECT", collector: model },
    { kind: "call", name: ["count"], args: [{ kind: "star" }] },
  ).expr as Column;
  const calls = new Map(model.aggregates.map(({ column, call }) => [column.id, call]));
  const nullsAbsent = aggregates.every(({ expr }) => isFixedSize(expr));

  const cells = query.values.flatMap((term) => {
    const written = bindIn({ env, clause: "SELECT", input: noColumns, names: plain.input }, term);
    const condition = builtIn("<=>", [key, pivotValue(written, key, dialect)], dialect);
    const label =
      term.kind === "alias" ? term.names[0] : printerOf(written.expr.type, dialect)(constantOf(written.expr));
    const restricted = (expr: Expr): Expr =>
      substitute(expr, ({ id, name }) => {
        const call = calls.get(id);
        return (
          call &&
          collector.aggregate({ ...call, filter: allOf([condition, ...(call.filter ? [call.filter] : [])]) }, name)
        );
      });
    return aggregates.map(({ expr, name, text }) => {
      let value = restricted(expr);
      if (
        nullsAbsent &&
        !(expr.kind === "column" && ["sum", "avg", "min", "max"].includes(calls.get(expr.id)?.name ?? ""))
      ) {
        const rows = restricted(countOfRows);
        const isPresent = builtIn(">", [rows, literal(0, intType)], dialect);
        value = { kind: "case", args: [isPresent, value, literal(null, value.type)], type: value.type, nullable: true };
      }
      const title = aggregates.length === 1 ? label : `${label}_${name ?? text}`;
      return attributeOf(definitions.item(title, { ...value, nullable: true }));
    });
  });
  const all = [...keys, ...cells];
  const plan = definitions.compute(
    groups.plan(),
    all.map(({ column }) => column),
    groups.rewrite,
  );
  return { plan, attributes: all.map((each) => ({ ...each, column: groups.rewrite(each.column) as Column })) };
}

export function bindUnpivot(query: Unpivot, input: Table, env: Environment): Table {
  const { dialect } = env;
  const { valueColumns } = query;
  const scope = scopeOver(input, "SELECT", env);
  const unusedBy = (terms: readonly BoundTerm[]): Attribute[] => {
    if (terms.some(({ expr }) => expr.kind !== "column")) {
      throw new SqlError("UNPIVOT_REQUIRES_ATTRIBUTES", "To unpivot expressions, name both the ids and the values.");
    }
    return input.attributes.filter(({ column }) => !terms.some(({ expr }) => (expr as Column).id === column.id));
  };
  const asTerm = (attribute: Attribute): BoundTerm => ({ expr: attribute.column, text: attribute.name, attribute });
  const writtenIds = query.ids && bindAll(query.ids, scope);
  const sets = query.sets?.length
    ? query.sets.flatMap(({ terms, alias }) => {
        const bound = bindAll(terms, scope);
        return terms.length === 1 && valueColumns.length === 1
          ? bound.map((each) => ({ values: [each], alias }))
          : [{ values: bound, alias }];
      })
    : unusedBy(writtenIds ?? []).map((attribute) => ({ values: [asTerm(attribute)], alias: undefined }));
  if (sets.length === 0) throw new SqlError("UNPIVOT_REQUIRES_VALUE_COLUMNS", "There is no column left to unpivot.");
  if (sets.some(({ values }) => values.length !== valueColumns.length)) {
    throw new SqlError(
      "UNPIVOT_VALUE_SIZE_MISMATCH",
      `Each set of columns to unpivot must have ${valueColumns.length} of them.`,
    );
  }
  const ids = writtenIds ?? unusedBy(sets.flatMap(({ values }) => values)).map(asTerm);
  const valueOutput = valueColumns.map((name, place) => {
    const types = sets.map(({ values }) => values[place].expr.type);
    const type = widestType(types, dialect);
    const mixesText =
      types.some(({ kind }) => kind === "string") && types.some(({ kind }) => kind !== "string" && kind !== "void");
    if (type && !mixesText)
      return newColumn(
        name,
        type,
        sets.some(({ values }) => values[place].expr.nullable),
      );
    const shown = [...new Set(types.map(typeSql))].join(", ");
    throw new SqlError(
      "UNPIVOT_VALUE_DATA_TYPE_MISMATCH",
      `The columns to unpivot must share a type, but are ${shown}. Cast them.`,
    );
  });
  const idItems = ids.map(({ expr, name, text }) => named(expr, name ?? text));
  const idAttributes = ids.map(({ attribute, name, text }, index) => {
    const model = attribute ?? attributeOf(idItems[index].column, name ?? text);
    return { ...model, column: copyOf(model) };
  });
  const projections = sets.map(({ values, alias }) => [
    ...idItems.map(({ column }) => column),
    literal(alias ?? values.map(({ name, text }) => name ?? text).join("_"), stringType),
    ...values.map(({ expr }, place) => castTo(expr, valueOutput[place].type, dialect)),
  ]);
  const added = [newColumn(query.nameColumn, stringType, false), ...valueOutput];
  const computed = idItems.filter(({ column, expr }) => column !== expr);
  const source = computed.length > 0 ? extend(input.plan, computed) : input.plan;
  const plan = node({
    kind: "expand",
    children: [source],
    projections,
    output: [...idAttributes.map(({ column }) => column), ...added],
  });
  const hasValue = anyOf(valueOutput.map((column) => builtIn("isnotnull", [column], dialect)));
  return {
    plan: query.includeNulls ? plan : filter(plan, hasValue),
    attributes: [...idAttributes, ...added.map((column) => attributeOf(column))],
  };
}
