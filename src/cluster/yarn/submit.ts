import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import type { FileSystems } from "../../io/fs/file-systems.js";
import type { HadoopConfiguration } from "../../io/hadoop/configuration.js";
import type { Address } from "../../io/hadoop/ipc/connection.js";
import type { Token } from "../../io/hadoop/ipc/credentials.js";
import { executorEnvironment } from "../executor-process.js";
import type { ProgramCall } from "../program-process.js";
import { takeLocalFiles } from "../remote/driver-files.js";
import { delegationTokens } from "./delegation.js";
import { type DriverPlace, divideEnvironment, type MasterLaunch, nodeCommand, withLaunch } from "./launch.js";
import { RefusalError } from "./protocol/client.js";
import { type ContainerLaunch, scriptEnvironment } from "./protocol/container-launch.js";
import { ResourceManager } from "./protocol/resource-manager.js";
import type { Submission } from "./protocol/submission.js";
import { yarnSettings } from "./settings.js";
import { shipFiles, shipProgram, shipRuntime } from "./shipping.js";
import { checkFits, executorSize, masterSize } from "./sizes.js";
import { removeStaging, Staging } from "./staging.js";
import { withQueueAdvice } from "./watch.js";

export interface ApplicationRequest {
  readonly settings: Settings;
  /** Proved on the link between the driver and the ApplicationMaster. */
  readonly secret: Buffer;
  /** Where a client-mode driver listens, or the bundled program that is the driver. `main` is relative to `folder`. */
  readonly driver: Address | (ProgramCall & { readonly folder: string });
  /** For servers that only a library knows, by alias. */
  readonly tokens?: ReadonlyMap<string, Token>;
  readonly signal?: AbortSignal;
  /** Called before YARN hears of the application. From then on it may be running, even if the submission fails. */
  onSubmitting?(applicationId: string): void;
}

export interface SubmittedApplication {
  readonly applicationId: string;
  readonly stagingFolder: string | undefined;
  /** Resolves once older applications' leftovers are gone. Never rejects. */
  readonly swept: Promise<void>;
}

/** It has little to do, and shares its container's address space with a cluster-mode driver. */
const masterNodeOptions = [
  "--v8-pool-size=1",
  "--max-semi-space-size=2",
  "--disable-wasm-trap-handler",
  "--wasm-max-mem-pages=256",
];

export async function openResourceManager(fileSystems: FileSystems): Promise<ResourceManager> {
  return new ResourceManager(fileSystems.settings, await fileSystems.configuration(), await fileSystems.http());
}

/** Asked here, because on a secure cluster only the client may use the REST API. */
async function findRacks(
  configuration: HadoopConfiguration,
  resourceManager: ResourceManager,
  signal: AbortSignal | undefined,
): Promise<Record<string, string> | undefined> {
  const mappings = ["script.file.name", "table.file.name", "node.switch.mapping.impl"];
  if (!mappings.some((name) => configuration.get(`net.topology.${name}`))) return undefined;
  return Object.fromEntries((await resourceManager.nodes(signal)).map(({ host, rack }) => [host, rack]));
}

function describe(
  applicationId: string,
  settings: Settings,
  configuration: HadoopConfiguration,
  master: ContainerLaunch,
): Submission {
  const clusterAttempts = Number(configuration.get("yarn.resourcemanager.am.max-attempts")) || 2;
  return {
    applicationId,
    name: settings.get("spark.app.name") ?? "Spindle",
    type: settings.read(yarnSettings, "spark.yarn.applicationType"),
    queue: settings.read(yarnSettings, "spark.yarn.queue"),
    tags: settings.read(yarnSettings, "spark.yarn.tags"),
    priority: settings.read(yarnSettings, "spark.yarn.priority"),
    maxAttempts: settings.read(yarnSettings, "spark.yarn.maxAppAttempts") ?? clusterAttempts,
    attemptFailureValidityMs: settings.read(yarnSettings, "spark.yarn.am.attemptFailuresValidityInterval"),
    nodeLabel: settings.read(yarnSettings, "spark.yarn.am.nodeLabelExpression"),
    size: masterSize(settings),
    master,
  };
}

/** Checks what can be checked, stages what the containers need, and submits. */
export async function submitApplication(
  resourceManager: ResourceManager,
  fileSystems: FileSystems,
  request: ApplicationRequest,
): Promise<SubmittedApplication> {
  const { driver, signal } = request;
  const program = "folder" in driver ? driver : undefined;
  const { files, settings } = program ? takeLocalFiles(request.settings) : { files: [], settings: request.settings };
  const masterVariables = { MALLOC_ARENA_MAX: "2", ...settings.withPrefix("spark.yarn.appMasterEnv.") };
  const { environment, hiddenEnvironment } = divideEnvironment(masterVariables, settings);
  scriptEnvironment(executorEnvironment(settings));

  const { applicationId, largestContainer } = await resourceManager.newApplication(signal);
  checkFits(masterSize(settings), largestContainer);
  checkFits(executorSize(settings), largestContainer);

  const configuration = await fileSystems.configuration();
  const staging = await Staging.open(fileSystems, signal);
  const stagingFolder = files.length > 0 ? staging.folderOf(applicationId) : undefined;
  try {
    const [runtime, programResource, tokens, racks, access] = await Promise.all([
      shipRuntime(staging, fileSystems),
      program ? shipProgram(staging, program.folder) : [],
      delegationTokens(fileSystems, staging.home),
      findRacks(configuration, resourceManager, signal),
      fileSystems.exportSettings(),
    ]);
    const resources = [runtime.resources, programResource, await shipFiles(staging, applicationId, files)].flat();
    const place: DriverPlace =
      "folder" in driver
        ? { mode: "cluster", main: driver.main, source: driver.source, args: driver.args, files }
        : { mode: "client", ...driver };
    const launch: MasterLaunch = {
      ...{ runtime, racks, stagingFolder, hiddenEnvironment, driver: place },
      settings: { ...settings.entries, ...access },
      secret: request.secret.toString("base64"),
    };
    const command = nodeCommand(runtime, masterNodeOptions, "am");
    const credentials = withLaunch(
      { tokens: new Map([...tokens, ...(request.tokens ?? [])]), secrets: new Map() },
      launch,
    );
    signal?.throwIfAborted();
    request.onSubmitting?.(applicationId);
    const master = { resources, environment, command, credentials };
    await resourceManager.submit(describe(applicationId, settings, configuration, master), signal);
  } catch (error) {
    if (stagingFolder) await removeStaging(fileSystems, stagingFolder);
    throw error instanceof RefusalError
      ? new SpindleError(await withQueueAdvice(error.message, resourceManager))
      : error;
  }
  return { applicationId, stagingFolder, swept: staging.sweep(resourceManager) };
}
