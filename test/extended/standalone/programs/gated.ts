import { existsSync, writeFileSync } from "node:fs";
import { SparkContext } from "spindle";

// A shuffle whose last stage waits for the file `gate` in its machine's home folder, so that a test can strike then.
const sc = new SparkContext();
const sums = await sc
  .parallelize(
    Array.from({ length: 20_000 }, (_, n) => n),
    8,
  )
  .map((n): [number, number] => [(n * n) % 101, n])
  .reduceByKey((a, b) => a + b, 12)
  .mapPartitions((pairs) => {
    writeFileSync(`${process.env.HOME}/waiting-${process.pid}`, "");
    while (!existsSync(`${process.env.HOME}/gate`)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
    return pairs;
  })
  .collect();
console.log(JSON.stringify(sums.sort((a, b) => a[0] - b[0])));
await sc.stop();
