import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import type { HadoopCluster } from "../../../docker/cluster/cluster.js";
import { realm } from "../../../docker/cluster/secure-profile.js";
import { spindle, succeeded, writeProgram } from "../../support/submit.js";
import { confFlags, fsShell, onYarn } from "../../support/word-count-job.js";
import { freePort, startMetastore, writeSite } from "../sql/hive/servers.js";

export function testMetastore(clusterOf: () => HadoopCluster) {
  describe("a Hive metastore with Kerberos", () => {
    let cluster: HadoopCluster;
    let folder: string;
    let stop: (() => Promise<void>) | undefined;

    beforeAll(async () => {
      cluster = clusterOf();
      folder = join(cluster.folder, "metastore");
      mkdirSync(folder);
      const port = await freePort();
      const shared = {
        "hive.metastore.sasl.enabled": true,
        "hive.metastore.kerberos.principal": `hive/_HOST@${realm}`,
      };
      writeSite(join(folder, "hive-site.xml"), { ...shared, "hive.metastore.uris": `thrift://localhost:${port}` });
      const hiveSite = {
        ...shared,
        "hive.metastore.kerberos.principal": `hive/localhost@${realm}`,
        "hive.metastore.kerberos.keytab.file": join(cluster.folder, "security/services.keytab"),
        "hive.metastore.warehouse.dir": `${cluster.site["fs.defaultFS"]}/tmp`,
        "hive.warehouse.subdir.inherit.perms": false,
      };
      const coreSite = {
        ...cluster.site,
        "hadoop.rpc.protection": "authentication,integrity,privacy",
        "hadoop.proxyuser.alice.hosts": "*",
        "hadoop.proxyuser.alice.users": "bob",
      };
      const kerberos = [`-Djava.security.krb5.conf=${cluster.environment.KRB5_CONFIG}`];
      stop = await startMetastore(folder, port, hiveSite, coreSite, kerberos);
    });
    afterAll(() => stop?.());

    const run = (args: string[], env = {}) => spindle(args, { cluster, env: { HIVE_CONF_DIR: folder, ...env } });
    const sql = (text: string, flags: string[] = [], env = {}) =>
      run(["sql", "--master", "local[1]", "-o", "csv", "-e", text, ...flags], env);
    const protection = (level: string) => confFlags({ "spark.hadoop.hadoop.rpc.protection": level });
    // More than one of SASL's 64 KB buffers, in both directions.
    const wide = Array.from({ length: 3000 }, (_, index) => `column_number_${index} int`).join(", ");

    test("takes a ticket, and a token for a driver on the cluster and for another user", async () => {
      await succeeded(sql("create table visits (n int) stored as parquet; insert into visits values (1), (2)"));
      const program = writeProgram(
        folder,
        `import { SparkSession } from "spindle/sql";
        const spark = SparkSession.builder().enableHiveSupport().getOrCreate();
        await spark.table("visits").selectExpr("n * 10 n").write.saveAsTable("tens");
        await spark.execute("create table wide (${wide}) stored as parquet");
        if ((await spark.table("wide").dtypes()).length !== 3000) throw new Error("Columns are missing.");
        await spark.stop();`,
      );
      await succeeded(run(["submit", ...onYarn("cluster"), program]));
      const asBob = ["--proxy-user", "bob", ...protection("integrity")];
      const [total] = await Promise.all([
        succeeded(sql("select sum(n) total from tens", protection("authentication"))),
        succeeded(sql("create table bobs (n int) stored as parquet", asBob)),
      ]);
      expect(total.stdout).toBe("total\n30\n");
      const owners = await cluster.java(fsShell, "-stat", "%u", "/tmp/visits", "/tmp/wide", "/tmp/bobs");
      expect(owners).toBe("alice\nalice\nbob\n");
    });

    test("says what is missing", async () => {
      const program = writeProgram(
        folder,
        `import { SparkSession } from "spindle/sql";
        await SparkSession.builder().getOrCreate().table("visits").count();`,
      );
      const [noTicket, noRight, noToken] = await Promise.all([
        sql("show tables", [], { KRB5CCNAME: `FILE:${folder}/no-tickets` }),
        sql("show tables", ["--proxy-user", "hdfs"]),
        run(["submit", ...onYarn("cluster", { "spark.security.credentials.hive.enabled": "false" }), program]),
      ]);
      expect(noTicket.stderr).toContain("you have no ticket");
      expect(noRight.stderr).toMatch(/gave no delegation token.*not allowed to impersonate hdfs/);
      expect(noToken.stderr).toContain("The application has no delegation token for it");
    });
  });
}
