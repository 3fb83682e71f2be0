import { userInfo } from "node:os";
import { type Daemon, daemonHome, type Plan, type PlanInput } from "./plan.js";
import { nameNode, resourceManager, workersPlan } from "./simple-profile.js";

const anyAddress = "0.0.0.0";

/** A master, workers in two racks and a client, each a host of its own, with Hadoop's usual ports. */
export function hostsPlan(input: PlanInput): Plan {
  const workers = Array.from({ length: input.nodeManagers }, (_, index) => `worker${index + 1}`);
  const { serverSite, daemons } = workersPlan({ ...input, nodeManagers: 1, httpFs: false });
  const [dataNode, nodeManager] = daemons;
  // The NameNode looks a rack up by address, and the ResourceManager by name. The master has the first address.
  const racks = workers.flatMap((name, index) =>
    [name, `10.77.0.${index + 2}`].map((key) => `${key} /rack${index < workers.length / 2 ? 1 : 2}\n`),
  );
  const onMaster = (daemon: Daemon): Daemon => ({
    ...daemon,
    host: "master",
    files: { ...daemon.files, racks: racks.join("") },
  });
  return {
    hosts: ["master", ...workers],
    site: {
      "fs.defaultFS": "hdfs://master:8020",
      "dfs.replication": "2",
      "net.topology.node.switch.mapping.impl": "org.apache.hadoop.net.TableMapping",
      "yarn.resourcemanager.hostname": "master",
      "yarn.log-aggregation-enable": "true",
    },
    serverSite: {
      ...serverSite,
      [`hadoop.proxyuser.${userInfo().username}.hosts`]: "client",
      "net.topology.table.file.name": `${daemonHome}/conf/racks`,
      "dfs.namenode.rpc-bind-host": anyAddress,
      "dfs.namenode.safemode.min.datanodes": String(workers.length),
      "yarn.resourcemanager.bind-host": anyAddress,
      "yarn.nodemanager.bind-host": anyAddress,
      "yarn.nodemanager.local-dirs": `${daemonHome}/local,${daemonHome}/local2`,
      // A failed ApplicationMaster's next attempt goes to another host.
      "yarn.resourcemanager.am-scheduling.node-blacklisting-enabled": "true",
      "yarn.resourcemanager.am-scheduling.node-blacklisting-disable-threshold": "0.8",
    },
    daemons: [
      onMaster(nameNode),
      onMaster(resourceManager),
      ...workers.flatMap((host, index): Daemon[] => [
        { ...dataNode, name: `datanode${index + 1}`, host, site: { "dfs.datanode.hostname": host } },
        {
          ...nodeManager,
          name: `nodemanager${index + 1}`,
          host,
          site: { "yarn.nodemanager.hostname": host, "yarn.nodemanager.address": `${host}:8041` },
        },
      ]),
    ],
    urls: { namenode: "http://master:9870", resourcemanager: "http://master:8088" },
  };
}
