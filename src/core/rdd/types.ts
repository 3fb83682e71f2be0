import type { Partitioner } from "../../engine/lineage/partitioner.js";

/**
 * Any value at all. As a type parameter's bound it makes TypeScript read `[word, 1]` as the tuple `[string, number]`,
 * at any depth, so no `as const` is needed.
 */
// biome-ignore lint/complexity/noBannedTypes: `unknown` would swallow the tuple members
// biome-ignore lint/suspicious/noConfusingVoidType: a function that returns nothing is a valid callback
export type Value = [] | [Value, ...Value[]] | {} | null | undefined | void;

/** Just `T`, but an array literal in its place is read as a tuple, and a `0` is not taken for the type `0`. */
export type Tupled<T> = T | (T & Value);

/** Negative when `a` comes first, positive when `b` does, and 0 when they tie. */
export type Comparator<T> = (a: T, b: T) => number;

/** A number of hash partitions, or a partitioner. */
export type Partitions = number | Partitioner;

export interface ActionOptions {
  /** Aborting it cancels the action. */
  signal?: AbortSignal;
}

/** An action's promise, with a way to cancel it. */
export interface FutureAction<R> extends Promise<R> {
  cancel(): void;
}

/** One of an RDD's partitions. A source of your own adds the fields that its `compute` needs. */
export interface Partition {
  readonly index: number;
}
