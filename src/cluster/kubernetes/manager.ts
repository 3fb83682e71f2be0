import type { ClusterManager } from "../manager.js";
import { kubernetesFamilies, kubernetesSettings, newApplicationId, podVariables } from "./settings.js";

export const kubernetes: ClusterManager = {
  name: "Kubernetes",
  masters: ["k8s://https://HOST:PORT"],
  abilities: { remoteExecutors: true, singleExecutor: false, proxiesUi: false, clusterMode: true },
  settings: { title: "Kubernetes", table: kubernetesSettings, families: kubernetesFamilies },
  flagAdvice: { "--supervise": "On Kubernetes, run the program in client mode inside a Job, which restarts it." },
  accept: (master, settings) => (/^k8s:\/\//i.test(master) ? settings : undefined),
  newApplicationId: () => process.env[podVariables.applicationId] ?? newApplicationId(),
  createBackend: async (settings) => (await import("./backend.js")).createKubernetesBackend(settings),
  loadCommands: async () => (await import("./commands/index.js")).kubernetesCommands,
};
