import { applyLogSettings } from "../../base/conf/logging.js";
import { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import { startSlots } from "../../engine/executor/slot.js";
import { executorSize } from "../executor-process.js";
import { type ExecutorPodLaunch, readLaunch } from "./pods/launch.js";
import { podVariables } from "./settings.js";

// The entry point of an executor in a pod.

try {
  const launch = readLaunch<ExecutorPodLaunch>();
  const settings = new Settings(launch.settings);
  applyLogSettings(settings);
  const slots = startSlots(executorSize(settings));
  const { runExecutor } = await import("../../engine/executor/executor.js");
  await runExecutor(
    {
      settings,
      driver: launch.driver,
      secret: Buffer.from(launch.secret, "base64"),
      executorId: process.env[podVariables.executorId] as string,
      host: process.env[podVariables.address] as string,
      localFolders: (process.env[podVariables.localFolders] as string).split(","),
      logUrls: {},
    },
    slots,
  );
  process.exit(0);
} catch (error) {
  if (!(error instanceof SpindleError)) throw error;
  const advice = " Pods must be able to reach the driver. Set spark.driver.host, or use --deploy-mode cluster.";
  log.error(error.message + (error.message.startsWith("Cannot connect") ? advice : ""));
  process.exit(1);
}
