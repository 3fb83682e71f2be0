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

/** A comparator, or a function of one parameter that gives the key to order by. */
export type Ordering<T> = (a: T, b: T) => number | string | bigint | object | null | undefined;

/** A partition's records. Where `next()` is `done`, its `value` is undefined. */
export interface PartitionRecords<T> extends IterableIterator<T> {
  next(): IteratorResult<T, T>;
}

declare const keyType: unique symbol;
declare const valueType: unique symbol;

/** Never set. Where pairs are of several types, it lets TypeScript infer the union of their keys and of their values. */
export interface PairTypes<T> {
  readonly [keyType]?: Box<T extends readonly [infer K, unknown] ? K : unknown>;
  readonly [valueType]?: Box<T extends readonly [unknown, infer V] ? V : unknown>;
}

/** The other side of `PairTypes`. */
export interface PairsOf<K, V> {
  readonly [keyType]?: Box<K> | Box<unknown>;
  readonly [valueType]?: Box<V> | Box<unknown>;
}

interface Box<T> {
  readonly content: T;
}

type IsAny<T> = 0 extends 1 & T ? true : false;

/** Accepts only what a literal such as `[value]` is inferred as: a tuple that is meant as the start of a list. */
export type IfShortList<T> =
  IsAny<T> extends true
    ? never
    : [T] extends [{ readonly length: infer Length; readonly concat: unknown }]
      ? number extends Length
        ? never
        : [Extract<Length, 0 | 1>] extends [never]
          ? never
          : unknown
      : never;

/** The list that a tuple is the start of. */
export type Listed<T> = (T extends readonly (infer Element)[] ? Element : never)[];

/** The `this` of a method that refuses a function which returns a promise. */
export type NotAsync<Result, Awaited> = [Awaited] extends [never]
  ? unknown
  : IsAny<Result> extends true
    ? unknown
    : "filter cannot wait for a promise: compute the answer with mapAsync first";
