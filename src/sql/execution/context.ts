import type { OperatorInfo, SparkContext } from "../../core/internal.js";
import type { Dialect } from "../types/dialect.js";

export interface ExecutionContext {
  readonly sc: SparkContext;
  readonly dialect: Dialect;
  readonly signal?: AbortSignal;
  /** Names the query's jobs, as in `collect at etl.ts:12`. */
  readonly label: string;
  /** Called as the query starts, with a function that gives what has been measured so far. */
  onProfile?(operators: () => OperatorInfo[]): void;
}
