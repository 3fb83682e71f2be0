import { indices } from "../../../core/internal.js";
import { type Column, type Expr, type Invocation, newColumn } from "../../plan/expression.js";
import type { Aggregate, FrameBound, Plan, Window } from "../../plan/plan.js";
import { exprsOf } from "../../plan/walk.js";
import { notSupported } from "../../types/errors.js";
import { callsUser } from "../expressions/compiler.js";
import { layoutOf } from "../operators/aggregate/layout.js";
import type { Bound, WindowFunction } from "../operators/window/frames.js";
import type { Scope } from "./scope.js";
import { Stream } from "./stream.js";

function holdsFunction(value: unknown, depth = 3): boolean {
  if (typeof value !== "object" || value === null || depth === 0) return typeof value === "function";
  return Object.values(value).some((member) => holdsFunction(member, depth - 1));
}

function hasUserCode(plan: Plan, calls: readonly Invocation[]): boolean {
  return exprsOf(plan).some(callsUser) || calls.some(({ options }) => holdsFunction(options));
}

export async function aggregated(
  input: Stream,
  plan: Aggregate,
  original: Plan,
  { exchanges }: Scope,
): Promise<Stream> {
  const keys = plan.keys.map(({ expr }) => expr);
  const calls = plan.aggregates.map(({ expr }) => expr);
  const step = { kind: "aggregate", columns: input.columns, keys, calls } as const;
  const isUsers = hasUserCode(plan, calls);
  const keyColumns = plan.keys.map(({ column }) => column);
  if (input.isClusteredBy(keys)) {
    const renamed = (id: number): number => keyColumns[keys.findIndex((key) => (key as Column).id === id)]?.id ?? -1;
    return input
      .followedBy({ ...step, mode: "complete" }, plan.output, isUsers)
      .with({ clusteredBy: input.clusteredBy?.map(renamed) });
  }
  const { stateTypes, library } = layoutOf(calls, keys.length > 0);
  const columns = [...keyColumns, ...stateTypes.map((type) => newColumn("state", type, true))];
  const partial = input.followedBy({ ...step, mode: "partial" }, columns, isUsers);
  const states =
    keys.length === 0 && library.length === 0
      ? Stream.of(await exchanges.gather(partial, original), columns)
      : await exchanges.cluster(partial, original, indices(keys.length));
  return states.followedBy({ ...step, columns: [], mode: "final" }, plan.output, isUsers);
}

export async function windowed(input: Stream, plan: Window, original: Plan, { exchanges }: Scope): Promise<Stream> {
  const calls = plan.functions.map(({ expr }) => expr);
  const distinct = calls.find((call) => call.distinct);
  if (distinct) throw notSupported("DISTINCT in a window function", distinct.origin);
  const exprs = exprsOf(plan);
  const [keyed, ordinals] = input.including(exprs);
  const ordinalOf = (expr: Expr): number => ordinals[exprs.indexOf(expr)];
  const boundOf = (bound: FrameBound): Bound => (typeof bound === "object" ? { ordinal: ordinalOf(bound) } : bound);
  const partitionBy = plan.partitionBy.map((expr) => ({
    ordinal: ordinalOf(expr),
    type: expr.type,
    ascending: true,
    nullsFirst: true,
  }));
  const orderBy = plan.orderBy.map(({ expr, ascending, nullsFirst }) => ({
    ordinal: ordinalOf(expr),
    type: expr.type,
    ascending,
    nullsFirst,
  }));
  const functions = plan.functions.map(
    ({ expr: call, frame }): WindowFunction => ({
      call,
      args: call.args.map(ordinalOf),
      filter: call.filter && ordinalOf(call.filter),
      unit: frame.unit,
      start: boundOf(frame.start),
      end: boundOf(frame.end),
    }),
  );
  const together = keyed.isClusteredBy(plan.partitionBy)
    ? keyed
    : await exchanges.cluster(keyed, original, plan.partitionBy.map(ordinalOf));
  const columns = [...keyed.columns, ...plan.functions.map(({ column }) => column)];
  return together
    .sorted([...partitionBy, ...orderBy])
    .followedBy(
      { kind: "window", types: keyed.types, partitionBy, orderBy, functions },
      columns,
      hasUserCode(plan, calls),
    )
    .selected(plan.output);
}
