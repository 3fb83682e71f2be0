import type { TaskEnvironment } from "../../core/internal.js";

/** The first argument of every kernel: a function that makes one partition's block from other blocks. */
export interface Place<A = undefined> {
  readonly index: number;
  readonly count: number;
  readonly args: A;
  readonly task: TaskEnvironment;
}

/** Parcels, each with the partition that it goes to. */
export type Outbox<P> = [to: number, parcel: P][];
