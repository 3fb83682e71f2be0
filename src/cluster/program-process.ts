import { type ChildProcess, spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Duplex } from "node:stream";
import { launchSettingsVariable } from "../base/conf/launch.js";
import type { Settings } from "../base/conf/settings.js";
import { entryPath } from "../base/util/runtime.js";

export interface ProgramCall {
  /** The bundle's entry file. */
  readonly main: string;
  /** The file that was submitted, which the program sees as `process.argv[1]`. */
  readonly source: string;
  readonly args: readonly string[];
}

export interface ProgramStart extends Omit<ProgramCall, "main"> {
  /** The process starts, and loads Spindle, while the bundle is still being made. */
  readonly main: string | Promise<string>;
  readonly settings: Settings;
  /** A private folder that holds nothing of worth once the program has ended. */
  readonly scratchFolder: string;
  readonly nodeOptions?: readonly string[];
  /** Undefined removes a variable. */
  readonly environment?: Readonly<Record<string, string | undefined>>;
  /** For a daemon that runs many programs: each has its own Spindle, folder, log files and process group. */
  readonly place?: {
    readonly runtimeFolder: string;
    readonly cwd: string;
    readonly output: readonly [stdout: number, stderr: number];
  };
}

export interface ProgramEnd {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
  /** The uncaught error that ended it, as it was printed. */
  readonly error: string | undefined;
}

/** Runs the user's program as a child process, for `spindle submit` and for a cluster-mode ApplicationMaster. */
export function startProgram(start: ProgramStart): { child: ChildProcess; ended: Promise<ProgramEnd> } {
  const { settings, place } = start;
  const settingsFile = join(start.scratchFolder, "settings.json");
  writeFileSync(settingsFile, JSON.stringify(settings.entries), { mode: 0o600 });
  const options = [
    `--max-old-space-size=${Math.ceil(settings.get("spark.driver.memory") / 2 ** 20)}`,
    ...(start.nodeOptions ?? []),
    ...settings.get("spindle.driver.nodeOptions").split(/\s+/).filter(Boolean),
  ];
  const entry = place ? join(place.runtimeFolder, "program.js") : entryPath("program");
  const child = spawn(process.execPath, [...options, entry, start.source, ...start.args], {
    env: { ...process.env, ...start.environment, [launchSettingsVariable]: settingsFile },
    stdio: place ? ["ignore", ...place.output, "pipe"] : ["inherit", "inherit", "inherit", "pipe"],
    cwd: place?.cwd,
    detached: place !== undefined,
  });
  const report: Buffer[] = [];
  const pipe = (child.stdio[3] as Duplex).on("data", (chunk) => report.push(chunk)).on("error", () => {});
  const ended = new Promise<ProgramEnd>((resolve, reject) => {
    Promise.resolve(start.main).then(
      (main) => pipe.write(`${JSON.stringify(main)}\n`),
      (error) => {
        child.kill("SIGKILL");
        reject(error);
      },
    );
    child.once("error", reject);
    child.once("close", (code, signal) => resolve({ code, signal, error: String(Buffer.concat(report)) || undefined }));
  });
  return { child, ended };
}
