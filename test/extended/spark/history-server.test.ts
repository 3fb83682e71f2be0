import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { sparkHome } from "../../../scripts/setup/spark.js";
import { Settings } from "../../../src/base/conf/settings.js";
import { startHistoryServer } from "../../../src/monitoring/ui/history/server.js";
import { ownContext, tempFolder } from "../../support/context.js";
import { everyKindOfEvent, logText } from "../../support/events.js";

const patience = { timeout: 240_000, interval: 500 };

async function runApplication(logs) {
  const sc = ownContext("local-cluster[2,1,256]", { "spark.eventLog.enabled": true, "spark.eventLog.dir": logs });
  const seen = sc.longAccumulator("seen");
  const pairs = sc.range(0, 1000, 1, 5).map((number) => {
    seen.add(1);
    return [number % 10, number];
  });
  const sums = pairs.reduceByKey((a, b) => a + b, 3);
  sc.setJobDescription("joined sums");
  await sums
    .cache()
    .join(sc.parallelize([[1, "one"]], 2), 4)
    .collect();
  await sums.count();
  // Without the cache, the next job reads the shuffle again and skips the stage that wrote it.
  await sums.unpersist().cache().count();
  await expect(
    sc
      .parallelize([0], 1)
      .map((zero) => zero.no.such)
      .count(),
  ).rejects.toThrow("such");
  const id = sc.applicationId;
  await sc.stop();
  return id;
}

/** Has the failures that a healthy run lacks. As in the engine, jobs share no stage and are named after their last. */
function troubledApplication() {
  return everyKindOfEvent().map((event) => {
    if (event.type !== "jobStart") return event;
    const stages = event.jobId === 1 ? event.stages.slice(1) : event.stages;
    return { ...event, stages, name: stages.at(-1).name };
  });
}

async function startSparkHistoryServer(logs) {
  const home = sparkHome();
  const options = `-Dspark.history.fs.logDirectory=file://${logs} -Dspark.history.ui.port=0`;
  const env = { ...process.env, SPARK_HOME: home, SPARK_LOCAL_IP: "127.0.0.1", SPARK_HISTORY_OPTS: options };
  const server = spawn("bash", [join(home, "bin", "spark-class"), "org.apache.spark.deploy.history.HistoryServer"], {
    env,
  });
  const exit = once(server, "exit");
  onTestFinished(async () => {
    server.kill("SIGKILL");
    await exit;
  });
  let output = "";
  for (const stream of [server.stdout, server.stderr]) stream.on("data", (chunk) => (output += chunk));
  const started = /Bound HistoryServer to .*:(\d+)/;
  await vi.waitUntil(() => started.test(output) || server.exitCode !== null, patience);
  expect(output).toMatch(started);
  return { url: `http://127.0.0.1:${started.exec(output)[1]}`, output: () => output };
}

const pick = (fields) => (item) => Object.fromEntries(fields.split(" ").map((field) => [field, item[field]]));
const taskCounts = "numTasks numFailedTasks numKilledTasks";
const compared = {
  jobs: pick(
    `jobId name description status submissionTime completionTime ${taskCounts} numCompletedTasks numSkippedTasks numCompletedStages numSkippedStages numFailedStages`,
  ),
  stages: pick(
    `stageId attemptId name status ${taskCounts} numCompleteTasks inputBytes outputRecords shuffleReadBytes shuffleReadRecords shuffleWriteBytes shuffleWriteRecords`,
  ),
  allexecutors: pick("id totalCores isActive completedTasks totalShuffleWrite executorLogs"),
  "storage/rdd": pick("id numPartitions numCachedPartitions memoryUsed"),
};

test("Spark's History Server reports the same jobs, stages and task counts from our event logs", async () => {
  const logs = tempFolder();
  const id = await runApplication(logs);
  writeFileSync(join(logs, "app-1_1"), logText(troubledApplication()));
  const ours = await startHistoryServer(
    new Settings({ "spark.eventLog.dir": `file://${logs}`, "spark.history.ui.port": "0" }),
  );
  onTestFinished(() => ours.close());
  const spark = await startSparkHistoryServer(logs);
  const api = async ({ url }, path) => (await fetch(`${url}/api/v1/applications${path}`)).json();
  await vi.waitFor(
    async () => expect(await api(spark, "?status=completed")).toHaveLength(readdirSync(logs).length),
    patience,
  );

  for (const application of [id, "app-1/1"]) {
    for (const [route, fields] of Object.entries(compared)) {
      const [theirs, own] = await Promise.all([spark, ours].map((server) => api(server, `/${application}/${route}`)));
      const inOrder = (items) => items.map(fields).sort((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));
      expect(own, `${application}/${route}`).not.toEqual([]);
      expect.soft(inOrder(theirs), `${application}/${route}`).toEqual(inOrder(own));
    }
    for (const page of ["jobs/", "jobs/job/?id=0", "stages/stage/?id=0&attempt=0", "environment/"]) {
      expect.soft((await fetch(`${spark.url}/history/${application}/${page}`)).status, page).toBe(200);
    }
  }
  expect(await api(spark, `/${id}/jobs`)).toMatchObject([
    { status: "FAILED", numFailedTasks: 4 },
    { status: "SUCCEEDED", numCompletedTasks: 3, numSkippedStages: 1, numSkippedTasks: 5 },
    { status: "SUCCEEDED", numCompletedTasks: 3 },
    { status: "SUCCEEDED", description: "joined sums", numCompletedTasks: 14, numCompletedStages: 4 },
  ]);
  expect(spark.output()).not.toMatch(/ ERROR |Malformed line/);
});
