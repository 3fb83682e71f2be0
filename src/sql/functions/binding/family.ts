import type { Call, Expr, Invocation } from "../../plan/expression.js";
import type { DataType } from "../../types/data-type.js";
import type { Value } from "../../types/value.js";
import type { Aggregator, KernelContext, RowGenerator } from "../definition.js";
import type { Site } from "./site.js";

export type Run = (...args: never[]) => Value;

/** All that there is to say about one function: its binding, its work, its export and its line in the reference. */
export interface Definition {
  /** Absent for operators and for steps of other functions, which are neither exported nor listed. */
  readonly doc?: string;
  /** The parameters, as `signature.ts` describes them. */
  readonly takes: string;
  /** The parameters of the export, where they are not those of SQL. `false` if there is no export. */
  readonly exported?: string | false;
  /** The export takes its arguments in the opposite order to SQL. */
  readonly exportsReversed?: boolean;
  /** Arguments may be given as `name => value`. The parameters then have Spark's names. */
  readonly hasKeywords?: boolean;
  /** Arguments must have their types already. Only NULL is converted. */
  readonly isExact?: boolean;
  /** A type's name, `first` for the first argument's type, or a function, which may also change the site. */
  readonly gives?: string | ((site: Site) => DataType);
  /** In place of `gives` and a kernel: the expression that the function stands for. */
  readonly expand?: (site: Site) => Expr;
  /** The function's name in a column's automatic name, or all of that name. */
  readonly label?: string | ((site: Site) => string);
  /** When the result is null: `never`, only if one of the `arguments` is, or by default at any time. */
  readonly nulls?: "never" | "arguments";
  readonly takesNulls?: boolean;
  readonly volatile?: boolean;
  /** A scalar function's kernel. */
  readonly run?: Run;
  /** Makes the kernel, if it depends on types, settings or constants. */
  readonly make?: (call: Call, context: KernelContext) => Run;
  readonly aggregate?: (call: Invocation) => Aggregator;
  /** Takes WITHIN GROUP, or IGNORE NULLS. */
  readonly clause?: "withinGroup" | "ignoreNulls";
  /** A generator. It `gives` a struct of its columns. */
  readonly generate?: (call: Invocation) => RowGenerator;
  /** A window function, which execution runs by name. */
  readonly isWindow?: boolean;
}

/** A key is a name and its aliases, with spaces between. A name that starts with `$` cannot be written in SQL. */
export type Family = Readonly<Record<string, Definition>>;
