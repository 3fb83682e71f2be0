import { applyLogSettings } from "../src/base/conf/logging.js";
import { Settings } from "../src/base/conf/settings.js";
import { describeFailure } from "../src/base/util/failure.js";
import { launchIn, type MasterLaunch } from "../src/cluster/yarn/launch.js";
import { HadoopConfiguration } from "../src/io/hadoop/configuration.js";
import { containerCredentials } from "../src/io/hadoop/ipc/credentials.js";
import { ApplicationMaster } from "./application-master.js";
import { startExecutorList } from "./executor-list.js";
import { hostDriver } from "./hosted-driver.js";
import { serveRemoteDriver } from "./remote-driver.js";

async function cleanUp(settings: Settings, stagingFolder: string): Promise<void> {
  const [{ FileSystems }, { removeStaging }] = await Promise.all([
    import("../src/io/fs/file-systems.js"),
    import("../src/cluster/yarn/staging.js"),
  ]);
  await removeStaging(new FileSystems(settings), stagingFolder);
}

async function run(): Promise<void> {
  const credentials = containerCredentials();
  const launch = launchIn<MasterLaunch>(credentials);
  const settings = new Settings(launch.settings);
  applyLogSettings(settings);
  startExecutorList();
  const master = new ApplicationMaster(launch, credentials, await HadoopConfiguration.load(settings));
  if (launch.driver.mode === "client") await serveRemoteDriver(master, launch.driver);
  else await hostDriver(master, launch.driver);
  // Not before: until the application has ended, another attempt may need the files.
  if (launch.stagingFolder) await cleanUp(settings, launch.stagingFolder);
}

try {
  await run();
  process.exit(0);
} catch (error) {
  // YARN puts the end of this in the application's diagnostics, and starts another attempt if one is left.
  process.stderr.write(`${describeFailure(error)}\n`);
  process.exit(1);
}
