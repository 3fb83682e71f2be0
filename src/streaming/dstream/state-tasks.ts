import { hashKey, keysEqual, SpindleError, shipByName } from "../../core/internal.js";
import type { StateStore } from "../state/store.js";
import { Timers } from "../state/timers.js";
import { State, type StateFunction } from "./state.js";

// The task side of the stateful operators. Keys are equal by value, so they are stored in buckets by their hash.

/** `time` is that of the batch that last had the key. */
type Item<K, S> = [key: K, state: S, time: number];

/** A key with its new values, and with what the operator takes beside them: its initial state, or its old values. */
export type Arrival<K, V, B> = [key: K, [values: V[], beside: B[]]];

function bucketOf(key: unknown): string {
  return `k${(hashKey(key) >>> 0).toString(36)}`;
}

/** Replaces a key's item with what `change` gives. Undefined removes it. */
function changeItem<K, S>(
  store: StateStore,
  key: K,
  change: (item: Item<K, S> | undefined) => Item<K, S> | undefined,
): void {
  const name = bucketOf(key);
  const bucket = store.get<Item<K, S>[]>(name) ?? [];
  const before = bucket.find(([other]) => keysEqual(other, key));
  const after = change(before);
  if (after || before)
    replaceBucket(store, name, bucket, [...bucket.filter((item) => item !== before), ...(after ? [after] : [])]);
}

function replaceBucket(store: StateStore, name: string, before: readonly unknown[], after: readonly unknown[]): void {
  store.rows += after.length - before.length;
  if (after.length > 0) store.put(name, after);
  else store.remove(name);
}

function settled<T>(result: T, operator: string): T {
  if (!(result instanceof Promise)) return result;
  throw new SpindleError(
    `The function of ${operator} cannot be asynchronous. Do that work in a step before or after it.`,
  );
}

export function* allStates<K, S>(store: StateStore): Generator<[K, S]> {
  for (const [, bucket] of store.scan<Item<K, S>[]>("k", "l")) for (const [key, state] of bucket) yield [key, state];
}

export function* updateEveryKey<K, V, S>(
  arrivals: Iterable<Arrival<K, V, S>>,
  store: StateStore,
  update: (values: V[], state: S | undefined) => S | undefined,
  time: number,
): Generator<[K, S]> {
  const updated = (key: K, values: V[], before: S | undefined): Item<K, S> | undefined => {
    const state = settled(update(values, before), "updateStateByKey");
    return state === undefined ? undefined : [key, state, time];
  };
  for (const [key, [values, initial]] of arrivals)
    changeItem<K, S>(store, key, (item) => updated(key, values, item ? item[1] : initial.at(-1)));
  for (const [name, bucket] of store.scan<Item<K, S>[]>("k", "l")) {
    const after = bucket
      .map((item) => (item[2] === time ? item : updated(item[0], [], item[1])))
      .filter((item) => item !== undefined);
    replaceBucket(store, name, bucket, after);
    for (const [key, state] of after) yield [key, state];
  }
}

export function* mapArrivals<K, V, S, M>(
  arrivals: Iterable<Arrival<K, V, S>>,
  store: StateStore,
  fn: StateFunction<K, V, S, M>,
  time: number,
  timeoutMs: number | undefined,
): Generator<M> {
  const timers = new Timers(store);
  for (const [key, [values, initial]] of arrivals) {
    const results: M[] = [];
    changeItem<K, S>(store, key, (item) => {
      const state = new State<S>(item ? item[1] : initial.at(-1), item !== undefined || initial.length > 0, false);
      for (const value of values) results.push(settled(fn(key, value, state, time), "mapWithState"));
      if (!state.exists()) return undefined;
      // A timer that a later record has overtaken finds nothing to do, so none is ever cancelled.
      if (timeoutMs !== undefined) timers.set(time, bucketOf(key));
      return [key, state.get(), time];
    });
    yield* results;
  }
  if (timeoutMs === undefined) return;
  for (const [name] of timers.takeBefore(time - timeoutMs)) {
    const bucket = store.get<Item<K, S>[]>(name) ?? [];
    const idle = bucket.filter((item) => item[2] < time - timeoutMs);
    if (idle.length > 0)
      replaceBucket(
        store,
        name,
        bucket,
        bucket.filter((item) => !idle.includes(item)),
      );
    for (const [key, state] of idle)
      yield settled(fn(key, undefined, new State(state, true, true), time), "mapWithState");
  }
}

export interface Sliding<K, V> {
  add(a: V, b: V): V;
  subtract(a: V, b: V): V;
  keep?(pair: [K, V]): boolean;
}

export function* slideWindow<K, V>(
  arrivals: Iterable<Arrival<K, V, V>>,
  store: StateStore,
  { add, subtract, keep }: Sliding<K, V>,
): Generator<[K, V]> {
  for (const [key, [entering, leaving]] of arrivals) {
    changeItem<K, V>(store, key, (item) => {
      const values = item ? [leaving.reduce((a, b) => subtract(a, b), item[1]), ...entering] : entering;
      if (values.length === 0) return undefined;
      const total = values.reduce((a, b) => add(a, b));
      return !keep || keep([key, total]) ? [key, total, 0] : undefined;
    });
  }
  yield* allStates<K, V>(store);
}

shipByName("dstream", { allStates, updateEveryKey, mapArrivals, slideWindow }, "streaming");
