import type { Outcome } from "../backend.js";
import type { ProgramCall } from "../program-process.js";
import type { DriverFile } from "../remote/driver-files.js";
import type {
  ApplicationDescription,
  ApplicationRecord,
  Exit,
  ProcessRecord,
  Size,
  WorkerInfo,
  WorkerRecord,
} from "./records.js";
import type { Address } from "./settings.js";

// Messages between masters, workers, drivers and commands. Whoever connects says all that it has and wants, so no
// message has to survive a broken link.

/** Applications bring their own Spindle, so releases work together for as long as this stays the same. */
export const protocolVersion = 1;

/** Tells a cluster-mode driver where it is, as a `HostedDriver` in JSON. */
export const hostedDriverVariable = "SPINDLE_STANDALONE_DRIVER";

export interface HostedDriver {
  readonly applicationId: string;
  readonly attempt: number;
  readonly host: string;
}

export interface Registration {
  readonly worker: WorkerInfo;
  readonly isDraining: boolean;
  /** Those that run, and those whose exit the master has yet to store. */
  readonly processes: readonly { readonly key: string; readonly exit?: Exit }[];
}

export interface LaunchOrder extends Size, Pick<ProcessRecord, "role" | "number"> {
  readonly applicationId: string;
  readonly applicationName: string;
  readonly runtime: string;
  readonly program?: string;
  /** A sealed `DriverLaunch` or `ExecutorsLaunch`. */
  readonly launch: string;
  /** Other workers, which may have the parcels. */
  readonly peers: readonly Address[];
}

/** How many workers should have an application's code. */
export const parcelCopies = 3;

/** Asks a worker to fetch code that it does not run, so that the code outlives the workers that have it. */
export interface KeepOrder extends Pick<LaunchOrder, "peers"> {
  readonly parcels: readonly string[];
}

export interface DriverLaunch extends ProgramCall {
  readonly settings: Readonly<Record<string, string>>;
  readonly files: readonly DriverFile[];
}

export interface ExecutorsLaunch {
  readonly settings: Readonly<Record<string, string>>;
  readonly driver: Address;
  /** The application's own, in base64. */
  readonly secret: string;
}

export interface Demand {
  /** May be infinite. */
  readonly executors: number;
  /** False if the application has no limit of its own, so that `spark.deploy.defaultCores` applies. */
  readonly isLimited: boolean;
  readonly excludedHosts: readonly string[];
  /** Executors to stop. */
  readonly unwanted: readonly number[];
}

export interface Attachment {
  readonly application: ApplicationDescription;
  /** 0 in client mode. */
  readonly attempt: number;
  readonly contextId: string;
  readonly launch: string;
  readonly webUrl: string | undefined;
  readonly demand: Demand;
  /** For a master that has forgotten the application. */
  readonly lastExecutor: number;
}

export interface Farewell extends Pick<Attachment, "contextId"> {
  readonly applicationId: string;
  readonly outcome: Outcome;
}

/** Sent to a driver whenever it changes. */
export interface DriverStatus {
  readonly executors: readonly { number: number; workerId: string; isDraining: boolean; exit?: Exit }[];
  readonly waitingAs?: string;
  /** Why this driver will get no more executors. */
  readonly dismissal?: string;
}

export interface ApplicationView extends Omit<ApplicationRecord, "driver"> {
  readonly state: string;
  readonly waitingAs?: string;
  readonly driver?: { readonly supervise: boolean; readonly program: string };
}

export interface WorkerView extends WorkerRecord {
  readonly isConnected: boolean;
  readonly used: Size;
}

export interface ClusterView {
  readonly workers: readonly WorkerView[];
  readonly applications: readonly ApplicationView[];
  readonly defaultCores: number | undefined;
}

/** Which applications a `ClusterView` holds. */
export type Selection = "all" | "live" | "none" | { readonly id: string };

export interface MasterGreeting {
  readonly isLeading: boolean;
  readonly webUrl: string;
}

export interface LogFile {
  /** As `processName` gives it. */
  readonly process: string;
  readonly stream: "stdout" | "stderr";
}

export const chunkBytes = 2 ** 20;
