import { applyLogSettings } from "../../base/conf/logging.js";
import { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import { startSlots } from "../../engine/executor/slot.js";
import { containerCredentials } from "../../io/hadoop/ipc/credentials.js";
import { executorSize } from "../executor-process.js";
import { type ExecutorContainerLaunch, launchIn } from "./launch.js";

// The entry point of an executor in a YARN container.

try {
  const { hiddenEnvironment, ...launch } = launchIn<ExecutorContainerLaunch>(containerCredentials());
  Object.assign(process.env, hiddenEnvironment);
  const settings = new Settings(launch.settings);
  applyLogSettings(settings);
  const slots = startSlots(executorSize(settings));
  const { runExecutor } = await import("../../engine/executor/executor.js");
  await runExecutor(
    {
      ...launch,
      settings,
      secret: Buffer.from(launch.secret, "base64"),
      host: process.env.NM_HOST as string,
      localFolders: (process.env.LOCAL_DIRS as string).split(","),
    },
    slots,
  );
  process.exit(0);
} catch (error) {
  if (!(error instanceof SpindleError)) throw error;
  log.error(error.message);
  process.exit(1);
}
