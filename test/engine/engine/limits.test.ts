import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { tempFolder } from "../../support/context.js";
import { start } from "./harness.js";

test("a task that runs out of memory names the setting, and the context lives on", async () => {
  const { sc } = start("local[1]", { "spark.executor.memory": "64m" });
  const greedy = sc.parallelize([1], 1).map(() => {
    const hoard = [];
    for (;;) hoard.push(new Array(10_000).fill(hoard.length));
  });
  await expect(greedy.collect()).rejects.toThrow(/out of memory.*spark\.executor\.memory/);
  // V8 can give up on the whole process when one allocation is far beyond the limit.
  const sudden = sc.parallelize([1], 1).map(() => [1, 2, 3].map((n) => new Array(30_000_000).fill(n)).length);
  await expect(sudden.collect()).rejects.toThrow(/out of memory.*spark\.executor\.memory/);
  expect(await sc.parallelize([1, 2]).count()).toBe(2);
});

test("a task that takes its whole process down fails its job, and the executor is replaced", async () => {
  const { sc } = start("local[1]");
  const fatal = sc.parallelize([1], 1).map(() => process.kill(process.pid, "SIGKILL"));
  await expect(fatal.collect()).rejects.toThrow(/Executor 1 was lost.*SIGKILL/);
  expect(await sc.parallelize([1, 2]).count()).toBe(2);
});

test.runIf(process.platform === "linux")("WebAssembly memories that tasks drop do not pile up", async () => {
  const gigabytePages = 16_384;
  const { sc } = start("local[1]", { "spindle.executor.nodeOptions": `--wasm-max-mem-pages=${gigabytePages}` });
  const gigabytes = await sc
    .range(0, 12, 1, 12)
    .map(() => {
      new WebAssembly.Memory({ initial: 1 });
      return Number(/VmSize:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1]) / 2 ** 20;
    })
    .collect();
  expect(Math.max(...gigabytes) - gigabytes[0]).toBeLessThan(2.5);
});

test("maxResultSize holds for one task and for all together, with no retries", async () => {
  const { sc, ended } = start("local[2,4]", { "spark.driver.maxResultSize": "100k" });
  const results = (tasks: number, bytes: number) => sc.range(0, tasks, 1, tasks).map(() => Buffer.alloc(bytes));
  await expect(results(1, 200_000).collect()).rejects.toThrow("spark.driver.maxResultSize");
  expect(ended).toHaveLength(1);
  await expect(results(8, 30_000).collect()).rejects.toThrow("spark.driver.maxResultSize");
  expect(await results(3, 30_000).collect()).toHaveLength(3);
});

const onSmallDisk = `
  import { randomBytes } from "node:crypto";
  import { SparkConf, SparkContext, StorageLevel } from "spindle";
  const disk = process.argv[1];
  const sc = new SparkContext("local[1]", "full", new SparkConf().set("spark.local.dir", disk).set("spark.ui.enabled", "false"));
  const large = () => sc.range(0, 4000, 1, 1).map(() => randomBytes(500).toString("hex"));
  const outcomes = [];
  for (const action of [
    () => large().repartition(2).count(),
    () => large().persist(StorageLevel.DISK_ONLY).count(),
    () => large().saveAsTextFile(disk + "/out"),
    () => sc.range(0, 100).repartition(2).count(),
  ]) outcomes.push(await action().catch((error) => error.message));
  await sc.stop();
  console.log(JSON.stringify(outcomes));
`;

// A real file system of 1 MB, in a mount namespace that ends with the program.
test.runIf(process.platform === "linux")("a full disk is a clear error, and the space is given back", async () => {
  const script = 'mount -t tmpfs -o size=1m small "$1" && exec "$2" --input-type=module -e "$3" "$1"';
  const command = ["sh", "-c", script, "sh", tempFolder(), process.execPath, onSmallDisk];
  const namespaces = process.getuid() === 0 ? ["--mount"] : ["--mount", "--map-root-user"];
  const { stdout } = await promisify(execFile)("unshare", [...namespaces, ...command]);
  expect(JSON.parse(stdout)).toEqual([
    expect.stringMatching(/disk that holds .* is full.*spark\.local\.dir/),
    expect.stringMatching(/disk that holds .* is full.*spark\.local\.dir/),
    expect.stringMatching(/is full|no space/i),
    100,
  ]);
});
