import { request } from "node:http";
import { userInfo } from "node:os";
import { expect, onTestFinished, test, vi } from "vitest";
import { ownContext } from "../support/context.js";
import { clusterFileSystems, freshHdfsFolder, independentHdfs, testCluster } from "../support/hadoop.js";

async function contextOnHdfs() {
  const fileSystems = await clusterFileSystems();
  return { sc: ownContext("local[2]", fileSystems.settings.entries), fileSystems };
}

test("the line that the last whole block of an open file cuts is read to its end", async () => {
  const { sc } = await contextOnHdfs();
  const path = `${await freshHdfsFolder()}/live.log`;
  const blockSize = 1 << 20;
  const query = `op=CREATE&blocksize=${blockSize}&user.name=${userInfo().username}`;
  const url = `${testCluster().urls.namenode}/webhdfs/v1${new URL(path).pathname}?${query}`;
  const redirect = await fetch(url, { method: "PUT", redirect: "manual" });
  const upload = request(redirect.headers.get("location"), { method: "PUT" }).on("error", () => {});
  onTestFinished(() => void upload.destroy());
  const lines = Array.from({ length: 15_000 }, (_, n) => String(n).padEnd(99, "."));
  upload.write(`${lines.join("\n")}\n`);

  const begun = lines.slice(0, Math.ceil(blockSize / 100));
  await vi.waitFor(
    async () => {
      expect((await independentHdfs().stat(path)).length).toBe(blockSize);
      expect((await sc.textFile(path, 3).collect()).at(-1)).toBe(begun.at(-1));
    },
    { timeout: 60_000, interval: 1000 },
  );
  expect(await sc.textFile(path, 3).collect()).toEqual(begun);
});

test("an appended file is read to a whole line, a replaced one is refused, and a dynamic overwrite keeps the rest", async () => {
  const { sc, fileSystems } = await contextOnHdfs();
  const folder = await freshHdfsFolder();
  const hdfs = await fileSystems.get(folder);
  await hdfs.write(`${folder}/log`, Buffer.from("a,100\nb,2"));
  const log = sc.textFile(`${folder}/log`);
  await log.getNumPartitions();
  await hdfs.append(`${folder}/log`, Buffer.from("50\nc,3\n"));
  expect(await log.collect()).toEqual(["a,100", "b,250"]);
  await hdfs.write(`${folder}/log`, Buffer.from("a,100\nb,250\nc,3\nd,4\n"), { overwrite: true });
  await expect(log.collect()).rejects.toThrow("replaced by a longer file");

  const options = { partitionBy: "day", mode: "overwrite", partitionOverwriteMode: "dynamic" };
  await sc
    .parallelize([
      { day: 1, n: 1 },
      { day: 2, n: 1 },
    ])
    .saveAsJsonFile(`${folder}/out`, options);
  await sc.parallelize([{ day: 2, n: 2 }]).saveAsJsonFile(`${folder}/out`, options);
  expect(await sc.jsonFile(`${folder}/out/*`).collect()).toEqual([
    { day: 1, n: 1 },
    { day: 2, n: 2 },
  ]);
});
