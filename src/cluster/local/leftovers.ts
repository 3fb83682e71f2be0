import { readdirSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { codeOf } from "../../base/util/errors.js";
import { removeTemporary } from "../../base/util/platform.js";

// Windows ends a driver's executors along with it, before they can remove their folders. So there a folder is named
// after its driver, and a later driver removes it.

const prefix = (): string => `spindle-driver-${hostname()}-`;

export function driverFolderName(unique: string): string {
  return `${prefix()}${process.pid}-${unique}`;
}

function hasEnded(pid: number): boolean {
  try {
    return !process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "ESRCH";
  }
}

export function removeLeftovers(parent: string): void {
  let names: string[] = [];
  try {
    names = readdirSync(parent);
  } catch {
    // The executor makes the folder, or says what is wrong with it.
  }
  const start = prefix();
  for (const name of names) {
    const pid = name.startsWith(start) && /^(\d+)-[\da-f]{12}-\d+$/.exec(name.slice(start.length))?.[1];
    if (pid && hasEnded(Number(pid))) removeTemporary(join(parent, name));
  }
}
