import { dirname } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { HadoopCluster } from "../../../docker/cluster/cluster.js";
import { tempFolder } from "../../support/context.js";
import { freshHdfsFolder, independentHdfs } from "../../support/hadoop.js";
import { spindle, succeeded, writeProgram, yarnApplication } from "../../support/submit.js";
import { startCassandra } from "./support/cassandra.js";
import { startMariaDb, type TestDatabase } from "./support/databases.js";
import { bucket, startMoto } from "./support/moto.js";

const runningConf = process.env.SPINDLE_TEST_HADOOP_CONF;
let cluster: HadoopCluster;
let db: TestDatabase;
let cassandra: Awaited<ReturnType<typeof startCassandra>>;
let moto: Awaited<ReturnType<typeof startMoto>>;

beforeAll(async () => {
  db = await startMariaDb();
  moto = await startMoto();
  cassandra = await startCassandra();
  cluster = runningConf ? HadoopCluster.open(dirname(runningConf)) : await HadoopCluster.start();
});
afterAll(() => Promise.all([db?.stop(), moto?.stop(), cassandra?.stop(), !runningConf && cluster?.stop()]));

test("a job on YARN copies MariaDB to Cassandra, HDFS and S3, with drivers that only the client has", async () => {
  await db.query("CREATE TABLE items (id BIGINT PRIMARY KEY) SELECT seq AS id FROM seq_1_to_5000");
  await cassandra.query(
    "CREATE TABLE items (id bigint PRIMARY KEY)",
    "CREATE TABLE totals (n int PRIMARY KEY, total bigint)",
  );
  const program = writeProgram(
    tempFolder(),
    `import { SparkContext } from "spindle";
     import { writeTable } from "spindle/cassandra";
     import { readTable } from "spindle/jdbc";
     import { SparkSession } from "spindle/sql";
     const [url, cassandra, ...outputs] = process.argv.slice(2);
     const sc = new SparkContext();
     const ids = readTable(sc, url, "items", { numPartitions: 3 }).map((row) => row.id);
     for (const output of outputs) await ids.saveAsTextFile(output);
     await writeTable(ids.map((id) => ({ id })), cassandra, "items");
     const items = SparkSession.builder().sparkContext(sc).create().read.format("cassandra").load({ url: cassandra, table: "items" });
     const totals = items.selectExpr("count(*) AS n", "sum(id) AS total");
     await totals.write.format("cassandra").options({ url: cassandra, table: "totals" }).save();
     await sc.stop();`,
  );
  const [onHdfs, onS3] = [`${await freshHdfsFolder(cluster)}/out`, `s3a://${bucket}/out`];
  const settings = {
    ...moto.settings,
    "spark.yarn.appMasterEnv.AWS_EC2_METADATA_DISABLED": "true",
    "spark.executorEnv.AWS_EC2_METADATA_DISABLED": "true",
  };
  const flags =
    "--verbose --master yarn --deploy-mode cluster --num-executors 1 --executor-memory 512m --driver-memory 512m";
  const conf = Object.entries(settings).flatMap(([name, value]) => ["--conf", `${name}=${value}`]);
  const ended = await succeeded(
    spindle(["submit", ...flags.split(" "), ...conf, program, db.url, cassandra.url, onHdfs, onS3], { cluster }),
  );

  const ids = Array.from({ length: 5000 }, (_, index) => `${index + 1}`);
  expect(await independentHdfs(cluster).readLines(onHdfs)).toEqual(ids);
  const parts = [0, 1, 2].map(async (part) =>
    (await moto.client.getObject({ Bucket: bucket, Key: `out/part-0000${part}` })).Body.transformToString(),
  );
  expect((await Promise.all(parts)).join("")).toBe(`${ids.join("\n")}\n`);

  expect(await cassandra.query("SELECT JSON * FROM totals")).toEqual([['{"n": 5000, "total": 12502500}']]);

  const logs = await succeeded(spindle(["logs", ended.applicationId], { cluster }));
  const shown = JSON.stringify([ended, logs, await yarnApplication(cluster, ended.applicationId)]);
  expect(logs.stdout).toContain("Executor 1 joined");
  for (const secret of ["s3cr", moto.secretAccessKey]) expect(shown).not.toContain(secret);
});
