/** What one task attempt did. Whoever does the work adds to the counter. */
export function emptyMetrics() {
  return {
    deserializeMs: 0,
    runMs: 0,
    /** Time on a core. 0 where the platform does not measure a thread's. */
    cpuMs: 0,
    gcMs: 0,
    resultBytes: 0,
    inputBytes: 0,
    inputRecords: 0,
    outputBytes: 0,
    outputRecords: 0,
    shuffleLocalBytes: 0,
    shuffleRemoteBytes: 0,
    shuffleReadRecords: 0,
    shuffleFetchWaitMs: 0,
    shuffleWriteBytes: 0,
    shuffleWriteRecords: 0,
    memorySpilledBytes: 0,
    diskSpilledBytes: 0,
    peakExecutionMemory: 0,
  };
}

export type TaskMetrics = ReturnType<typeof emptyMetrics>;

const metricNames = Object.keys(emptyMetrics()) as (keyof TaskMetrics)[];

/** For the way to the driver: sending the names would be much of a tiny task's cost. */
export function packMetrics(metrics: TaskMetrics): number[] {
  return metricNames.map((name) => metrics[name]);
}

export function unpackMetrics(packed: readonly number[]): TaskMetrics {
  const metrics = emptyMetrics();
  for (let i = 0; i < metricNames.length; i++) if (packed[i] !== 0) metrics[metricNames[i]] = packed[i];
  return metrics;
}
