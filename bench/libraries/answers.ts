import type { Case } from "../harness/series.js";
import { workloads } from "./workloads.js";

/** A speed means nothing beside a worse answer. Every quality here is better when it is lower, or must be equal. */
export function worseAnswers(cases: readonly Case[]): string[] {
  return cases.flatMap(({ name, quality }) => {
    const { spindle: ours, spark: theirs } = quality?.values ?? {};
    const isGraph = workloads.some((workload) => workload.name === name && workload.isGraph);
    const isWorse = isGraph ? Math.abs(ours / theirs - 1) > 1e-9 : ours / theirs > 1.03;
    return isWorse ? [`The result of ${name} is ${ours} in Spindle, but ${theirs} in Spark.`] : [];
  });
}
