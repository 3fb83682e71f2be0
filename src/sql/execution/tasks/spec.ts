import type { Broadcast } from "../../../core/internal.js";
import type { SortKey } from "../../columns/ordering.js";
import type { Column, Expr } from "../../plan/expression.js";
import type { DataType } from "../../types/data-type.js";
import type { Exact } from "../../types/value.js";
import type { AggregateStep } from "../operators/aggregate/aggregating.js";
import type { JoinStep } from "../operators/join/step.js";
import type { KeyFilterStep } from "../operators/key-filters.js";
import type { GenerateStep, SampleStep } from "../operators/row-wise.js";
import type { AwaitStep } from "../operators/user-calls.js";
import type { WindowStep } from "../operators/window/windowing.js";
import type { Tally } from "./tally.js";

// What the driver tells a stage's tasks. Plain data, but for broadcasts, the tally and users' functions.

export type Step =
  | { readonly kind: "pick"; readonly ordinals: readonly number[] }
  | { readonly kind: "project"; readonly columns: readonly Column[]; readonly exprs: readonly Expr[] }
  | { readonly kind: "filter"; readonly columns: readonly Column[]; readonly condition: Expr }
  | { readonly kind: "expand"; readonly columns: readonly Column[]; readonly projections: readonly (readonly Expr[])[] }
  | { readonly kind: "limit"; readonly offset: number; readonly count: number }
  | {
      readonly kind: "sort";
      readonly types: readonly DataType[];
      readonly keys: readonly SortKey[];
      readonly first?: number;
    }
  | { readonly kind: "bloom"; readonly ordinal: number; readonly type: DataType; readonly keys: number }
  | AggregateStep
  | AwaitStep
  | GenerateStep
  | JoinStep
  | KeyFilterStep
  | SampleStep
  | WindowStep;

export interface RangeInput {
  readonly kind: "range";
  readonly start: Exact;
  readonly step: Exact;
  readonly count: Exact;
}

/** Rows that the driver holds. */
export interface ParcelInput {
  readonly kind: "parcel";
  readonly rows: number;
  readonly pieces: readonly Uint8Array[] | Broadcast<readonly Uint8Array[]>;
}

export type Input = RangeInput | ParcelInput | { readonly kind: "batches" | "shuffle"; readonly edge: number };

/** One task's share of a shuffle. Tasks that split a skewed partition take turns at its pieces. */
export interface ShuffleRead {
  readonly partitions: readonly number[];
  readonly turn?: { readonly own: number; readonly of: number };
}

/** Which partition of a shuffle each row goes to. With `own`, a task's rows stay together. */
export type Placement = { readonly parts: number } & (
  | { readonly kind: "own" | "even" }
  | { readonly kind: "hash"; readonly ordinals: readonly number[] }
  | { readonly kind: "range"; readonly keys: readonly SortKey[]; readonly bounds: Uint8Array }
);

export interface ShuffleSink {
  readonly kind: "shuffle";
  readonly placement: Placement;
  /** The columns of which the driver wants some rows. */
  readonly sampled?: readonly number[];
}

/** `pieces` ends with a null if it would pass `mostBytes`. */
export type Sink = { readonly kind: "batches" } | { readonly kind: "pieces"; readonly mostBytes: number } | ShuffleSink;

export interface StageSpec {
  /** The first is the source, of which each task has a share. The steps name the others. */
  readonly inputs: readonly Input[];
  readonly steps: readonly Step[];
  readonly sink: Sink;
  /** Of the rows that reach the sink. */
  readonly types: readonly DataType[];
  readonly partitions: number;
  readonly tally: Tally;
}
