import { formatBytes, plural } from "../../monitoring/ui/format.js";
import type { Address } from "./settings.js";

// What a master knows and stores. A change to these needs a new version in `recovery/format.ts`.

export interface Size {
  readonly cores: number;
  readonly memoryBytes: number;
}

export interface WorkerInfo extends Address, Size {
  /** The same after a restart, since the logs are still there. */
  readonly id: string;
  /** New after a restart, since the processes are not. */
  readonly run: string;
  readonly webUrl: string;
  /** The parcel that holds its own Spindle. */
  readonly runtime: string;
}

export interface WorkerRecord extends WorkerInfo {
  state: "ALIVE" | "DRAINING" | "LOST" | "STOPPED";
  /** When it came to this state. */
  since: number;
}

export interface Exit {
  /** `taken` is nobody's fault: it was stopped, or lost with its worker. */
  readonly kind: "succeeded" | "failed" | "unstarted" | "taken";
  readonly reason: string;
}

export interface ProcessRecord extends Size {
  readonly role: "driver" | "executor";
  /** The executor's id, or the driver's attempt. */
  readonly number: number;
  readonly workerId: string;
  readonly workerRun: string;
  readonly startedTime: number;
  /** The SparkContext that an executor serves. */
  readonly contextId?: string;
  stopping?: boolean;
  exit?: Exit;
}

export interface ApplicationDescription {
  /** Chosen by the client, so that a submission can be repeated. */
  readonly id: string;
  readonly name: string;
  readonly user: string;
  readonly runtime: string;
  readonly executorSize: Size;
  /** In cluster mode. `launch` is a sealed `DriverLaunch`, and `program` a parcel. */
  readonly driver?: Size & { readonly supervise: boolean; readonly program: string; readonly launch: string };
}

export interface ApplicationEnd {
  readonly state: "SUCCEEDED" | "FAILED" | "KILLED";
  readonly time: number;
  readonly diagnostics: string;
  /** Its driver fell silent. If it was only busy, the application goes on when it calls again. */
  readonly isPresumed?: boolean;
}

export interface ApplicationRecord extends ApplicationDescription {
  readonly startedTime: number;
  attempt: number;
  lastExecutor: number;
  /** Those that hold cores, and the latest that have ended. */
  processes: ProcessRecord[];
  /** Every worker that has logs of it. */
  readonly workerIds: string[];
  webUrl?: string;
  end?: ApplicationEnd;
}

export interface StoredState {
  readonly workers: WorkerRecord[];
  readonly applications: ApplicationRecord[];
}

export const applicationIdPattern = /^app-\d{14}-[0-9a-f]{6}$/;

/** Also the name of its folder. */
export function processName({ role, number }: Pick<ProcessRecord, "role" | "number">): string {
  return `${role}-${number}`;
}

export function processKey(applicationId: string, process: Pick<ProcessRecord, "role" | "number">): string {
  return `${applicationId}/${processName(process)}`;
}

export function isPresent({ state }: WorkerRecord): boolean {
  return state === "ALIVE" || state === "DRAINING";
}

export function liveProcesses({ processes }: Pick<ApplicationRecord, "processes">): ProcessRecord[] {
  return processes.filter(({ exit }) => !exit);
}

export function totalOf(sizes: readonly Size[]): Size {
  return {
    cores: sizes.reduce((sum, { cores }) => sum + cores, 0),
    memoryBytes: sizes.reduce((sum, { memoryBytes }) => sum + memoryBytes, 0),
  };
}

/** How many of `size` there is room for. */
export function timesFitting(size: Size, room: Size): number {
  return Math.floor(Math.min(room.cores / size.cores, room.memoryBytes / Math.max(1, size.memoryBytes)));
}

export function describeSize({ cores, memoryBytes }: Size): string {
  return `${plural(cores, "core")} and ${formatBytes(memoryBytes)}`;
}

export function describeEnd({ id, end }: Pick<ApplicationRecord, "id" | "end">): string {
  const verb = { SUCCEEDED: "has ended", FAILED: "failed", KILLED: "was killed" }[end?.state ?? "SUCCEEDED"];
  return `${id} ${verb}. ${end?.diagnostics ?? ""}`.trim();
}
