import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../support/context.js";
import { freshHdfsFolder, independentHdfs, testCluster } from "../support/hadoop.js";
import { spindle, succeeded } from "../support/submit.js";

test("spindle fs puts, gets and removes files on HDFS", async () => {
  const [cluster, hdfs, cwd, folder] = [testCluster(), independentHdfs(), tempFolder(), await freshHdfsFolder()];
  const fs = (...args: string[]) => spindle(["fs", ...args], { cluster, cwd });
  const bare = new URL(folder).pathname;
  const data = randomBytes(2 ** 21);
  mkdirSync(join(cwd, "in"));
  writeFileSync(join(cwd, "in/a é"), data);
  writeFileSync(join(cwd, "in/b"), "text");

  await succeeded(fs("put", "in", bare));
  expect((await hdfs.read(`${folder}/in/a é`)).equals(data)).toBe(true);
  expect((await fs("put", "in", bare)).stderr).toContain("Already exists");
  await succeeded(fs("get", `${bare}/in/*`, "back/"));
  expect(readFileSync(join(cwd, "back/a é")).equals(data)).toBe(true);

  const { stderr } = await succeeded(fs("rm", "-c", "spark.hadoop.fs.trash.interval=60", `${bare}/in/b`));
  const trashed = /at (\S+\/\.Trash\/Current\/\S+)/.exec(stderr)[1];
  expect(String(await hdfs.read(trashed))).toBe("text");
  expect((await succeeded(fs("rm", "-r", `${bare}/in`, trashed))).stderr).toMatch(/^(Deleted .*\n){2}$/);
  expect(await hdfs.list(folder)).toEqual([]);
});
