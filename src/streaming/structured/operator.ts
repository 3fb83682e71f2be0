import type { LongAccumulator, RDD } from "../../core/internal.js";
import type { Column, Expr } from "../../sql/plan/expression.js";
import type { Plan } from "../../sql/plan/plan.js";
import { windowLengthsKey } from "../../sql/plan/streams.js";
import { typeName } from "../../sql/types/data-type.js";
import type { Value } from "../../sql/types/value.js";
import type { Update } from "../state/stage.js";

export type Row = readonly Value[];

/** What a stateful operator's tasks know of their batch. Times are milliseconds. */
export interface Moment {
  /** Rows up to this time are dropped: the watermark of the batch before. */
  readonly lateUpTo: number;
  /** State up to this time is final. */
  readonly watermark: number;
  readonly dropped: LongAccumulator;
}

export interface OperatorBatch extends Moment {
  readonly partitions: number;
  rowsOf(plan: Plan): Promise<RDD<Row>>;
  /** Takes records through the operator's state, and gives the resulting rows as `output`. */
  update<T>(placed: RDD<T>, update: Update<T, Row>, output: readonly Column[]): Promise<Plan>;
}

/** A step of a streaming query that remembers earlier batches. */
export interface StatefulOperator {
  readonly title: string;
  /** What it stores. A checkpoint is refused if this changes. */
  readonly shape: string;
  /** Whether it drops late rows, or forgets old ones. */
  readonly usesWatermark: boolean;
  /** `inputs` are its children, for this batch. */
  run(inputs: readonly Plan[], batch: OperatorBatch): Promise<Plan>;
}

/** With the lengths of windows, since state for windows of one length is no use for those of another. */
export function typesOf(exprs: readonly Expr[]): string {
  const describe = (expr: Expr): string => {
    const lengths = expr.kind === "column" && expr.metadata?.[windowLengthsKey];
    return lengths ? `window ${lengths}` : typeName(expr.type);
  };
  return `(${exprs.map(describe).join(", ")})`;
}

export function momentOf({ lateUpTo, watermark, dropped }: Moment): Moment {
  return { lateUpTo, watermark, dropped };
}

/** Equal for the keys of one group, and the same in every release, since it names stored state. */
export function keyText(values: Row): string {
  return JSON.stringify(values, (_, value) => {
    if (typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value))) return `${value}`;
    return value instanceof Uint8Array || value?.type === "Buffer" ? Buffer.from(value).toString("base64") : value;
  });
}

/** The first whole millisecond that is not before a time, or before the end of a window. */
export function dueTimeOf(value: Value): number {
  const micros = Array.isArray(value) ? value[1] : value;
  return micros === null ? Infinity : Math.ceil(Number(micros) / 1000);
}

export function isLate(time: Value, { lateUpTo, dropped }: Moment): boolean {
  if (dueTimeOf(time) > lateUpTo) return false;
  dropped.add(1);
  return true;
}
