import { start } from "./context.js";

const [input, output] = process.argv.slice(2);
const { sc, finish } = await start();

await sc
  .textFile(input)
  .flatMap((line) => line.split(" "))
  .filter((word) => word !== "")
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b)
  .map(([word, count]) => `${word}\t${count}`)
  .saveAsTextFile(output);

await finish();
