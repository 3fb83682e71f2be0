import { mkdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { log } from "../../base/util/log.js";

/** Undefined once it is deleted. `process.cwd()` would answer from its cache. */
function workingFolder(): string | undefined {
  try {
    return realpathSync.native(".");
  } catch {
    return undefined;
  }
}

const original = workingFolder();

/**
 * Node cannot start a thread in a deleted folder. Moves to a new folder of the same name if there is one, and otherwise
 * to an empty one, where a task's relative path cannot find the wrong file.
 */
export function leaveDeletedFolder(scratchFolder: string): void {
  if (workingFolder() !== undefined) return;
  try {
    if (original !== undefined) {
      process.chdir(original);
      return;
    }
  } catch {}
  const empty = join(scratchFolder, "work");
  mkdirSync(empty, { recursive: true });
  process.chdir(empty);
  log.warn(
    `An executor's working folder was deleted. Relative paths in its tasks now start at ${empty}, which goes when it ends.`,
  );
}
