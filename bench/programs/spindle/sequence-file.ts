import { printAnswer } from "../protocol.js";
import { start } from "./context.js";

// With the key and the lengths, a record takes 100 bytes.
const valueLength = 87;
const letters = "abcdefghijklmnopqrstuvwxyz".repeat(5);
const [count, partitions, folder] = process.argv.slice(2);
const { sc, finish } = await start();

await sc
  .range(0, Number(count), 1, Number(partitions))
  .map((key) => [key, letters.slice(key % 26, (key % 26) + valueLength)])
  .saveAsSequenceFile(folder);

const [records, checksum] = await sc.sequenceFile<number, string>(folder).aggregate(
  [0, 0] as [number, number],
  (sums, [key, value]) => {
    sums[0]++;
    sums[1] += key + value.charCodeAt(key % valueLength);
    return sums;
  },
  (a, b): [number, number] => [a[0] + b[0], a[1] + b[1]],
);

printAnswer({ records, checksum });
await finish();
