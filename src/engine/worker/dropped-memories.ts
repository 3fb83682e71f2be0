import { readFileSync } from "node:fs";
import { collectGarbage } from "../../base/util/garbage.js";

/** Address space that cannot be written to. WebAssembly memories add to it, but the heap and Buffers do not. */
function reservedBytes(): number {
  try {
    const [, all, writable] =
      /VmSize:\s*(\d+).*VmData:\s*(\d+)/s.exec(readFileSync("/proc/self/status", "latin1")) ?? [];
    return (Number(all) - Number(writable)) * 1024 || 0;
  } catch {
    return 0;
  }
}

/**
 * V8 sees only the used part of a WebAssembly memory, so it is in no hurry to free those that tasks have dropped, and
 * their reservations add up to a container's limit. Where memories are bounded, this makes a function to call between tasks.
 */
export function droppedMemoryCollector(): (() => void) | undefined {
  const pages = /.*--wasm-max-mem-pages=(\d+)/.exec(process.execArgv.join(" "))?.[1];
  if (pages === undefined) return undefined;
  const halfAMemory = Number(pages) * 32_768;
  let inUse = reservedBytes();
  return () => {
    const before = reservedBytes();
    inUse = Math.min(inUse, before);
    if (before - inUse <= halfAMemory) return;
    collectGarbage();
    const after = reservedBytes();
    // The figure is the whole process's. While collecting helps, what is left may be other threads' garbage.
    if (before - after <= halfAMemory) inUse = after;
  };
}
