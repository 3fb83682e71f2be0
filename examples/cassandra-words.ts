// Stores word counts in Cassandra, then looks some words up:
//   spindle submit examples/cassandra-words.ts INPUT cassandra://HOST/KEYSPACE [WORD...]
// The keyspace needs: CREATE TABLE words (word text PRIMARY KEY, count int)
import { SparkConf, SparkContext } from "spindle";
import { leftJoinTable, readTable, writeTable } from "spindle/cassandra";

const [input, url, ...words] = process.argv.slice(2);
if (!url) {
  console.error("Usage: spindle submit examples/cassandra-words.ts INPUT cassandra://HOST/KEYSPACE [WORD...]");
  process.exit(2);
}

const sc = new SparkContext(new SparkConf().setIfMissing("spark.app.name", "words in Cassandra"));

const counts = sc
  .textFile(input)
  .flatMap((line) => line.split(" "))
  .filter((word) => word !== "")
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b);
await writeTable(counts, url, "words", { columns: ["word", "count"] });
console.log(`${await readTable(sc, url, "words").count()} words`);

const wanted = sc.parallelize(words.map((word) => ({ word })));
for (const [{ word }, row] of await leftJoinTable(wanted, url, "words").collect()) {
  console.log(`${row?.count ?? 0}\t${word}`);
}

await sc.stop();
