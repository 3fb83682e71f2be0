import { printAnswer } from "../protocol.js";
import { start } from "./context.js";

const dimensions = 20;
const [input, rounds] = process.argv.slice(2);
const { sc, finish } = await start();

const points = sc
  .textFile(input)
  .map((line) => {
    const numbers = line.split(" ").map(Number);
    return { label: numbers[0], features: numbers.slice(1) };
  })
  .cache();
const count = await points.count();

const weights = new Float64Array(dimensions);
for (let round = 0; round < Number(rounds); round++) {
  const gradient = await points.aggregate(
    new Float64Array(dimensions),
    (sum, { label, features }) => {
      let margin = 0;
      for (let i = 0; i < dimensions; i++) margin += weights[i] * features[i];
      const factor = (1 / (1 + Math.exp(-label * margin)) - 1) * label;
      for (let i = 0; i < dimensions; i++) sum[i] += factor * features[i];
      return sum;
    },
    (a, b) => a.map((value, i) => value + b[i]),
  );
  for (let i = 0; i < dimensions; i++) weights[i] -= gradient[i] / count;
}

printAnswer([...weights]);
await finish();
