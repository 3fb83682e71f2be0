// Hadoop's lines differ in their JSON: a number may be text, and a list may be one object, null or missing.

export type Json = Readonly<Record<string, unknown>>;

export function objectAt(value: unknown, ...path: string[]): Json {
  const found = path.reduce<unknown>((parent, name) => (parent as Json | null | undefined)?.[name], value);
  return typeof found === "object" && found !== null ? (found as Json) : {};
}

export function listOf(value: unknown): Json[] {
  return [value].flat().filter((item): item is Json => typeof item === "object" && item !== null);
}

export function textOf(value: unknown): string {
  return value === undefined || value === null ? "" : String(value);
}

/** What the ResourceManager knows of an application. */
export interface ApplicationReport {
  readonly id: string;
  readonly name: string;
  readonly type: string;
  readonly user: string;
  readonly queue: string;
  readonly state: string;
  /** UNDEFINED until it has ended. */
  readonly finalStatus: string;
  readonly diagnostics: string;
  readonly trackingUrl: string;
  readonly tags: string[];
  readonly priority: number;
  readonly startedTime: number;
  readonly elapsedMs: number;
  readonly containers: number;
  readonly memoryMb: number;
  readonly cores: number;
  /** How far YARN is with gathering the logs: DISABLED, NOT_START, RUNNING, SUCCEEDED and so on. */
  readonly logAggregation: string;
}

export function toReport(app: Json): ApplicationReport {
  // An application that has ended has -1 of everything.
  const amount = (value: unknown): number => Math.max(0, Number(value ?? 0));
  return {
    id: textOf(app.id),
    name: textOf(app.name),
    type: textOf(app.applicationType),
    user: textOf(app.user),
    queue: textOf(app.queue),
    state: textOf(app.state),
    finalStatus: textOf(app.finalStatus),
    diagnostics: textOf(app.diagnostics).trim(),
    trackingUrl: textOf(app.trackingUrl),
    tags: textOf(app.applicationTags).split(",").filter(Boolean),
    priority: Number(app.priority ?? 0),
    startedTime: amount(app.startedTime),
    elapsedMs: amount(app.elapsedTime),
    containers: amount(app.runningContainers),
    memoryMb: amount(app.allocatedMB),
    cores: amount(app.allocatedVCores),
    logAggregation: textOf(app.logAggregationStatus),
  };
}

export function hasEnded({ state }: { state: string }): boolean {
  return state === "FINISHED" || state === "FAILED" || state === "KILLED";
}

/** The state while it runs, and afterwards SUCCEEDED, FAILED or KILLED. */
export function standingOf(report: ApplicationReport): string {
  return report.state === "FINISHED" ? report.finalStatus : report.state;
}
