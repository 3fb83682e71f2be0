import type { Plan } from "../plan/plan.js";
import type { ExecutionContext } from "./context.js";
import { Jobs, unwrapped } from "./planning/jobs.js";
import { dependsOnPartitions, Planner } from "./planning/planner.js";
import { everything } from "./planning/scope.js";
import type { Stream } from "./planning/stream.js";

/** Where a query's rows go: to the driver, to an RDD that is used at once, or to one that is kept. */
type Destination = "driver" | "used" | "kept";

/** Runs all stages but the last, which is `finish`'s to run. */
export async function runQuery<T>(
  plan: Plan,
  context: ExecutionContext,
  destination: Destination,
  finish: (stream: Stream, planner: Planner) => T | Promise<T>,
): Promise<T> {
  const jobs = new Jobs(plan, context);
  let result: T;
  try {
    const planner = new Planner(jobs, destination !== "driver" || dependsOnPartitions(plan));
    result = await finish(await planner.streamOf(plan, everything), planner);
  } catch (error) {
    jobs.end(false);
    throw unwrapped(error);
  }
  jobs.end(destination === "kept");
  return result;
}
