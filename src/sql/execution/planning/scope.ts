import type { Column } from "../../plan/expression.js";
import type { Plan } from "../../plan/plan.js";
import type { Exchanges } from "./exchanges.js";
import type { Jobs } from "./jobs.js";
import type { KeyFilter } from "./key-filter.js";
import type { Stream } from "./stream.js";
import type { Tuning } from "./tuning.js";

/** Says that rows are of no use unless a column holds one of the keys of a join's other side. */
export interface RuntimeFilter {
  readonly column: Column;
  /** Settles once that side has been computed. Undefined if it gave no filter. */
  readonly keys: Promise<KeyFilter | undefined>;
  /** Set below an operator that would compute nonsense from only some of a key's rows. */
  readonly isStrict: boolean;
}

/** What an operator's consumer knows. */
export interface Demand {
  readonly filters: readonly RuntimeFilter[];
  /** Only so many of the first rows will be read. */
  readonly rows?: number;
  /** The columns that will be read, by id. A join gives no others. */
  readonly columns?: ReadonlyMap<number, Column>;
}

export const everything: Demand = { filters: [] };

/** What the planning of each kind of operator may use. */
export interface Scope {
  readonly jobs: Jobs;
  readonly exchanges: Exchanges;
  readonly tuning: Tuning;
  /** Runs the stages below `plan`, and gives its last, which has not run. */
  streamOf(plan: Plan, demand: Demand): Promise<Stream>;
  /** The same plan with the values of its subqueries. */
  resolved<P extends Plan>(plan: P): Promise<P>;
}
