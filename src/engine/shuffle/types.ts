import type { PairSink } from "../../base/task/batches.js";

export interface Aggregator<V = unknown, C = unknown> {
  createCombiner(value: V): C;
  /** These two are called without a `this`. */
  mergeValue(this: unknown, combiner: C, value: V): C;
  mergeCombiners(this: unknown, a: C, b: C): C;
}

export interface KeyOrder<K = unknown> {
  /** By default, `compareKeys`. */
  compare?(a: K, b: K): number;
  readonly ascending: boolean;
}

/** Takes pairs, spilling as it must, and then gives its result once, in batches. */
export interface Collector<K, V, R> extends PairSink<K, V> {
  finish(consumer?: Consumer): Iterable<[K, R][]>;
}

/** Whoever reads a collection's result. It is asked when the first batch is. */
export interface Consumer {
  /** Spares a collection that has spilled from putting its result back into the order that it has in memory. */
  readonly ignoresOrder?: boolean;
}

export const anyOrder: Consumer = { ignoresOrder: true };
