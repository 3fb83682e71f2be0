import { HashPartitioner, type RDD } from "../../core/internal.js";
import type { OutputMode } from "../../sql/api/stream-types.js";
import { explicitCast } from "../../sql/functions/coercion.js";
import { functionLibrary } from "../../sql/functions/index.js";
import { named, project } from "../../sql/plan/build.js";
import { type Column, type Expr, type Invocation, literal, type Named, newColumn } from "../../sql/plan/expression.js";
import type { Aggregate } from "../../sql/plan/plan.js";
import { sessionWindowKey } from "../../sql/plan/streams.js";
import { booleanType, doubleType } from "../../sql/types/data-type.js";
import { SqlError } from "../../sql/types/errors.js";
import type { Update } from "../state/stage.js";
import {
  combineRows,
  type Deduplication,
  firstRows,
  type Group,
  type Grouping,
  keyRows,
  updateGroups,
} from "./aggregate-tasks.js";
import { type Moment, momentOf, type Row, type StatefulOperator, typesOf } from "./operator.js";
import { aggregateByStarts } from "./window-keys.js";

/** The delay of each column that holds event times, or windows of them, by id. */
export type EventTimes = ReadonlyMap<number, number>;

function bind(name: string, args: readonly Expr[], { dialect }: Invocation): ReturnType<typeof functionLibrary.bind> {
  return functionLibrary.bind({ name, args, argNames: args.map(() => ""), dialect });
}

function itemOf(call: Invocation): Named<Invocation> {
  return { column: newColumn(call.name, call.type, true), expr: call };
}

interface Steps {
  /** What the SQL engine works out of each batch, far faster than the state could. Undefined when it cannot. */
  readonly partials?: Named<Invocation>[];
  readonly stored: readonly Named<Invocation>[];
  readonly results: readonly Named[];
}

function stepsOf({ aggregates }: Aggregate): Steps {
  const splits = ({ name, type }: Invocation): boolean =>
    ["count", "sum", "min", "max"].includes(name) || (name === "avg" && type.kind === "double");
  if (!aggregates.every(({ expr }) => splits(expr)))
    return { stored: aggregates, results: aggregates.map(({ column }) => named(column)) };
  const [partials, stored]: Named<Invocation>[][] = [[], []];
  const results = aggregates.map(({ column, expr: call }): Named => {
    const invoke = (name: string, args: readonly Expr[]): Invocation =>
      (bind(name, args, call) as { call: Invocation }).call;
    const cast = (expr: Expr, type = call.type): Expr =>
      explicitCast(expr, type, call.dialect.ansi ? "ansi" : "legacy", call.dialect, call.origin);
    const total = (partial: Invocation): Column => {
      partials.push(itemOf({ ...partial, filter: call.filter }));
      stored.push(
        itemOf(invoke(partial.name === "count" ? "sum" : partial.name, [partials[partials.length - 1].column])),
      );
      return stored[stored.length - 1].column;
    };
    if (call.name !== "avg") return { column, expr: cast(total(call)) };
    const parts = [invoke("sum", [cast(call.args[0], doubleType)]), invoke("count", call.args)].map(total);
    return { column, expr: (bind("try_divide", parts, call) as { expr: Expr }).expr };
  });
  return { partials, stored, results };
}

function combined(rows: RDD<Row>, grouping: Grouping, partitions: number): RDD<[string, Group[]]> {
  return rows.mapPartitions((each) => combineRows(each, grouping)).groupByKey(partitions);
}

function updatingGroups(grouping: Grouping, moment: Moment): Update<[string, Group[]], Row> {
  return (arrivals, store) => updateGroups(arrivals, store, grouping, moment);
}

export function aggregation(plan: Aggregate, times: EventTimes, mode: OutputMode): StatefulOperator {
  const keys = plan.keys.map(({ column }) => column);
  const sessionKey = plan.keys.findIndex(({ expr }) => expr.kind === "column" && expr.metadata?.[sessionWindowKey]);
  const timeKeys = keys.flatMap(({ id }, place) => (times.has(id) ? [place] : []));
  const timeKey = timeKeys.includes(sessionKey) ? sessionKey : (timeKeys[0] ?? -1);
  const refuse = (why: string): SqlError => new SqlError("STREAMING_OUTPUT_MODE.UNSUPPORTED_OPERATION", why);
  if (plan.aggregates.some(({ expr }) => expr.distinct))
    throw refuse("A stream cannot have DISTINCT aggregates. Use approx_count_distinct, or dropDuplicates first.");
  if (mode === "append" && timeKey < 0) {
    throw refuse(
      "In the output mode append, a group is given once it is final. Call withWatermark and group by a window of that column, or use the mode update or complete.",
    );
  }
  if (mode === "update" && sessionKey >= 0)
    throw refuse("Sessions merge, so their output mode must be append or complete.");
  const { partials, stored, results } = stepsOf(plan);
  const calls = stored.map(({ expr }) => expr);
  const evicts = mode !== "complete" && timeKey >= 0;
  return {
    title: sessionKey < 0 ? "aggregate" : "sessions",
    shape: `${plan.aggregates.map(({ expr }) => expr.name + typesOf(expr.args)).join(", ")} by ${typesOf(plan.keys.map(({ expr }) => expr))}${evicts ? ", until the watermark" : ""}`,
    usesWatermark: evicts,
    async run([input], batch) {
      const args = calls.flatMap((call) => [call.filter ?? literal(true, booleanType), ...call.args]);
      const source = partials ? aggregateByStarts(input, plan.keys, partials) : input;
      const rows = await batch.rowsOf(
        project(
          source,
          [...(partials ? keys : plan.keys.map(({ expr }) => expr)), ...args].map((expr) => named(expr)),
        ),
      );
      const grouping = { keyCount: keys.length, calls, timeKey, sessionKey, mode };
      const output = [...keys, ...stored.map(({ column }) => column)];
      const groups = await batch.update(
        combined(rows, grouping, batch.partitions),
        updatingGroups(grouping, momentOf(batch)),
        output,
      );
      return project(groups, [...keys.map((key) => named(key)), ...results]);
    },
  };
}

function placedRows(rows: RDD<Row>, how: Deduplication, moment: Moment, partitions: number): RDD<[string, Row]> {
  return rows.mapPartitions((each) => keyRows(each, how, moment)).partitionBy(new HashPartitioner(partitions));
}

function keepingFirst(how: Deduplication, moment: Moment): Update<[string, Row], Row> {
  return (arrivals, store) => firstRows(arrivals, store, how, moment);
}

export function deduplication(plan: Aggregate, times: EventTimes): StatefulOperator {
  const time = plan.output.findIndex(({ id }) => times.has(id));
  const isWithin = plan.keepsFirst === "withinWatermark";
  if (isWithin && time < 0)
    throw new SqlError("STREAMING_WATERMARK_MISSING", "dropDuplicatesWithinWatermark needs withWatermark before it.");
  const keepsMs = isWithin ? times.get(plan.output[time].id) : time >= 0 && time < plan.keys.length ? 0 : undefined;
  const how = { keyCount: plan.keys.length, time, keepsMs };
  return {
    title: "dedupe",
    shape: `first rows by ${typesOf(plan.output.slice(0, plan.keys.length))}${keepsMs === undefined ? "" : ", until the watermark"}`,
    usesWatermark: time >= 0,
    async run([input], batch) {
      const values = [...plan.keys.map(({ expr }) => expr), ...plan.aggregates.map(({ expr }) => expr.args[0])];
      const rows = await batch.rowsOf(
        project(
          input,
          values.map((expr) => named(expr)),
        ),
      );
      return batch.update(
        placedRows(rows, how, momentOf(batch), batch.partitions),
        keepingFirst(how, momentOf(batch)),
        plan.output,
      );
    },
  };
}
