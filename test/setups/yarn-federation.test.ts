import { describe, expect, test } from "vitest";
import { awaitZooKeeper, zooKeeper } from "../../docker/cluster/ha-profile.js";
import { clusterHome, type Daemon, host, type Plan, type PlanInput } from "../../docker/cluster/plan.js";
import { resourceManager, resourceManagerSite, simplePlan } from "../../docker/cluster/simple-profile.js";
import { mavenJarFolder } from "../../scripts/setup/maven.js";
import { spindle, succeeded } from "../support/submit.js";
import { expectRightCounts, onYarn, submitWordCount } from "../support/word-count-job.js";
import { useCluster } from "./support.js";

const server = "org.apache.hadoop.yarn.server";
const awaitManager = (number: number) => `await resourcemanager${number} '${resourceManager.readyLine}'`;

/**
 * Two sub-clusters of one NodeManager each. Clients know only the Router, and an ApplicationMaster only the proxy on its
 * node. The queue's hash always makes the second sub-cluster the application's home.
 */
function federationPlan(input: PlanInput): Plan {
  const base = simplePlan(input);
  const jars = mavenJarFolder("yarn-router-3.4.2", ["org.apache.hadoop:hadoop-yarn-server-router:3.4.2"], ["*:*"]);
  const address = () => `${host}:${input.nextPort()}`;
  const [zooKeeperPort, rpc, web, proxy] = [input.nextPort(), address(), address(), address()];
  const federated = {
    "yarn.federation.enabled": "true",
    "yarn.federation.state-store.class": `${server}.federation.store.impl.ZookeeperFederationStateStore`,
    "yarn.federation.state-store.heartbeat-interval-secs": "1",
    "yarn.federation.state-store.heartbeat.initial-delay": "1s",
    "yarn.federation.cache-ttl.secs": "0",
    "yarn.federation.policy-manager": `${server}.federation.policies.manager.HashBroadcastPolicyManager`,
    "hadoop.zk.address": `127.0.0.1:${zooKeeperPort}`,
  };
  const subClusters = [1, 2].flatMap((number): Daemon[] => {
    const site = { ...federated, ...resourceManagerSite(input), "yarn.resourcemanager.cluster-id": `sub${number}` };
    const nodeManager = base.daemons.find(({ name }) => name === `nodemanager${number}`);
    const own = {
      "yarn.resourcemanager.epoch": String(1000 * number),
      "yarn.resourcemanager.fs.state-store.uri": `file://${clusterHome}/rm-state${number}`,
    };
    const proxySite = {
      // The NodeManager itself belongs to one sub-cluster.
      "yarn.federation.enabled": "false",
      "yarn.nodemanager.amrmproxy.enabled": "true",
      "yarn.nodemanager.amrmproxy.address": number === 2 ? proxy : address(),
      "yarn.nodemanager.amrmproxy.interceptor-class.pipeline": `${server}.nodemanager.amrmproxy.FederationInterceptor`,
    };
    // Daemons that make the store's folders at the same time fail, so one goes first.
    const firstRun = number === 1 ? awaitZooKeeper : awaitManager(1);
    return [
      { ...resourceManager, name: `resourcemanager${number}`, site: { ...site, ...own }, firstRun },
      { ...nodeManager, site: { ...nodeManager.site, ...site, ...proxySite }, firstRun: awaitManager(1) },
    ];
  });
  const router: Daemon = {
    name: "router",
    command: `hadoop_java -cp "$lib/*:${jars}/*:$conf" ${server}.router.Router`,
    heapMb: 256,
    firstRun: [1, 2].map(awaitManager).join("; "),
    site: {
      ...federated,
      "yarn.router.bind-host": host,
      "yarn.router.clientrm.address": rpc,
      "yarn.router.rmadmin.address": address(),
      "yarn.router.webapp.address": web,
      "yarn.router.clientrm.interceptor-class.pipeline": `${server}.router.clientrm.FederationClientInterceptor`,
      "yarn.router.webapp.interceptor-class.pipeline": `${server}.router.webapp.FederationInterceptorREST`,
    },
    readyLine: "Router ClientRMService listening on",
  };
  return {
    ...base,
    site: {
      ...base.site,
      "yarn.resourcemanager.address": rpc,
      "yarn.resourcemanager.webapp.address": web,
      "yarn.resourcemanager.scheduler.address": proxy,
    },
    daemons: [
      zooKeeper(zooKeeperPort),
      ...base.daemons.filter(({ name }) => !/manager/.test(name)),
      ...subClusters,
      router,
    ],
  };
}

describe("YARN federation behind a Router", () => {
  // A node has room for the ApplicationMaster and one executor, so a second executor must be in the other sub-cluster.
  const site = { "yarn.nodemanager.resource.memory-mb": "4096" };
  const clusterOf = useCluster("yarn-federation", { plan: federationPlan, nodeManagers: 2, site });

  test.each([
    ["client", "auto"],
    ["cluster", "ipc"],
  ])("a job in %s mode, with the protocol %s, has executors in both sub-clusters", async (mode, protocol) => {
    const cluster = clusterOf();
    const settings = {
      "spindle.yarn.protocol": protocol,
      "spark.executor.instances": "2",
      "spark.executor.cores": "1",
      "spark.executor.memory": "1800m",
    };
    const job = submitWordCount(cluster, onYarn(mode, settings), { held: true });
    await job.halfWay(2);
    for (const node of ["nodemanager1", "nodemanager2"]) expect(cluster.containers(node).size).toBeGreaterThan(0);
    job.release();
    await expectRightCounts(cluster, [job]);
    const { stdout } = await succeeded(spindle(["status", "--json", await job.applicationId()], { cluster }));
    expect(JSON.parse(stdout)).toMatchObject({ finalStatus: "SUCCEEDED" });
  });
});
