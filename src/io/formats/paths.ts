import { homedir } from "node:os";
import { SpindleError } from "../../base/util/errors.js";
import { rootOf } from "../fs/path.js";
import { onLocalDisk } from "../fs/table.js";

/** Removing such a folder is nearly always a slip, as when a variable in its path is empty. */
export function checkRemovable(folder: string, verb: string): void {
  const local = onLocalDisk(folder);
  const holds = (path: string): boolean => local !== undefined && `${path}/`.startsWith(`${local}/`);
  if (folder !== rootOf(folder) && !holds(process.cwd()) && !holds(homedir())) return;
  throw new SpindleError(
    `Refusing to ${verb} ${folder}: it is a root, or holds the working or home folder. Name a folder inside it.`,
  );
}
