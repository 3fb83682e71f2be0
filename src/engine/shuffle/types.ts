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
  finish(): Iterable<[K, R][]>;
}
