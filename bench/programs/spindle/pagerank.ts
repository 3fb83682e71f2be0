import { HashPartitioner } from "spindle";
import { printAnswer } from "../protocol.js";
import { start } from "./context.js";

const [input, rounds, partitions] = process.argv.slice(2);
const { sc, finish } = await start();
const partitioner = new HashPartitioner(Number(partitions));

const links = sc
  .textFile(input)
  .map((line) => {
    const [from, to] = line.split(" ");
    return [Number(from), Number(to)];
  })
  .groupByKey(partitioner)
  .cache();

let ranks = links.mapValues((): number => 1);
for (let round = 0; round < Number(rounds); round++) {
  ranks = links
    .join(ranks)
    .flatMap(([, [targets, rank]]) => targets.map((target): [number, number] => [target, rank / targets.length]))
    .reduceByKey((a, b) => a + b, partitioner)
    .mapValues((sum) => 0.15 + 0.85 * sum);
}

const [pages, total, weighted] = await ranks
  .map(([page, rank]) => [1, rank, page * rank])
  .reduce((a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2]]);

printAnswer({ pages, total, weighted });
await finish();
