import { spawnSync } from "node:child_process";
import { linkSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { codeOf } from "../../base/util/errors.js";

/** Tells a process from a later one with the same id. Undefined if it has ended. */
function birthOf(pid: number): string | undefined {
  try {
    process.kill(pid, 0);
    if (process.platform !== "linux") return String(spawnSync("ps", ["-o", "lstart=", "-p", String(pid)]).stdout);
    const fields = readFileSync(`/proc/${pid}/stat`, "latin1")
      .replace(/^.*\) /s, "")
      .split(" ");
    return fields[0] === "Z" ? undefined : readFileSync("/proc/sys/kernel/random/boot_id", "latin1") + fields[19];
  } catch {
    return undefined;
  }
}

/** The running process that holds the file, if there is one. */
export function holderOf(file: string): number | undefined {
  try {
    const { pid, birth } = JSON.parse(readFileSync(file, "utf8"));
    return pid > 0 && birth !== undefined && birthOf(pid) === birth ? pid : undefined;
  } catch {
    return undefined;
  }
}

/** Holds the file until this process ends. Returns the process that holds it instead, if another does. */
export function claim(file: string): number | undefined {
  const draft = `${file}.${process.pid}`;
  writeFileSync(draft, JSON.stringify({ pid: process.pid, birth: birthOf(process.pid) }));
  try {
    for (;;) {
      try {
        linkSync(draft, file);
        process.once("exit", () => rmSync(file, { force: true }));
        return undefined;
      } catch (error) {
        if (codeOf(error) !== "EEXIST") throw error;
      }
      const holder = holderOf(file);
      if (holder !== undefined) return holder;
      rmSync(file, { force: true });
    }
  } finally {
    rmSync(draft, { force: true });
  }
}
