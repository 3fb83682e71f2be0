import { HashPartitioner, type RDD } from "../../core/internal.js";
import { compileExpr } from "../../sql/functions/evaluate.js";
import { keyPairOf } from "../../sql/optimizer/costs/estimates.js";
import { idsOf } from "../../sql/optimizer/expressions.js";
import { named, project } from "../../sql/plan/build.js";
import { type Column, conjunctsOf, type Expr, someExpr } from "../../sql/plan/expression.js";
import type { Join } from "../../sql/plan/plan.js";
import { columnsIn } from "../../sql/plan/walk.js";
import { notSupported, SqlError } from "../../sql/types/errors.js";
import type { CalendarInterval } from "../../sql/types/value.js";
import type { Update } from "../state/stage.js";
import type { EventTimes } from "./aggregates.js";
import { type Arrival, type Joining, joinRows, type Side, sideRows } from "./join-tasks.js";
import { type Moment, momentOf, type Row, type StatefulOperator, typesOf } from "./operator.js";

const hourMicros = 3_600_000_000;

/** Whether this is a time plus or minus fixed lengths. */
function isShiftedTime(expr: Expr): boolean {
  return !someExpr(expr, (part) => {
    if (part.type.kind === "year-month" || part.type.kind === "date") return true;
    if (part.kind === "literal") return part.type.kind === "interval" && (part.value as CalendarInterval)?.months !== 0;
    return (
      part.kind !== "column" &&
      part.kind !== "cast" &&
      !(part.kind === "call" && ["+", "-", "$shift"].includes(part.name))
    );
  });
}

/** From `own >= other - 1 hour`, that a row of `own` can meet rows for an hour after its time. */
function reachOf(condition: Expr, own: Column, other: Column): number | undefined {
  if (condition.kind !== "call" || !/^[<>]=?$/.test(condition.name) || !condition.args.every(isShiftedTime))
    return undefined;
  const used = columnsIn([condition]);
  if (used.size !== 2 || !used.has(own.id) || !used.has(other.id)) return undefined;
  const sides = condition.args.map((arg) => compileExpr(arg, [own, other]));
  const [greater, lesser] = condition.name.startsWith(">") ? sides : sides.toReversed();
  const margin = (...times: number[]): number => Number(greater(times)) - Number(lesser(times));
  const base = margin(0, 0);
  if (margin(hourMicros, 0) !== base + hourMicros || margin(0, hourMicros) !== base - hourMicros) return undefined;
  return Math.ceil(base / 1000) + (condition.name.endsWith("=") ? 1 : 0);
}

function sideOf(plan: Join, side: number, keys: readonly (readonly Expr[])[], times: EventTimes): Side {
  const [own, others] = [plan.children[side].output, plan.children[1 - side].output].map((columns) =>
    columns.filter(({ id }) => times.has(id)),
  );
  const isAmong = (columns: readonly Column[], key: Expr): boolean =>
    key.kind === "column" && columns.some(({ id }) => id === key.id);
  const timeKey = keys.find((pair) => isAmong(own, pair[side]) && isAmong(others, pair[1 - side]))?.[side] as
    | Column
    | undefined;
  const time = timeKey ?? own[0];
  const reaches = time
    ? conjunctsOf(plan.condition).flatMap((part) => others.flatMap((other) => reachOf(part, time, other) ?? []))
    : [];
  const keepsMs = timeKey ? 0 : reaches.length > 0 ? Math.min(...reaches) : undefined;
  const keepsUnmatched = plan.type === "full" || plan.type === ["left", "right"][side];
  if (keepsUnmatched && keepsMs === undefined) {
    throw new SqlError(
      "STREAMING_WATERMARK_MISSING",
      "An outer join of two streams must know when a row can no longer be matched. Call withWatermark on both, and join on a window or on a range of those times.",
    );
  }
  const { output } = plan.children[side];
  return { width: output.length, time: output.findIndex(({ id }) => id === time?.id), keepsMs, keepsUnmatched };
}

function arrivalsOf(rows: RDD<Row>, number: number, side: Side, moment: Moment): RDD<Arrival> {
  return rows.mapPartitions((each) => sideRows(each, number, side, moment));
}

function joiningWith(joining: Joining, moment: Moment): Update<Arrival, Row> {
  return (arrivals, store) => joinRows(arrivals, store, joining, moment);
}

export function streamJoin(plan: Join, times: EventTimes): StatefulOperator {
  const [leftIds, rightIds] = plan.children.map(({ output }) => idsOf(output));
  const keys = conjunctsOf(plan.condition)
    .map((part) => keyPairOf(part, leftIds, rightIds))
    .filter((pair) => pair !== undefined);
  if (!plan.condition || keys.length === 0)
    throw notSupported("a join of two streams without an equality in its own condition");
  if (plan.type === "anti" || plan.lateral) throw notSupported("an anti or lateral join of two streams");
  if (someExpr(plan.condition, ({ kind }) => kind === "subquery"))
    throw notSupported("a subquery in the condition of a join of two streams");
  const sides = [sideOf(plan, 0, keys, times), sideOf(plan, 1, keys, times)] as const;
  const joining = {
    sides,
    condition: plan.condition,
    columns: plan.children.flatMap(({ output }) => output),
    isSemi: plan.type === "semi",
  };
  const stored = plan.children.map(
    ({ output }, side) => typesOf(output) + (sides[side].keepsMs === undefined ? "" : " until the watermark"),
  );
  return {
    title: "symmetricHashJoin",
    shape: `${plan.type} join of ${stored.join(" and ")} on ${typesOf(keys.map(([key]) => key))}`,
    usesWatermark: sides.some(({ keepsMs }) => keepsMs !== undefined),
    async run(inputs, batch) {
      const arrivals: RDD<Arrival>[] = [];
      for (const [side, input] of inputs.entries()) {
        const rows = await batch.rowsOf(
          project(
            input,
            [...input.output, ...keys.map((pair) => pair[side])].map((expr) => named(expr)),
          ),
        );
        arrivals.push(arrivalsOf(rows, side, sides[side], momentOf(batch)));
      }
      const placed = arrivals[0].union(arrivals[1]).partitionBy(new HashPartitioner(batch.partitions)) as RDD<Arrival>;
      return batch.update(placed, joiningWith(joining, momentOf(batch)), plan.output);
    },
  };
}
