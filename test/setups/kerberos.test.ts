import { randomBytes, randomUUID } from "node:crypto";
import { existsSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import type { HadoopCluster } from "../../docker/cluster/cluster.js";
import { hadoopJarFolder, httpFsJarFolder, kmsJarFolder } from "../../docker/cluster/jars.js";
import { host, type Plan, type PlanInput } from "../../docker/cluster/plan.js";
import { realm, securePlan } from "../../docker/cluster/secure-profile.js";
import { simplePlan } from "../../docker/cluster/simple-profile.js";
import { run } from "../../scripts/setup/run.js";
import { readAll } from "../support/file-system-contract.js";
import { spindle, start, succeeded, writeProgram } from "../support/submit.js";
import {
  confFlags,
  deployModes,
  expectRightCounts,
  fsShell,
  onYarn,
  patiently,
  submitWordCount,
} from "../support/word-count-job.js";
import { heimdal, withHeimdalKdc } from "./heimdal.js";
import { sssdKcmScript } from "./sssd.js";
import { changeDaemons, openPath, security, testFilesIn, useCluster } from "./support.js";

async function makeZone(cluster: HadoopCluster, cipher: string) {
  const keytab = security(cluster, "services.keytab");
  await cluster.java(join(import.meta.dirname, "Zone.java"), `hdfs/${host}`, keytab, cipher);
}

/** The DataNode may not use the zone's key, so Spindle decrypts. */
const strictKey = { "key.acl.strict.DECRYPT_EEK": "alice" };

function testJobsAndZone(clusterOf: () => HadoopCluster) {
  test("word count runs in client mode over REST, and in cluster mode over Hadoop IPC", async () => {
    const cluster = clusterOf();
    const protocols = ["rest", "ipc"];
    const flags = deployModes.map((mode, index) => onYarn(mode, { "spindle.yarn.protocol": protocols[index] }));
    await expectRightCounts(
      cluster,
      flags.map((each) => submitWordCount(cluster, each)),
    );
  });

  test("this process and executors decrypt what Hadoop's client wrote in a zone", async () => {
    const cluster = clusterOf();
    const [file, secret, copy] = [join(cluster.folder, "words.txt"), "/zone/words.txt", `/tmp/${randomUUID()}`];
    const words = readFileSync(file);
    await cluster.java(fsShell, "-put", "-f", file, secret);
    const [fs, path] = await openPath(cluster, secret);
    for (const offset of [0, 4099]) {
      expect((await readAll(fs.read(path, { offset }))).equals(words.subarray(offset))).toBe(true);
    }
    const program = writeProgram(
      join(cluster.folder, "copy"),
      `import { SparkContext } from "spindle";
      const sc = new SparkContext();
      await sc.textFile("${secret}", 3).saveAsTextFile("${copy}");
      await sc.stop();`,
    );
    await succeeded(spindle(["submit", ...onYarn("cluster"), program], { cluster }));
    expect(await cluster.java(fsShell, "-cat", `${copy}/part-*`)).toBe(String(words));
  });
}

function httpFsPlan(input: PlanInput): Plan {
  const plan = securePlan({ ...input, httpFs: true }, simplePlan);
  const keytab = join(input.folder, "security/services.keytab");
  const login = (prefix: string, name: string) => ({
    [`${prefix}.authentication.type`]: "kerberos",
    [`${prefix}.authentication.kerberos.principal`]: `${name}/${host}@${realm}`,
    [`${prefix}.authentication.kerberos.keytab`]: keytab,
  });
  // The account HTTP stands for HttpFS's own, and acts for its callers.
  const proxy = ["hadoop", "hadoop.kms"].flatMap((prefix) =>
    ["hosts", "users"].map((what) => [`${prefix}.proxyuser.HTTP.${what}`, "*"]),
  );
  const withProxy = { ...plan, serverSite: { ...plan.serverSite, ...Object.fromEntries(proxy) } };
  return changeDaemons(withProxy, /^httpfs$/, ({ command, site }) => ({
    command: command.replace("$home/httpfs-lib", httpFsJarFolder()),
    site: { ...site, ...login("httpfs", "HTTP"), ...login("httpfs.hadoop", "HTTP"), "httpfs.ssl.enabled": "true" },
  }));
}

describe("Hadoop 3.3.6 with MIT Kerberos", () => {
  const options = { version: "3.3", plan: httpFsPlan, site: strictKey };
  const clusterOf = useCluster("kerberos-3.3", options, (cluster) => makeZone(cluster, "AES/CTR/NoPadding"));

  testJobsAndZone(clusterOf);

  describe("through HttpFS over HTTPS", () => {
    const gateway = () => ({ "spindle.hadoop.gateway.webhdfsUrl": `${clusterOf().urls.httpfs}/webhdfs/v1` });

    describe("in a zone whose key the DataNode may not use", () => testFilesIn("/zone", clusterOf, gateway));

    test("Hadoop's client reads what was written there", async () => {
      const text = randomBytes(100_000).toString("hex");
      const [fs, path] = await openPath(clusterOf(), `/zone/${randomUUID()}`, gateway());
      await fs.write(path, Buffer.from(text));
      expect(await clusterOf().java(fsShell, "-cat", path)).toBe(text);
    });

    test("a job gets its files and its tokens", async () => {
      await expectRightCounts(clusterOf(), [submitWordCount(clusterOf(), onYarn("cluster", gateway()))]);
    });
  });

  describe("with the ticket in", () => {
    /** Submitting over IPC with privacy uses both the `kerberos` package and the GSSAPI library itself. */
    async function expectBobsJob(env: Record<string, string>) {
      const cluster = clusterOf();
      const settings = { "spindle.yarn.protocol": "ipc", "spark.yarn.stagingDir": "/tmp" };
      const job = submitWordCount(cluster, [...onYarn("cluster"), ...confFlags(settings)], { env });
      await expectRightCounts(cluster, [job]);
      expect(await cluster.java(fsShell, "-stat", "%u", job.folder)).toBe("bob\n");
    }
    const logIn = (kinit: string, env: object) =>
      run(kinit, ["-k", "-t", security(clusterOf(), "bob.keytab"), "bob"], { env: { ...process.env, ...env } });

    test("the kernel's keyring", async () => {
      const env = { KRB5CCNAME: `KEYRING:user:${randomUUID()}` };
      logIn("kinit", env);
      onTestFinished(() => void run("kdestroy", ["-A"], { env: { ...process.env, ...env } }));
      await expectBobsJob(env);
    });

    test.each([
      ["Heimdal", () => `LD_LIBRARY_PATH=${heimdal().env.LD_LIBRARY_PATH} exec ${heimdal().kcm}`],
      ["SSSD", sssdKcmScript],
    ])("the KCM server of %s", async (_, command) => {
      const folder = mkdtempSync(security(clusterOf(), "kcm-"));
      const socket = join(folder, ".heim_org.h5l.kcm-socket");
      // Its socket is always in /run, so it gets a /run of its own.
      const server = start("unshare", ["--mount", "sh", "-ec", `mount --bind "$0" /run; ${command()}`, folder]);
      onTestFinished(async () => {
        server.child.kill();
        await server.ended;
      });
      await vi.waitUntil(() => existsSync(socket) || server.child.exitCode !== null, patiently);
      expect(server.child.exitCode, server.output.stderr).toBeNull();
      writeFileSync(join(folder, "kcm.conf"), `[libdefaults]\nkcm_socket = ${socket}\n`);
      const env = { KRB5CCNAME: "KCM:", KRB5_CONFIG: `${join(folder, "kcm.conf")}:${process.env.KRB5_CONFIG}` };
      logIn("kinit", env);
      await expectBobsJob(env);
    });

    test("a file that Heimdal's kinit wrote", async () => {
      const env = { KRB5CCNAME: `FILE:${security(clusterOf(), "heimdal-tickets")}` };
      logIn(heimdal().kinit, { ...env, ...heimdal().env });
      await expectBobsJob(env);
    });
  });
});

/** The KMS of 3.5.0 could not be fetched, so that of 3.4 serves. */
function heimdalPlan(input: PlanInput): Plan {
  const plan = withHeimdalKdc(securePlan(input, simplePlan), input.folder);
  const { kms: _, ...urls } = plan.urls;
  return changeDaemons({ ...plan, urls }, /^kms$/, ({ command }) => ({
    command: command.replace("$home/kms-lib/*:$lib", `${kmsJarFolder("3.4")}/*:${hadoopJarFolder("3.4")}`),
  }));
}

describe("Hadoop 3.5.0 with Heimdal's KDC, and SM4", () => {
  const cipher = "SM4/CTR/NoPadding";
  const site = {
    ...strictKey,
    "hadoop.security.crypto.cipher.suite": cipher,
    "hadoop.security.crypto.jce.provider": "BC",
  };
  const options = { version: "3.5", plan: heimdalPlan, site };
  testJobsAndZone(useCluster("kerberos-3.5", options, (cluster) => makeZone(cluster, cipher)));
});
