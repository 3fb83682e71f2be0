import { printAnswer } from "../protocol.js";
import { start } from "./context.js";

const { sc, finish } = await start();

const totals = await sc
  .textFile(process.argv[2])
  .zipWithIndex()
  .flatMap(([line, number]) =>
    (line.toLowerCase().match(/[a-z]+/g) ?? []).map((word): [string, number] => [word, number]),
  )
  .distinct()
  .groupByKey()
  .map(([, lines]) => [1, lines.length, lines.reduce((a, b) => Math.max(a, b))])
  .reduce((a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2]]);

printAnswer(totals);
await finish();
