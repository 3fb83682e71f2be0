import type { Nulls, Vector } from "../../../columns/batch.js";
import { storageOf, vectorOf } from "../../../columns/values.js";
import { numbersOf } from "../../../columns/view.js";
import type { Total } from "../../../functions/aggregates/sums.js";
import type { Aggregator } from "../../../functions/definition.js";
import { functionLibrary } from "../../../functions/index.js";
import type { Invocation } from "../../../plan/expression.js";
import { withOrigin } from "../../../types/errors.js";
import type { Exact, Value } from "../../../types/value.js";
import type { CellColumn } from "./cells.js";
import type { HotAggregate } from "./layout.js";

/** Gives `sum` or `avg` from the values' exact total and their count, or raises its overflow. */
export function finisherOf(call: Invocation): (sum: Exact, count: number) => Value {
  const aggregator = functionLibrary.aggregatorOf(call) as Aggregator<Total>;
  return (sum, count) => {
    try {
      return aggregator.finish({ sum, count });
    } catch (error) {
      throw withOrigin(error, call.origin);
    }
  };
}

function countsOf({ rows, nulls }: HotAggregate, cells: readonly CellColumn[], from: number, to: number): Float64Array {
  const counts = cells[rows].numbers.slice(from, to);
  if (nulls === undefined) return counts;
  const { numbers } = cells[nulls];
  for (let i = 0; i < counts.length; i++) counts[i] -= numbers[from + i];
  return counts;
}

function needsExactValues({ name, type }: Invocation, cell: CellColumn): boolean {
  return (
    cell.wide.size > 0 || (cell.kind === "sum" && type.kind === "decimal" && (name === "avg" || type.precision < 16))
  );
}

export function hotResults(aggregate: HotAggregate, cells: readonly CellColumn[], from: number, to: number): Vector {
  const { call, value } = aggregate;
  const counts = countsOf(aggregate, cells, from, to);
  if (value === undefined) return numbersOf(counts);
  const cell = cells[value];
  if (needsExactValues(call, cell)) {
    const finish = cell.kind === "sum" ? finisherOf(call) : (best: Exact): Value => best;
    const values = new Array<Value>(counts.length).fill(null);
    for (let i = 0; i < counts.length; i++) {
      if (counts[i] > 0) values[i] = finish(cell.at(from + i), counts[i]);
    }
    return vectorOf(values, call.type);
  }
  const numbers = cell.numbers.slice(from, to);
  const isMean = call.name === "avg";
  let nulls: Nulls = null;
  for (let i = 0; i < counts.length; i++) {
    if (counts[i] === 0) {
      nulls ??= new Uint8Array(counts.length);
      nulls[i] = 1;
      numbers[i] = 0;
    } else if (isMean) numbers[i] /= counts[i];
  }
  return numbersOf(storageOf(call.type) === "narrow" ? new Int32Array(numbers) : numbers, nulls);
}
