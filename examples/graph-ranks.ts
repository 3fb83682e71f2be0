// The best page of each connected group:  spindle submit examples/graph-ranks.ts LINKS
// A line of LINKS is two numbers, "from to".
import { SparkContext } from "spindle";
import { GraphLoader } from "spindle/graph";

const sc = new SparkContext();
const links = GraphLoader.edgeListFile(sc, process.argv[2]);
const ranks = await links.pageRank(0.0001);
const groups = await links.connectedComponents();

const largest = await groups.vertices
  .innerJoin(ranks.vertices, (page, group, rank) => ({ group, page, rank, size: 1 }))
  .values()
  .keyBy(({ group }) => group)
  .reduceByKey((a, b) => ({ ...((b.rank - a.rank || a.page - b.page) > 0 ? b : a), size: a.size + b.size }))
  .values()
  .top(10, (a, b) => a.size - b.size);

for (const { group, page, rank, size } of largest) {
  console.log(`group ${group}\t${size} pages\tbest ${page}\t${rank.toFixed(2)}`);
}
await sc.stop();
