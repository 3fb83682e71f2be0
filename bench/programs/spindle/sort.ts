import { start } from "./context.js";

const [input, output] = process.argv.slice(2);
const { sc, finish } = await start();

await sc
  .textFile(input)
  .map((line) => [line.slice(0, 10), line.slice(10)])
  .sortByKey()
  .map(([key, rest]) => key + rest)
  .saveAsTextFile(output);

await finish();
