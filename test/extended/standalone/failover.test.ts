import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { zooKeeperClasspath } from "../../../scripts/setup/zookeeper.js";
import { until } from "../../support/waiting.js";
import { Cluster, Command, conf, gatedAnswer, program, spindleOn } from "./support.js";

const oneCore = ["--total-executor-cores", "1"];
let cluster: Cluster;
let zooKeeper: Command;

function startZooKeeper() {
  const host = cluster.hosts.get("client");
  const lines = ["tickTime=500", `dataDir=${host.disk}/zookeeper`, "clientPort=2181", "admin.enableServer=false"];
  // A busy disk could otherwise hold a write up for longer than a master's lease.
  writeFileSync(join(host.disk, "zoo.cfg"), [...lines, "forceSync=no"].join("\n"));
  const options = ["-Xmx128m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", zooKeeperClasspath()];
  zooKeeper = new Command(
    host.spawn("java", [...options, "org.apache.zookeeper.server.ZooKeeperServerMain", "zoo.cfg"]),
  );
}

const otherThan = (name) => cluster.masters.find((each) => each !== name);

/** One application in each deploy mode, both in the middle of their last stage. */
async function startJobs() {
  const runs = [[], ["--deploy-mode", "cluster"]].map((mode) =>
    cluster.submit(...mode, ...oneCore, program("gated.ts")),
  );
  await Promise.all(runs.map((run) => run.id()));
  await until(() => cluster.waitingTasks() === 2);
  return runs;
}

/** They must have kept their first driver and executor throughout. */
async function finishJobs(runs: Command[]) {
  cluster.openGate();
  for (const [drivers, run] of runs.entries()) {
    expect(await run.succeeds()).toBe(gatedAnswer);
    expect(await cluster.status(await run.id())).toMatchObject({ state: "SUCCEEDED", attempt: drivers });
    expect(run.stderr).not.toContain("Lost executor");
  }
}

beforeAll(async () => {
  cluster = await Cluster.start(["m1", "m2"], {
    "spark.deploy.recoveryMode": "ZOOKEEPER",
    // The first address has no server.
    "spark.deploy.zookeeper.url": "client:2182,client:2181",
    "spark.deploy.zookeeper.dir": "/teams/etl",
    "spindle.deploy.zookeeper.sessionTimeout": "4s",
  });
  startZooKeeper();
  await Promise.all([
    ...cluster.masters.map((name) => cluster.startMaster(name)),
    cluster.startWorker("w1"),
    cluster.startWorker("w2"),
  ]);
});
beforeEach(() => cluster.closeGate());
afterAll(() => cluster?.hosts.stop());

test("the leader is killed: running jobs go on, and the standby takes a new one", async () => {
  const runs = await startJobs();
  const leader = await cluster.leader();
  expect((await cluster.view(otherThan(leader))).status).toBe("STANDBY");
  await cluster.daemons.get(leader).signal("SIGKILL");
  const late = cluster.submit(...oneCore, program("gated.ts"));
  await until(() => cluster.waitingTasks() === 3);
  await finishJobs(runs);
  expect(await late.succeeds()).toBe(gatedAnswer);
  await cluster.startMaster(leader);
});

test("a leader that is cut off has stopped leading by the time that the standby starts", async () => {
  const runs = await startJobs();
  const leader = await cluster.leader();
  cluster.hosts.get(leader).cutOff();
  await until(async () => (await cluster.view(otherThan(leader))).status === "ALIVE");
  expect((await cluster.view(leader)).status).toBe("STANDBY");
  await cluster.leader([otherThan(leader)]);
  await finishJobs(runs);
  cluster.hosts.get(leader).heal();
});

test("a leader that was frozen knows, in its first answer, that it no longer leads", async () => {
  const leader = await cluster.leader();
  void cluster.daemons.get(leader).signal("SIGSTOP");
  await cluster.leader([otherThan(leader)]);
  // It cannot learn this from ZooKeeper.
  cluster.hosts.get(leader).cutOff();
  const firstAnswer = cluster.view(leader);
  void cluster.daemons.get(leader).signal("SIGCONT");
  expect((await firstAnswer).status).toBe("STANDBY");
  cluster.hosts.get(leader).heal();
});

test("ZooKeeper is killed and started again: nobody leads meanwhile, and nothing is lost", async () => {
  const runs = await startJobs();
  const before = (await cluster.view(await cluster.leader())).applications.map(({ id }) => id);
  await zooKeeper.signal("SIGKILL");
  for (const name of cluster.masters) await until(async () => (await cluster.view(name)).status === "STANDBY");
  startZooKeeper();
  const after = (await cluster.view(await cluster.leader())).applications.map(({ id }) => id);
  expect(after.sort()).toEqual(before.sort());
  await finishJobs(runs);
});

test("a master with another secret cannot use the cluster's place in ZooKeeper", async () => {
  const stranger = spindleOn(cluster.hosts.get("client"), ["master", ...conf(cluster.masterSettings)], {
    SPINDLE_SECRET: "another secret, just as long",
  });
  expect(await stranger.fails()).toContain("belongs to a cluster with another secret");
});
