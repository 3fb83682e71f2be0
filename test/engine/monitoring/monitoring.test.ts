import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { SparkConf, SparkContext } from "spindle";
import { expect, onTestFinished, test } from "vitest";

function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "spindle-monitoring-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

test("the UI's address is known at once, and its figures are the job's, over TLS between the processes", async () => {
  const conf = new SparkConf()
    .setMaster("local-cluster[2,1,256]")
    .set("spark.ui.port", "0")
    .set("spark.ssl.rpc.enabled", "true");
  const sc = new SparkContext(conf);
  onTestFinished(() => sc.stop());
  const url = sc.uiWebUrl;
  const api = async (path) => (await fetch(`${url}/api/v1/applications/${sc.applicationId}/${path}`)).json();
  const counts = sc
    .range(0, 100, 1, 4)
    .map((number) => [number % 5, 1])
    .reduceByKey((a, b) => a + b, 3)
    .cache();
  expect(await counts.values().sum()).toBe(100);
  expect(await counts.count()).toBe(5);
  expect(await api("jobs")).toMatchObject([
    { name: expect.stringMatching(/^count at monitoring.test.ts:\d+$/), status: "SUCCEEDED", numCompletedTasks: 3 },
    { status: "SUCCEEDED", numCompletedTasks: 7, numCompletedStages: 2 },
  ]);
  const [reduce, map] = (await api("stages?status=complete")).slice(-2);
  expect([map.shuffleWriteRecords, reduce.shuffleReadRecords]).toEqual([20, 20]);
  expect(reduce.shuffleReadBytes).toBe(map.shuffleWriteBytes);
  expect(await api("storage/rdd")).toMatchObject([{ numPartitions: 3, numCachedPartitions: 3 }]);
});

test.each([
  ["forgets stop(), with a browser still connected", "", /^[\w-]+$/, "ApplicationEnd"],
  ["calls process.exit", "process.exit(0);", /\.inprogress$/, "JobEnd"],
])("a program that %s exits and leaves its event log", (_, ending, name, lastEvent) => {
  const [folder, logs] = [temporaryFolder(), temporaryFolder()];
  writeFileSync(
    join(folder, "app.mjs"),
    `import { connect } from "node:net";
    import { SparkConf, SparkContext } from ${JSON.stringify(pathToFileURL("dist/index.js").href)};
    const conf = new SparkConf().setMaster("local[1]").set("spark.ui.port", "0");
    const sc = new SparkContext(conf.set("spark.eventLog.enabled", "true").set("spark.eventLog.dir", process.argv[2]));
    connect(new URL(sc.uiWebUrl).port, "127.0.0.1").on("error", () => {}).unref();
    console.log(await sc.parallelize([1, 2, 3]).count());
    ${ending}`,
  );
  const { status, stdout } = spawnSync(process.execPath, [join(folder, "app.mjs"), logs], {
    encoding: "utf8",
    timeout: 50_000,
  });
  expect([status, stdout]).toEqual([0, "3\n"]);
  expect(readdirSync(logs)).toEqual([expect.stringMatching(name)]);
  const lines = readFileSync(join(logs, readdirSync(logs)[0]), "utf8")
    .trim()
    .split("\n");
  expect(JSON.parse(lines.at(-1)).Event).toBe(`SparkListener${lastEvent}`);
});
