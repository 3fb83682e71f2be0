import { rmSync } from "node:fs";
import { constants } from "node:os";
import { normalize, sep } from "node:path";
import { fileURLToPath } from "node:url";

export const isWindows: boolean = process.platform === "win32";

/** A path of this machine with `/` between its names, as archives, specifiers and other machines need it. */
export function withSlashes(path: string): string {
  return isWindows ? path.replaceAll(sep, "/") : path;
}

/** `C:\a` as Linux can hold it, `/C:/a`, and `\\host\a` as `/UNC:/host/a`. Any other path stays as it is. */
export function toLinuxPath(path: string): string {
  if (/^[a-z]:[\\/]/i.test(path)) return `/${path.replaceAll("\\", "/")}`;
  return path.startsWith("\\\\") ? `/UNC:${path.slice(1).replaceAll("\\", "/")}` : path;
}

/** Undoes `toLinuxPath`. */
export function fromLinuxPath(path: string): string {
  if (/^\/[a-z]:\//i.test(path)) return path.slice(1).replaceAll("/", "\\");
  return path.startsWith("/UNC:/") ? `\\${path.slice("/UNC:".length).replaceAll("/", "\\")}` : path;
}

/** The file that a script's name, a `file:` URL or a specifier stands for. */
export function pathOf(name: string): string {
  if (name.startsWith("file://")) return fileURLToPath(name);
  // Vite names a file with forward slashes, and Node with backslashes.
  return isWindows && /^[a-z]:\//i.test(name) ? normalize(name) : name;
}

/** Windows cannot remove a file that some process holds, and a temporary one is not worth failing for. */
export function removeTemporary(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  } catch (error) {
    if (!isWindows) throw error;
  }
}

/** Sends this process a signal. Windows has none to send: `kill` would end it at once, with no handler run. */
export function raise(signal: NodeJS.Signals): void {
  if (!isWindows) process.kill(process.pid, signal);
  else if (!process.emit(signal, signal)) process.exit(128 + constants.signals[signal]);
}
