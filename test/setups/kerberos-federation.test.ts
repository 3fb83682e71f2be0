import { describe, expect, test, vi } from "vitest";
import type { HadoopCluster } from "../../docker/cluster/cluster.js";
import { awaitZooKeeper, zooKeeper } from "../../docker/cluster/ha-profile.js";
import { host, type Plan, type PlanInput } from "../../docker/cluster/plan.js";
import { realm, securePlan } from "../../docker/cluster/secure-profile.js";
import { run } from "../../scripts/setup/run.js";
import { expectRightCounts, fsShell, onYarn, patiently, submitWordCount } from "../support/word-count-job.js";
import { expectJobsAcrossRouter, mountFar, onSecond, routerPlan } from "./hdfs-router.js";
import { changeDaemons, security, testFilesIn, useCluster, withoutKms, wordCountInto } from "./support.js";
import { peopleRealm, withTrustedRealm } from "./trusted-realm.js";

const queues = {
  "yarn.acl.enable": "true",
  "yarn.admin.acl": "yarn",
  "yarn.scheduler.capacity.root.queues": "default,private",
  "yarn.scheduler.capacity.root.acl_submit_applications": "yarn",
  "yarn.scheduler.capacity.root.acl_administer_queue": "yarn",
  "yarn.scheduler.capacity.root.default.capacity": "50",
  "yarn.scheduler.capacity.root.default.acl_submit_applications": "*",
  "yarn.scheduler.capacity.root.private.capacity": "50",
  "yarn.scheduler.capacity.root.private.acl_submit_applications": "bob",
};

/** The Router acts for its callers, and keeps its own delegation tokens in ZooKeeper. */
function plan(input: PlanInput): Plan {
  const base = withTrustedRealm(withoutKms(securePlan(input, routerPlan)), input);
  const port = input.nextPort();
  const router = {
    "dfs.federation.router.keytab.file": `${input.folder}/security/services.keytab`,
    "dfs.federation.router.kerberos.internal.spnego.principal": `HTTP/${host}@${realm}`,
    "zk-dt-secret-manager.zkConnectionString": `127.0.0.1:${port}`,
    "zk-dt-secret-manager.zkAuthType": "none",
  };
  const { daemons } = changeDaemons(base, /^router$/, ({ site, firstRun }) => ({
    site: { ...site, ...router },
    firstRun: `${awaitZooKeeper}; ${firstRun}`,
  }));
  const proxy = { "hadoop.proxyuser.hdfs.hosts": "*", "hadoop.proxyuser.hdfs.users": "*" };
  return {
    ...base,
    site: { ...base.site, "dfs.federation.router.kerberos.principal": `hdfs/${host}@${realm}` },
    serverSite: { ...base.serverSite, ...proxy, ...queues },
    daemons: [zooKeeper(port), ...daemons],
  };
}

async function mountAsSuperuser(cluster: HadoopCluster) {
  const logIn = (keytab: string, name: string) => run("kinit", ["-kt", security(cluster, keytab), name]);
  logIn("services.keytab", `hdfs/${host}`);
  await mountFar(cluster);
  logIn("alice.keytab", "alice");
}

describe("two nameservices and a Router, with Kerberos", () => {
  const clusterOf = useCluster("kerberos-federation", { version: "3.3", plan }, mountAsSuperuser);
  const withSecond = () => ({ "spark.kerberos.access.hadoopFileSystems": onSecond(clusterOf(), "") });
  const intoSecond = (settings = {}, options = {}) =>
    wordCountInto(clusterOf(), onSecond(clusterOf(), "/stored"), onYarn("cluster", settings), options);

  async function failureOf({ ended }) {
    const { code, stderr } = await ended;
    expect(code, stderr).toBe(1);
    return stderr;
  }

  testFilesIn("/far", clusterOf);

  test("jobs use the Router's tokens, in both deploy modes", () => expectJobsAcrossRouter(clusterOf()));

  test("a job writes to a second file system if it is listed, and is otherwise told to list it", async () => {
    await expectRightCounts(clusterOf(), [intoSecond(withSecond())]);
    const unlisted = intoSecond({ "spark.yarn.maxAppAttempts": "1" });
    expect(await failureOf(unlisted)).toMatch(/no delegation token for .*spark.kerberos.access.hadoopFileSystems/);
  });

  test("a mount table over two file systems gets a token for each", async () => {
    const cluster = clusterOf();
    const link = "spark.hadoop.fs.viewfs.mounttable.site.link";
    const first = `hdfs://${cluster.site["dfs.namenode.rpc-address.one"]}`;
    const settings = {
      "spark.hadoop.fs.defaultFS": "viewfs://site",
      [`${link}./tmp`]: `${first}/tmp`,
      [`${link}./user`]: `${first}/user`,
      [`${link}./far`]: onSecond(cluster, "/stored"),
    };
    await expectRightCounts(cluster, [wordCountInto(cluster, "/far", onYarn("cluster", settings))]);
  });

  test.each(["rest", "ipc"])("a user of a trusted realm submits over %s", async (protocol) => {
    const cluster = clusterOf();
    const env = { KRB5_CONFIG: `${security(cluster, "people/krb5.conf")}:${process.env.KRB5_CONFIG}` };
    const login = ["--principal", `carol@${peopleRealm}`, "--keytab", security(cluster, "people/carol.keytab")];
    const job = submitWordCount(cluster, [...onYarn("cluster", { "spindle.yarn.protocol": protocol }), ...login], {
      env,
    });
    await expectRightCounts(cluster, [job]);
    expect(await cluster.java(fsShell, "-stat", "%u", job.folder)).toBe("carol\n");
  });

  test.each(["rest", "ipc"])("a queue's refusal over %s names the user and the queue", async (protocol) => {
    const flags = [...onYarn("cluster", { "spindle.yarn.protocol": protocol }), "--queue", "private"];
    expect(await failureOf(submitWordCount(clusterOf(), flags))).toMatch(/alice.* queue .*private/);
  });

  test("a job that outlives its token says so", async () => {
    const lifetimeMs = 30_000;
    await clusterOf().restartDaemon("namenode2", { "dfs.namenode.delegation.token.max-lifetime": String(lifetimeMs) });
    const job = intoSecond({ ...withSecond(), "spark.yarn.maxAppAttempts": "1" }, { held: true });
    await job.halfWay();
    const expiry = Date.now() + lifetimeMs;
    await vi.waitUntil(() => Date.now() > expiry, patiently);
    job.release();
    expect(await failureOf(job)).toContain("delegation token has expired or was cancelled: submit it again");
  });
});
