import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { HadoopCluster, type Profile } from "../../../docker/cluster/cluster.js";
import { freePortBlock } from "../../../docker/cluster/ports.js";
import { schedulerSites } from "../../../docker/cluster/simple-profile.js";
import { Settings } from "../../../src/base/conf/settings.js";
import { openResourceManager } from "../../../src/cluster/yarn/submit.js";
import { FileSystems } from "../../../src/io/fs/file-systems.js";
import { decodeCredentials, type Token, tokenToUrlString } from "../../../src/io/hadoop/ipc/credentials.js";
import { testFileSystemContract } from "../../support/file-system-contract.js";
import { clusterFileSystems } from "../../support/hadoop.js";
import { spindle, succeeded } from "../../support/submit.js";
import {
  confFlags,
  deployModes,
  expectRightCounts,
  fsShell,
  type JobOptions,
  onYarn,
  patiently,
  putWords,
  stopJobs,
  submitWordCount,
  type WordCountJob,
} from "../../support/word-count-job.js";
import { testMetastore } from "./metastore.js";
import { siteSettings, testSiteFeatures } from "./site-features.js";

// One file, because all of it shares one cluster that takes long to start.

/** `secure-ha` adds standby masters, and fails both over under a job. */
const profile = (process.env.SPINDLE_TEST_SECURE_PROFILE || "secure") as Profile;

let cluster: HadoopCluster;
let fileSystems: FileSystems;
/** Waits half way while the tests before its own run, and so grows older than a token lives unless it is renewed. */
let long: { job: WordCountJob; tokens: Token[]; youngerToken: string };

const security = (file: string) => join(cluster.folder, "security", file);
const noTicket = () => ({ KRB5CCNAME: `FILE:${security("no-tickets")}` });
const ca = () => ({ "spindle.hadoop.ssl.caFile": security("ca.pem") });
const bobsStaging = { "spark.yarn.stagingDir": "/tmp" };
const noTrustStore = { "spark.hadoop.hadoop.ssl.client.conf": "none.xml" };

async function getJson(url: string, query = {}) {
  return JSON.parse((await (await fileSystems.http()).request({ method: "GET", url, query })).text);
}
const activeUrl = async (role: "namenode" | "resourcemanager") => cluster.urls[await cluster.active(role)];
const askHdfs = async (query: object, path = "/tmp") =>
  getJson(`${await activeUrl("namenode")}/webhdfs/v1${path}`, query);
const refusalOf = async (delegation: string) =>
  (await askHdfs({ op: "GETFILESTATUS", delegation })).RemoteException?.message;
const yarn = async (path: string) => getJson(`${await activeUrl("resourcemanager")}/ws/v1/cluster${path}`);
const application = async ({ name }: WordCountJob) => (await yarn("/apps")).apps?.app?.find((app) => app.name === name);

function useClusterEnvironment() {
  vi.unstubAllEnvs();
  for (const [name, value] of Object.entries(cluster.environment)) vi.stubEnv(name, value);
}

beforeAll(async () => {
  const site = { "dfs.namenode.delegation.token.renew-interval": "40000", ...siteSettings };
  cluster = await HadoopCluster.start({ profile, nodeManagers: 1, site });
  useClusterEnvironment();
  fileSystems = new FileSystems(new Settings());
  await putWords(cluster);

  const settings = {
    "spark.log.level": "debug",
    "spark.task.maxFailures": "1",
    "spark.files": security("ca.pem"),
    "spark.eventLog.enabled": "true",
    "spark.eventLog.dir": `file://${cluster.folder}/events`,
  };
  const flags = ["--master", "yarn-cluster", "--num-executors", "1", "--verbose", ...confFlags(settings)];
  const job = submitWordCount(cluster, flags, { held: true });
  const [{ tokenFile }] = await job.halfWay();
  const tokens = [...decodeCredentials(readFileSync(tokenFile)).tokens.values()];
  tokens.sort((a, b) => (a.kind < b.kind ? -1 : 1));
  long = { job, tokens, youngerToken: (await askHdfs({ op: "GETDELEGATIONTOKEN" })).Token.urlString };
});

afterAll(async () => {
  await stopJobs();
  await fileSystems?.close();
  await cluster?.stop();
});

test("word count runs in both deploy modes, and locally, with the user's ticket", async () => {
  const jobs = deployModes.map((mode) => submitWordCount(cluster, onYarn(mode)));
  await expectRightCounts(cluster, [...jobs, submitWordCount(cluster, ["--master", "local[2]"])]);
  for (const job of jobs) expect(await application(job)).toMatchObject({ user: "alice", finalStatus: "SUCCEEDED" });
});

test("a keytab does without a ticket, and a CA file without a trust store", async () => {
  const settings = { ...ca(), ...noTrustStore, "spark.yarn.stagingDir": "/tmp" };
  const flags = ["--principal", "bob", "--keytab", security("bob.keytab"), ...confFlags(settings)];
  const masters = [...deployModes.map((mode) => onYarn(mode)), ["--master", "local[2]"]];
  const jobs = masters.map((master) => submitWordCount(cluster, [...master, ...flags], { env: noTicket() }));
  await expectRightCounts(cluster, jobs);
  const written = [...jobs.map(({ folder }) => `${folder}/part-00000`), "/tmp/bob"];
  expect(await cluster.java(fsShell, "-stat", "%u", ...written)).toBe("bob\n".repeat(4));
});

test("a keytab logs in again when its ticket has run out", async ({ onTestFinished }) => {
  const lifetimeSeconds = 5;
  writeFileSync(security("short.conf"), `[libdefaults]\nticket_lifetime = ${lifetimeSeconds}s\n`);
  vi.stubEnv("KRB5_CONFIG", `${security("short.conf")}:${security("krb5.conf")}`);
  vi.stubEnv("KRB5_CLIENT_KTNAME", undefined);
  onTestFinished(useClusterEnvironment);
  const login = { ...ca(), "spark.kerberos.principal": "bob", "spark.kerberos.keytab": security("bob.keytab") };
  // Each new client has no cookie yet, and so needs a ticket.
  const home = async () => (await clusterFileSystems(cluster, login)).qualify(".");
  const logins = () => readFileSync(cluster.logFile("kdc"), "utf8").match(/AS_REQ.*ISSUE.* bob@/g)?.length ?? 0;

  expect(await home()).toMatch(/\/user\/bob$/);
  const before = logins();
  await sleep((lifetimeSeconds + 1) * 1000);
  expect(await home()).toMatch(/\/user\/bob$/);
  expect(logins()).toBeGreaterThan(before);
});

test("one setting puts TLS between the driver, the ApplicationMaster and the executors", async () => {
  const firstPort = await freePortBlock();
  const jobs = deployModes.map((mode, index) => {
    const settings = { "spark.ssl.rpc.enabled": "true", "spark.driver.port": String(firstPort + index) };
    return submitWordCount(cluster, onYarn(mode, { ...settings, "spark.executor.instances": "2" }), { held: true });
  });
  for (const [index, job] of jobs.entries()) {
    await job.halfWay(2);
    // The driver's greeting demands TLS, and a peer that differs is refused.
    const socket = connect(firstPort + index, "127.0.0.1");
    const [greeting] = await once(socket, "data");
    socket.destroy();
    expect(greeting.toString("latin1", 0, 9)).toBe("spindle1\x01");
    job.release();
  }
  await expectRightCounts(cluster, jobs);
});

describe("a submission fails plainly", () => {
  async function expectFailure(message: RegExp, flags: string[], options?: JobOptions) {
    const job = submitWordCount(cluster, flags, options);
    const { code, stderr } = await job.ended;
    expect(stderr).toMatch(message);
    expect(code).toBe(1);
    return job;
  }

  async function expectRefusal(message: RegExp, flags: string[], options?: JobOptions) {
    const job = await expectFailure(message, flags, options);
    expect(job.output.stderr).not.toMatch(/^\s+at /m);
    expect(await application(job)).toBeUndefined();
  }

  test.each(deployModes)("with no ticket, in %s mode", (mode) =>
    expectRefusal(/you have no ticket. Run kinit, or pass --principal/, onYarn(mode), { env: noTicket() }),
  );

  test("with an expired ticket", async () => {
    const env = { KRB5CCNAME: `FILE:${security("old-tickets")}` };
    const options = { env: { ...process.env, ...env } };
    execFileSync("kinit", ["-l", "2s", "-kt", security("alice.keytab"), "alice"], options);
    // GSSAPI goes by whole seconds, and takes a ticket throughout the one in which klist first calls it expired.
    const surelyExpired = Date.now() + 4000;
    await vi.waitUntil(() => Date.now() > surelyExpired, patiently);
    await expectRefusal(/ticket has expired. Run kinit/, onYarn("cluster"), { env });
  });

  test("with another principal's keytab", () => {
    const login = ["--principal", "alice", "--keytab", security("bob.keytab")];
    return expectRefusal(/Cannot log in as alice with .*bob.keytab/, [...onYarn("cluster"), ...login]);
  });

  test("with a certificate that nobody vouches for", () =>
    expectRefusal(/is not trusted.*spindle.hadoop.ssl.caFile/, onYarn("cluster", noTrustStore)));

  test("with a path that is denied", async () => {
    const message = /Permission denied: hdfs:.*user=alice, access=WRITE.*Ask the path's owner/;
    await expectFailure(message, onYarn("cluster"), { output: "/denied/output" });
  });

  test("with less RPC protection than the cluster demands", async () => {
    const settings = { "spark.hadoop.hadoop.rpc.protection": "authentication", "spark.yarn.maxAppAttempts": "1" };
    await expectFailure(/Make hadoop.rpc.protection agree with the cluster's/, onYarn("cluster", settings));
  });
});

test("certificates go unchecked only on request", async () => {
  const root = `${(await activeUrl("namenode")).replace("https", "swebhdfs")}/`;
  const status = async (settings = {}) => (await (await clusterFileSystems(cluster, settings)).get(root)).status(root);
  await expect(status()).rejects.toThrow("is not trusted");
  expect(await status({ "spindle.hadoop.ssl.verify": "false" })).toMatchObject({ isDirectory: true });
});

describe("WebHDFS with SPNEGO and a CA file", () => {
  let count = 0;
  testFileSystemContract(async () => {
    const withCaFile = await clusterFileSystems(cluster, ca());
    const folder = await withCaFile.qualify(`test-${count++}`);
    expect(folder).toContain("/user/alice/test-");
    const fs = await withCaFile.get(folder);
    await fs.mkdir(folder);
    return { fs, folder };
  });
});

testSiteFeatures(() => cluster);
testMetastore(() => cluster);

test("a job outlives its token's renewal interval, shows the token in no log, and has it cancelled", async () => {
  const { job, tokens, youngerToken } = long;
  expect(tokens.map(({ kind }) => kind)).toEqual(["HDFS_DELEGATION_TOKEN", "kms-dt"]);
  await vi.waitFor(async () => expect(await refusalOf(youngerToken)).toContain("expired"), patiently);
  if (profile === "secure-ha") {
    await cluster.killDaemon(await cluster.active("resourcemanager"));
    const successor = cluster.logFile(await cluster.active("resourcemanager"));
    await vi.waitUntil(() => readFileSync(successor, "utf8").includes("Renew Kind: HDFS_DELEGATION_TOKEN"), patiently);
    await cluster.killDaemon(await cluster.active("namenode"));
  }
  job.release();
  await expectRightCounts(cluster, [job]);

  const logFolder = join(cluster.daemonFolder("nodemanager1"), "containers", await job.applicationId());
  const containerLogs = readdirSync(logFolder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => readFileSync(join(entry.parentPath, entry.name), "utf8"))
    .join();
  expect(containerLogs).toContain("Starting executor 1");
  expect(containerLogs).toContain("HADOOP_TOKEN_FILE_LOCATION");
  const eventLogs = readdirSync(join(cluster.folder, "events")).map((name) => join(cluster.folder, "events", name));
  expect(eventLogs).toHaveLength(1);
  const daemonLogs = cluster.daemons.map((name) => cluster.logFile(name));
  const texts = {
    containerLogs,
    ...job.output,
    report: JSON.stringify(await application(job)),
    ...Object.fromEntries([...eventLogs, ...daemonLogs].map((file) => [file, readFileSync(file, "utf8")])),
  };
  const { password } = tokens[0];
  // A redirect spells the token with another kind and service, which come last.
  const urlStart = tokenToUrlString(tokens[0]).slice(0, 4 * Math.floor((tokens[0].identifier.length + 12) / 3));
  const spellings = [urlStart, ...(["base64url", "base64", "hex"] as const).map((name) => password.toString(name))];
  const leaks = Object.entries(texts).filter(([, text]) => spellings.some((secret) => text.includes(secret)));
  expect(leaks.map(([name]) => name)).toEqual([]);

  await vi.waitFor(
    async () => expect(await refusalOf(tokenToUrlString(tokens[0]))).toContain("can't be found"),
    patiently,
  );
  // The ApplicationMaster removed its files while the token was still good.
  const staged = await askHdfs({ op: "LISTSTATUS" }, "/user/alice/.spindleStaging");
  expect(staged.FileStatuses.FileStatus).toEqual([]);
});

test("list and kill reach a running application", async () => {
  const job = submitWordCount(cluster, onYarn("cluster"), { held: true });
  await job.halfWay();
  const id = await job.applicationId();
  const run = async (...args: string[]) => (await succeeded(spindle(args, { cluster }))).stdout;
  expect(await run("list")).toContain(id);
  await run("kill", id);
  expect((await job.ended).stderr).toContain("KILLED");
});

describe("under the Fair Scheduler, with no login on its web port, and daemons that offer every RPC protection", () => {
  beforeAll(async () => {
    const site = { "hadoop.rpc.protection": "authentication,integrity,privacy" };
    const noWebLogin = {
      "hadoop.http.filter.initializers": "org.apache.hadoop.http.lib.StaticUserWebFilter",
      "hadoop.http.authentication.type": "simple",
    };
    await cluster.killDaemon("nodemanager1", { withContainers: true });
    await Promise.all([
      cluster.restartDaemon(await cluster.active("resourcemanager"), {
        ...site,
        ...noWebLogin,
        ...schedulerSites.fair,
      }),
      cluster.restartDaemon("nodemanager1", site),
    ]);
    expect((await yarn("/scheduler")).scheduler.schedulerInfo.type).toBe("fairScheduler");
  });

  test("word count runs at authentication and at integrity", async () => {
    await expectRightCounts(cluster, [
      submitWordCount(cluster, onYarn("client", { "spark.hadoop.hadoop.rpc.protection": "authentication" })),
      submitWordCount(cluster, onYarn("cluster", { "spark.hadoop.hadoop.rpc.protection": "integrity" })),
    ]);
  });

  test("REST is refused, and doctor says that Hadoop IPC is used", async () => {
    const { stderr } = await submitWordCount(cluster, onYarn("cluster", { "spindle.yarn.protocol": "rest" })).ended;
    expect(stderr).toContain("The default static user cannot carry out this operation");
    const flags = confFlags({ "spindle.yarn.node": `local:${process.execPath}` });
    const { stdout } = await succeeded(spindle(["doctor", ...flags], { cluster }));
    expect(stdout).toContain("submits over Hadoop IPC, not REST. Its web server takes you for dr.who.");
  });

  test("a job is submitted for another user, listed and killed, with privacy", async () => {
    const flags = ["--proxy-user", "bob", ...confFlags({ "spark.hadoop.hadoop.rpc.protection": "privacy" })];
    const job = submitWordCount(cluster, [...onYarn("cluster", bobsStaging), ...flags], { held: true });
    await job.halfWay();
    const id = await job.applicationId();
    const run = async (...args: string[]) => (await succeeded(spindle([...args, ...flags], { cluster }))).stdout;
    expect(JSON.parse(await run("list", "--json"))).toContainEqual(expect.objectContaining({ id, user: "bob" }));
    expect(await run("kill", id)).toBe(`Killed ${id}.\n`);
    expect((await job.ended).stderr).toContain("KILLED");
    expect(await application(job)).toMatchObject({ user: "bob", state: "KILLED" });
  });

  test("with no ticket, it says so", async () => {
    const { stderr } = await spindle(["list"], { cluster, env: noTicket() });
    expect(stderr).toMatch(/you have no ticket. Run kinit/);
  });

  test("its queues are read over REST too", async () => {
    const overRest = await clusterFileSystems(cluster, { ...ca(), "spindle.yarn.protocol": "rest" });
    expect(await (await openResourceManager(overRest)).queues()).toEqual(["root.default"]);
  });

  test("a queue that takes no applications is refused, with those that do", async () => {
    const { code, stderr } = await submitWordCount(cluster, [...onYarn("cluster"), "--queue", "root"]).ended;
    expect(stderr).toContain("The cluster has: root.default.");
    expect(code).toBe(1);
  });
});
