import type { Column, Expr } from "../../../plan/expression.js";
import type { JoinKey } from "./build.js";

/** What a join gives of one side's rows besides pairs. `marked` gives all, each with whether it has a match. */
export type Remainder = "none" | "matched" | "unmatched" | "marked";

export interface JoinStep {
  readonly kind: "join";
  /** The input that holds the build side. */
  readonly input: number;
  readonly probeColumns: readonly Column[];
  readonly buildColumns: readonly Column[];
  readonly keys: readonly JoinKey[];
  /** What a pair must pass besides having equal keys. */
  readonly condition?: Expr;
  readonly givesPairs: boolean;
  readonly probeRemainder: Remainder;
  /** `bits` gives one column of 32-bit words in place of rows, with a bit set for each row that has a match. */
  readonly buildRemainder: Remainder | "bits";
  /** Places among the probe columns, then the build columns, then the mark. */
  readonly output: readonly number[];
  /** A second match for a row of this side is an error. */
  readonly single?: "probe" | "build";
  /** For NOT IN. */
  readonly nullAware?: boolean;
}
