/**
 * The CPU time that a shuffle of little data costs for each block, on Linux. Run: npx tsx bench/wide-shuffle.ts [WIDTH]
 * The same tasks with one row each are subtracted, which leaves the cost of the blocks.
 */
import { SparkConf, SparkContext } from "spindle";
import { cpuSeconds } from "./harness/usage.js";

const width = Number(process.argv[2] ?? 1000);
const quiet = new SparkConf().setAll({ "spark.ui.enabled": false, "spark.ui.showConsoleProgress": false });
const sc = new SparkContext("local[2]", "wide shuffle", quiet);
const executor = await sc
  .range(0, 1)
  .map(() => process.pid)
  .first();

async function cost(rows: number): Promise<number> {
  const used = (): number => cpuSeconds(process.pid) + cpuSeconds(executor);
  const before = used();
  const count = await sc.range(0, rows, 1, width).repartition(width).count();
  if (count !== rows) throw new Error(`Got ${count} of ${rows} rows.`);
  return used() - before;
}

const blocks = width * width;
const full = await cost(blocks);
const nearlyEmpty = await cost(width);
const perBlock = (seconds: number): string => `${((seconds / blocks) * 1e6).toFixed(1)} µs a block`;
console.log(`${width} by ${width}: ${full.toFixed(2)} CPU s, or ${perBlock(full)}`);
console.log(`with one row in each task: ${nearlyEmpty.toFixed(2)} CPU s; the rest is ${perBlock(full - nearlyEmpty)}`);
await sc.stop();
