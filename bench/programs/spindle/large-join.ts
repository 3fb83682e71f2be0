import { printAnswer } from "../protocol.js";
import { addTallies, hashOf, mix, partitions, scatter, type Tally, valueAt } from "../synthetic.js";
import { start } from "./context.js";

const countPerSide = Number(process.argv[2]) / 2;
const { sc, finish } = await start();

const indexes = sc.range(0, countPerSide, 1, partitions);
const tallies = indexes
  .map((index) => [scatter(index, countPerSide), valueAt(index)])
  .join(indexes.map((index) => [index, valueAt(index)]))
  .map(([key, [left, right]]): Tally => [1, mix(hashOf(key, left), hashOf(key, right))]);

printAnswer(await tallies.reduce(addTallies));
await finish();
