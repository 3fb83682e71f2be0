import type { Vector } from "../../../columns/batch.js";
import { firstPassing, type SortKey } from "../../../columns/ordering.js";
import { vectorOf } from "../../../columns/values.js";
import { numbersOf } from "../../../columns/view.js";
import type { Literal } from "../../../plan/expression.js";
import type { Value } from "../../../types/value.js";
import { boundFinder, type Places, type WindowFunction } from "./frames.js";
import { Cursor, type Pages } from "./pages.js";
import { runningOf } from "./running.js";

/** Gives a function's column for each page in turn. */
export type PageFunction = (places: Places) => Vector;

type Maker = (fn: WindowFunction, pages: Pages, orderKey: SortKey) => PageFunction;

function constantAt({ call }: WindowFunction, place: number): number {
  return Number((call.args[place] as Literal | undefined)?.value ?? 1);
}

function ranking(kind: "int" | "double", valueAt: (places: Places, i: number) => number): PageFunction {
  return (places) => {
    const values = kind === "int" ? new Int32Array(places.count) : new Float64Array(places.count);
    for (let i = 0; i < values.length; i++) values[i] = valueAt(places, i);
    return numbersOf(values);
  };
}

function denseRank(): PageFunction {
  let rank = 0;
  return ranking("int", ({ first, partitionStarts, peerStarts }, i) => {
    if (first + i === partitionStarts[i]) rank = 0;
    return first + i === peerStarts[i] ? ++rank : rank;
  });
}

/** The first buckets take one more row each when the rows do not divide evenly. */
function ntile(fn: WindowFunction): PageFunction {
  const buckets = constantAt(fn, 0);
  return ranking("int", ({ first, partitionStarts, partitionEnds }, i) => {
    const rows = partitionEnds[i] - partitionStarts[i];
    const position = first + i - partitionStarts[i];
    const size = Math.floor(rows / buckets);
    const larger = rows % buckets;
    return 1 + Math.floor(position < larger * (size + 1) ? position / (size + 1) : (position - larger) / size);
  });
}

/**
 * Gives the row that is `steps` past the first that counts from `row` on, which may lie outside the pages. All rows
 * count, or with IGNORE NULLS those that have a value.
 */
type Stepper = (row: number, steps: number) => number;

function stepperOf({ call, args }: WindowFunction, pages: Pages): Stepper {
  if (!call.ignoreNulls) return (row, steps) => row + steps;
  const values = new Cursor(pages, args[0]);
  const present = new Int32Array(pages.length);
  let count = 0;
  for (let row = 0; row < pages.length; row++) if (values.at(row) !== null) present[count++] = row;
  return (row, steps) => {
    const place = firstPassing(count, (at) => present[at] >= row) + steps;
    return place < 0 || place >= count ? -1 : present[place];
  };
}

function shifted(direction: number): Maker {
  return (fn, pages) => {
    const offset = direction * constantAt(fn, 1);
    const values = new Cursor(pages, fn.args[0]);
    const defaults = fn.args.length > 2 ? new Cursor(pages, fn.args[2]) : undefined;
    const step = stepperOf(fn, pages);
    return ({ first, count, partitionStarts, partitionEnds }) => {
      const results = new Array<Value>(count);
      for (let i = 0; i < count; i++) {
        const row = first + i;
        const other = offset === 0 ? row : offset > 0 ? step(row + 1, offset - 1) : step(row, offset);
        const isInside = other >= partitionStarts[i] && other < partitionEnds[i];
        results[i] = isInside ? values.at(other) : (defaults?.at(row) ?? null);
      }
      return vectorOf(results, fn.call.type);
    };
  };
}

/** A function of each row's frame. */
function framed(prepare: (fn: WindowFunction, pages: Pages) => (start: number, end: number) => Value): Maker {
  return (fn, pages, orderKey) => {
    const [findStarts, findEnds] = [false, true].map((isEnd) => boundFinder(pages, fn, orderKey, isEnd));
    const valueIn = prepare(fn, pages);
    return (places) => {
      const [starts, ends] = [findStarts(places), findEnds(places)];
      const results = new Array<Value>(places.count);
      for (let i = 0; i < results.length; i++) results[i] = valueIn(starts[i], Math.max(starts[i], ends[i]));
      return vectorOf(results, fn.call.type);
    };
  };
}

/** `place` counts from the frame's first row or, if negative, from its end. */
function valueInFrame(placeOf: (fn: WindowFunction) => number): Maker {
  return framed((fn, pages) => {
    const [place, values, step] = [placeOf(fn), new Cursor(pages, fn.args[0]), stepperOf(fn, pages)];
    return (start, end) => {
      const row = step(place < 0 ? end : start, place);
      return row >= start && row < end ? values.at(row) : null;
    };
  });
}

const aggregate = framed((fn, pages) => {
  const running = runningOf(fn, pages);
  let [from, to] = [0, 0];
  let result: Value | undefined;
  return (start, end) => {
    if (start === from && end === to && result !== undefined) return result;
    if (start > from && (start >= to || !running.remove)) {
      running.clear();
      from = start;
      to = start;
    }
    while (from < start) running.remove?.(from++);
    while (to < end) running.add(to++);
    result = running.result();
    return result;
  };
});

const makers = new Map<string, Maker>([
  ["row_number", () => ranking("int", (places, i) => places.first + i - places.partitionStarts[i] + 1)],
  ["rank", () => ranking("int", (places, i) => places.peerStarts[i] - places.partitionStarts[i] + 1)],
  ["dense_rank", denseRank],
  [
    "percent_rank",
    () =>
      ranking("double", ({ partitionStarts: starts, partitionEnds: ends, peerStarts }, i) =>
        ends[i] - starts[i] > 1 ? (peerStarts[i] - starts[i]) / (ends[i] - starts[i] - 1) : 0,
      ),
  ],
  [
    "cume_dist",
    () =>
      ranking(
        "double",
        ({ partitionStarts: starts, partitionEnds: ends, peerEnds }, i) =>
          (peerEnds[i] - starts[i]) / (ends[i] - starts[i]),
      ),
  ],
  ["ntile", ntile],
  ["lag", shifted(-1)],
  ["lead", shifted(1)],
  ["nth_value", valueInFrame((fn) => constantAt(fn, 1) - 1)],
  ["first", valueInFrame(() => 0)],
  ["last", valueInFrame(() => -1)],
]);

export function pageFunctionOf(fn: WindowFunction, pages: Pages, orderKey: SortKey): PageFunction {
  const maker = fn.filter === undefined ? makers.get(fn.call.name) : undefined;
  return (maker ?? aggregate)(fn, pages, orderKey);
}
