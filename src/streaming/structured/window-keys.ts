import { aggregate, named, project } from "../../sql/plan/build.js";
import { argsOf, type Expr, type Invocation, mapArgs, type Named, newColumn } from "../../sql/plan/expression.js";
import type { Plan } from "../../sql/plan/plan.js";
import { windowLengthsKey } from "../../sql/plan/streams.js";
import { columnsIn } from "../../sql/plan/walk.js";

/** A window's first edge is made from its start in microseconds. */
function startOf(expr: Expr): Expr | undefined {
  if (expr.kind === "call" && expr.name === "timestamp_micros") return expr.args[0];
  return argsOf(expr).map(startOf).find(Boolean);
}

function replacing(expr: Expr, old: Expr, by: Expr): Expr {
  return expr === old ? by : mapArgs(expr, (arg) => replacing(arg, old, by));
}

/**
 * Like `aggregate`, but groups a time window by its start, and makes the struct once for each group. Making and hashing
 * one for each row costs more than all the rest of a windowed count.
 */
export function aggregateByStarts(input: Plan, keys: readonly Named[], calls: readonly Named<Invocation>[]): Plan {
  const key = keys.find(({ expr }) => expr.kind === "column" && expr.metadata?.[windowLengthsKey]);
  if (!key || input.kind !== "project") return aggregate(input, keys, calls);
  const window = input.items.find(({ column }) => key.expr.kind === "column" && column.id === key.expr.id)?.expr;
  const start = window && startOf(window);
  if (!window || !start) return aggregate(input, keys, calls);

  const [ofRow, ofGroup] = [0, 1].map(() => newColumn("start", start.type, start.nullable));
  const rebuilt = replacing(window, start, ofGroup);
  if ([...columnsIn([rebuilt]).keys()].some((id) => id !== ofGroup.id)) return aggregate(input, keys, calls);
  const groups = aggregate(
    project(input.children[0], [...input.items, { column: ofRow, expr: start }]),
    keys.map((own) => (own === key ? { column: ofGroup, expr: ofRow } : own)),
    calls,
  );
  return project(
    groups,
    groups.output.map((column) => (column.id === ofGroup.id ? { column: key.column, expr: rebuilt } : named(column))),
  );
}
