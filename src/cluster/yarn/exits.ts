export interface ContainerExit {
  /** A sentence or two for the user. */
  readonly reason: string;
  /** False when the cluster took the container away, or we stopped it. */
  readonly causedByApp: boolean;
}

/** The settings that size a kind of container. */
export interface MemorySettings {
  readonly heap: string;
  readonly overhead: string;
}

export const executorMemory: MemorySettings = {
  heap: "spark.executor.memory",
  overhead: "spark.executor.memoryOverhead",
};
export const driverMemory: MemorySettings = { heap: "spark.driver.memory", overhead: "spark.driver.memoryOverhead" };
export const masterMemory: MemorySettings = { heap: "spark.yarn.am.memory", overhead: "spark.yarn.am.memoryOverhead" };

const takenAway = new Map([
  [0, "It exited."],
  [-100, "YARN took its container back, or lost its node."],
  [-101, "The disks of its node failed."],
  [-102, "YARN preempted its container for another application."],
  [-105, "Its container was stopped."],
  [-106, "The ResourceManager killed its container."],
  [-107, "The application ended."],
  [-108, "Its NodeManager killed it to make room for another container."],
]);

/** The lines of YARN's diagnostics that say something, without the frame that the NodeManager puts round them. */
export function essenceOf(diagnostics: string): string {
  const frame =
    /^(Exception from container-launch|Container id:|Exit code:|Container exited with a non-zero|Last \d+ bytes of|For more detailed output|\. Failing the application|at [\w.$]+\(.*\)$|\.\.\. \d+ more)/;
  const lines = diagnostics
    .replace(/\[\d{4}-\d\d-\d\d [\d:.]+\]/g, "\n")
    .split("\n")
    .map((line) => line.trim())
    .filter((line) => line !== "" && !frame.test(line));
  return [...new Set(lines)].join("\n").slice(0, 2000);
}

function memoryUsage(diagnostics: string): string {
  const usage = /Current usage: (.*? virtual memory used)/.exec(diagnostics);
  return usage ? ` (${usage[1]})` : "";
}

function killed(status: number, diagnostics: string, memory: MemorySettings): string | undefined {
  if (status === -104) {
    return `YARN killed its container for using too much physical memory${memoryUsage(diagnostics)}. Raise ${memory.overhead}, which covers Buffers and all else outside the heap.`;
  }
  if (status === -103) {
    return `YARN killed its container for using too much virtual memory${memoryUsage(diagnostics)}. Large Buffers take it, and each WebAssembly memory reserves up to an eighth of the container. Raise ${memory.overhead}.`;
  }
  if (status === -109) return "YARN killed its container for writing too much to its logs.";
  // SIGTRAP and SIGABRT, with which V8 gives up.
  if (status === 133 || status === 134) {
    return `Node aborted, which usually means that it ran out of memory. Raise ${memory.heap}.`;
  }
  if (status === 137) {
    return `Its process was ended by SIGKILL. If the node's kernel did that for lack of memory, raise ${memory.overhead}.`;
  }
  return status === 143 ? "Its process was ended by SIGTERM." : undefined;
}

/** Whether the node may be why a container ended so: it was not taken away, killed or short of memory. */
export function mayBeNodeFault(status: number): boolean {
  return !takenAway.has(status) && killed(status, "", executorMemory) === undefined;
}

function failed(status: number, diagnostics: string): string {
  const essence = essenceOf(diagnostics);
  if (status === 126 || status === 127 || /GLIBC(XX)?_[\d.]+' not found/.test(essence)) {
    return `Node.js could not be started on the node. Set spindle.yarn.node to one built for the cluster's platform, such as linux-x64 or linux-arm64.\n${essence}`;
  }
  const summary = status === -1000 ? "Its container could not be started." : `Its process exited with code ${status}.`;
  return essence ? `${summary}\n${essence}` : summary;
}

/** Words a container's exit status, with the setting to raise when it ran out of memory. */
export function explainExit(status: number, diagnostics: string, memory: MemorySettings): ContainerExit {
  const reason = takenAway.get(status);
  if (reason) return { reason, causedByApp: false };
  return { reason: killed(status, diagnostics, memory) ?? failed(status, diagnostics), causedByApp: true };
}
