import { applyLogSettings } from "../../base/conf/logging.js";
import { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import { startSlots } from "../../engine/executor/slot.js";
import { executorSize } from "../executor-process.js";
import { type ExecutorPodLaunch, readLaunch } from "./pods/launch.js";
import { kubernetesSettings, podVariables } from "./settings.js";

// The entry point of an executor in a pod.

/** A pod's log has no address, so errors and the web UI name the command that prints it. */
function logCommand(settings: Settings, executorId: string): string {
  const command = `spindle logs ${settings.get("spark.app.id")} --executor ${executorId}`;
  const setting = "spark.kubernetes.executor.deleteOnTermination";
  if (!settings.read(kubernetesSettings, setting)) return command;
  return `${command} (to keep it once the executor has ended, set ${setting}=false)`;
}

try {
  const launch = readLaunch<ExecutorPodLaunch>();
  const settings = new Settings(launch.settings);
  applyLogSettings(settings);
  const executorId = process.env[podVariables.executorId] as string;
  const slots = startSlots(executorSize(settings));
  const { runExecutor } = await import("../../engine/executor/executor.js");
  await runExecutor(
    {
      settings,
      driver: launch.driver,
      secret: Buffer.from(launch.secret, "base64"),
      executorId,
      host: process.env[podVariables.address] as string,
      localFolders: (process.env[podVariables.localFolders] as string).split(","),
      logUrls: { stderr: logCommand(settings, executorId) },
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
