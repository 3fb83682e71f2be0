import { printAnswer } from "../protocol.js";
import { start } from "./context.js";

const [input, rounds] = process.argv.slice(2);
const { sc, finish } = await start();

function nearest(point: number[], centres: number[][]): number {
  let [best, least] = [0, Number.POSITIVE_INFINITY];
  for (let k = 0; k < centres.length; k++) {
    const centre = centres[k];
    let distance = 0;
    for (let i = 0; i < point.length; i++) distance += (point[i] - centre[i]) * (point[i] - centre[i]);
    if (distance < least) [best, least] = [k, distance];
  }
  return best;
}

const points = sc
  .textFile(input)
  .map((line) => line.split(" ").slice(1).map(Number))
  .cache();

let centres = await points.take(10);
for (let round = 0; round < Number(rounds); round++) {
  const sums = await points
    .map((point): [number, [number[], number]] => [nearest(point, centres), [point, 1]])
    .reduceByKey(([a, m], [b, n]) => [a.map((value, i) => value + b[i]), m + n])
    .collect();
  centres = sums.sort((a, b) => a[0] - b[0]).map(([, [sum, count]]) => sum.map((value) => value / count));
}

printAnswer(centres);
await finish();
