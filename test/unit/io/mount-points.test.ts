import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Settings } from "../../../src/base/conf/settings.js";
import { beginOutput } from "../../../src/io/formats/output/job.js";
import { FileSystems } from "../../../src/io/fs/file-systems.js";

test("an overwrite replaces a folder inside a mount, and never the mount itself", async () => {
  const target = mkdtempSync(join(tmpdir(), "spindle-mount-"));
  onTestFinished(() => rmSync(target, { recursive: true }));
  mkdirSync(join(target, "inner"));
  writeFileSync(join(target, "inner/old"), "");
  const settings = new Settings({
    "spindle.hadoop.readSiteFiles": "false",
    "spark.hadoop.fs.viewfs.mounttable.site.link./data/sales": `file://${target}`,
  });
  const fileSystems = new FileSystems(settings);
  const overwrite = async (path: string, options = {}) =>
    (await beginOutput(fileSystems, settings, `viewfs://site${path}`, { mode: "overwrite", ...options })).commit([]);

  for (const path of ["/data/sales", "/data"]) await expect(overwrite(path)).rejects.toThrow("a mount point");
  expect(readdirSync(target, { recursive: true }).sort()).toEqual(["inner", "inner/old"]);

  await overwrite("/data/sales/inner");
  await overwrite("/data/sales", { partitionBy: ["day"], partitionOverwriteMode: "dynamic" });
  expect(readdirSync(target, { recursive: true }).sort()).toEqual(["_SUCCESS", "inner", "inner/_SUCCESS"]);
});
