import { SpindleError } from "../../../base/util/errors.js";
import type { FileSystem } from "../../fs/file-system.js";
import { joinPath, parentOf } from "../../fs/path.js";
import { onLocalDisk } from "../../fs/table.js";
import type { OutputTarget } from "./committer.js";

/**
 * The disks of Windows and macOS take `k=a` and `k=A` for one folder, whose rows would all be read back with one value.
 * `folders` are those that a commit is about to fill, relative to the output folder.
 */
export async function checkFolderCase(
  fileSystem: FileSystem,
  { folder, mode, keepsOtherPartitions }: OutputTarget,
  folders: readonly string[],
): Promise<void> {
  if (folders.length === 0 || onLocalDisk(folder) === undefined) return;
  // The job's own `_temporary` shows whether this disk tells capitals apart.
  if (!(await fileSystem.status(joinPath(folder, "_TEMPORARY")))) return;
  const paths = folders.map((name) => joinPath(folder, name));
  const keyOf = (path: string): string => path.normalize().toLowerCase();
  const known = new Map<string, string>();
  for (const parent of mode !== "overwrite" || keepsOtherPartitions ? new Set(paths.map(parentOf)) : []) {
    if (!(await fileSystem.status(parent))) continue;
    for (const { path } of await fileSystem.list(parent)) known.set(keyOf(path), path);
  }
  for (const path of paths) {
    const other = known.get(keyOf(path)) ?? path;
    if (other !== path) {
      throw new SpindleError(
        `This disk takes the partitions ${other} and ${path} for one folder. Partition by the value in lower case, or write to a disk that tells them apart.`,
      );
    }
    known.set(keyOf(path), path);
  }
}
