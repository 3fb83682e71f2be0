import { printAnswer } from "../protocol.js";
import { addTallies, mix, partitions, scatter, type Tally } from "../synthetic.js";
import { start } from "./context.js";

const keys = Number(process.argv[2]);
const { sc, finish } = await start();

// Each key comes twice, from different partitions.
const tallies = sc
  .range(0, 2 * keys, 1, partitions)
  .map((index) => [`key-${scatter(index % keys, keys)}`, index])
  .reduceByKey((a, b) => a + b)
  .map(([key, sum]): Tally => [1, mix(Number(key.slice(4)), sum)]);

printAnswer(await tallies.reduce(addTallies));
await finish();
