import { expect, onTestFinished, test, vi } from "vitest";
import { EventLogWriter } from "../../src/monitoring/events/log/writer.js";
import { startHistoryServer } from "../../src/monitoring/ui/history/server.js";
import { tempFolder } from "../support/context.js";
import { everyKindOfEvent, logText } from "../support/events.js";
import { clusterFileSystems, freshHdfsFolder, independentHdfs, testCluster } from "../support/hadoop.js";
import { spindle, writeProgram } from "../support/submit.js";

test("an event log on HDFS can be read while it grows, and is whole at the end", async () => {
  const folder = `${await freshHdfsFolder()}/logs`;
  const fileSystems = await clusterFileSystems();
  const history = await startHistoryServer(
    fileSystems.settings.with({
      "spark.eventLog.dir": folder,
      "spark.history.ui.port": "0",
      "spark.history.fs.update.interval": "0",
    }),
  );
  onTestFinished(() => history.close());
  const jobs = async () =>
    (await (await fetch(`${history.url}/api/v1/applications/app-1/jobs`)).json()).map((job) => job.status);

  const events = everyKindOfEvent();
  const writer = new EventLogWriter(folder, fileSystems);
  onTestFinished(() => writer.stop());
  const cut = events.findIndex((event) => event.type === "jobEnd");
  for (const event of events.slice(0, cut)) writer.post(event);
  await vi.waitFor(async () => expect(await jobs()).toEqual(["RUNNING"]), { timeout: 120_000, interval: 300 });

  for (const event of events.slice(cut)) writer.post(event);
  await writer.stop();
  expect(await jobs()).toEqual(["FAILED", "SUCCEEDED", "SUCCEEDED"]);
  const hdfs = independentHdfs();
  expect(await hdfs.list(folder)).toEqual(["app-1_1"]);
  expect((await hdfs.read(`${folder}/app-1_1`)).toString()).toBe(logText(events));
  expect((await hdfs.stat(`${folder}/app-1_1`)).permission).toBe("660");
});

test("an event log on HDFS becomes a folder when it outgrows its file", async () => {
  const folder = await freshHdfsFolder();
  const events = everyKindOfEvent();
  const writer = new EventLogWriter(folder, await clusterFileSystems(), { maxFileBytes: 4000, fromStart: false });
  for (const event of events.slice(0, 30)) writer.post(event);
  await writer.catchUp();
  for (const event of events.slice(30)) writer.post(event);
  await writer.stop();
  const hdfs = independentHdfs();
  const rolled = `${folder}/eventlog_v2_app-1_1`;
  const [status, ...parts] = await hdfs.list(rolled);
  expect([status, parts[1]]).toEqual(["appstatus_app-1_1", "events_2_app-1_1"]);
  expect((await Promise.all(parts.map((name) => hdfs.read(`${rolled}/${name}`)))).join("")).toBe(logText(events));
});

test("the failure that ends a program is in its event log on HDFS", async () => {
  const folder = await freshHdfsFolder();
  const program = writeProgram(
    tempFolder(),
    `import { SparkContext } from "spindle";
    await new SparkContext().parallelize([1], 1).foreach(() => { throw new Error("bad record"); });`,
  );
  const settings = ["--conf", "spark.eventLog.enabled=true", "--conf", `spark.eventLog.dir=${folder}`];
  const { code } = await spindle(["submit", "--master", "local", ...settings, program], { cluster: testCluster() });
  expect(code).toBe(1);
  const hdfs = independentHdfs();
  const [name] = await hdfs.list(folder);
  expect(String(await hdfs.read(`${folder}/${name}`))).toMatch(/SparkListenerJobEnd.*JobFailed.*bad record/);
});
