import { expect } from "vitest";
import type { HadoopCluster } from "../../docker/cluster/cluster.js";
import { type Daemon, daemonHome, host, type Plan, type PlanInput } from "../../docker/cluster/plan.js";
import { nameNode, simplePlan } from "../../docker/cluster/simple-profile.js";
import { mavenJarFolder } from "../../scripts/setup/maven.js";
import { deployModes, expectRightCounts, fsShell, onYarn } from "../support/word-count-job.js";
import { wordCountInto } from "./support.js";

const routerJars = () => mavenJarFolder("hadoop-hdfs-rbf-3.3.6", ["org.apache.hadoop:hadoop-hdfs-rbf:3.3.6"], ["*:*"]);
const federation = "org.apache.hadoop.hdfs.server.federation";

/** Two nameservices share the DataNode. Clients know only the Router, which keeps /far on `two` and the rest on `one`. */
export function routerPlan(input: PlanInput): Plan {
  const base = simplePlan(input);
  const address = () => `${host}:${input.nextPort()}`;
  const [rpc, web, admin] = [address(), address(), address()];
  const yarn = Object.entries(base.site).filter(([name]) => !name.startsWith("dfs.namenode."));
  const site = {
    ...Object.fromEntries(yarn),
    "fs.defaultFS": "hdfs://all",
    "dfs.nameservices": "one,two,all",
    "dfs.internal.nameservices": "one,two",
    "dfs.ha.namenodes.all": "router",
    "dfs.namenode.rpc-address.all.router": rpc,
    "dfs.namenode.http-address.all.router": web,
    "dfs.client.failover.proxy.provider.all":
      "org.apache.hadoop.hdfs.server.namenode.ha.ConfiguredFailoverProxyProvider",
    "dfs.namenode.rpc-address.one": base.site["dfs.namenode.rpc-address"],
    "dfs.namenode.http-address.one": base.site["dfs.namenode.http-address"],
    "dfs.namenode.rpc-address.two": address(),
    "dfs.namenode.http-address.two": address(),
    "dfs.federation.router.admin-address": admin,
  };
  const nameNodes = ["one", "two"].map((id, index) => ({
    ...nameNode,
    name: index === 0 ? "namenode" : "namenode2",
    site: { "dfs.nameservice.id": id },
    firstRun: `${nameNode.firstRun} -clusterid federation`,
  }));
  const router: Daemon = {
    name: "router",
    command: `mkdir -p conf/webapps/router; hadoop_java -cp "$lib/*:${routerJars()}/*:$conf" ${federation}.router.DFSRouter`,
    heapMb: 256,
    firstRun: nameNodes.map(({ name, readyLine }) => `await ${name} '${readyLine}'`).join("; "),
    site: {
      "dfs.federation.router.rpc-address": rpc,
      "dfs.federation.router.http-address": web,
      "dfs.federation.router.default.nameserviceId": "one",
      "dfs.federation.router.monitor.namenode": "one,two",
      "dfs.federation.router.monitor.localnamenode.enable": "false",
      "dfs.federation.router.store.driver.class": `${federation}.store.driver.impl.StateStoreFileImpl`,
      "dfs.federation.router.store.driver.file.directory": `${daemonHome}/store`,
      "dfs.federation.router.heartbeat.interval": "1000",
      "dfs.federation.router.cache.ttl": "1s",
      "dfs.federation.router.safemode.extension": "3s",
      "dfs.federation.router.safemode.expiration": "10m",
    },
    readyLine: "Leaving safe mode",
  };
  return { ...base, site, daemons: [...nameNodes, router, ...base.daemons.slice(1)] };
}

export const onSecond = (cluster: HadoopCluster, path: string) =>
  `hdfs://${cluster.site["dfs.namenode.rpc-address.two"]}${path}`;

/** Has the Router keep /far in /stored of the second nameservice. Only the superuser may. */
export async function mountFar(cluster: HadoopCluster) {
  await cluster.java(fsShell, "-Dfs.permissions.umask-mode=000", "-mkdir", onSecond(cluster, "/stored"));
  const admin = ["org.apache.hadoop.hdfs.tools.federation.RouterAdmin", "-add", "/far", "two", "/stored"];
  await cluster.java("-cp", `${cluster.classpath}:${routerJars()}/*`, ...admin);
}

export async function expectJobsAcrossRouter(cluster: HadoopCluster) {
  const jobs = deployModes.map((mode) => wordCountInto(cluster, "/far", onYarn(mode)));
  await expectRightCounts(cluster, jobs);
  const markers = jobs.map(({ name }) => onSecond(cluster, `/stored/${name}/_SUCCESS`));
  expect(await cluster.java(fsShell, "-stat", "%F", ...markers)).toBe("regular file\n".repeat(2));
}
