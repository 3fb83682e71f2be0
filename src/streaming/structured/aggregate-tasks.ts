import { shipByName } from "../../core/internal.js";
import type { OutputMode } from "../../sql/api/stream-types.js";
import type { Aggregator } from "../../sql/functions/definition.js";
import { functionLibrary } from "../../sql/functions/index.js";
import type { Invocation } from "../../sql/plan/expression.js";
import type { Exact, Value } from "../../sql/types/value.js";
import type { StateStore } from "../state/store.js";
import { Timers } from "../state/timers.js";
import { dueTimeOf, isLate, keyText, type Moment, type Row } from "./operator.js";

/** An input row is the keys, and then for each call whether its filter passes, and its arguments. */
export interface Grouping {
  readonly keyCount: number;
  readonly calls: readonly Invocation[];
  /** The place among the keys of the event time, and of the session. -1 for none. */
  readonly timeKey: number;
  readonly sessionKey: number;
  readonly mode: OutputMode;
}

export type Group = [keys: Value[], states: unknown[]];

const mostCombined = 50_000;

function aggregatorsOf({ calls }: Grouping): Aggregator[] {
  return calls.map((call) => functionLibrary.aggregatorOf(call));
}

/** Combines rows before they are shuffled. All sessions of a key go to one place. */
export function* combineRows(rows: Iterable<Row>, grouping: Grouping): Generator<[string, Group]> {
  const { keyCount, calls, sessionKey } = grouping;
  const aggregators = aggregatorsOf(grouping);
  const groups = new Map<string, Group>();
  function* drain(): Generator<[string, Group]> {
    for (const [text, group] of groups) yield [sessionKey < 0 ? text : keyText(group[0].with(sessionKey, null)), group];
    groups.clear();
  }
  for (const row of rows) {
    const keys = row.slice(0, keyCount);
    const text = keyText(keys);
    const group = groups.get(text) ?? [keys, aggregators.map((aggregator) => aggregator.create())];
    for (let call = 0, at = keyCount; call < calls.length; at += calls[call++].args.length + 1) {
      const args = row.slice(at + 1, at + 1 + calls[call].args.length) as never[];
      if (row[at]) group[1][call] = aggregators[call].add(group[1][call], ...args);
    }
    if (groups.set(text, group).size >= mostCombined) yield* drain();
  }
  yield* drain();
}

/** Joins the sessions that touch or overlap. Gives them in order, with whether each has new rows. */
function mergeSessions(
  stored: Group[],
  arrived: Group[],
  place: number,
  merge: (a: Group, b: Group) => Group,
): [Group, boolean][] {
  const edgesOf = (group: Group): Exact[] => group[0][place] as Exact[];
  const all = [...stored, ...arrived].map((group, at): [Group, boolean] => [group, at >= stored.length]);
  const merged: [Group, boolean][] = [];
  for (const [group, isNew] of all.sort(([a], [b]) => Number(edgesOf(a)[0]) - Number(edgesOf(b)[0]))) {
    const last = merged.at(-1);
    if (!last || edgesOf(group)[0] > edgesOf(last[0])[1]) merged.push([group, isNew]);
    else {
      const longer = edgesOf(group)[1] > edgesOf(last[0])[1] ? group : last[0];
      last[0] = [last[0][0].with(place, [edgesOf(last[0])[0], edgesOf(longer)[1]]), merge(last[0], group)[1]];
      last[1] ||= isNew;
    }
  }
  return merged;
}

/** The store holds a list of groups under each key: one group, or the key's open sessions. */
export function* updateGroups(
  arrivals: Iterable<[string, Group[]]>,
  store: StateStore,
  grouping: Grouping,
  moment: Moment,
): Generator<Row> {
  const { mode, sessionKey } = grouping;
  const timeKey = mode === "complete" ? -1 : grouping.timeKey;
  const aggregators = aggregatorsOf(grouping);
  const timers = new Timers(store);
  const merge = (a: Group, b: Group): Group => [
    a[0],
    aggregators.map((aggregator, call) => aggregator.merge(a[1][call], b[1][call])),
  ];
  const rowOf = ([keys, states]: Group): Row => [
    ...keys,
    ...aggregators.map((aggregator, call) => aggregator.finish(states[call])),
  ];
  const replace = (name: string, before: readonly Group[], after: readonly Group[]): void => {
    store.rows += after.length - before.length;
    if (after.length > 0) store.put(name, after);
    else store.remove(name);
  };
  for (const [text, groups] of arrivals) {
    const arrived = timeKey < 0 ? groups : groups.filter(([keys]) => !isLate(keys[timeKey], moment));
    if (arrived.length === 0) continue;
    const name = `k${text}`;
    const stored = store.get<Group[]>(name) ?? [];
    const merged: [Group, boolean][] =
      sessionKey < 0
        ? [[[...stored, ...arrived].reduce(merge), true]]
        : mergeSessions(stored, arrived, sessionKey, merge);
    replace(
      name,
      stored,
      merged.map(([group]) => group),
    );
    for (const [group, isChanged] of merged) {
      if (!isChanged) continue;
      if (timeKey >= 0 && (stored.length === 0 || sessionKey >= 0)) timers.set(dueTimeOf(group[0][timeKey]), name);
      if (mode === "update") yield rowOf(group);
    }
  }
  if (mode === "complete") for (const [, groups] of store.scan<Group[]>("k", "l")) yield* groups.map(rowOf);
  if (timeKey < 0) return;
  for (const [name] of timers.takeBefore(moment.watermark + 1)) {
    const stored = store.get<Group[]>(name) ?? [];
    const open = stored.filter(([keys]) => dueTimeOf(keys[timeKey]) > moment.watermark);
    if (open.length === stored.length) continue;
    replace(name, stored, open);
    if (mode === "append") yield* stored.filter((group) => !open.includes(group)).map(rowOf);
  }
}

export interface Deduplication {
  readonly keyCount: number;
  /** The place in a row of its event time, or -1. */
  readonly time: number;
  /** How long after its time a key is forgotten. Undefined for never. */
  readonly keepsMs: number | undefined;
}

export function* keyRows(
  rows: Iterable<Row>,
  { keyCount, time }: Deduplication,
  moment: Moment,
): Generator<[string, Row]> {
  for (const row of rows) if (time < 0 || !isLate(row[time], moment)) yield [keyText(row.slice(0, keyCount)), row];
}

export function* firstRows(
  arrivals: Iterable<[string, Row]>,
  store: StateStore,
  { time, keepsMs }: Deduplication,
  { watermark }: Moment,
): Generator<Row> {
  const timers = new Timers(store);
  for (const [text, row] of arrivals) {
    const name = `k${text}`;
    if (store.get(name)) continue;
    store.put(name, true);
    store.rows++;
    if (keepsMs !== undefined) timers.set(dueTimeOf(row[time]) + keepsMs, name);
    yield row;
  }
  for (const [name] of timers.takeBefore(watermark + 1)) {
    store.remove(name);
    store.rows--;
  }
}

shipByName("stream-aggregates", { combineRows, updateGroups, keyRows, firstRows }, "sql-streams");
