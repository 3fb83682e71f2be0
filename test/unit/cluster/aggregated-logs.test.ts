import { readdirSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, test } from "vitest";
import { Settings } from "../../../src/base/conf/settings.js";
import { ApplicationLogs, outputOf } from "../../../src/cluster/yarn/logs.js";
import { readAggregatedLogs } from "../../../src/cluster/yarn/protocol/logs/aggregated.js";
import { FileSystems } from "../../../src/io/fs/file-systems.js";

// A NodeManager of Hadoop 3.4.3 wrote the fixture, with yarn.nodemanager.log-aggregation.compression-type=gz.
const root = resolve("test/fixtures/aggregated-logs");
const id = "application_1797646086445_0013";

test("gzipped logs are read, once each, after the ResourceManager has forgotten their application", async () => {
  const settings = new Settings({
    "spindle.hadoop.user": "root",
    "spark.hadoop.yarn.nodemanager.remote-app-log-dir": `file://${root}`,
  });
  const logs = new ApplicationLogs(id, undefined as never, new FileSystems(settings));
  const masters = await logs.masters(undefined);
  const files = outputOf([...masters, ...(await logs.executors(masters, undefined))]);
  const texts: Record<string, string> = {};
  const readAll = () =>
    logs.read(files, undefined, ({ container, name }, bytes) => {
      const key = `${container.executorId ?? "master"} ${name}`;
      texts[key] = (texts[key] ?? "") + bytes;
    });
  expect([await readAll(), await readAll()]).toEqual([[], []]);
  expect(texts).toEqual({
    "master stdout": "from the driver\n",
    "1 stdout": `${"x".repeat(3999)}\n`.repeat(100),
    "1 stderr": "from a task 中\n",
  });
});

test("a file that is cut short is an error", async () => {
  const folder = `${root}/root/bucket-logs-tfile/0013/${id}`;
  const bytes = readFileSync(`${folder}/${readdirSync(folder)[0]}`).subarray(0, -1);
  const read = async function* (offset: number, length: number) {
    yield bytes.subarray(offset, offset + length);
  };
  await expect(readAggregatedLogs({ path: "cut", length: bytes.length, read }).next()).rejects.toThrow(
    /not a whole TFile/,
  );
});
