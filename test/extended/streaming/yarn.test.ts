import { SparkSession } from "spindle/sql";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { HadoopCluster } from "../../../docker/cluster/cluster.js";
import { Broker } from "../../../scripts/kafka/broker.js";
import { ownContext } from "../../support/context.js";
import { freshHdfsFolder } from "../../support/hadoop.js";
import { askYarn, startSpindle } from "../../support/submit.js";

const [broker, cluster] = await Promise.all([
  Broker.start(),
  HadoopCluster.start({ nodeManagers: 1, site: { "yarn.resourcemanager.am.max-attempts": "3" } }),
]);
afterAll(() => Promise.all([broker.stop(), cluster.stop()]));

test("the Kafka-to-Parquet example is killed twice on YARN, and holds every record once", async () => {
  await broker.ask("create events 2");
  const folder = await freshHdfsFolder(cluster);
  const settings = ["spark.yarn.maxAppAttempts=3", "spark.yarn.scheduler.heartbeat.interval-ms=200ms"].flatMap(
    (pair) => ["--conf", pair],
  );
  const program = ["examples/kafka-to-parquet.ts", broker.servers, "events", `${folder}/rows`, `${folder}/checkpoint`];
  const command = startSpindle(
    ["submit", "--master", "yarn", "--deploy-mode", "cluster", "--num-executors", "1", ...settings, ...program],
    { cluster },
  );
  onTestFinished(() => void command.child.kill("SIGKILL"));
  const id = await command.applicationId();
  const attempts = async () => (await askYarn(cluster, `/apps/${id}/appattempts`)).appAttempts.appAttempt;

  Object.assign(process.env, cluster.environment);
  const sc = ownContext("local[1]");
  const spark = SparkSession.builder().sparkContext(sc).getOrCreate();
  const names = (path) => sc.fs.list(`${folder}/${path}`).catch(() => []);
  const logged = async (log) => (await names(`checkpoint/${log}`)).filter(({ path }) => /\/\d+$/.test(path)).length;
  const waiting = { timeout: 200_000, interval: 20 };
  for (const round of [0, 1]) {
    await broker.ask(`produce events ${round * 2000} ${round * 2000 + 1000} snappy commit`);
    await expect.poll(() => logged("commits"), waiting).toBeGreaterThan(round * 2);
    const planned = await logged("offsets");
    await broker.ask(`produce events ${round * 2000 + 1000} ${round * 2000 + 2000} zstd commit`);
    await expect.poll(() => logged("offsets"), waiting).toBeGreaterThan(planned);
    process.kill(-cluster.containers().get((await attempts()).at(-1).containerId), "SIGKILL");
    await expect.poll(() => logged("owners"), waiting).toBe(round + 2);
  }
  await broker.ask("produce events 4000 5000 none plain");
  const values = async () =>
    (await spark.read.parquet(`${folder}/rows`).collect()).map(({ value }) => Number(value)).sort((a, b) => a - b);
  await expect.poll(async () => (await values()).length, { ...waiting, interval: 1000 }).toBeGreaterThanOrEqual(5000);
  expect(await values()).toEqual(Array.from({ length: 5000 }, (_, n) => n));
  expect(await attempts()).toHaveLength(3);
});
