import { existsSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";

/** The process named in `pidFile`, if it still runs. Ids are reused, so on Linux it must also be working in `folder`. */
export function runningProcess(pidFile: string, folder: string): number | undefined {
  try {
    const pid = Number(readFileSync(pidFile, "utf8"));
    if (!(pid > 1)) return undefined;
    process.kill(pid, 0);
    return !existsSync("/proc/self") || `${readlinkSync(`/proc/${pid}/cwd`)}/`.startsWith(`${folder}/`)
      ? pid
      : undefined;
  } catch {
    return undefined;
  }
}

/** Signals the group that `pid` leads, or the process alone if it leads none. */
export function signalGroup(pid: number, signal: NodeJS.Signals): void {
  for (const target of [-pid, pid]) {
    try {
      process.kill(target, signal);
      return;
    } catch {
      // It has ended, or leads no group.
    }
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** The running containers of the NodeManager that works in `daemonFolder`, by container id. */
export function containerProcesses(daemonFolder: string): Map<string, number> {
  const found = new Map<string, number>();
  for (const root of ["local", "local2"].map((disk) => join(daemonFolder, disk, "nmPrivate"))) {
    for (const application of namesIn(root)) {
      for (const container of namesIn(join(root, application))) {
        const pid = runningProcess(join(root, application, container, `${container}.pid`), daemonFolder);
        if (pid !== undefined) found.set(container, pid);
      }
    }
  }
  return found;
}
