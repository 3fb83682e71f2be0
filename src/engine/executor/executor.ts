import { join } from "node:path";
import { applyLogSettings } from "../../base/conf/logging.js";
import { Settings } from "../../base/conf/settings.js";
import { bindAddressFor } from "../../base/net/addresses.js";
import { type Connection, connect, type Handlers, listen } from "../../base/net/index.js";
import { deferred } from "../../base/util/eventually.js";
import type { PackageLoader } from "../../base/util/optional-packages.js";
import { createFileService } from "../../io/formats/host/service.js";
import { FileSystems } from "../../io/fs/file-systems.js";
import type { BlockId } from "../storage/thread-memory.js";
import type {
  BlockFile,
  PeerAddress,
  Release,
  StagePlan,
  StoredBlock,
  TaskLaunch,
  TaskReport,
} from "../worker/protocol.js";
import { BlockDirectory } from "./block-directory.js";
import { MapOutputs, type PieceRequest, type SurveyRequest } from "./map-outputs.js";
import { PackageCopies } from "./package-copies.js";
import { Peers } from "./peers.js";
import { createPipeService } from "./pipes.js";
import type { ExecutorLaunch, Registration, Welcome } from "./protocol.js";
import { Scratch } from "./scratch.js";
import { SharedData } from "./shared-data.js";
import { ShuffleFetcher, type ShuffleRequest } from "./shuffle-fetcher.js";
import type { Slot, SlotCaller, SlotHost } from "./slot.js";

type Services = Record<string, (request: never, caller: SlotCaller) => unknown>;

/** An executor's main thread. It routes messages and serves data, and never runs user code. */
class Executor {
  private readonly plans = new Map<number, StagePlan>();
  private readonly mapOutputs = new MapOutputs();
  private readonly closing: (() => void)[] = [];
  private readonly peers: Peers;
  private readonly fetcher: ShuffleFetcher;
  private readonly blocks: BlockDirectory;
  private readonly shared: SharedData;
  private readonly packages: PackageCopies;

  constructor(
    self: PeerAddress,
    secret: Buffer,
    settings: Settings,
    private readonly driver: Connection,
    private readonly slots: readonly Slot[],
    scratch: Scratch,
    heapBytes: number,
  ) {
    const filesFolder = join(scratch.folders[0], "files");
    const peers = new Peers(secret, settings);
    const maxBytesInFlight = settings.get("spark.reducer.maxSizeInFlight");
    this.peers = peers;
    this.shared = new SharedData(driver, peers, filesFolder);
    const packagesFolder = join(scratch.folders[0], "packages");
    this.packages = new PackageCopies(driver, packagesFolder);
    this.fetcher = new ShuffleFetcher(self.executorId, this.mapOutputs, peers, driver, maxBytesInFlight);
    this.blocks = new BlockDirectory({
      self,
      driver,
      peers,
      newFile: (prefix) => scratch.newFile(prefix),
      askToExport: (slot, block) => slots[slot].post({ kind: "export", block }),
    });
    const loadPackage: PackageLoader = (name, purpose) =>
      this.packages.load(name, purpose, settings.get("spindle.executor.copyPackages") === true);
    const services = {
      ...createFileService(new FileSystems(settings, loadPackage)),
      ...createPipeService(),
      ...this.threadServices(),
    };
    const host: SlotHost = {
      setup: { settings: settings.entries, heapBytes, folders: scratch.folders, filesFolder, packagesFolder },
      killGraceMs: settings.get("spark.task.reaper.killTimeout"),
      serve: (method, request, caller) => services[method](request as never, caller),
      taskEnded: (report) => this.taskEnded(report),
      threadLost: (slot, taskId) => {
        this.blocks.threadLost(slot);
        if (taskId !== undefined) scratch.removeTaskFiles(taskId);
      },
    };
    for (const slot of slots) slot.attach(host);
  }

  driverHandlers(): Handlers {
    return {
      launch: ({ launch, plan }: { launch: TaskLaunch; plan?: StagePlan }) => {
        if (plan) this.plans.set(plan.planId, plan);
        const known = this.plans.get(launch.planId) as StagePlan;
        this.slots[launch.slot].run(launch, known, this.shared.awaitFiles(known.fileCount));
      },
      kill: ({ taskId, reason }: { taskId: number; reason: string }) => {
        for (const slot of this.slots) slot.kill(taskId, reason);
      },
      release: (release: Release) => this.release(release),
      closeResources: () => this.closeResources(),
      peerLost: (executorId: string) => this.peers.forget(executorId),
    };
  }

  peerHandlers(): Handlers {
    const { blocks, mapOutputs } = this;
    return {
      shuffleSurvey: (ask: SurveyRequest) => mapOutputs.survey(ask),
      shuffleRead: (ask: { pieces: PieceRequest[]; reduceId: number }) => mapOutputs.read(ask.pieces, ask.reduceId),
      broadcastRead: ({ id, offset }: { id: number; offset: number }) => this.shared.broadcastChunk(id, offset),
      blockSize: (id: BlockId) => blocks.sizeForPeer(id),
      blockRead: (range: BlockId & { offset: number; length: number }) => blocks.readForPeer(range),
      blockCopy: (ask: BlockId & { from: PeerAddress }) => blocks.copyFrom(ask),
    };
  }

  private threadServices(): Services {
    const { blocks, driver } = this;
    type Written = BlockId & { file?: BlockFile };
    return {
      "shuffle.next": (request: ShuffleRequest, caller) => this.fetcher.next(request, caller),
      "blocks.find": (request: BlockId & { holders: PeerAddress[] }, caller) => blocks.find(request, caller),
      "blocks.abandon": (id: BlockId) => blocks.abandon(id),
      "blocks.stored": (block: StoredBlock, { slot }) => blocks.stored(block, slot),
      "blocks.evicted": (block: Written, { slot }) => blocks.written(block, slot, true),
      "blocks.exported": (block: Written, { slot }) => blocks.written(block, slot, false),
      "blocks.replicate": (request: BlockId & { copies: number }) => blocks.replicate(request),
      "broadcasts.get": (id: number) => this.shared.broadcast(id),
      "packages.fetch": (request) => this.packages.fetch(request),
      "resources.closed": () => this.closing.pop()?.(),
      "driver.warn": (warning: unknown) => driver.send("warn", warning),
      "driver.memoryAdvice": (advice: unknown) => driver.send("memoryAdvice", advice),
      "driver.mayCommit": (taskId: number) => driver.request("mayCommit", taskId),
      "driver.fetchClass": (id: string) => driver.request("fetchClass", id),
      "driver.publishClass": (published: unknown) => driver.request("publishClass", published),
    };
  }

  private async closeResources(): Promise<void> {
    const close = (slot: Slot): Promise<void> =>
      new Promise((resolve) => {
        this.closing.push(resolve);
        slot.post({ kind: "closeResources" });
      });
    await Promise.all(this.slots.map(close));
  }

  private taskEnded(report: TaskReport): void {
    const { taskId, mapOutput } = report;
    if (mapOutput) this.mapOutputs.add(taskId, mapOutput);
    this.driver.send("taskEnded", mapOutput ? { ...report, mapOutput: undefined } : report);
  }

  private release(release: Release): void {
    const { kind, id } = release;
    if (kind === "plan") this.plans.delete(id);
    else if (kind === "rdd") this.blocks.removeRdd(id);
    else if (kind === "broadcast") this.shared.forgetBroadcast(id);
    else if (kind === "shuffle") {
      this.mapOutputs.removeShuffle(id);
      this.fetcher.forget(id);
    }
    for (const slot of this.slots) slot.release(release);
  }
}

/** Joins the application and works until the driver lets go or is gone. The caller then exits the process. */
export async function runExecutor(launch: ExecutorLaunch, slots: readonly Slot[]): Promise<void> {
  const { executorId, host, secret, logUrls } = launch;
  const memoryBytes = launch.settings.get("spark.executor.memory");
  const cores = slots.length;
  const scratch = new Scratch(launch.localFolders, executorId);
  process.once("exit", () => scratch.remove());
  process.once("SIGTERM", () => process.exit(143));

  const bind = await bindAddressFor(host);
  const started = deferred<Executor>();
  const [driver, server] = await Promise.all([
    connect({ ...launch.driver, secret, settings: launch.settings }),
    listen({ host: bind, port: 0, secret, settings: launch.settings }, (peer) => {
      void started.promise.then((executor) => peer.handle(executor.peerHandlers()));
    }),
  ]);
  const self = { executorId, host, port: server.port };
  const registration: Registration = { ...self, slots: cores, memoryBytes, logUrls };
  const closed = new Promise<void>((resolve) => driver.onClose(() => resolve()));
  // The driver closes the link instead of answering when the application has ended meanwhile.
  const welcome = await driver.request<Welcome>("register", registration).catch(() => undefined);
  if (!welcome) return;
  const settings = new Settings(welcome.settings);
  applyLogSettings(settings);
  const executor = new Executor(self, secret, settings, driver, slots, scratch, memoryBytes / cores);
  started.resolve(executor);
  driver.handle(executor.driverHandlers());
  const heartbeat = setInterval(
    () => driver.send("heartbeat", undefined),
    settings.get("spark.executor.heartbeatInterval"),
  );
  await closed;
  clearInterval(heartbeat);
}
