import type { Call, Column, Expr, Invocation, Lambda } from "../plan/expression.js";
import type { DataType, Field } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import type { Origin } from "../types/errors.js";
import type { Value } from "../types/value.js";

/** A lambda cannot be analysed until its function has said what its parameters are. */
export interface PendingLambda {
  readonly kind: "pending-lambda";
  readonly arity: number;
  bind(parameters: readonly Pick<Column, "type" | "nullable">[]): Lambda;
}

/** One use of a function, as the analyser found it. */
export interface Usage {
  /** As written, in lower case. */
  readonly name: string;
  readonly args: readonly (Expr | PendingLambda)[];
  /** The name that each argument would have as a column, for `struct` and for the result's own name. */
  readonly argNames: readonly string[];
  /** For an argument that is a column, a field or an alias: its name as the query has it. */
  readonly ownNames?: readonly (string | undefined)[];
  /** For `name => value`, at the argument's place. */
  readonly keywords?: readonly (string | undefined)[];
  /** Written as an operator, such as `-a`, which names its column otherwise than `negative(a)`. */
  readonly operator?: boolean;
  readonly distinct?: boolean;
  readonly ignoreNulls?: boolean;
  readonly withinGroup?: readonly { expr: Expr; name: string; ascending: boolean; nullsFirst: boolean }[];
  readonly dialect: Dialect;
  readonly origin?: Origin;
}

/** `name` is what Spark calls the column when it has no alias, such as `substring(a, 1, 2147483647)`. */
export type Bound =
  | { readonly kind: "scalar"; readonly name: string; readonly expr: Expr }
  | { readonly kind: "aggregate" | "window"; readonly name: string; readonly call: Invocation }
  | {
      readonly kind: "generator";
      readonly call: Invocation;
      readonly fields: readonly Field[];
      readonly outer: boolean;
    };

/** What a kernel may know of the task that runs it. */
export interface KernelContext {
  readonly partitionId: number;
}

/** A scalar function on plain values, made once for each task. A lambda arrives as a function of values. */
export interface Kernel {
  readonly run: (...args: never[]) => Value;
  /** Unless this is set, a null argument gives null, and neither `run` nor the later arguments are evaluated. */
  readonly takesNulls?: boolean;
}

/** The state is plain data (values, arrays, plain objects, `Map`, `Set`), since it is shuffled and spilled. */
export interface Aggregator<State = unknown> {
  create(): State;
  /** Gets nulls too. May change `state` and return it. */
  add(state: State, ...args: never[]): State;
  merge(state: State, later: State): State;
  /** Leaves `state` usable, as a window goes on adding to it. */
  finish(state: State): Value;
}

/** Gives the rows for one row of input. Gets nulls too. */
export type RowGenerator = (...args: never[]) => Iterable<readonly Value[]>;

/** What the analyser and execution need of the registry. */
export interface FunctionLibrary {
  kindOf(name: string): Bound["kind"] | undefined;
  names(): readonly string[];
  /** Checks and coerces the arguments, with Spark's error classes. */
  bind(usage: Usage): Bound;
  kernelOf(call: Call, context: KernelContext): Kernel;
  /** Takes a value that is not null. */
  converterOf(from: DataType, to: DataType, mode: "ansi" | "legacy" | "try", dialect: Dialect): (value: Value) => Value;
  aggregatorOf(call: Invocation): Aggregator;
  generatorOf(call: Invocation): RowGenerator;
}
