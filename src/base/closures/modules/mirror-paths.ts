import { posix, win32 } from "node:path";
import { fromLinuxPath, isWindows, toLinuxPath } from "../../util/platform.js";

// An executor keeps the driver's packages under one folder, at their paths on the driver, which may run on another system.

export function inMirror(folder: string, driverFile: string, onWindows = isWindows): string {
  const path = toLinuxPath(driverFile);
  return onWindows ? win32.join(folder, path.replace(/^(\/\w+):/, "$1$$")) : posix.join(folder, path);
}

/** Undoes `inMirror`. */
export function outOfMirror(folder: string, file: string, onWindows = isWindows): string {
  const path = file.slice(folder.length);
  return fromLinuxPath(onWindows ? path.replaceAll("\\", "/").replace(/^(\/\w+)\$/, "$1:") : path);
}
