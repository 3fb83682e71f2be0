import { clusterHome, type Daemon, daemonHome, host, type Plan, type PlanInput, type Site } from "./plan.js";
import { nameNode, resourceManager, resourceManagerSite, workersPlan } from "./simple-profile.js";

const nameservice = "mycluster";
const controllerClass = "org.apache.hadoop.hdfs.tools.DFSZKFailoverController";
const zooKeeperReady = "Using checkIntervalMs";
export const awaitZooKeeper = `await zookeeper '${zooKeeperReady}'`;

export function zooKeeper(port: number): Daemon {
  const settings = [`clientPort=${port}`, "clientPortAddress=127.0.0.1", "dataDir=data", "tickTime=1000"];
  return {
    name: "zookeeper",
    command: "hadoop_java org.apache.zookeeper.server.ZooKeeperServerMain conf/zoo.cfg",
    heapMb: 128,
    files: { "zoo.cfg": [...settings, "admin.enableServer=false", "forceSync=no", ""].join("\n") },
    readyLine: zooKeeperReady,
  };
}

/** A NameNode, and the controller that makes it active when the other one dies. The first pair formats for both. */
function nameNodePair(number: number): Daemon[] {
  const site = { "dfs.nameservice.id": nameservice, "dfs.ha.namenode.id": `nn${number}` };
  const formatNameNodes = `mkdir -p "$home/edits"; ${nameNode.firstRun}; cp -R data ../namenode2/`;
  const formatZooKeeper = `${awaitZooKeeper}; hadoop_java ${controllerClass} -formatZK -force -nonInteractive`;
  const after = (name: string): string => `await_file ../${name}/prepared`;
  return [
    { ...nameNode, name: `namenode${number}`, site, firstRun: number === 1 ? formatNameNodes : after("namenode1") },
    {
      name: `failover${number}`,
      command: `hadoop_java ${controllerClass}`,
      heapMb: 128,
      site,
      firstRun: number === 1 ? formatZooKeeper : after("failover1"),
      readyLine: "Successfully transitioned NameNode",
    },
  ];
}

/** Two NameNodes and two ResourceManagers, which fail over by themselves through ZooKeeper. */
export function haPlan(input: PlanInput): Plan {
  const zooKeeperPort = input.nextPort();
  const workers = workersPlan(input);
  const site: Site = {
    ...workers.site,
    "fs.defaultFS": `hdfs://${nameservice}`,
    "dfs.nameservices": nameservice,
    [`dfs.ha.namenodes.${nameservice}`]: "nn1,nn2",
    [`dfs.client.failover.proxy.provider.${nameservice}`]:
      "org.apache.hadoop.hdfs.server.namenode.ha.ConfiguredFailoverProxyProvider",
    "yarn.resourcemanager.ha.enabled": "true",
    "yarn.resourcemanager.cluster-id": nameservice,
    "yarn.resourcemanager.ha.rm-ids": "rm1,rm2",
  };
  const serverSite: Site = {
    ...workers.serverSite,
    "ha.zookeeper.quorum": `127.0.0.1:${zooKeeperPort}`,
    "ha.zookeeper.session-timeout.ms": "20000",
    "ha.health-monitor.sleep-after-disconnect.ms": "250",
    "hadoop.zk.address": `127.0.0.1:${zooKeeperPort}`,
    "dfs.namenode.shared.edits.dir": `file://${clusterHome}/edits`,
    "dfs.namenode.name.dir": `file://${daemonHome}/data/name`,
    "dfs.ha.automatic-failover.enabled": "true",
    "dfs.ha.fencing.methods": "shell(true)",
    "dfs.client.failover.sleep.base.millis": "100",
    "dfs.client.failover.sleep.max.millis": "1000",
    "dfs.client.failover.max.attempts": "120",
    "yarn.resourcemanager.store.class": "org.apache.hadoop.yarn.server.resourcemanager.recovery.ZKRMStateStore",
  };
  const daemons = [zooKeeper(zooKeeperPort)];
  const urls: Record<string, string> = {};
  for (const number of [1, 2]) {
    const suffix = `${nameservice}.nn${number}`;
    const web = `${host}:${input.nextPort()}`;
    site[`dfs.namenode.rpc-address.${suffix}`] = `${host}:${input.nextPort()}`;
    site[`dfs.namenode.http-address.${suffix}`] = web;
    serverSite[`dfs.ha.zkfc.port.${suffix}`] = String(input.nextPort());
    Object.assign(site, resourceManagerSite(input, `.rm${number}`));
    urls[`namenode${number}`] = `http://${web}`;
    urls[`resourcemanager${number}`] = `http://${site[`yarn.resourcemanager.webapp.address.rm${number}`]}`;
    daemons.push(...nameNodePair(number), {
      ...resourceManager,
      name: `resourcemanager${number}`,
      site: { "yarn.resourcemanager.ha.id": `rm${number}` },
      firstRun: awaitZooKeeper,
      readyLine: "Web app cluster started",
    });
  }
  return { site, serverSite, daemons: [...daemons, ...workers.daemons], urls: { ...urls, ...workers.urls } };
}
