import { type createDriverClasses, type PackageRequest, PackageSource } from "../../base/closures/index.js";
import type { Connection, Handlers } from "../../base/net/index.js";
import type { WarningOptions } from "../../base/task/environment.js";
import { entryOf } from "../../base/util/collections.js";
import { log } from "../../base/util/log.js";
import { locateOptionalPackage } from "../../base/util/optional-packages.js";
import type { BlockStatus, MapLocations, Registration, Welcome } from "../../engine/executor/protocol.js";
import type { Scheduler } from "../../engine/scheduler/scheduler.js";
import type { BlockId } from "../../engine/storage/thread-memory.js";
import type { PeerAddress, TaskReport } from "../../engine/worker/protocol.js";
import type { AddedFiles } from "./added-files.js";
import type { CacheManager } from "./cache-manager.js";
import type { Dispatcher } from "./dispatcher.js";
import type { ExecutorTable } from "./executor-table.js";
import type { Quorum } from "./quorum.js";
import type { Reporter } from "./reporter.js";
import type { SharedVariables } from "./shared-variables.js";

/** What executors may reach of the driver. */
export interface ServedDriver {
  readonly classes: ReturnType<typeof createDriverClasses>;
  readonly scheduler: Scheduler;
  readonly dispatcher: Dispatcher;
  readonly executors: ExecutorTable;
  readonly cache: CacheManager;
  readonly variables: SharedVariables;
  readonly files: AddedFiles;
  readonly reporter: Reporter;
  readonly quorum: Quorum;
  readonly isStopped: boolean;
  executorSettings(): Promise<Record<string, string>>;
  executorLost(executorId: string, reason: string, causedByApp: boolean): void;
  warnOnce(key: string, message: string, options?: WarningOptions): void;
}

/** The back end knows better why an executor went, so the blame for a closed link waits this long for its word. */
const reasonPatienceMs = 10_000;

function mapLocations({ scheduler, executors }: ServedDriver, shuffleId: number): MapLocations {
  const peers: PeerAddress[] = [];
  const positions = new Map<string, number>();
  const positionOf = (executorId: string): number =>
    entryOf(positions, executorId, () => {
      const address = executors.get(executorId)?.address;
      return address ? peers.push(address) - 1 : -1;
    });
  const outputs = Array.from(scheduler.mapOutputs(shuffleId));
  const peerOf = outputs.map((output) => (output ? positionOf(output.executorId) : -1));
  return { peers, peerOf, taskOf: outputs.map((output) => output?.taskId ?? -1) };
}

/** Executors on other hosts come first, and partitions take turns among them. */
function replicaTargets(driver: ServedDriver, own: Registration, block: BlockId & { copies: number }): PeerAddress[] {
  const others = driver.executors
    .all()
    .map(({ address }) => address)
    .filter(({ executorId }) => executorId !== own.executorId);
  const turn = block.partition % Math.max(1, others.length);
  const isNear = ({ host }: PeerAddress): number => Number(host === own.host);
  if (others.length < block.copies) {
    driver.warnOnce(
      `replicas ${block.rddId}`,
      `RDD ${block.rddId} has fewer copies than asked for: too few executors.`,
    );
  }
  return [...others.slice(turn), ...others.slice(0, turn)].sort((a, b) => isNear(a) - isNear(b)).slice(0, block.copies);
}

function handlersFor(driver: ServedDriver, registration: Registration): Handlers {
  const { executorId } = registration;
  const { dispatcher, variables, files, classes } = driver;
  const packages = new PackageSource();
  return {
    heartbeat: () => dispatcher.dispatch({ kind: "executorHeartbeat", executorId }),
    taskEnded: (report: TaskReport) =>
      dispatcher.dispatch({ kind: "taskEnded", taskId: report.taskId, outcome: report.outcome }, report),
    memoryAdvice: ({ taskId, advice }: { taskId: number; advice: string }) => dispatcher.adviseOnMemory(taskId, advice),
    mayCommit: (taskId: number) => dispatcher.askToCommit(taskId),
    mapLocations: (shuffleId: number) => mapLocations(driver, shuffleId),
    blockStatus: (status: BlockStatus) => driver.cache.blockChanged({ ...status, executorId }),
    replicaTargets: (block: BlockId & { copies: number }) => replicaTargets(driver, registration, block),
    broadcastSize: (id: number) => variables.broadcastSize(id),
    broadcastRead: ({ id, offset, takesPeer }: { id: number; offset: number; takesPeer: boolean }) => {
      const holder = takesPeer ? variables.broadcastHolder(id, offset, executorId) : undefined;
      return (holder && driver.executors.get(holder)?.address) || variables.broadcastChunk(id, offset);
    },
    addedFile: (index: number) => files.describe(index),
    addedFileRead: (ask: { index: number; offset: number; length: number }) =>
      files.read(ask.index, ask.offset, ask.length),
    fetchClass: (id: string) => classes.definitionOf(id),
    publishClass: ({ id, definition }: { id: string; definition: Uint8Array }) => classes.define(id, definition),
    locatePackage: ({ name, purpose }: { name: string; purpose: string }) => locateOptionalPackage(name, purpose),
    listPackages: (request: PackageRequest) => packages.list(request),
    readPackage: (part: { root: string; from: number }) => packages.read(part),
    warn: ({ key, message, ...options }: { key: string; message: string } & WarningOptions) =>
      driver.warnOnce(key, message, options),
  };
}

/** Answers one executor for as long as it is connected. */
export function serveExecutor(driver: ServedDriver, connection: Connection): void {
  async function register(registration: Registration): Promise<Welcome | undefined> {
    const { executorId, host, slots, memoryBytes, logUrls } = registration;
    const [settings] = await Promise.all([driver.executorSettings(), driver.quorum.admit()]);
    if (driver.isStopped || !driver.executors.add(registration, connection)) return void connection.destroy();
    connection.handle(handlersFor(driver, registration));
    connection.onClose((error) => {
      const reason = `Its connection to the driver closed${error ? `: ${error.message}` : "."}`;
      if (!driver.isStopped) driver.dispatcher.dispatch({ kind: "executorDisconnected", executorId });
      setTimeout(() => driver.executorLost(executorId, reason, true), reasonPatienceMs).unref();
    });
    log.info(`Executor ${executorId} joined from ${host} with ${slots} threads.`);
    driver.reporter.post("executorAdded", { executorId, host, cores: slots, memoryBytes, logUrls });
    driver.dispatcher.dispatch({ kind: "executorAdded", executorId, host, slots });
    return { settings };
  }
  connection.handle({ register });
}
