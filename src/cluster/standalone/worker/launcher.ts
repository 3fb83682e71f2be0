import { type ChildProcess, spawn } from "node:child_process";
import { closeSync, mkdirSync, openSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Settings } from "../../../base/conf/settings.js";
import { encodeLaunch } from "../../executor-launch.js";
import { executorEnvironment, executorNodeOptions, exitReason } from "../../executor-process.js";
import { type ProgramEnd, startProgram } from "../../program-process.js";
import { withLocalizedFiles } from "../../remote/driver-files.js";
import {
  type DriverLaunch,
  type ExecutorsLaunch,
  type HostedDriver,
  hostedDriverVariable,
  type LaunchOrder,
} from "../protocol.js";
import { type Exit, processKey, processName, type WorkerInfo } from "../records.js";
import type { ClusterSecret } from "../secret.js";
import { logUrl } from "../web.js";
import type { Parcels } from "./parcels.js";
import type { WorkFolder } from "./work-folder.js";

export interface Started {
  /** It leads a process group, so that whatever it starts can be ended with it. */
  readonly child: ChildProcess;
  readonly ended: Promise<Exit>;
}

interface Place {
  readonly runtimeFolder: string;
  readonly cwd: string;
  readonly output: readonly [stdout: number, stderr: number];
  readonly scratch: readonly string[];
}

/** The worker's own, which say nothing to an application. */
const withheld = { NODE_OPTIONS: undefined, SPINDLE_SECRET: undefined, SPINDLE_SECRET_FILE: undefined };

function driverExit({ code, signal, error }: ProgramEnd): Exit {
  if (code === 0) return { kind: "succeeded", reason: "It exited." };
  if (!signal) return { kind: "failed", reason: error ?? `The program exited with code ${code}.` };
  const hasAborted = signal === "SIGABRT" || signal === "SIGTRAP";
  const reason = hasAborted
    ? "The driver aborted, which usually means that it ran out of memory. Raise --driver-memory."
    : `The driver was ended by ${signal}.`;
  return { kind: "failed", reason };
}

/** Starts drivers and executors, each from the Spindle that its application brought. */
export class Launcher {
  constructor(
    private readonly worker: WorkerInfo,
    private readonly folder: WorkFolder,
    private readonly parcels: Parcels,
    private readonly secret: ClusterSecret,
  ) {}

  async start(order: LaunchOrder, signal: AbortSignal): Promise<Started> {
    const { applicationId, runtime, program, peers } = order;
    const fetching = Promise.all([this.parcels.get(runtime, peers), program && this.parcels.get(program, peers)]);
    const [runtimeFolder, programFolder] = await fetching;
    signal.throwIfAborted();
    const home = this.folder.folderOf(applicationId, processName(order));
    const cwd = join(home, "work");
    const scratch = this.folder.scratchOf(processKey(applicationId, order));
    for (const path of [cwd, ...scratch]) mkdirSync(path, { recursive: true, mode: 0o700 });
    const output = [openSync(join(home, "stdout"), "a"), openSync(join(home, "stderr"), "a")] as const;
    try {
      const place = { runtimeFolder, cwd, output, scratch };
      return programFolder ? this.startDriver(order, place, programFolder) : this.startExecutor(order, place);
    } finally {
      for (const file of output) closeSync(file);
    }
  }

  private startDriver(order: LaunchOrder, { scratch, ...place }: Place, programFolder: string): Started {
    const { main, source, args, files, settings: entries } = this.secret.unseal<DriverLaunch>(order.launch);
    for (const { link } of files) symlinkSync(join(programFolder, "files", link), join(place.cwd, link));
    const settings = withLocalizedFiles(new Settings(entries), files, place.cwd);
    const hosted: HostedDriver = { applicationId: order.applicationId, attempt: order.number, host: this.worker.host };
    const { child, ended } = startProgram({
      ...{ source, args, settings, place },
      main: join(programFolder, "program", main),
      scratchFolder: scratch[0],
      environment: {
        ...withheld,
        ...settings.withPrefix("spindle.standalone.driverEnv."),
        SPINDLE_SECRET: this.secret.text,
        [hostedDriverVariable]: JSON.stringify(hosted),
      },
    });
    return { child, ended: ended.then(driverExit) };
  }

  private startExecutor(order: LaunchOrder, { runtimeFolder, cwd, output, scratch }: Place): Started {
    const { applicationId, cores, memoryBytes } = order;
    const launch = this.secret.unseal<ExecutorsLaunch>(order.launch);
    const settings = new Settings(launch.settings);
    const entry = join(runtimeFolder, "standalone-executor.js");
    const child = spawn(process.execPath, [...executorNodeOptions(settings), entry, `${cores}`, `${memoryBytes}`], {
      ...{ cwd, detached: true, stdio: ["pipe", ...output] },
      env: { ...process.env, ...withheld, ...executorEnvironment(settings) },
    });
    const link = (stream: string): string => logUrl(this.worker.webUrl, processKey(applicationId, order), stream);
    const line = encodeLaunch({
      ...{ settings, driver: launch.driver, secret: Buffer.from(launch.secret, "base64") },
      ...{ executorId: String(order.number), host: this.worker.host, localFolders: scratch },
      logUrls: { stdout: link("stdout"), stderr: link("stderr") },
    });
    child.stdin?.on("error", () => {}).write(`${line}\n`);
    const ended = new Promise<Exit>((resolve, reject) => {
      child.once("error", reject).once("exit", (code, signal) => resolve(this.executorExit(order, code, signal)));
    });
    return { child, ended };
  }

  private async executorExit(order: LaunchOrder, code: number | null, signal: string | null): Promise<Exit> {
    if (code === 0) return { kind: "taken", reason: "It exited." };
    const reason = exitReason(code, signal);
    // Only one that never got going ends itself with a plain error code.
    if (code === null || code >= 128) return { kind: "failed", reason };
    const file = { process: processName(order), stream: "stderr" } as const;
    const lastWords = String(await this.folder.readLog(order.applicationId, file, -600)).trim();
    return { kind: "unstarted", reason: `${reason}\n${lastWords}`.trim() };
  }
}
