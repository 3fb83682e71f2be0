/**
 * The driver's memory for a 10,000 by 10,000 shuffle on 1,000 executors, ten of which die during the reduce stage.
 * The scheduler and the allocator are the real ones; executors are simulated. Run: npx tsx bench/scheduler-scale.ts
 */
import { Allocator, type AllocatorEvent } from "../am/allocator.js";
import { Settings } from "../src/base/conf/settings.js";
import { indices } from "../src/base/util/collections.js";
import type { Lineage, SchedulerCommand, SchedulerEvent, TaskDescription } from "../src/engine/scheduler/protocol.js";
import { Scheduler } from "../src/engine/scheduler/scheduler.js";

const executorCount = 1000;
const slots = 4;
const hostCount = 250;
const partitionCount = 10_000;
const lossCount = 10;
const limitMb = 1024;

const hostOf = (index: number): string => `node${index % hostCount}`;
const input: Lineage = {
  id: 0,
  partitionCount,
  edges: [],
  isPersisted: false,
  preferredHosts: (partition) => [partition, partition * 7 + 1, partition * 13 + 2].map(hostOf),
};
const reduced: Lineage = {
  ...input,
  id: 1,
  edges: [{ kind: "shuffle", parent: input, shuffleId: 0 }],
  preferredHosts: () => [],
};

const startMb = process.memoryUsage.rss() / 2 ** 20;
const startCpu = process.cpuUsage();
const scheduler = new Scheduler(new Settings(), { initialExecutors: executorCount, local: false });
const allocator = new Allocator();
const running = new Map<number, TaskDescription>();
const containerOf = new Map<string, string>();
let nowMs = 0;
let launches = 0;
let results = 0;
let containers = 0;
let ended = false;

function carryOut(command: SchedulerCommand): void {
  if (command.kind === "launchTask") {
    running.set(command.task.taskId, command.task);
    launches++;
  } else if (command.kind === "taskFinished") {
    running.delete(command.task.taskId);
    if (command.accepted && command.task.stage.shuffleId === undefined) results++;
  } else if (command.kind === "demandChanged") tellAllocator(command);
  else if (command.kind === "jobEnded") {
    if (command.failure) throw new Error(`The job failed: ${JSON.stringify(command.failure)}`);
    ended = true;
  }
}

function tellScheduler(event: SchedulerEvent): void {
  for (const command of scheduler.handle(event, nowMs)) carryOut(command);
}

function tellAllocator(event: AllocatorEvent): void {
  for (const command of allocator.handle(event, nowMs)) {
    if (command.kind === "reportExit") tellScheduler({ ...command, kind: "executorLost" });
    else if (command.kind === "launch") {
      containerOf.set(command.executorId, command.containerId);
      tellScheduler({ kind: "executorAdded", executorId: command.executorId, host: command.host, slots });
    }
  }
}

/** One round with a ResourceManager that grants all that is missing. */
function heartbeat(lostContainerIds: string[]): void {
  tellAllocator({ kind: "heartbeatDue" });
  const granted = indices(allocator.missing).map(() => ({ containerId: `c${++containers}`, host: hostOf(containers) }));
  const completed = lostContainerIds.map((containerId) => ({ containerId, exitStatus: 137, diagnostics: "" }));
  tellAllocator({ kind: "allocateAnswered", granted, completed });
}

tellAllocator({ kind: "demandChanged", demand: scheduler.demand() });
const partitions = indices(partitionCount);
tellScheduler({ kind: "jobSubmitted", jobId: 0, rdd: reduced, partitions, resultsReplaceable: true });
for (let losses = 0; !ended; nowMs += 100) {
  const loses = losses < lossCount && results > (losses + 1) * 500;
  heartbeat(loses ? [containerOf.get(String(++losses * 37)) as string] : []);
  tellScheduler({ kind: "tick" });
  for (const { taskId, partition } of [...running.values()].slice(0, 400)) {
    tellScheduler({ kind: "taskEnded", taskId, outcome: { kind: "succeeded", fingerprint: partition } });
  }
}
const cpu = process.cpuUsage(startCpu);
scheduler.checkInvariants();

const peakMb = process.resourceUsage().maxRSS / 1024;
console.log(`${containers} executors, ${launches} tasks, ${results} results`);
console.log(`Peak resident memory: ${peakMb.toFixed(0)} MB, of which ${startMb.toFixed(0)} MB before the job`);
console.log(`CPU time: ${((cpu.user + cpu.system) / 1e6).toFixed(2)} s`);
if (results !== partitionCount || peakMb > limitMb) process.exitCode = 1;
