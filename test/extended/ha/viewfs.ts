import { randomBytes } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import type { HadoopCluster } from "../../../docker/cluster/cluster.js";
import { testFileSystemContract } from "../../support/file-system-contract.js";
import { clusterFileSystems } from "../../support/hadoop.js";
import { spindle, succeeded } from "../../support/submit.js";
import { confFlags, fsShell } from "../../support/word-count-job.js";

export function testViewFs(clusterOf: () => HadoopCluster) {
  describe("viewfs", () => {
    const table = (links: Record<string, string>, prefix = "spark.hadoop.") =>
      Object.fromEntries(
        Object.entries(links).map(([name, target]) => [`${prefix}fs.viewfs.mounttable.site.${name}`, target]),
      );
    const open = async (links: Record<string, string>, settings = {}) =>
      (await clusterFileSystems(clusterOf(), { ...table(links), ...settings })).get("viewfs://site/");

    testFileSystemContract(async () => {
      const fs = await open({ "link./data/new": "hdfs://mycluster/tmp" });
      const folder = `viewfs://site/data/new/${randomBytes(6).toString("hex")}`;
      await fs.mkdir(folder);
      return { fs, folder };
    });

    test("shows the tree that Hadoop's own client shows, and keeps its mount points", async () => {
      const cluster = clusterOf();
      const disk = join(cluster.folder, "disk");
      mkdirSync(disk);
      writeFileSync(join(disk, "f"), "disk");
      const stored = "hdfs://mycluster/tmp/view";
      const hdfs = await (await clusterFileSystems(cluster)).get(stored);
      for (const name of ["one/f", "one/deep/g", "rest/top", "rest/data/c/f", "rest/data/a/hidden"]) {
        await hdfs.write(`${stored}/${name}`, Buffer.from(name));
      }
      const links = {
        "link./data/a": `${stored}/one`,
        "link./data/b": `file://${disk}`,
        linkFallback: `${stored}/rest`,
      };
      const fs = await open(links);

      const walk = async (folder: string): Promise<string[]> => {
        const found = (await fs.list(folder)).map(async ({ path, isDirectory }) => [
          path,
          ...(isDirectory ? await walk(path) : []),
        ]);
        return (await Promise.all(found)).flat();
      };
      const definitions = Object.entries({ ...table(links, ""), "fs.viewfs.mount.links.as.symlinks": false });
      const flags = definitions.map(([name, value]) => `-D${name}=${value}`);
      const theirs = await cluster.java(fsShell, ...flags, "-ls", "-R", "-C", "viewfs://site/");
      expect((await walk("viewfs://site/")).sort()).toEqual(theirs.trim().split("\n").sort());

      const command = (...args: string[]) => spindle(["fs", ...args, ...confFlags(table(links))], { cluster });
      expect((await succeeded(command("cat", "viewfs://site/data/*/f"))).stdout).toBe("one/fdiskrest/data/c/f");
      await expect(fs.delete("viewfs://site/data/a", { recursive: true })).rejects.toThrow("a mount point");
      await expect(fs.rename("viewfs://site/data", "viewfs://site/x")).rejects.toThrow("a mount point");
      await expect(fs.rename("viewfs://site/data/a/f", "viewfs://site/data/b/g")).rejects.toThrow("copy it");

      const trash = ["-c", "spark.hadoop.fs.trash.interval=60"];
      const { stderr } = await succeeded(command("rm", ...trash, "viewfs://site/data/a/f"));
      expect(await hdfs.status(stderr.trim().replace(/.* at /, ""))).toMatchObject({ length: 5 });
    });

    test("refuses what it cannot follow", async () => {
      const fs = await open({ "link./data": "hdfs://mycluster/tmp" });
      await expect(fs.mkdir("viewfs://site/else")).rejects.toThrow("none of the mount table's folders: /data");
      await expect(open({})).rejects.toThrow("has no mount table");
      await expect(open({ "linkNfly../data": "hdfs://mycluster/a,hdfs://mycluster/b" })).rejects.toThrow("linkNfly");
      const overloaded = await clusterFileSystems(clusterOf(), {
        "spark.hadoop.fs.hdfs.impl": "org.apache.hadoop.hdfs.ViewDistributedFileSystem",
        "spark.hadoop.fs.viewfs.mounttable.mycluster.link./data": "hdfs://mycluster/tmp",
      });
      await expect(overloaded.get("hdfs://mycluster/data")).rejects.toThrow("Write viewfs://mycluster/");
    });
  });
}
