import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import type { HadoopCluster } from "../../../docker/cluster/cluster.js";
import { readAll } from "../../support/file-system-contract.js";
import { clusterFileSystems } from "../../support/hadoop.js";
import { spindle, succeeded, writeProgram } from "../../support/submit.js";
import { expectRightCounts, fsShell, onYarn, submitWordCount } from "../../support/word-count-job.js";

export const siteSettings = {
  "hadoop.proxyuser.alice.hosts": "*",
  "hadoop.proxyuser.alice.users": "bob",
  "hadoop.kms.proxyuser.alice.hosts": "*",
  "hadoop.kms.proxyuser.alice.users": "bob",
  "hadoop.proxyuser.hive.hosts": "*",
  "hadoop.proxyuser.hive.users": "*",
  // Not the DataNode, and not bob.
  "key.acl.strict.DECRYPT_EEK": "alice",
};

export function testSiteFeatures(clusterOf: () => HadoopCluster) {
  describe("on a site with encryption zones and proxy users", () => {
    let cluster: HadoopCluster;
    let words: Buffer;
    const secret = "/zones/strict/words.txt";

    beforeAll(async () => {
      cluster = clusterOf();
      const [keytab, file] = [join(cluster.folder, "security/services.keytab"), join(cluster.folder, "words.txt")];
      words = readFileSync(file);
      await cluster.java(join(import.meta.dirname, "Zones.java"), keytab);
      await cluster.java(fsShell, "-put", file, secret);
    });

    async function open(path: string, settings = {}) {
      const caFile = join(cluster.folder, "security/ca.pem");
      const fileSystems = await clusterFileSystems(cluster, { "spindle.hadoop.ssl.caFile": caFile, ...settings });
      const qualified = await fileSystems.qualify(path);
      return [await fileSystems.get(qualified), qualified] as const;
    }

    test("a job runs for another user, from a home in a zone, through a view, with the site's umask", async () => {
      const root = cluster.site["fs.defaultFS"];
      const settings = {
        "spark.hadoop.fs.defaultFS": "viewfs://site",
        "spark.hadoop.fs.viewfs.mounttable.site.link./tmp": `${root}/tmp`,
        "spark.hadoop.fs.viewfs.mounttable.site.link./user": `${root}/zones/open`,
        "spark.hadoop.fs.permissions.umask-mode": "002",
      };
      const job = submitWordCount(cluster, [...onYarn("cluster", settings), "--proxy-user", "bob"]);
      await expectRightCounts(cluster, [job]);
      const written = [job.folder, `${job.folder}/part-00000`, "/zones/open/bob"];
      expect(await cluster.java(fsShell, "-stat", "%u %a", ...written)).toBe("bob 775\nbob 664\nbob 700\n");
      const { stdout } = await succeeded(spindle(["status", "--json", await job.applicationId()], { cluster }));
      expect(JSON.parse(stdout)).toMatchObject({ user: "bob", finalStatus: "SUCCEEDED" });
    });

    test.each([[["list"]], [["fs", "ls", "/"]]])(
      "%s is refused for a user whom alice may not act for",
      async (args) => {
        const { code, stderr } = await spindle([...args, "--proxy-user", "hdfs"], { cluster });
        expect(stderr).toMatch(/not allowed to impersonate hdfs.*hadoop.proxyuser/);
        expect(code).toBe(1);
      },
    );

    test("where the DataNode may not use a zone's key, any range is read with the user's rights", async () => {
      const [fs, path] = await open(secret);
      expect((await readAll(fs.read(path))).equals(words)).toBe(true);
      for (const offset of [1, 16, 4099, words.length - 3]) {
        const expected = words.subarray(offset, offset + 70_000);
        expect((await readAll(fs.read(path, { offset, length: 70_000 }))).equals(expected)).toBe(true);
      }
      await expect(fs.write(`${path}.new`, words)).rejects.toThrow(/DECRYPT_EEK.*the KMS must let/);
      expect((await fs.list(path.replace("/words.txt", ""))).map((file) => file.path)).toEqual([path]);

      const [bobs] = await open(secret, { "spindle.hadoop.proxyUser": "bob" });
      await expect(readAll(bobs.read(path))).rejects.toThrow(/Permission denied.*The KMS .* refused.*bob/);
    });

    test("executors read that zone with the application's token, and write to another", async () => {
      const program = writeProgram(
        join(cluster.folder, "copy"),
        `import { SparkContext } from "spindle";
        const sc = new SparkContext();
        await sc.textFile("${secret}", 3).saveAsTextFile("/zones/open/copy");
        await sc.stop();`,
      );
      await succeeded(spindle(["submit", ...onYarn("client"), program], { cluster }));
      expect(await cluster.java(fsShell, "-cat", "/zones/open/copy/part-*")).toBe(String(words));
    });
  });
}
