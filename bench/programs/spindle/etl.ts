import { printAnswer } from "../protocol.js";
import { start } from "./context.js";

type PageViews = [page: string, views: number];

const topThree = (pages: PageViews[]): PageViews[] =>
  pages.sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1)).slice(0, 3);

const [input] = process.argv.slice(2);
const { sc, finish } = await start();

const best = await sc
  .textFile(input)
  .map((line) => line.split("\t"))
  .filter((fields) => Number(fields[4]) === 200)
  .map((fields) => [[fields[2], fields[3]], 1])
  .reduceByKey((a, b) => a + b)
  .map(([[country, page], views]): [string, PageViews] => [country, [page, views]])
  .groupByKey()
  .mapValues(topThree)
  .collect();

printAnswer(Object.fromEntries(best));
await finish();
