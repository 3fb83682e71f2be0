import { homedir } from "node:os";
import { SpindleError } from "../../base/util/errors.js";
import { pathOf, rootOf, schemeOf } from "../fs/path.js";

/** The path on this machine's disk, if the qualified `path` is there. */
export function onLocalDisk(path: string): string | undefined {
  return schemeOf(path) === "file" ? pathOf(path) : undefined;
}

/** Removing such a folder is nearly always a slip, as when a variable in its path is empty. */
export function checkRemovable(folder: string, verb: string): void {
  const local = onLocalDisk(folder);
  const holds = (path: string): boolean => local !== undefined && `${path}/`.startsWith(`${local}/`);
  if (folder !== rootOf(folder) && !holds(process.cwd()) && !holds(homedir())) return;
  throw new SpindleError(
    `Refusing to ${verb} ${folder}: it is a root, or holds the working or home folder. Name a folder inside it.`,
  );
}
