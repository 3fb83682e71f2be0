import { readFileSync } from "node:fs";
import { hostname } from "node:os";
import { XMLParser } from "fast-xml-parser";
import { SparkContext, SparkFiles } from "spindle";

// Uses an npm package and a file that only the client has.
const sc = new SparkContext();
const seen = await sc
  .parallelize([1, 2, 3, 4], 4)
  .map((n) => {
    console.log(`task ${n} says <b>hello</b>`);
    const { greeting } = new XMLParser().parse(readFileSync(SparkFiles.get("note.xml"), "utf8"));
    const inherited = readFileSync("/proc/self/environ", "utf8").includes("SPINDLE_SECRET");
    return `${greeting} ${n} from ${hostname().replace(/\d/, "")}, with ${inherited ? "the" : "no"} secret`;
  })
  .collect();
console.log(
  JSON.stringify({
    driver: hostname().replace(/\d/, ""),
    args: process.argv.slice(2),
    cores: sc.defaultParallelism,
    seen,
  }),
);
await sc.stop();
