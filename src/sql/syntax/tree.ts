import type { UserFunction } from "../plan/expression.js";
import type { Relation } from "../plan/relation.js";
import type { DataType } from "../types/data-type.js";
import type { Origin } from "../types/errors.js";
import type { Value } from "../types/value.js";

// What the user wrote, with no name looked up. The parser and the DataFrame API both build it. Immutable.

export type Name = readonly string[];

export type Term = { readonly origin?: Origin } & (
  | { readonly kind: "literal"; readonly value: Value; readonly type: DataType }
  /** A literal whose value depends on the session, such as `TIMESTAMP '2024-01-01'`. */
  | { readonly kind: "typedLiteral"; readonly text: string; readonly type: DataType }
  /** `from` is set by `df.col`, and is that DataFrame's query. */
  | { readonly kind: "name"; readonly parts: Name; readonly from?: Query }
  | { readonly kind: "star"; readonly target?: Name; readonly except?: readonly Name[]; readonly from?: Query }
  | { readonly kind: "regex"; readonly pattern: string; readonly target?: Name; readonly from?: Query }
  | { readonly kind: "parameter"; readonly key: string | number }
  | { readonly kind: "alias"; readonly term: Term; readonly names: Name; readonly metadata?: Record<string, unknown> }
  /** Operators too, under their symbols: `+`, `=`, `and`, `or`, `not`, `negative`, `isnull`, `like`, `between`. */
  | {
      readonly kind: "call";
      readonly name: Name;
      readonly args: readonly Term[];
      /** Written as an operator, which changes the name of its column: `(- a)` and not `negative(a)`. */
      readonly operator?: boolean;
      /** A program's own aggregate, in place of what `name` would find. */
      readonly fn?: UserFunction;
      readonly keywords?: readonly (string | undefined)[];
      readonly distinct?: boolean;
      readonly filter?: Term;
      readonly ignoreNulls?: boolean;
      readonly withinGroup?: readonly Ordering[];
    }
  | { readonly kind: "udf"; readonly fn: UserFunction; readonly args: readonly Term[] }
  | { readonly kind: "over"; readonly term: Term; readonly window: WindowSpec }
  | { readonly kind: "cast"; readonly term: Term; readonly type: DataType; readonly isTry: boolean }
  | {
      readonly kind: "case";
      readonly subject?: Term;
      readonly branches: readonly (readonly [when: Term, result: Term])[];
      readonly otherwise?: Term;
    }
  | { readonly kind: "in"; readonly term: Term; readonly list: readonly Term[] }
  | { readonly kind: "subquery"; readonly form: "scalar" | "exists"; readonly query: Query }
  | { readonly kind: "inSubquery"; readonly terms: readonly Term[]; readonly query: Query }
  /** `a[b]`, and `a.b` where `a` is not a name. */
  | { readonly kind: "extract"; readonly term: Term; readonly key: Term; readonly dotted?: boolean }
  | { readonly kind: "lambda"; readonly parameters: Name; readonly body: Term }
  /** `withField`, or without a value `dropFields`. */
  | { readonly kind: "updateField"; readonly term: Term; readonly path: Name; readonly value?: Term }
);

export interface Ordering {
  readonly term: Term;
  readonly ascending: boolean;
  readonly nullsFirst: boolean;
}

/** An offset is negative before the current row, so `3 PRECEDING` is `negative(3)`. */
export type Edge = "unboundedPreceding" | "current" | "unboundedFollowing" | Term;

export interface WindowSpec {
  /** A window of the WINDOW clause, in place of the rest. */
  readonly name?: string;
  readonly partitionBy: readonly Term[];
  readonly orderBy: readonly Ordering[];
  readonly frame?: { readonly unit: "rows" | "range"; readonly start: Edge; readonly end: Edge };
}

export type Grouping =
  | { readonly kind: "term"; readonly term: Term }
  /** `keys` is the list in `GROUP BY a, b GROUPING SETS (...)`, which may name more than the sets do. */
  | {
      readonly kind: "rollup" | "cube" | "sets";
      readonly sets: readonly (readonly Term[])[];
      readonly keys?: readonly Term[];
    };

export interface Hint {
  readonly name: string;
  readonly args: readonly Term[];
}

/** A SELECT, and `df.select` or `df.groupBy().agg()`. */
export interface Select {
  readonly kind: "select";
  readonly items: readonly Term[];
  readonly from?: Query;
  readonly where?: Term;
  readonly groupBy?: readonly Grouping[] | "all";
  readonly having?: Term;
  readonly qualify?: Term;
  readonly windows?: readonly (readonly [name: string, spec: WindowSpec])[];
  readonly distinct?: boolean;
  readonly hints?: readonly Hint[];
}

export interface CommonTable {
  readonly name: string;
  readonly columns?: Name;
  readonly query: Query;
  readonly mostRounds?: number;
}

/** The operator after `|>` that a node stands for. Only `aggregate` may aggregate, and `set` adds no column. */
export type Pipe = "select" | "extend" | "aggregate" | "set" | "where";

export type Query = { readonly origin?: Origin; readonly pipe?: Pipe } & (
  | Select
  | { readonly kind: "table"; readonly name: Name; readonly options?: Readonly<Record<string, string>> }
  /** Files, an RDD or a store. `open` remembers its answer. */
  | { readonly kind: "source"; open(): Promise<Relation> }
  /** A step that needs its input's columns or data, such as `na.fill` or a pivot without values. Remembers its answer. */
  | { readonly kind: "deferred"; expand(): Promise<Query> }
  | { readonly kind: "values"; readonly rows: readonly (readonly Term[])[] }
  /** `range`, `explode` and their kin, in FROM. */
  | { readonly kind: "tableFunction"; readonly call: Term & { kind: "call" } }
  | { readonly kind: "alias"; readonly input: Query; readonly name: string; readonly columns?: Name }
  | {
      readonly kind: "with";
      readonly tables: readonly CommonTable[];
      readonly recursive: boolean;
      readonly input: Query;
    }
  | { readonly kind: "filter"; readonly input: Query; readonly condition: Term }
  | {
      readonly kind: "join";
      readonly type: "inner" | "cross" | "left" | "right" | "full" | "semi" | "anti";
      readonly left: Query;
      readonly right: Query;
      readonly on?: Term;
      readonly using?: Name | "natural";
      readonly lateral?: boolean;
    }
  | {
      readonly kind: "lateralView";
      readonly input: Query;
      readonly generator: Term;
      readonly outer: boolean;
      readonly name: string;
      readonly columns: Name;
    }
  | {
      readonly kind: "setOperation";
      readonly operation: "union" | "intersect" | "except";
      readonly all: boolean;
      readonly left: Query;
      readonly right: Query;
      readonly byName?: "exact" | "allowMissing";
    }
  | { readonly kind: "sort"; readonly input: Query; readonly orders: readonly Ordering[]; readonly global: boolean }
  | { readonly kind: "limit"; readonly input: Query; readonly count?: Term; readonly offset?: Term }
  | {
      readonly kind: "repartition";
      readonly input: Query;
      readonly method: "hash" | "range" | "even" | "coalesce";
      readonly partitions?: number;
      readonly keys: readonly Ordering[];
    }
  | {
      readonly kind: "sample";
      readonly input: Query;
      readonly lower: number;
      readonly upper: number;
      readonly withReplacement: boolean;
      readonly seed?: number | bigint;
    }
  | { readonly kind: "hint"; readonly input: Query; readonly hint: Hint }
  /** Without `groupBy`, the columns that nothing names are the keys. A value may be an alias. */
  | {
      readonly kind: "pivot";
      readonly input: Query;
      readonly groupBy?: readonly Term[];
      readonly on: readonly Term[];
      readonly values: readonly Term[];
      readonly aggregates: readonly Term[];
    }
  | {
      readonly kind: "unpivot";
      readonly input: Query;
      readonly ids?: readonly Term[];
      readonly sets?: readonly { readonly terms: readonly Term[]; readonly alias?: string }[];
      readonly nameColumn: string;
      readonly valueColumns: Name;
      readonly includeNulls: boolean;
    }
  /** Replaces the columns of these names, and adds the rest. */
  | { readonly kind: "withColumns"; readonly input: Query; readonly columns: readonly (readonly [string, Term])[] }
  | { readonly kind: "rename"; readonly input: Query; readonly names: readonly (readonly [from: string, to: string])[] }
  | { readonly kind: "toDF"; readonly input: Query; readonly names: Name }
  | { readonly kind: "drop"; readonly input: Query; readonly columns: readonly (string | Term)[] }
  | {
      readonly kind: "dropDuplicates";
      readonly withinWatermark?: boolean;
      readonly input: Query;
      readonly columns?: Name;
    }
);
