import { Settings } from "../src/base/conf/settings.js";
import {
  executorContainerBytes,
  executorEnvironment,
  executorNodeOptions,
  webAssemblyLimit,
} from "../src/cluster/executor-process.js";
import { divideEnvironment, nodeCommand, type StagedRuntime, withLaunch } from "../src/cluster/yarn/launch.js";
import type { DriverHello } from "../src/cluster/yarn/master-link.js";
import type { ContainerLaunch } from "../src/cluster/yarn/protocol/container-launch.js";
import type { Container } from "../src/cluster/yarn/protocol/messages.js";
import { schedulerTokenKind } from "../src/cluster/yarn/protocol/scheduler-client.js";
import type { Credentials } from "../src/io/hadoop/ipc/credentials.js";

export type ExecutorLauncher = (container: Container, executorId: string) => ContainerLaunch;

export interface LauncherInput {
  readonly runtime: StagedRuntime;
  /** The ApplicationMaster's own. */
  readonly credentials: Credentials;
  /** The application's, in base64. */
  readonly secret: string;
  readonly webScheme: string;
}

/** Returns the function that says how to start each of a driver's executors. */
export function executorLauncher(driver: DriverHello, input: LauncherInput): ExecutorLauncher {
  const { runtime, credentials, secret } = input;
  const settings = new Settings(driver.settings);
  const command = nodeCommand(
    runtime,
    [
      webAssemblyLimit(executorContainerBytes(settings), settings.get("spark.executor.cores")),
      ...executorNodeOptions(settings),
    ],
    "yarn-executor",
  );
  const { environment, hiddenEnvironment } = divideEnvironment(executorEnvironment(settings), settings);
  // With this token, a task could take the ApplicationMaster's place.
  const tokens = new Map([...credentials.tokens].filter(([, { kind }]) => kind !== schedulerTokenKind));
  // The driver sends Hadoop's many settings once an executor has joined.
  const entries = Object.entries(driver.settings).filter(([name]) => !name.startsWith("spark.hadoop."));
  const shared = { settings: Object.fromEntries(entries), driver: driver.address, secret, hiddenEnvironment };

  return ({ containerId, httpAddress }, executorId) => {
    const logs = `${input.webScheme}://${httpAddress}/node/containerlogs/${containerId}/${encodeURIComponent(process.env.USER ?? "")}`;
    const logUrls = { stdout: `${logs}/stdout?start=-4096`, stderr: `${logs}/stderr?start=-4096` };
    return {
      resources: runtime.resources,
      environment,
      command,
      credentials: withLaunch({ tokens, secrets: credentials.secrets }, { ...shared, executorId, logUrls }),
    };
  };
}
