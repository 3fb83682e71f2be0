import { type RDD, SpindleError, StorageLevel } from "../../core/internal.js";
import type { Manifest } from "../state/manifest.js";
import type { Update } from "../state/stage.js";
import { type BatchContext, StreamNode, unionOf } from "./node.js";
import type { StateFunction, StateSpec } from "./state.js";
import { type Arrival, allStates, mapArrivals, type Sliding, slideWindow, updateEveryKey } from "./state-tasks.js";

// The driver side of the stateful operators. Closures are made by small functions, so that they capture little.

async function throughState<K, V, B, U>(
  { engine, id, name, onRelease }: BatchContext,
  [values, beside]: [RDD<[K, V]>, RDD<[K, B]> | undefined],
  partitions: number | undefined,
  update: Update<Arrival<K, V, B>, U>,
): Promise<{ output: RDD<U>; manifests: Manifest[] }> {
  const count = await engine.partitionsOf(name, id, partitions ?? engine.sc.defaultParallelism);
  if (partitions !== undefined && partitions !== count) {
    throw new SpindleError(
      `The checkpoint holds this state in ${count} partitions, so it cannot have ${partitions}. Use ${count}, or a new checkpoint folder.`,
    );
  }
  const arrivals = beside ? values.cogroup(beside, count) : values.groupByKey(count).mapValues(alone);
  const updated = await engine.updateState(name, id, arrivals as RDD<Arrival<K, V, B>>, update);
  onRelease(updated.release);
  return updated;
}

function alone<V>(values: V[]): [V[], never[]] {
  return [values, []];
}

function updating<K, V, S>(
  fn: (values: V[], state: S | undefined) => S | undefined,
  time: number,
): Update<Arrival<K, V, S>, [K, S]> {
  return (arrivals, store) => updateEveryKey(arrivals, store, fn, time);
}

export function updatedStates<K, V, S>(
  parent: StreamNode<[K, V]>,
  fn: (values: V[], state: S | undefined) => S | undefined,
  partitions?: number,
  initial?: RDD<[K, S]>,
): StreamNode<[K, S]> {
  return new StreamNode(parent.graph, {
    parents: [parent],
    stateShape: "updateStateByKey",
    async compute(batch) {
      const first = batch.id < parent.slide ? initial : undefined;
      return (
        await throughState(batch, [await parent.rddAt(batch.id), first], partitions, updating<K, V, S>(fn, batch.time))
      ).output;
    },
  });
}

function mapping<K, V, S, M>(
  fn: StateFunction<K, V, S, M>,
  time: number,
  timeoutMs: number | undefined,
): Update<Arrival<K, V, S>, M> {
  return (arrivals, store) => mapArrivals(arrivals, store, fn, time, timeoutMs);
}

export function mappedWithState<K, V, S, M>(
  parent: StreamNode<[K, V]>,
  { fn, options }: StateSpec<K, V, S, M>,
): [mapped: StreamNode<M>, snapshots: () => StreamNode<[K, S]>] {
  const { initial, partitions, timeoutMs } = options;
  const states = new WeakMap<object, Manifest[]>();
  const mapped = new StreamNode<M>(parent.graph, {
    parents: [parent],
    // Keys that were stored without a time-out have no timers.
    stateShape: timeoutMs === undefined ? "mapWithState" : "mapWithState with a time-out",
    async compute(batch) {
      const first = batch.id < parent.slide ? initial : undefined;
      const { output, manifests } = await throughState(
        batch,
        [await parent.rddAt(batch.id), first],
        partitions,
        mapping(fn, batch.time, timeoutMs),
      );
      states.set(output, manifests);
      return output;
    },
  });
  const snapshots = (): StreamNode<[K, S]> =>
    new StreamNode(parent.graph, {
      parents: [mapped],
      compute: async ({ engine, id }) =>
        engine.readState(mapped.name, states.get(await mapped.rddAt(id)) as Manifest[], allStates<K, S>),
    });
  return [mapped, snapshots];
}

function sliding<K, V>(functions: Sliding<K, V>): Update<Arrival<K, V, V>, [K, V]> {
  return (arrivals, store) => slideWindow(arrivals, store, functions);
}

/** `reduced` has each batch's totals. `length` and `slide` count batches. */
export function slidingTotals<K, V>(
  reduced: StreamNode<[K, V]>,
  length: number,
  slide: number,
  functions: Sliding<K, V>,
  partitions?: number,
): StreamNode<[K, V]> {
  const { graph } = reduced;
  reduced.storage ??= StorageLevel.MEMORY_AND_DISK_SER;
  return new StreamNode(graph, {
    parents: [reduced],
    slide,
    reach: length + slide,
    stateShape: `totals over ${length} batches, every ${slide}`,
    async compute(batch) {
      const moved = Math.min(length, slide);
      const entering = unionOf(graph.sc, await reduced.rddsUpTo(batch.id, moved));
      const leaving = unionOf(graph.sc, await reduced.rddsUpTo(batch.id - Math.max(length, slide), moved));
      return (await throughState(batch, [entering, leaving], partitions, sliding(functions))).output;
    },
  });
}
