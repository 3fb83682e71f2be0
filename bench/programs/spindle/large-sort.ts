import { printAnswer } from "../protocol.js";
import { addTallies, hashOf, partitions, scatter, type Tally, valueAt } from "../synthetic.js";
import { start } from "./context.js";

const count = Number(process.argv[2]);
const { sc, finish } = await start();

const runs = sc
  .range(0, count, 1, partitions)
  .map((index) => [scatter(index, count), valueAt(index)])
  .sortByKey()
  .mapPartitions((pairs) => {
    const run = { first: -1, records: 0, checksum: 0 };
    for (const [key, value] of pairs) {
      if (run.records === 0) run.first = key;
      // The keys are the numbers below `count`, so sorted ones are consecutive.
      if (key !== run.first + run.records++) throw new Error(`The key ${key} is out of order.`);
      run.checksum = (run.checksum + hashOf(key, value)) | 0;
    }
    return run.records > 0 ? [run] : [];
  });

let tally: Tally = [0, 0];
for (const { first, records, checksum } of await runs.collect()) {
  if (first !== tally[0]) throw new Error(`The partition that starts at ${first} is out of order.`);
  tally = addTallies(tally, [records, checksum]);
}
printAnswer(tally);
await finish();
