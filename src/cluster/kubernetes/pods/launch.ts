import { readFileSync } from "node:fs";
import type { ProgramCall } from "../../program-process.js";
import type { DriverFile } from "../../remote/driver-files.js";

// What the process in a pod finds there.

export const parcelFolder = "/var/spindle/parcel";
export const workFolder = "/var/spindle/work";
export const programFolder = "__spindle_program__";

export interface ExecutorPodLaunch {
  readonly settings: Readonly<Record<string, string>>;
  readonly driver: { readonly host: string; readonly port: number };
  /** The application's secret, in base64. */
  readonly secret: string;
}

export interface DriverPodLaunch extends ProgramCall {
  readonly settings: Readonly<Record<string, string>>;
  readonly files: readonly DriverFile[];
  /** The Secrets that brought all this. */
  readonly parcelName: string;
}

export function readLaunch<L extends ExecutorPodLaunch | DriverPodLaunch>(): L {
  return JSON.parse(readFileSync(`${parcelFolder}/launch.json`, "utf8"));
}
