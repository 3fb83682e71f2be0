import { openSync, readSync } from "node:fs";
import { PerformanceObserver } from "node:perf_hooks";
import type { TaskMetrics } from "../../base/task/metrics.js";

/** Node has this from 22.19 on. */
const { threadCpuUsage } = process as { threadCpuUsage?: () => NodeJS.CpuUsage };

/** Linux's figure moves in steps of about this, and reading it is a good part of a tiny task's cost. */
const tickMs = 4;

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
  private readonly cpuMs = cpuClock();
  private cpuMark = 0;
  private gcMark = 0;
  private startedAt = 0;
  private markedAt = Number.NEGATIVE_INFINITY;
  private collectedMs = 0;
  private readonly observer = new PerformanceObserver((list) => this.add(list.getEntries()));

  constructor() {
    this.observer.observe({ type: "gc" });
  }

  start(): void {
    this.startedAt = performance.now();
    this.gcMark = this.gcMs();
    if (this.startedAt - this.markedAt < tickMs) return;
    this.cpuMark = this.cpuMs();
    this.markedAt = this.startedAt;
  }

  stop(metrics: TaskMetrics): void {
    const elapsedMs = performance.now() - this.startedAt;
    const isTiny = elapsedMs < tickMs / 4 && this.cpuMark > 0;
    metrics.cpuMs = isTiny ? elapsedMs : Math.min(elapsedMs, this.cpuMs() - this.cpuMark);
    metrics.gcMs = this.gcMs() - this.gcMark;
  }

  /** A collection counts once the event loop has turned after it. */
  private gcMs(): number {
    this.add(this.observer.takeRecords());
    return this.collectedMs;
  }

  private add(entries: readonly { duration: number }[]): void {
    for (const { duration } of entries) this.collectedMs += duration;
  }
}
