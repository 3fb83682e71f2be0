import { type RDD, withCompute } from "../../core/internal.js";
import type { Batch } from "../columns/batch.js";
import { valuesIn } from "../columns/view.js";
import { applied } from "../plan/applied.js";
import type { Plan } from "../plan/plan.js";
import type { DataType } from "../types/data-type.js";
import type { Value } from "../types/value.js";
import type { ExecutionContext } from "./context.js";
import { runQuery } from "./run.js";
import { readRows } from "./tasks/index.js";

export { type CachedRelation, type CacheRequest, cachedRelation } from "./cache.js";
export type { ExecutionContext } from "./context.js";
export { explainPlan } from "./explain.js";

// All of these take an optimized plan.

/** Runs all stages but the last, and gives that. What it needs stays on the executors for as long as it is reachable. */
export function execute(plan: Plan, context: ExecutionContext): Promise<RDD<Batch>> {
  return runQuery(
    plan,
    context,
    "kept",
    (stream, { jobs }) => jobs.stage<Batch>(stream, { kind: "batches" }, plan).rdd,
  );
}

/** Like `execute`, but frees the query's shuffles and broadcasts as soon as `use` is done with its rows. */
export function withBatches<T>(
  plan: Plan,
  context: ExecutionContext,
  use: (rdd: RDD<Batch>) => Promise<T>,
): Promise<T> {
  return runQuery(plan, context, "used", (stream, { jobs }) =>
    use(jobs.stage<Batch>(stream, { kind: "batches" }, plan).rdd),
  );
}

export function collect(plan: Plan, context: ExecutionContext): Promise<Value[][]> {
  return runQuery(plan, context, "driver", async (stream, { exchanges, jobs }) => {
    const parcel = await exchanges.gather(stream, plan);
    const rows: Value[][] = [];
    for (const { views, length } of parcel.chunks(jobs.classes)) {
      const columns = views.map((view, place) => valuesIn(view, parcel.types[place], length));
      for (let row = 0; row < length; row++) rows.push(columns.map((values) => values[row]));
    }
    return rows;
  });
}

export function rowsRdd(batches: RDD<Batch>, types: readonly DataType[]): RDD<Value[]> {
  return withCompute(batches, applied(readRows, types));
}
