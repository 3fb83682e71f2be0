import type { OutputMode } from "../../sql/api/stream-types.js";
import { type Column, type Expr, type Named, someExpr } from "../../sql/plan/expression.js";
import { type Join, type Plan, planOf } from "../../sql/plan/plan.js";
import type { Relation } from "../../sql/plan/relation.js";
import { isStreaming, watermarkDelayKey, windowKey } from "../../sql/plan/streams.js";
import { columnsIn, exprsOf } from "../../sql/plan/walk.js";
import { typeName } from "../../sql/types/data-type.js";
import { notSupported, SqlError } from "../../sql/types/errors.js";
import { aggregation, deduplication } from "./aggregates.js";
import { streamJoin } from "./joins.js";
import type { StatefulOperator } from "./operator.js";

export interface Watermark {
  readonly time: Column;
  readonly delayMs: number;
}

function refusal(why: string): SqlError {
  return new SqlError("STREAMING_OUTPUT_MODE.UNSUPPORTED_OPERATION", why);
}

/** What a query needs in order to run a batch at a time, in an order that stays the same from run to run. */
export class StreamPlan {
  readonly streams: Relation[] = [];
  readonly operators = new Map<Plan, StatefulOperator>();
  readonly watermarks = new Map<Plan, Watermark>();
  private readonly times = new Map<number, number>();
  private readonly visited = new Map<Plan, readonly StatefulOperator[]>();

  constructor(
    readonly root: Plan,
    private readonly mode: OutputMode,
  ) {
    if (!isStreaming(root))
      throw new SqlError(
        "WRITE_STREAM_NOT_ALLOWED",
        "writeStream needs a DataFrame from readStream. For this one, use write.",
      );
    if (mode === "complete" && !this.visit(root).some(isAggregation))
      throw refusal("The output mode complete needs an aggregation. Use append.");
    this.visit(root);
  }

  /** Gives the stateful operators at and below `plan`. */
  private visit(plan: Plan): readonly StatefulOperator[] {
    const known = this.visited.get(plan);
    if (known) return known;
    const readsStream = (expr: Expr): boolean => expr.kind === "subquery" && isStreaming(planOf(expr));
    if (exprsOf(plan).some((expr) => someExpr(expr, readsStream)))
      throw notSupported("a subquery that reads a stream. Use a join");
    if (!isStreaming(plan)) return [];
    const below = (plan.kind === "shared" ? [plan.plan] : plan.children).flatMap((child) => this.visit(child));
    this.traceTimes(plan);
    const own = this.operatorOf(plan, below);
    if (own) {
      this.checkOrder(own, below);
      this.operators.set(plan, own);
    }
    const all = own ? [...below, own] : below;
    this.visited.set(plan, all);
    return all;
  }

  private checkOrder(own: StatefulOperator, below: readonly StatefulOperator[]): void {
    if (this.mode !== "append" && below.some(isAggregation)) {
      throw refusal(
        `In the output mode ${this.mode}, an aggregation gives its rows again and again, so no step with state can follow it.`,
      );
    }
    if (own.usesWatermark && below.some(({ title }) => title === "symmetricHashJoin")) {
      throw notSupported(
        "a step with a watermark after a join of two streams. Write the join out, and read that as another stream",
      );
    }
  }

  /** A column holds event times if it has a watermark, or is a copy or a window of one that does. */
  private traceTimes(plan: Plan): void {
    const copy = (column: Column, from: Expr | undefined): void => {
      if (from?.kind === "column" && this.times.has(from.id))
        this.times.set(column.id, this.times.get(from.id) as number);
    };
    const define = ({ column, expr }: Named): void => {
      const delayMs = column.metadata?.[watermarkDelayKey] as number | undefined;
      const isNew = delayMs !== undefined && !(expr.kind === "column" && this.times.get(expr.id) === delayMs);
      if (!isNew)
        copy(
          column,
          column.metadata?.[windowKey] ? [...columnsIn([expr]).values()].find(({ id }) => this.times.has(id)) : expr,
        );
      else if (column.type.kind !== "timestamp") {
        throw new SqlError(
          "EVENT_TIME_IS_NOT_ON_TIMESTAMP_TYPE",
          `A watermark needs a timestamp, but ${column.name} is ${typeName(column.type)}.`,
        );
      } else {
        this.watermarks.set(plan, { time: column, delayMs });
        this.times.set(column.id, delayMs);
      }
    };
    if (plan.kind === "project") plan.items.forEach(define);
    if (plan.kind === "aggregate") {
      for (const { column, expr } of plan.keys) copy(column, expr);
      if (plan.keepsFirst) for (const { column, expr } of plan.aggregates) copy(column, expr.args[0]);
    }
    if (plan.kind !== "union" && plan.kind !== "shared") return;
    const sources = plan.kind === "union" ? plan.children : [plan.plan];
    for (const [place, column] of plan.output.entries())
      for (const source of sources) copy(column, source.output[place]);
  }

  private operatorOf(plan: Plan, below: readonly StatefulOperator[]): StatefulOperator | undefined {
    const isWhole = this.mode === "complete" && below.some(isAggregation);
    switch (plan.kind) {
      case "scan":
        if (!this.streams.includes(plan.relation)) this.streams.push(plan.relation);
        return undefined;
      case "aggregate":
        if (plan.keepsFirst || (plan.aggregates.length === 0 && this.mode !== "complete"))
          return deduplication(plan, this.times);
        return aggregation(plan, this.times, this.mode);
      case "join":
        return this.joinOf(plan);
      case "union":
        if (!plan.children.every(isStreaming)) throw notSupported("a union of a stream and a table");
        return undefined;
      case "sort":
      case "limit":
      case "window":
        if (isWhole) return undefined;
        throw refusal(
          `A stream has no end, so ${plan.kind === "window" ? "a window function" : `a ${plan.kind}`} can only follow an aggregation in the output mode complete.`,
        );
      case "setOperation":
      case "recursive":
        throw notSupported("INTERSECT, EXCEPT or recursion over a stream");
      default:
        return undefined;
    }
  }

  private joinOf(plan: Join): StatefulOperator | undefined {
    const [left, right] = plan.children.map(isStreaming);
    if (left && right) {
      if (this.mode !== "append") throw refusal("A join of two streams needs the output mode append.");
      return streamJoin(plan, this.times);
    }
    if (plan.type === "inner" || (plan.type !== "full" && (plan.type === "right") === right)) return undefined;
    throw notSupported(`a ${plan.type} join that keeps a table's rows by whether a stream ever matches them`);
  }
}

function isAggregation({ title }: StatefulOperator): boolean {
  return title === "aggregate" || title === "sessions";
}
