import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { until } from "../../support/waiting.js";
import { Cluster, conf, gatedAnswer, program, spindleOn } from "./support.js";

const inCluster = ["--deploy-mode", "cluster"];
/** Holds the first tasks back until all these executors are there, so that both workers get some. */
const cores = (count) => [
  ...["--total-executor-cores", String(count)],
  ...conf({
    "spark.scheduler.minRegisteredResourcesRatio": 1,
    "spark.scheduler.maxRegisteredResourcesWaitingTime": "60s",
  }),
];
let cluster: Cluster;

const running = async (id) => {
  const { applications } = await cluster.view();
  return applications.find((each) => each.id === id).processes.filter(({ exit }) => !exit);
};
const workFolder = (name) => join(cluster.hosts.get(name).disk, ".spindle", "work", name);

beforeAll(async () => {
  cluster = await Cluster.start(["m1"], {
    "spark.deploy.recoveryMode": "FILESYSTEM",
    "spark.deploy.recoveryDirectory": "state",
    "spark.worker.timeout": "8s",
  });
  writeFileSync(join(cluster.hosts.get("client").disk, "note.xml"), "<greeting>ahoy</greeting>");
  await Promise.all([cluster.startMaster("m1"), cluster.startWorker("w1"), cluster.startWorker("w2")]);
});
beforeEach(async () => {
  await until(async () => (await cluster.view()).workers?.every(({ used }) => used.cores === 0));
  cluster.closeGate();
});
afterAll(() => cluster?.hosts.stop());

describe("programs", () => {
  const seen = [1, 2, 3, 4].map((n) => `ahoy ${n} from w, with no secret`);

  test("in client mode, packages and files travel, and all cores are taken", async () => {
    const run = cluster.submit("--files", "note.xml", program("travel.ts"), "a b");
    expect(JSON.parse(await run.succeeds())).toEqual({ driver: "client", args: ["a b"], cores: 4, seen });
    const { state, processes } = await cluster.status(await run.id());
    expect(state).toBe("SUCCEEDED");
    expect(processes.length).toBeGreaterThanOrEqual(4);
  });

  test("in cluster mode too, and the commands and pages show what happened", async () => {
    const name = "<i>travel</i>";
    const run = cluster.submit(
      ...inCluster,
      "--name",
      name,
      "--num-executors",
      "1",
      "--files",
      "note.xml",
      program("travel.ts"),
      "$HOME",
    );
    expect(JSON.parse(await run.succeeds())).toEqual({ driver: "w", args: ["$HOME"], cores: 2, seen });
    const id = await run.id();
    expect(await cluster.spindle("list", ["--all"]).succeeds()).toMatch(new RegExp(`${id} +SUCCEEDED .*${name}`));
    const logs = await cluster.spindle("logs", [id]).succeeds();
    expect(logs).toMatch(/==> driver, attempt 1 stdout .*\n\{"driver":"w".*==> executor 1 stdout .*task \d says/s);
    expect(await cluster.spindle("logs", [id, "--executor", "9"]).fails()).toContain("driver 1, executor 1");

    const home = await (await cluster.page("m1", "/")).text();
    expect(home).toContain("&lt;i&gt;travel&lt;/i&gt;");
    expect(home).not.toContain(name);
    const links = await (await cluster.page("m1", `/applications/${id}`)).text();
    const [, address, path] = /href="http:\/\/([\d.]+):8081(\/logs\/[\w-]+\/executor-1\/stdout)"/.exec(links);
    const worker = cluster.hosts.all.find((host) => host.address === address).name;
    const log = await cluster.page(worker, path);
    expect([log.headers.get("content-type"), await log.text()]).toEqual([
      expect.stringContaining("text/plain"),
      expect.stringContaining("says <b>hello</b>"),
    ]);
    expect(await (await cluster.page(worker, "/")).text()).toContain(`/logs/${id}`);
    expect((await cluster.page(worker, path, {})).status).toBe(401);
    expect((await cluster.page(worker, `/logs/${id}/..%2F..%2Fworker.pid`)).status).toBe(404);
  });

  test("SQL and machine learning run unchanged", async () => {
    const totals = [0, 0, 0];
    for (let id = 0; id < 1000; id++) totals[id % 3] += id;
    expect(JSON.parse(await cluster.submit(...inCluster, ...cores(2), program("libraries.ts")).succeeds())).toEqual({
      groups: totals.map((total, k) => ({ k, total })),
      line: ["3.000000", "2.000000"],
    });
  });

  test("a driver that fails ends its application, unless it is supervised", async () => {
    const args = [...inCluster, ...cores(1), program("second-attempt.ts")];
    const [plain, supervised] = [cluster.submit(...args), cluster.submit("--supervise", ...args)];
    expect(await plain.fails()).toContain("the first attempt fails");
    expect(await cluster.status(await plain.id())).toMatchObject({
      state: "FAILED",
      diagnostics: expect.stringContaining("the first attempt fails"),
    });
    expect(await supervised.succeeds()).toBe("attempt 2 counted 3\n");
  });

  test("what cannot run says why", async () => {
    const refusal = (...args) => cluster.submit(...args, program("gated.ts")).fails();
    expect(await refusal("--executor-memory", "2g")).toMatch(/needs 1 core and 2.0 GiB, which no worker has/);
    expect(await refusal(...inCluster, "--driver-cores", "3")).toMatch(/Lower --driver-cores/);
    expect(await refusal("--supervise")).toContain("Add --deploy-mode cluster");
    expect(await refusal(...cores(1), ...conf({ "spindle.executor.nodeOptions": "--no-such-option" }))).toMatch(
      /limit of 3 failed executors.*bad option: --no-such-option/s,
    );
  });

  test("doctor starts an executor", async () => {
    const lines = (await cluster.spindle("doctor").succeeds()).trim().split("\n");
    expect(lines.map((line) => line.split(/ +/, 2).join(" "))).toEqual([
      "ok Secret",
      "ok Master",
      "ok Workers",
      "ok Executor",
    ]);
  });
});

describe("sharing", () => {
  test("an application waits for cores, and gets those of one that is killed", async () => {
    const first = cluster.submit("--executor-cores", "2", ...cores(4), program("gated.ts"));
    await cluster.tasksWaitOn("w1", "w2");
    const second = cluster.submit(...cores(1), program("gated.ts"));
    await second.printed(/has no executor, as no worker has 1 core and 256 MiB free/);
    expect(await cluster.status(await second.id())).toMatchObject({ state: "WAITING" });
    expect(await cluster.spindle("kill", [await first.id()]).succeeds()).toContain("Killed");
    expect(await first.fails()).toContain("was killed");
    cluster.openGate();
    expect(await second.succeeds()).toBe(gatedAnswer);
  });

  test("dynamic allocation takes executors for a backlog, and gives them back", async () => {
    const file = join(cluster.hosts.get("client").disk, "idle.ts");
    const source = `import { SparkContext } from "spindle"; import { existsSync } from "node:fs";
      const wait = () => { while (!existsSync(process.env.HOME + "/gate")) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20); };
      await new SparkContext().parallelize([1, 2, 3, 4], 4).foreach(wait);
      setInterval(() => {}, 1000);`;
    writeFileSync(file, source);
    const timing = { enabled: true, schedulerBacklogTimeout: "100ms", executorIdleTimeout: "1s" };
    const dynamic = Object.fromEntries(
      Object.entries(timing).map(([name, value]) => [`spark.dynamicAllocation.${name}`, value]),
    );
    const run = cluster.submit("--total-executor-cores", "3", ...conf(dynamic), file);
    const id = await run.id();
    await until(async () => (await running(id)).length === 3);
    cluster.openGate();
    await until(async () => (await running(id)).length === 0);
    expect(await cluster.status(id)).toMatchObject({ state: "RUNNING", processes: { length: 3 } });
    await run.signal("SIGTERM");
  });
});

describe("without the secret", () => {
  const stranger = { SPINDLE_SECRET: "another secret, just as long" };
  const id = "app-20260101000000-abcdef";

  test("daemons do not start, and say how to make one", async () => {
    for (const args of [["master"], ["worker", cluster.url]]) {
      expect(await spindleOn(cluster.hosts.get("client"), args, { SPINDLE_SECRET: "" }).fails()).toContain(
        "openssl rand",
      );
    }
  });

  test("nobody submits, registers, kills or reads", async () => {
    const before = await cluster.view();
    const attempts = [
      cluster.spindle("submit", [...inCluster, program("gated.ts")], stranger),
      cluster.spindle("submit", [program("gated.ts")], stranger),
      spindleOn(cluster.hosts.get("client"), ["worker", cluster.url], stranger),
      cluster.spindle("kill", [id], stranger),
      cluster.spindle("logs", [id], stranger),
    ];
    for (const attempt of attempts) expect(await attempt.fails()).toContain("refused our secret");
    const after = await cluster.view();
    expect([after.applications.length, after.workers.length]).toEqual([before.applications.length, 2]);
    for (const headers of [{}, { authorization: `Basic ${btoa("anybody:guess")}` }]) {
      expect((await cluster.page("m1", "/json", headers)).status).toBe(401);
    }
  });
});

describe("faults", () => {
  test("a master with FILESYSTEM recovery is killed and started again", async () => {
    const run = cluster.submit(...inCluster, ...cores(2), program("gated.ts"));
    await cluster.tasksWaitOn("w1", "w2");
    const second = spindleOn(cluster.hosts.get("m1"), ["master", "--port", "7078", ...conf(cluster.masterSettings)]);
    expect(await second.fails()).toContain("Another master");
    await cluster.daemons.get("m1").signal("SIGKILL");
    cluster.openGate();
    await cluster.startMaster("m1");
    expect(await run.succeeds()).toBe(gatedAnswer);
    expect(await cluster.status(await run.id())).toMatchObject({ state: "SUCCEEDED", attempt: 1 });
    expect(run.stderr).not.toContain("Lost executor");
  });

  test("a worker is killed: its processes end, and a supervised driver starts elsewhere", async () => {
    const run = cluster.submit(...inCluster, "--supervise", ...cores(2), program("gated.ts"));
    await cluster.tasksWaitOn("w1", "w2");
    const victim = await cluster.driverHost(await run.id());
    await cluster.daemons.get(victim).signal("SIGKILL");
    // What is left is the relay to its web page.
    await until(() => cluster.hosts.get(victim).processes().length === 1);
    await cluster.hosts.get(victim).endProcesses();
    await cluster.startWorker(victim);
    cluster.openGate();
    expect(await run.succeeds()).toBe(gatedAnswer);
    expect(await cluster.status(await run.id())).toMatchObject({ attempt: 2 });
  });

  test("a worker is cut off with map output, and joins again afterwards", async () => {
    const run = cluster.submit(...cores(2), program("gated.ts"));
    await cluster.tasksWaitOn("w1", "w2");
    cluster.hosts.get("w2").cutOff();
    cluster.openGate();
    expect(await run.succeeds()).toBe(gatedAnswer);
    expect(run.stderr).toMatch(/Lost executor \d\. Its worker, .*, was lost/);
    cluster.hosts.get("w2").heal();
    await cluster.leader();
    await cluster.daemons.get("w2").printed(new RegExp(`${await run.id()}/executor-\\d has ended`));
  });

  test("a drained worker finishes its tasks, and then stops", async () => {
    const run = cluster.submit(...cores(2), ...conf({ "spark.log.level": "info" }), program("gated.ts"));
    await cluster.tasksWaitOn("w1", "w2");
    const draining = cluster.spindle("cluster drain", ["w2"]);
    await run.printed(/Executor 3 joined/);
    expect((await running(await run.id())).length).toBe(3);
    cluster.openGate();
    expect(await run.succeeds()).toBe(gatedAnswer);
    expect(run.stderr).not.toMatch(/Lost executor|failed/);
    expect(await draining.succeeds()).toContain("has stopped");
    expect(await cluster.daemons.get("w2").ended).toBe(0);
  });

  test("old work folders are cleaned, and scratch files are never left", async () => {
    const folder = workFolder("w2");
    const scratch = readdirSync(folder).find((name) => name.includes("scratch"));
    expect(readdirSync(join(folder, scratch))).toEqual([]);
    expect(readdirSync(join(folder, "applications"))).not.toEqual([]);
    expect(readdirSync(join(folder, "parcels")).length).toBeGreaterThan(1);
    writeFileSync(join(folder, "applications", "notes"), "not ours");
    await cluster.startWorker("w2", {
      "spark.worker.cleanup.interval": "100ms",
      "spark.worker.cleanup.appDataTtl": "1ms",
    });
    await until(
      () => readdirSync(join(folder, "applications")).length + readdirSync(join(folder, "parcels")).length === 2,
    );
    expect(existsSync(join(folder, "applications", "notes"))).toBe(true);
    cluster.openGate();
    expect(await cluster.submit(...cores(2), program("gated.ts")).succeeds()).toBe(gatedAnswer);
  });

  test("a supervised program outlives every worker that it was sent to", async () => {
    await cluster.daemons.get("w2").signal("SIGTERM");
    const run = cluster.submit(...inCluster, "--supervise", ...cores(1), program("gated.ts"));
    await cluster.tasksWaitOn("w1");
    await cluster.startWorker("w2", { "spindle.worker.dir": "fresh" });
    const parcels = join(cluster.hosts.get("w2").disk, "fresh", "parcels");
    await until(() => readdirSync(parcels).filter((name) => !name.startsWith("draft-")).length === 2);
    await cluster.daemons.get("w1").signal("SIGTERM");
    cluster.openGate();
    expect(await run.succeeds()).toBe(gatedAnswer);
    expect(await cluster.status(await run.id())).toMatchObject({ attempt: 2 });
  });

  test("a master whose port is taken says what to do", async () => {
    expect(await spindleOn(cluster.hosts.get("m1"), ["master"]).fails()).toContain("give the master another --port");
  });
});
