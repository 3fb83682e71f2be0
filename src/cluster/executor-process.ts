import type { Settings } from "../base/conf/settings.js";
import type { ExecutorSize } from "../engine/executor/protocol.js";

export function executorSize(settings: Settings): ExecutorSize {
  // A debugger attaches to one thread, so every task has to run there.
  const cores = settings.isSet("spindle.task.debugPort") ? 1 : settings.get("spark.executor.cores");
  return { cores, memoryBytes: settings.get("spark.executor.memory") };
}

/** Options for the `node` that runs an executor. */
export function executorNodeOptions(settings: Settings): string[] {
  const own = settings.get("spindle.executor.nodeOptions").split(/\s+/);
  // With its own bounds checks, WebAssembly reserves only the address space that its memory can grow to.
  return ["--v8-pool-size=2", "--disable-wasm-trap-handler", ...own.filter((option) => option !== "")];
}

export function executorEnvironment(settings: Settings): Record<string, string> {
  // Each further malloc arena reserves 64 MB of the address space that YARN counts.
  return { MALLOC_ARENA_MAX: "2", ...settings.withPrefix("spark.executorEnv.") };
}

/** The size of an executor's container. */
export function executorContainerBytes(settings: Settings): number {
  const heap = settings.get("spark.executor.memory");
  return heap + (settings.get("spark.executor.memoryOverhead") ?? Math.max(384 * 2 ** 20, Math.ceil(heap / 10)));
}

/**
 * Each WebAssembly memory reserves all the address space that it may grow to, and a container's is limited. Every thread
 * that touches `fetch` has one, the main thread too, and together these get no more than half of the container.
 */
export function webAssemblyLimit(containerBytes: number, taskThreads = 0): string {
  const bytes = containerBytes / Math.max(8, 2 * (taskThreads + 1));
  return `--wasm-max-mem-pages=${Math.min(65_536, Math.floor(bytes / 65_536))}`;
}

/** Why an executor's process ended, as a sentence for the user. */
export function exitReason(code: number | null, signal: string | null): string {
  if (signal === "SIGABRT" || signal === "SIGTRAP" || code === 134) {
    return "Its process aborted, which usually means that it ran out of memory. Raise spark.executor.memory.";
  }
  return signal ? `Its process was ended by ${signal}.` : `Its process exited with code ${code}.`;
}
