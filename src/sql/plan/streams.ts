import type { Column } from "./expression.js";
import type { Plan } from "./plan.js";
import { somePlan } from "./walk.js";

// Spark's names for the metadata that marks a column of event times.
export const watermarkDelayKey = "spark.watermarkDelayMs";
export const windowKey = "spark.timeWindow";
/** Our own: the length, slide and offset of a window, in microseconds. */
export const windowLengthsKey = "spindle.windowLengths";
export const sessionWindowKey = "spark.sessionWindow";

export function isStreaming(plan: Plan): boolean {
  return somePlan(
    plan,
    (node) =>
      (node.kind === "scan" && node.relation.stream !== undefined) ||
      (node.kind === "shared" && isStreaming(node.plan)),
  );
}

export function isEventTime({ metadata }: Column): boolean {
  return metadata?.[watermarkDelayKey] !== undefined;
}
