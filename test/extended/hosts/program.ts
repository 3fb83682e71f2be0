// Counts words, with pauses at which the test does its harm. The two talk through files on each host's own disk.
import { appendFileSync, existsSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { SparkContext } from "spindle";

const [hostsFolder, name, input, ...outputs] = process.argv.slice(2);
const fileHere = (suffix: string) => `${hostsFolder}/${hostname()}/disk/${name}.${suffix}`;

function waitAt(gate: string) {
  writeFileSync(fileHere(`${gate}.reached`), "");
  while (!existsSync(fileHere(`${gate}.open`))) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
}

const pausingAt = (gate: string) =>
  function* (records) {
    let count = 0;
    for (const record of records) {
      if (++count === 10) waitAt(gate);
      yield record;
    }
  };

const sc = new SparkContext();
const note = (event: object) => appendFileSync(fileHere("events"), `${JSON.stringify(event)}\n`);
note({ driver: hostname() });
sc.addSparkListener({
  onExecutorAdded: ({ executorId, host }) => note({ added: executorId, host }),
  onExecutorRemoved: ({ executorId, reason }) => note({ removed: executorId, reason }),
  onTaskEnd: ({ task, reason }) => note({ task, reason }),
});
for (const [round, output] of outputs.entries()) {
  await sc
    .textFile(input, 1)
    .mapPartitions(pausingAt(`map${round || ""}`))
    .flatMap((line) => line.split(" "))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b, 4)
    .mapPartitions(pausingAt("reduce"))
    .saveAsTextFile(output);
}
await sc.stop();
console.log("counted");
