const firstPauseMs = 30_000;
const longestPauseMs = 3_600_000;
/** A host that has not failed for this long after a pause begins anew. */
const memoryMs = 600_000;

export interface FailedStart {
  readonly host: string;
  /** Its NodeManager took no call, as while it restarts. */
  readonly isUnreachable: boolean;
  /** Whether an executor runs on some other host. */
  readonly runsElsewhere: boolean;
}

/** The hosts on which executors fail to start. Each is left alone for a pause that doubles with every failure. */
export class BadHosts {
  private readonly hosts = new Map<string, { pauseMs: number; untilMs: number; sinceMs: number; counted: boolean }>();

  /** `patienceMs` is how long a NodeManager may be away before that counts as a failure. */
  constructor(private readonly patienceMs = 180_000) {}

  /**
   * Returns whether the failure counts against the application. A host counts once, so that one bad host cannot end the
   * application, unless executors run nowhere else, so that a fault of all hosts does.
   */
  add({ host, isUnreachable, runsElsewhere }: FailedStart, nowMs: number): boolean {
    const earlier = this.hosts.get(host);
    if (earlier && nowMs < earlier.untilMs) return false;
    const fresh = { pauseMs: firstPauseMs / 2, untilMs: 0, sinceMs: nowMs, counted: false };
    const record = earlier && nowMs < earlier.untilMs + memoryMs ? earlier : fresh;
    record.pauseMs = Math.min(2 * record.pauseMs, longestPauseMs);
    record.untilMs = nowMs + record.pauseMs;
    this.hosts.set(host, record);
    if (isUnreachable && nowMs - record.sinceMs < this.patienceMs) return false;
    if (earlier?.counted && runsElsewhere) return false;
    record.counted = true;
    return true;
  }

  /** `excluded`, and the hosts that are pausing. When that would be all of the cluster's nodes, their pauses end. */
  avoided(excluded: readonly string[], clusterNodes: number, nowMs: number): Set<string> {
    const pausing = [...this.hosts].filter(([, { untilMs }]) => nowMs < untilMs);
    const all = new Set([...excluded, ...pausing.map(([host]) => host)]);
    if (all.size < clusterNodes) return all;
    for (const [, record] of pausing) Object.assign(record, { untilMs: nowMs, pauseMs: firstPauseMs / 2 });
    return new Set(excluded);
  }
}
