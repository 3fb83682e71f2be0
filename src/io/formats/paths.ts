import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { posix, win32 } from "node:path";
import { SpindleError } from "../../base/util/errors.js";
import { rootOf } from "../fs/path.js";
import { onLocalDisk } from "../fs/table.js";

/** Whether a folder of the local disk is a root, or is or holds one of `kept`. */
export function holdsAny(folder: string, kept: readonly string[], platform = process.platform): boolean {
  const { dirname, sep } = platform === "win32" ? win32 : posix;
  const ignoresCase = platform === "win32" || platform === "darwin";
  const key = (path: string): string => (ignoresCase ? path.toLowerCase() : path) + sep;
  return dirname(folder) === folder || kept.some((path) => key(path).startsWith(key(folder)));
}

/** Windows has short names such as `PROGRA~1`, and macOS reaches `/tmp` and `/var` through links. */
function spelledOut(path: string): string {
  return process.platform !== "linux" && existsSync(path) ? realpathSync.native(path) : path;
}

export function isRootOrHoldsHome(folder: string): boolean {
  if (folder === rootOf(folder)) return true;
  const local = onLocalDisk(folder);
  return local !== undefined && holdsAny(spelledOut(local), [process.cwd(), homedir()].map(spelledOut));
}

/** Removing such a folder is nearly always a slip, as when a variable in its path is empty. */
export function checkRemovable(folder: string, verb: string): void {
  if (!isRootOrHoldsHome(folder)) return;
  throw new SpindleError(
    `Refusing to ${verb} ${folder}: it is a root, or holds the working or home folder. Name a folder inside it.`,
  );
}
