import { threeDigits } from "../harness/tables.js";
import type { Workload } from "./workloads.js";

/** By workload. */
export type Figures = Record<string, { seconds: number[]; quality: number }>;
/** By engine. */
export type Results = Record<string, Figures>;

const shown = (value: number, unit: string): string => (Number.isNaN(value) ? "-" : `${threeDigits(value)}${unit}`);

/** The rows are all fits, or all graph algorithms. */
export function tableOf(rows: readonly Workload[], results: Results): string {
  const secondsOf = (engine: string, { name }: Workload): number =>
    Math.min(...(results[engine]?.[name]?.seconds ?? [Number.NaN]));
  const speedUp = (workload: Workload): number => secondsOf("spark", workload) / secondsOf("spindle", workload);
  const [{ isGraph }] = rows;
  const columns = isGraph ? ["spindle", "spark", "plain"] : ["spindle", "spark"];
  const titles = isGraph ? ["Spindle", "GraphX", "Plain loop"] : ["Spindle", "MLlib"];
  const header = ["Workload", isGraph ? "Edges" : "Rows", ...titles, "Speed-up", `Result (${titles.join(", ")})`];
  const lines = rows.map((workload) => [
    workload.title,
    workload.size.toLocaleString("en"),
    ...columns.map((engine) => shown(secondsOf(engine, workload), " s")),
    shown(speedUp(workload), "×"),
    `${workload.quality}: ${columns.map((engine) => Number(results[engine]?.[workload.name]?.quality.toPrecision(5)) || "-").join(", ")}`,
  ]);
  const mean = Math.exp(rows.reduce((sum, workload) => sum + Math.log(speedUp(workload)), 0) / rows.length);
  const table = [header, header.map(() => "---"), ...lines].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
  return `${table}\n\nThe geometric mean of the speed-ups over ${titles[1]} is ${shown(mean, "×")}.`;
}

/** A speed means nothing beside a worse answer. Every quality here is better when it is lower, or must be equal. */
export function worseAnswers(rows: readonly Workload[], results: Results): string[] {
  return rows.flatMap(({ name, isGraph }) => {
    const [ours, theirs] = ["spindle", "spark"].map((engine) => results[engine]?.[name]?.quality);
    const isWorse = isGraph ? Math.abs(ours / theirs - 1) > 1e-9 : ours / theirs > 1.03;
    return isWorse ? [`The result of ${name} is ${ours} in Spindle, but ${theirs} in Spark.`] : [];
  });
}
