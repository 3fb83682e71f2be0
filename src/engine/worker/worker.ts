import { type MessagePort, threadId } from "node:worker_threads";
import { closeResources, createWorkerClasses, runResourcesWith, usePackageMirror } from "../../base/closures/index.js";
import { applyLogSettings } from "../../base/conf/logging.js";
import { Settings } from "../../base/conf/settings.js";
import { watchDefinitions } from "../../base/values/index.js";
import { forgetAccumulator } from "../shared/accumulator.js";
import { forgetBroadcast } from "../shared/broadcast.js";
import { type BlockId, type MemoryBlock, ThreadMemory } from "../storage/thread-memory.js";
import { writeBlockFile } from "./block-cache.js";
import { droppedMemoryCollector } from "./dropped-memories.js";
import { HostLink } from "./host-link.js";
import { untracked, watchPromises } from "./pending-work.js";
import type {
  BlockFile,
  NodePlan,
  Release,
  StagePlan,
  TaskLaunch,
  ThreadSetup,
  ThreadStart,
  ToThread,
} from "./protocol.js";
import { runTask } from "./run-task.js";
import { Sampler } from "./sampler.js";
import { fileNamer, TaskAttempt, type ThreadState } from "./task-attempt.js";
import { ThreadClocks } from "./thread-clocks.js";

/** One of an executor's threads. It runs one task at a time and owns the blocks cached in its heap. */
export class TaskWorker {
  private readonly host: HostLink;
  private readonly plans = new Map<number, { plan: StagePlan; nodes: Map<number, NodePlan> }>();
  private readonly clocks = new ThreadClocks();
  private readonly collectDroppedMemories = droppedMemoryCollector();
  private sampler: Sampler | undefined;
  private thread!: ThreadState;
  private running: TaskAttempt | undefined;

  constructor(parent: MessagePort, start: ThreadStart) {
    this.host = new HostLink(parent, start, (message) => this.handle(message));
    watchPromises(start.control, (message) => this.host.tell("driver.warn", { key: "late rejection", message }));
    runResourcesWith(untracked);
    watchDefinitions();
  }

  private handle(message: ToThread): void {
    switch (message.kind) {
      case "setUp":
        this.setUp(message.setup);
        break;
      case "run":
        void this.run(message.launch, message.plan);
        break;
      case "kill":
        if (this.running?.taskAttemptId === message.taskId) this.running.kill(message.reason);
        break;
      case "export":
        this.export(message.block);
        break;
      case "closeResources":
        void closeResources().then(() => this.host.tell("resources.closed", undefined));
        break;
      case "release":
        this.release(message.release);
        break;
    }
  }

  private setUp({ settings: entries, heapBytes, folders, filesFolder, packagesFolder }: ThreadSetup): void {
    const { host } = this;
    const settings = new Settings(entries);
    applyLogSettings(settings);
    if (settings.get("spindle.profile")) this.sampler = new Sampler();
    const limitBytes = Math.floor(heapBytes * settings.get("spark.memory.fraction"));
    const protectedBytes = limitBytes * settings.get("spark.memory.storageFraction");
    if (settings.get("spindle.executor.copyPackages") === true) {
      usePackageMirror({ folder: packagesFolder, fetch: (request) => host.call("packages.fetch", request) });
    }
    this.thread = {
      host,
      settings,
      filesFolder,
      newFile: fileNamer(folders, threadId),
      memory: new ThreadMemory(limitBytes, protectedBytes, (block) => this.evicted(block)),
      classes: createWorkerClasses({
        fetch: (id) => host.call("driver.fetchClass", id),
        publish: (id, definition) => host.call("driver.publishClass", { id, definition }),
      }),
    };
  }

  private async run(launch: TaskLaunch, newPlan: StagePlan | undefined): Promise<void> {
    if (newPlan) {
      this.plans.set(newPlan.planId, {
        plan: newPlan,
        nodes: new Map(newPlan.nodes.map((node) => [node.rddId, node])),
      });
    }
    const { plan, nodes } = this.plans.get(launch.planId) as { plan: StagePlan; nodes: Map<number, NodePlan> };
    this.running = new TaskAttempt(this.thread, plan, launch);
    const { clocks, sampler } = this;
    sampler?.start();
    const report = await runTask(this.running, nodes, clocks);
    this.running = undefined;
    this.host.post({ kind: "ended", report: sampler ? { ...report, profile: sampler.stop() } : report });
    this.collectDroppedMemories?.();
  }

  private evicted(block: MemoryBlock): void {
    const file = block.useDisk ? this.tryWrite(block) : undefined;
    this.host.tell("blocks.evicted", { rddId: block.rddId, partition: block.partition, file });
  }

  private export(id: BlockId): void {
    const block = this.thread.memory.peek(id);
    this.host.tell("blocks.exported", { ...id, file: block && this.tryWrite(block) });
  }

  /** A block that cannot be written, because the disk is full or it holds a function, is computed again instead. */
  private tryWrite(block: MemoryBlock): BlockFile | undefined {
    try {
      return writeBlockFile(block.batches, this.thread);
    } catch {
      return undefined;
    }
  }

  private release({ kind, id }: Release): void {
    if (kind === "plan") this.plans.delete(id);
    else if (kind === "rdd") {
      this.thread.memory.removeRdd(id);
      this.thread.classes.forgetRdd(id);
    } else if (kind === "broadcast") forgetBroadcast(id);
    else if (kind === "accumulator") forgetAccumulator(id);
  }
}
