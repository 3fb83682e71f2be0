import type { Exact, Value } from "../types/value.js";
import type { Column, Expr, Invocation, Named, SortOrder, Subquery } from "./expression.js";
import type { Relation, ScanRequest } from "./relation.js";

// The resolved plan, which the analyser makes, the optimizer rewrites and execution runs. Immutable.
// Columns are matched by id. Only `union`, `setOperation`, `shared` and `recursive` go by position.

interface Node {
  readonly output: readonly Column[];
  /** The optimizer's estimate. */
  readonly rows?: number;
}

interface Leaf extends Node {
  readonly children: readonly [];
}

/** Unless it says otherwise, its output is its child's. */
interface Unary extends Node {
  readonly children: readonly [Plan];
}

export interface Scan extends Leaf, ScanRequest {
  readonly kind: "scan";
  readonly relation: Relation;
}

export interface Values extends Leaf {
  readonly kind: "values";
  readonly data: readonly (readonly Value[])[];
}

export interface Range extends Leaf {
  readonly kind: "range";
  readonly start: Exact;
  readonly end: Exact;
  readonly step: Exact;
  readonly partitions?: number;
}

/** Gives its items' columns. An item that passes a column on has that column on both sides. */
export interface Project extends Unary {
  readonly kind: "project";
  readonly items: readonly Named[];
}

export interface Filter extends Unary {
  readonly kind: "filter";
  readonly condition: Expr;
}

/** Gives the keys' columns, then the aggregates'. With no keys it gives exactly one row. */
export interface Aggregate extends Unary {
  readonly kind: "aggregate";
  readonly keys: readonly Named[];
  readonly aggregates: readonly Named<Invocation>[];
  /** Set for `dropDuplicates`, whose rows a stream can give as they come. */
  readonly keepsFirst?: "always" | "withinWatermark";
}

/** Gives one row for each projection and input row, in new columns. Grouping sets and `unpivot` use it. */
export interface Expand extends Unary {
  readonly kind: "expand";
  readonly projections: readonly (readonly Expr[])[];
}

/**
 * In a `rows` frame, an offset is a number of rows, negative before the current one. In a `range` frame it is the
 * bounding value itself, computed from the current row and of the type of the one sort key.
 */
export type FrameBound = "unbounded" | "current" | number | Expr;

export interface Frame {
  readonly unit: "rows" | "range";
  readonly start: FrameBound;
  readonly end: FrameBound;
}

/** Gives the child's columns, then the functions'. Rows leave each partition sorted by `orderBy`. */
export interface Window extends Unary {
  readonly kind: "window";
  readonly partitionBy: readonly Expr[];
  readonly orderBy: readonly SortOrder[];
  readonly functions: readonly (Named<Invocation> & { readonly frame: Frame })[];
}

/** Gives the child's columns, then `generated`. */
export interface Generate extends Unary {
  readonly kind: "generate";
  readonly generator: Invocation;
  readonly generated: readonly Column[];
  /** Keeps a row for which nothing is generated, with nulls. */
  readonly outer: boolean;
}

export interface Sort extends Unary {
  readonly kind: "sort";
  readonly orders: readonly SortOrder[];
  /** False sorts each partition by itself. */
  readonly global: boolean;
}

export interface Limit extends Unary {
  readonly kind: "limit";
  /** May be `Infinity`. */
  readonly count: number;
  readonly offset: number;
}

export interface Repartition extends Unary {
  readonly kind: "repartition";
  readonly method: "hash" | "range" | "even" | "coalesce";
  readonly partitions?: number;
  /** Only `range` minds the directions. */
  readonly keys: readonly SortOrder[];
}

/** Keeps the rows whose seeded random number falls from `lower` to `upper`. */
export interface Sample extends Unary {
  readonly kind: "sample";
  readonly lower: number;
  readonly upper: number;
  readonly withReplacement: boolean;
  readonly seed: Exact;
}

/**
 * `semi` and `anti` give the left columns. `mark` adds one that says whether the row has a match. `single` is a left
 * join that fails with SCALAR_SUBQUERY_TOO_MANY_ROWS at a second match. The others give the left columns, then the right.
 */
export type JoinType = "inner" | "left" | "right" | "full" | "semi" | "anti" | "mark" | "single";

export interface Join extends Node {
  readonly kind: "join";
  readonly children: readonly [left: Plan, right: Plan];
  readonly type: JoinType;
  readonly condition?: Expr;
  readonly mark?: Column;
  /** For `anti`, from NOT IN: the condition is one `=`, and a null on either side counts as a match. */
  readonly nullAware?: boolean;
  /** The right side names columns of the left. The optimizer removes this. */
  readonly lateral?: boolean;
  /** The side that the user asked to have broadcast. */
  readonly broadcast?: "left" | "right";
}

/** UNION ALL, in new columns. The children have the same types. */
export interface Union extends Node {
  readonly kind: "union";
  readonly children: readonly Plan[];
}

/** Gives the left columns. The children have the same types. The optimizer removes it. */
export interface SetOperation extends Node {
  readonly kind: "setOperation";
  readonly children: readonly [Plan, Plan];
  readonly operation: "intersect" | "except";
  readonly all: boolean;
}

/** One use of an uncorrelated plan that a query names several times. Uses with the same `plan` object are run once. */
export interface Shared extends Leaf {
  readonly kind: "shared";
  readonly plan: Plan;
}

/** Runs `step` on the rows of the round before, from `anchor`, until a round is empty. Gives all rounds' rows. */
export interface Recursive extends Node {
  readonly kind: "recursive";
  readonly children: readonly [anchor: Plan, step: Plan];
  readonly loopId: number;
  readonly mostRounds: number;
}

export interface PreviousRound extends Leaf {
  readonly kind: "previousRound";
  readonly loopId: number;
}

export type Plan =
  | Scan
  | Values
  | Range
  | Project
  | Filter
  | Aggregate
  | Expand
  | Window
  | Generate
  | Sort
  | Limit
  | Repartition
  | Sample
  | Join
  | Union
  | SetOperation
  | Shared
  | Recursive
  | PreviousRound;

/** Expressions cannot name `Plan` without a cycle of imports. */
export function planOf(subquery: Subquery): Plan {
  return subquery.plan as Plan;
}
