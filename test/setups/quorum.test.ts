import { randomUUID } from "node:crypto";
import { describe, expect, test, vi } from "vitest";
import { haPlan } from "../../docker/cluster/ha-profile.js";
import { type Daemon, daemonHome, host, type Plan, type PlanInput } from "../../docker/cluster/plan.js";
import { securePlan } from "../../docker/cluster/secure-profile.js";
import { nameNode, resourceManagerSite } from "../../docker/cluster/simple-profile.js";
import { readAll } from "../support/file-system-contract.js";
import { spindle, succeeded } from "../support/submit.js";
import {
  confFlags,
  deployModes,
  expectRightCounts,
  fsShell,
  onYarn,
  patiently,
  submitWordCount,
} from "../support/word-count-job.js";
import { changeDaemons, openPath, useCluster, withoutKms } from "./support.js";

const journalReady = "IPC Server listener on [0-9]+: starting";

/** The `ha` profile with an observer NameNode that clients try first. */
function observerPlan(input: PlanInput): Plan {
  const address = () => `${host}:${input.nextPort()}`;
  const base = changeDaemons(haPlan(input), /^namenode1$/, ({ firstRun }) => ({
    firstRun: `${firstRun}; cp -R data ../observer/`,
  }));
  const observer: Daemon = {
    ...nameNode,
    name: "observer",
    command: `${nameNode.command} -observer`,
    site: { "dfs.nameservice.id": "mycluster", "dfs.ha.namenode.id": "nn3" },
    firstRun: "await_file ../namenode1/prepared",
  };
  const web = address();
  return {
    site: {
      ...base.site,
      "dfs.ha.namenodes.mycluster": "nn3,nn1,nn2",
      "dfs.namenode.rpc-address.mycluster.nn3": address(),
      "dfs.namenode.http-address.mycluster.nn3": web,
    },
    serverSite: {
      ...base.serverSite,
      // Hadoop's own daemons would give up at an observer that does not know their token.
      "dfs.ha.namenodes.mycluster": "nn1,nn2,nn3",
      "dfs.client.failover.random.order": "false",
      "dfs.ha.zkfc.port.mycluster.nn3": String(input.nextPort()),
      "dfs.namenode.state.context.enabled": "true",
      // The observer lags by up to an hour, so that a read from it shows.
      "dfs.ha.tail-edits.period": "3600s",
      "ha.zookeeper.session-timeout.ms": "10000",
    },
    daemons: [...base.daemons, observer],
    urls: { ...base.urls, observer: `http://${web}` },
  };
}

/** The same with three JournalNodes and a third ResourceManager. */
function quorumPlan(input: PlanInput): Plan {
  const address = () => `${host}:${input.nextPort()}`;
  const journals = [1, 2, 3].map(
    (number): Daemon => ({
      name: `journal${number}`,
      command: "mkdir -p conf/webapps/journal; hadoop_java org.apache.hadoop.hdfs.qjournal.server.JournalNode",
      heapMb: 128,
      site: {
        "dfs.journalnode.rpc-address": address(),
        "dfs.journalnode.http-address": address(),
        "dfs.journalnode.edits.dir": `${daemonHome}/edits`,
      },
      readyLine: journalReady,
    }),
  );
  const awaitJournals = journals.map(({ name }) => `await ${name} '${journalReady}'`).join("; ");
  const base = changeDaemons(observerPlan(input), /^namenode1$/, ({ firstRun }) => ({
    firstRun: `${awaitJournals}; ${firstRun}`,
  }));
  const second = base.daemons.find(({ name }) => name === "resourcemanager2");
  const third = { ...second, name: "resourcemanager3", site: { "yarn.resourcemanager.ha.id": "rm3" } };
  const site = { ...base.site, ...resourceManagerSite(input, ".rm3"), "yarn.resourcemanager.ha.rm-ids": "rm1,rm2,rm3" };
  const quorum = journals.map((journal) => journal.site["dfs.journalnode.rpc-address"]).join(";");
  return {
    site,
    serverSite: { ...base.serverSite, "dfs.namenode.shared.edits.dir": `qjournal://${quorum}/mycluster` },
    daemons: [...journals, ...base.daemons, third],
    urls: { ...base.urls, resourcemanager3: `http://${site["yarn.resourcemanager.webapp.address.rm3"]}` },
  };
}

describe("three JournalNodes, three NameNodes of which one observes, and three ResourceManagers", () => {
  const clusterOf = useCluster("quorum", { plan: quorumPlan });
  const json = async (url: string) => (await fetch(url, { redirect: "manual" })).json();

  async function activeResourceManager() {
    const cluster = clusterOf();
    for (const name of cluster.daemons.filter((each) => each.startsWith("resourcemanager"))) {
      const reply = await json(`${cluster.urls[name]}/ws/v1/cluster/info`).catch(() => undefined);
      if (reply?.clusterInfo.haState === "ACTIVE") return name;
    }
  }

  test("a new client sees a file that the observer has not heard of", async () => {
    const cluster = clusterOf();
    const name = `/tmp/${randomUUID()}`;
    await cluster.java(fsShell, "-cp", "/tmp/words.txt", name);
    const stale = await json(`${cluster.urls.observer}/webhdfs/v1${name}?op=GETFILESTATUS`);
    expect(stale.RemoteException.exception).toBe("FileNotFoundException");

    const [fs, path] = await openPath(cluster, name);
    expect(String(await readAll(fs.read(path)))).toBe(await cluster.java(fsShell, "-cat", name));
  });

  test("a warehouse in a private folder gets the modes of the site's umask", async () => {
    const cluster = clusterOf();
    const home = `/tmp/${randomUUID()}`;
    await cluster.java(fsShell, "-Dfs.permissions.umask-mode=077", "-mkdir", home);
    const settings = {
      "spark.sql.warehouse.dir": `${home}/warehouse`,
      "spark.hadoop.fs.permissions.umask-mode": "027",
    };
    const statements = "CREATE DATABASE d; CREATE TABLE t USING parquet AS SELECT 1 AS n";
    await succeeded(spindle(["sql", "--master", "local[1]", ...confFlags(settings), "-e", statements], { cluster }));
    const listing = await cluster.java(fsShell, "-ls", "-R", home);
    expect(new Set(listing.match(/^\S+/gm)), listing).toEqual(new Set(["drwxr-x---", "-rw-r-----"]));
  });

  test("jobs outlive a JournalNode, the active NameNode, and two active ResourceManagers in turn", async () => {
    const cluster = clusterOf();
    const jobs = deployModes.map((mode) => submitWordCount(cluster, onYarn(mode), { held: true }));
    for (const job of jobs) await job.halfWay();
    await cluster.killDaemon("journal1");
    await cluster.killDaemon(await cluster.active("namenode"));
    for (const _ of [1, 2]) await cluster.killDaemon(await vi.waitUntil(activeResourceManager, patiently));
    for (const job of jobs) job.release();
    await expectRightCounts(cluster, jobs);
  });
});

describe("an observer NameNode with Kerberos", () => {
  const clusterOf = useCluster("kerberos-observer", { plan: (input) => withoutKms(securePlan(input, observerPlan)) });

  test("jobs run with tokens that the observer has not heard of", async () => {
    const jobs = deployModes.map((mode) => submitWordCount(clusterOf(), onYarn(mode)));
    await expectRightCounts(clusterOf(), jobs);
  });
});
