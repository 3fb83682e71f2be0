// One cluster serves all of these, in this order. Most harm an application of each deploy mode at the same time.
import { once } from "node:events";
import { readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import type { Host } from "../../../docker/hosts/hosts.js";
import { run } from "../../../scripts/setup/run.js";
import { cliPath } from "../../support/submit.js";
import { type Counting, modes, Site } from "./harness.js";

let site: Site;
beforeAll(async () => {
  site = await Site.start();
});
afterAll(() => site?.cluster.stop());

const quickToGiveUp = { "spark.network.timeout": "10s", "spark.executor.heartbeatInterval": "1s" };
const daemonOn = (host: Host, role: string) => host.name.replace("worker", role);
const allRight = (runs: Counting[], dead?: Host) => Promise.all(runs.map((each) => each.expectRightCounts(dead)));

function expectNothingFailed(counting: Counting) {
  expect(counting.events("task").filter(({ reason }) => reason !== "Success")).toEqual([]);
  expect(
    counting
      .events("added")
      .map(({ host }) => host)
      .sort(),
  ).toEqual(["worker1", "worker2", "worker3"]);
}

/** Leaves map output on every worker, and a reducer half way. */
async function advanceToReduce(runs: Counting[]) {
  for (const each of runs) each.open("map");
  await Promise.all(runs.map((each) => each.reached("reduce")));
}

async function mountUntilTestEnds(host: Host, target: string, ...args: string[]) {
  await host.run("mount", [...args, target]);
  onTestFinished(() => host.run("umount", ["--lazy", target]).then(() => {}));
}

test("blocks have a replica in each rack, and workers have no Node and none of the client's files", async () => {
  for (const paths of site.replicas) expect(paths.map((path) => path.split("/")[1]).sort()).toEqual(["rack1", "rack2"]);
  for (const worker of site.workers) {
    await expect(worker.run("node", ["-v"])).rejects.toThrow();
    await expect(worker.run("ls", [import.meta.filename])).rejects.toThrow("No such file");
    await expect(worker.run("ls", [site.cluster.confDir])).rejects.toThrow("No such file");
  }
});

test("--proxy-user moves data although only the client may act for others, and an account that may not is refused", async () => {
  const client = site.hosts.get("client");
  const asBob = (account: string, ...args: string[]) =>
    client.run(process.execPath, [cliPath, "fs", ...args, "--proxy-user", "bob"], {
      env: { ...site.cluster.environment, HADOOP_USER_NAME: account, NODE_OPTIONS: "" },
    });
  await asBob("root", "put", "/etc/nsswitch.conf", "/tmp/bobs/file");
  expect(await asBob("root", "cat", "/tmp/bobs/file")).toContain("hosts: files");
  const status = `${await site.cluster.reachableUrl("namenode")}/webhdfs/v1/tmp/bobs/file?op=GETFILESTATUS`;
  expect((await (await fetch(status)).json()).FileStatus.owner).toBe("bob");
  await expect(asBob("carol", "cat", "/tmp/bobs/file")).rejects.toThrow("not allowed to impersonate bob");
});

test("tasks run beside their blocks, although hosts resolve their own names to 127.0.1.1 or IPv6 first", async () => {
  const [worker1, worker2, worker3] = site.workers;
  const client = site.hosts.get("client");
  onTestFinished(() => {
    for (const host of site.hosts.all) host.resolveNames();
  });
  worker1.resolveNames({ worker1: "127.0.1.1" });
  worker2.resolveNames({ worker2: ["::1", worker2.address] });
  worker3.resolveNames({ worker3: "127.0.1.1" });
  // The client reaches the ResourceManager through a tunnel, and so from loopback.
  client.resolveNames({ client: "127.0.1.1" });
  const relay = `net.createServer((near) => {
    const far = net.connect(8088, "master");
    near.on("error", () => far.destroy()).pipe(far).on("error", () => near.destroy()).pipe(near);
  }).listen(18088, "127.0.0.1", () => console.log("up"))`;
  const tunnel = client.spawn(process.execPath, ["-e", relay]);
  onTestFinished(() => void tunnel.kill());
  await once(tunnel.stdout, "data");

  const runs = await site.startCounting({
    settings: {
      "spark.hadoop.yarn.resourcemanager.webapp.address": "localhost:18088",
      // So that a slow machine does not decide where tasks run.
      "spark.locality.wait": "100s",
    },
  });
  await allRight(runs);
  for (const counting of runs) {
    expectNothingFailed(counting);
    const reading = counting.events("task").filter(({ task }) => task.writesShuffle);
    const beside = reading.filter(({ task }) =>
      site.replicas[task.partitionId].some((path) => path.includes(`/${site.hosts.get(task.host).address}:`)),
    );
    expect(reading).toHaveLength(site.replicas.length);
    expect(beside.length / reading.length).toBeGreaterThanOrEqual(0.9);
  }
});

test("fetch() and WebAssembly fit default containers, in a cluster-mode driver and in all threads of an executor", async () => {
  const threads = 4;
  const serve = `const waiting = [];
    http.createServer(({ url }, reply) => {
      if (!url.startsWith("/together")) return reply.end("got " + url);
      if (waiting.push(() => reply.end("got " + url)) >= ${threads}) for (const answer of waiting.splice(0)) answer();
    }).listen(8000, () => console.log("up"))`;
  const server = site.hosts.get("client").spawn(process.execPath, ["-e", serve]);
  onTestFinished(() => void server.kill());
  await once(server.stdout, "data");
  const submitted = site.submit("cluster", [join(import.meta.dirname, "fetching.ts"), String(threads)], {
    "spark.executor.instances": 1,
    "spark.executor.cores": threads,
    "spark.task.maxFailures": 1,
    "spark.yarn.maxAppAttempts": 1,
  });
  await expect.poll(() => submitted.code, { timeout: 200_000 }).toBeDefined();
  expect(submitted.code).toBe(0);
  const { tasks, driver, pages } = JSON.parse(submitted.stdout);
  expect(tasks.map(({ answer }) => answer)).toEqual([0, 1, 2, 3].map((n) => `got /together/${n} got /axios`));
  expect([driver.answer, pages]).toEqual(["got /driver got /axios", 1001]);
  for (const { mb } of [...tasks, driver]) expect(mb).toBeLessThan(2.1 * 1408);
});

// One at a time, because YARN reserves the other nodes' room for an executor that fits nowhere.
test.each(modes)("a host that cannot start Node is avoided, and counts as one failure, in %s mode", async (mode) => {
  const [bad, ...good] = site.workers;
  const library = /libstdc\+\+\S* => (\S+)/.exec(run("ldd", [process.execPath]))[1];
  await mountUntilTestEnds(bad, realpathSync(library), "--bind", "/dev/null");
  // The third executor fits nowhere else, so YARN would offer that host for ever.
  const settings = { "spark.executor.maxNumFailures": 2 };
  const [counting] = await site.startCounting({ on: good, settings, inModes: [mode] });
  await counting.until(async () => (await counting.attempts()).at(-1).blacklistedNodes?.includes(bad.name));
  await counting.expectRightCounts();
  expect(counting.events("added").map(({ host }) => host)).not.toContain(bad.name);
});

test("a disk that is unusable when an executor starts is left out, and one that fails later loses nothing", async () => {
  const [early, late] = site.workers;
  // A NodeManager starts nothing while it has a bad disk in use. So this one fails just after that, as Node starts.
  // The containers' own folders on it stay writable, since one of them may be a driver's.
  const readOnly =
    'for each in "$0"/*; do mount --bind "$each" "$each"; done; mount --rbind "$0" "$0"; mount -o remount,bind,ro "$0"';
  const failDisk = `const disk = process.env.LOCAL_DIRS.split(",").find((folder) => folder.includes("/local2/"));
    const { isMainThread } = require("node:worker_threads");
    if (isMainThread) require("node:child_process").execFileSync("sh", ["-ec", ${JSON.stringify(readOnly)}, disk]);`;
  for (const host of site.workers) {
    await host.run("sh", ["-c", 'echo "$0" >/tmp/before.cjs', host === early ? failDisk : ""]);
  }
  const runs = await site.startCounting({ settings: { "spindle.executor.nodeOptions": "--require=/tmp/before.cjs" } });
  expect((await early.run("cat", ["/proc/mounts"])).match(/appcache\/application[\d_]+ \S+ ro,/g)).toHaveLength(2);
  const disk = join(site.cluster.daemonFolder(daemonOn(late, "nodemanager")), "local2");
  for (const counting of runs) {
    const folder = join(disk, "usercache", "root", "appcache", counting.run.id());
    const scratch = join(
      folder,
      readdirSync(folder).find((name) => name.startsWith("spindle-executor")),
    );
    await late.run("mount", ["--bind", "-o", "ro", scratch, scratch]);
  }
  await allRight(runs);
  for (const counting of runs) {
    const reasonsOn = ({ name }: Host) =>
      counting
        .events("task")
        .filter(({ task }) => task.host === name && task.writesShuffle)
        .map(({ reason }) => reason);
    expect(new Set(reasonsOn(early))).toEqual(new Set(["Success"]));
    expect(counting.events("added").filter(({ host }) => host === early.name)).toHaveLength(1);
  }
});

test("a DataNode that dies beside a live executor fails no task", async () => {
  // It has a replica of every block, and so is where the NameNode sends its own host's executor every time.
  const victim = site.hosts.get("worker3");
  victim.resolveNames({ worker3: "127.0.1.1" });
  onTestFinished(() => victim.resolveNames());
  const runs = await site.startCounting();
  await site.cluster.killDaemon("datanode3");
  onTestFinished(() => site.cluster.startDaemon("datanode3"), 300_000);
  await advanceToReduce(runs);
  await allRight(runs, victim);
  for (const counting of runs) expectNothingFailed(counting);
});

test("a host that is cut off loses its work to the others, and gets an executor again when it is back", async () => {
  const runs = await site.startCounting({ settings: quickToGiveUp, rounds: 2 });
  await advanceToReduce(runs);
  const masters = await Promise.all(runs.map((each) => each.masterHost()));
  const victim = site.workers.find((host) => !masters.includes(host));
  victim.cutOff();
  onTestFinished(() => victim.heal());
  for (const each of runs) each.open("reduce");
  await Promise.all(runs.map((each) => each.until(() => each.events("removed").length > 0)));
  victim.heal();
  await Promise.all(runs.map((each) => each.reached("map1", [victim])));
  await allRight(runs);
  for (const counting of runs) {
    expect(counting.events("added").filter(({ host }) => host === victim.name).length).toBeGreaterThan(1);
  }
});

test("a whole host dies, with executors, replicas and an ApplicationMaster", async () => {
  const runs = await site.startCounting({ settings: quickToGiveUp });
  await advanceToReduce(runs);
  const [inClientMode, inClusterMode] = runs;
  const victim = await inClientMode.masterHost();
  const losesDriver = (await inClusterMode.masterHost()) === victim;
  await victim.kill();
  inClusterMode.open("reduce");
  // Only a new ApplicationMaster can bring more executors.
  await inClientMode.until(() => inClientMode.events("added").length > 3);
  await allRight(runs, victim);
  expect(await inClientMode.attempts()).toHaveLength(2);
  expect(inClusterMode.events("driver")).toHaveLength(losesDriver ? 2 : 1);
});
