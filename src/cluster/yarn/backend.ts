import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import type { FileSystems } from "../../io/fs/file-systems.js";
import type { ClusterBackend } from "../backend.js";
import { ClientModeBackend } from "./client-mode.js";
import { ClusterModeBackend } from "./cluster-mode.js";
import { masterPortVariable } from "./master-link.js";

export function createYarnBackend(settings: Settings, fileSystems: FileSystems): ClusterBackend {
  const masterPort = process.env[masterPortVariable];
  if (masterPort) return new ClusterModeBackend(settings, fileSystems, Number(masterPort));
  if (settings.get("spark.submit.deployMode") === "client") return new ClientModeBackend(settings, fileSystems);
  throw new SpindleError(
    "A program cannot move itself to the cluster. Start it with spindle submit --master yarn --deploy-mode cluster, or use client mode.",
  );
}
