import type { Aggregator } from "../../../functions/definition.js";
import { functionLibrary } from "../../../functions/index.js";
import type { Invocation } from "../../../plan/expression.js";
import { isIntegral } from "../../../types/data-type.js";
import { add, subtract } from "../../../types/exact.js";
import { presentComparatorOf } from "../../../types/order.js";
import type { Exact, Value } from "../../../types/value.js";
import { finisherOf } from "../aggregate/results.js";
import type { WindowFunction } from "./frames.js";
import { Cursor, type Pages } from "./pages.js";

/** An aggregate of a frame that moves forward. One without `remove` starts again whenever the frame loses a row. */
export interface Running {
  clear(): void;
  add(row: number): void;
  remove?(row: number): void;
  result(): Value;
}

/** Gives a row's value, or null if it is filtered out. */
type Read = (row: number) => Value;

/** `count`, and exact `sum` and `avg`. Doubles are left out, since subtracting them would change the rounding. */
class RunningTotal implements Running {
  private count = 0;
  private total: Exact = 0;
  /** Absent for `count`. */
  private readonly finish: ((sum: Exact, count: number) => Value) | undefined;

  constructor(
    call: Invocation,
    private readonly entering: Read,
    private readonly leaving: Read,
  ) {
    this.finish = call.name === "count" ? undefined : finisherOf(call);
  }

  clear(): void {
    this.count = 0;
    this.total = 0;
  }

  add(row: number): void {
    const value = this.entering(row);
    if (value === null) return;
    this.count++;
    if (this.finish) this.total = add(this.total, value as Exact);
  }

  remove(row: number): void {
    const value = this.leaving(row);
    if (value === null) return;
    this.count--;
    if (this.finish) this.total = subtract(this.total, value as Exact);
  }

  result(): Value {
    return this.finish ? this.finish(this.total, this.count) : this.count;
  }
}

/** Keeps the rows that no later row beats, of which the first is the best. */
class RunningExtreme implements Running {
  private readonly rows: number[] = [];
  private readonly values: Value[] = [];
  private head = 0;

  constructor(
    private readonly read: Read,
    private readonly beats: (a: Value, b: Value) => boolean,
  ) {}

  clear(): void {
    this.rows.length = 0;
    this.values.length = 0;
    this.head = 0;
  }

  add(row: number): void {
    const value = this.read(row);
    if (value === null) return;
    const { rows, values } = this;
    while (rows.length > this.head && this.beats(value, values[values.length - 1])) {
      rows.pop();
      values.pop();
    }
    rows.push(row);
    values.push(value);
  }

  remove(row: number): void {
    if (this.rows[this.head] === row) this.head++;
    if (this.head < 1024 || 2 * this.head < this.rows.length) return;
    this.rows.splice(0, this.head);
    this.values.splice(0, this.head);
    this.head = 0;
  }

  result(): Value {
    return this.head < this.values.length ? this.values[this.head] : null;
  }
}

class RunningState implements Running {
  private state: unknown;
  private readonly row: Value[];

  constructor(
    private readonly aggregator: Aggregator,
    private readonly args: readonly Cursor[],
    private readonly filter: Cursor | undefined,
  ) {
    this.state = aggregator.create();
    this.row = args.map(() => null);
  }

  clear(): void {
    this.state = this.aggregator.create();
  }

  add(number: number): void {
    if (this.filter && !this.filter.at(number)) return;
    const { row, args, aggregator, state } = this;
    for (let at = 0; at < row.length; at++) row[at] = args[at].at(number);
    this.state = row.length === 1 ? aggregator.add(state, row[0] as never) : aggregator.add(state, ...(row as never[]));
  }

  result(): Value {
    return this.aggregator.finish(this.state);
  }
}

export function runningOf({ call, args, filter, start }: WindowFunction, pages: Pages): Running {
  const cursorOf = (ordinal: number | undefined): Cursor | undefined =>
    ordinal === undefined ? undefined : new Cursor(pages, ordinal);
  const reader = (): Read => {
    const [values, chosen] = [cursorOf(args[0]), cursorOf(filter)];
    return (row) => (chosen && !chosen.at(row) ? null : values ? values.at(row) : true);
  };
  const name = args.length <= 1 && call.options === undefined ? call.name : "";
  const type = call.args[0]?.type;
  if (name === "count" || ((name === "sum" || name === "avg") && (isIntegral(type) || type.kind === "decimal"))) {
    return new RunningTotal(call, reader(), reader());
  }
  if ((name === "min" || name === "max") && start !== "unbounded") {
    const compare = presentComparatorOf(type);
    return new RunningExtreme(reader(), name === "min" ? (a, b) => compare(a, b) < 0 : (a, b) => compare(a, b) > 0);
  }
  const cursors = args.map((ordinal) => new Cursor(pages, ordinal));
  return new RunningState(functionLibrary.aggregatorOf(call), cursors, cursorOf(filter));
}
