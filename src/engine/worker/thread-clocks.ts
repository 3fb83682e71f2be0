import { openSync, readSync } from "node:fs";
import { PerformanceObserver } from "node:perf_hooks";

/** Node has this from 22.19 on. */
const { threadCpuUsage } = process as { threadCpuUsage?: () => NodeJS.CpuUsage };

function cpuClock(): () => number {
  if (threadCpuUsage) {
    return () => {
      const { user, system } = threadCpuUsage.call(process);
      return (user + system) / 1000;
    };
  }
  try {
    const file = openSync("/proc/thread-self/schedstat", "r");
    const bytes = Buffer.alloc(32);
    return () => Number.parseInt(bytes.toString("latin1", 0, readSync(file, bytes, 0, bytes.length, 0)), 10) / 1e6 || 0;
  } catch {
    return () => 0;
  }
}

/** How long this thread has been on a core, and collecting garbage. */
export class ThreadClocks {
  readonly cpuMs: () => number = cpuClock();
  private collectedMs = 0;
  private readonly observer = new PerformanceObserver((list) => this.add(list.getEntries()));

  constructor() {
    this.observer.observe({ type: "gc" });
  }

  /** A collection counts once the event loop has turned after it. */
  gcMs(): number {
    this.add(this.observer.takeRecords());
    return this.collectedMs;
  }

  private add(entries: readonly { duration: number }[]): void {
    for (const { duration } of entries) this.collectedMs += duration;
  }
}
