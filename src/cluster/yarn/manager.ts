import type { ClusterManager } from "../manager.js";
import { yarnSettings } from "./settings.js";

export const yarn: ClusterManager = {
  name: "YARN",
  masters: ["yarn"],
  abilities: { remoteExecutors: true, singleExecutor: false, proxiesUi: true, clusterMode: true },
  settings: {
    title: "YARN",
    table: yarnSettings,
    families: {
      "spark.yarn.appMasterEnv.":
        "An environment variable of the ApplicationMaster, and in cluster mode of the driver.",
    },
  },
  flags: [["--queue <queue>", "spark.yarn.queue", "the YARN queue"]],
  harmlessFlags: ["--queue"],
  doctorFlags: ["--queue"],
  flagAdvice: {
    "--driver-library-path": "In cluster mode on YARN, use --conf spark.yarn.appMasterEnv.LD_LIBRARY_PATH=DIR.",
    "--supervise": "YARN restarts a cluster-mode driver up to spark.yarn.maxAppAttempts times.",
  },
  accept(master, settings) {
    if (master === "yarn") return settings;
    if (master !== "yarn-client" && master !== "yarn-cluster") return undefined;
    return settings.with({ "spark.master": "yarn", "spark.submit.deployMode": master.slice("yarn-".length) });
  },
  createBackend: async (settings, fileSystems) =>
    (await import("./backend.js")).createYarnBackend(settings, fileSystems),
  loadCommands: async () => (await import("./commands/index.js")).yarnCommands,
};
