import { printAnswer } from "../protocol.js";
import { addTallies, groupSize, hashOf, partitions, scatter, type Tally, valueAt } from "../synthetic.js";
import { start } from "./context.js";

const count = Number(process.argv[2]);
const { sc, finish } = await start();

const tallies = sc
  .range(0, count, 1, partitions)
  .map((index) => [Math.floor(scatter(index, count) / groupSize), valueAt(index)])
  .groupByKey()
  .map(([key, values]): Tally => [1, values.reduce((sum, value) => (sum + hashOf(key, value)) | 0, 0)]);

printAnswer(await tallies.reduce(addTallies));
await finish();
