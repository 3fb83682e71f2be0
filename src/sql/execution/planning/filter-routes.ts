import { type Column, type Expr, isVolatile, type Named } from "../../plan/expression.js";
import type { Join, Plan } from "../../plan/plan.js";
import { exprsOf } from "../../plan/walk.js";
import { splitCondition } from "./join-keys.js";
import type { RuntimeFilter } from "./scope.js";

const integralKinds = ["tinyint", "smallint", "int", "bigint"];

/** The column that has the same values as the expression, if there is one. */
export function columnBehind(expr: Expr): Column | undefined {
  if (expr.kind !== "cast") return expr.kind === "column" ? expr : undefined;
  const [from, to] = [expr.args[0].type, expr.type].map(({ kind }) => integralKinds.indexOf(kind));
  return from >= 0 && from <= to ? columnBehind(expr.args[0]) : undefined;
}

interface Route {
  readonly child: number;
  readonly column: Column;
  readonly isStrict?: boolean;
}

function throughItems(items: readonly Named[], { id }: Column, isStrict: boolean): Route[] {
  const item = items.find(({ column }) => column.id === id);
  const column = item && columnBehind(item.expr);
  return column ? [{ child: 0, column, isStrict }] : [];
}

/** To the side that gives the column, unless the join may fill it with nulls; and to the other side by equal keys. */
function throughJoin(join: Join, column: Column): Route[] {
  const child = join.children.findIndex(({ output }) => output.some(({ id }) => id === column.id));
  const { type } = join;
  if (child < 0 || type === "full" || (type !== "inner" && child !== (type === "right" ? 1 : 0))) return [];
  const twins = (join.nullAware ? [] : splitCondition(join).keys).flatMap(({ sides }) => {
    const twin = columnBehind(sides[child])?.id === column.id && columnBehind(sides[1 - child]);
    return twin ? [twin] : [];
  });
  const isStrict = twins.length > 0 && type !== "inner" && type !== "semi";
  return [{ child, column, isStrict }, ...twins.map((twin) => ({ child: 1 - child, column: twin, isStrict }))];
}

function routesOf(plan: Plan, column: Column): Route[] {
  const isPassedOn = plan.children[0]?.output.some(({ id }) => id === column.id);
  switch (plan.kind) {
    case "project":
      return throughItems(plan.items, column, false);
    case "aggregate":
      return throughItems(plan.keys, column, true);
    case "window":
      return plan.partitionBy.some((key) => key.kind === "column" && key.id === column.id)
        ? [{ child: 0, column, isStrict: true }]
        : [];
    case "filter":
    case "sort":
    case "generate":
      return isPassedOn ? [{ child: 0, column }] : [];
    case "union": {
      const place = plan.output.findIndex(({ id }) => id === column.id);
      return plan.children.map(({ output }, child) => ({ child, column: output[place] }));
    }
    case "join":
      return throughJoin(plan, column);
    default:
      return [];
  }
}

/** Sends filters on an operator's rows down to its children where that changes no result. The rest stay. */
export function routeFilters(
  plan: Plan,
  filters: readonly RuntimeFilter[],
): { below: RuntimeFilter[][]; staying: RuntimeFilter[] } {
  const below = plan.children.map((): RuntimeFilter[] => []);
  const staying: RuntimeFilter[] = [];
  const dependsOnAllRows = filters.length > 0 && exprsOf(plan).some(isVolatile);
  for (const filter of filters) {
    const routes = dependsOnAllRows ? [] : routesOf(plan, filter.column);
    if (routes.length === 0) staying.push(filter);
    for (const { child, column, isStrict = false } of routes) {
      below[child].push({ column, keys: filter.keys, isStrict: filter.isStrict || isStrict });
    }
  }
  return { below, staying };
}
