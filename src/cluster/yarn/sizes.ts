import type { Settings } from "../../base/conf/settings.js";
import { clusterSettings } from "../../base/conf/table/cluster.js";
import { coreSettings } from "../../base/conf/table/core.js";
import { SpindleError } from "../../base/util/errors.js";
import { executorContainerBytes } from "../executor-process.js";
import { driverMemory, executorMemory, type MemorySettings, masterMemory } from "./exits.js";
import type { Resource } from "./protocol/messages.js";
import { yarnSettings } from "./settings.js";

/** A kind of container: how large it is, and which settings make it so. */
export interface ContainerSize extends Resource {
  readonly role: string;
  readonly memorySettings: MemorySettings;
  readonly coresSetting: string;
}

const megabyte = 2 ** 20;
const sizeSettings = { ...coreSettings, ...clusterSettings, ...yarnSettings };

export function executorSize(settings: Settings): ContainerSize {
  return {
    role: "An executor",
    memoryMb: Math.ceil(executorContainerBytes(settings) / megabyte),
    cores: settings.get("spark.executor.cores"),
    memorySettings: executorMemory,
    coresSetting: "spark.executor.cores",
  };
}

/** In cluster mode the driver shares this container. */
export function masterSize(settings: Settings): ContainerSize {
  const holdsDriver = settings.get("spark.submit.deployMode") === "cluster";
  const family = holdsDriver ? "spark.driver" : "spark.yarn.am";
  const heap = settings.read(sizeSettings, `${family}.memory`);
  // Two Node processes reserve 1.5 GB of virtual memory besides the heap, and YARN allows 2.1 times the container.
  const least = holdsDriver ? 1024 * megabyte : 0;
  const overhead =
    settings.read(sizeSettings, `${family}.memoryOverhead`) ?? Math.max(384 * megabyte, heap / 10, least - heap);
  return {
    role: holdsDriver ? "The driver" : "The ApplicationMaster",
    memoryMb: Math.ceil((heap + overhead) / megabyte),
    cores: settings.read(sizeSettings, `${family}.cores`),
    memorySettings: holdsDriver ? driverMemory : masterMemory,
    coresSetting: `${family}.cores`,
  };
}

export function checkFits(size: ContainerSize, largest: Resource): void {
  if (size.memoryMb > largest.memoryMb) {
    const { heap, overhead } = size.memorySettings;
    throw new SpindleError(
      `${size.role} needs a container of ${size.memoryMb} MB (${heap} plus ${overhead}), but the largest that the cluster allows is ${largest.memoryMb} MB. Lower ${heap}, or have yarn.scheduler.maximum-allocation-mb raised.`,
    );
  }
  if (size.cores > largest.cores) {
    throw new SpindleError(
      `${size.role} needs a container of ${size.cores} cores, but the largest that the cluster allows has ${largest.cores}. Lower ${size.coresSetting}, or have yarn.scheduler.maximum-allocation-vcores raised.`,
    );
  }
}
