import { lstat, realpath } from "node:fs/promises";
import { SpindleError } from "../../src/base/util/errors.js";
import { describeFailure } from "../../src/base/util/failure.js";
import { isGlob, matchGlob } from "../../src/io/formats/input/glob.js";
import { FileError } from "../../src/io/fs/file-error.js";
import type { FileStatus, FileSystem } from "../../src/io/fs/file-system.js";
import type { FileSystems } from "../../src/io/fs/file-systems.js";
import { fromLocalDisk, respelled } from "../../src/io/fs/local.js";
import { joinPath, nameOf, parentOf, pathOf, rootOf, schemeOf } from "../../src/io/fs/path.js";
import { onLocalDisk } from "../../src/io/fs/table.js";
import { printable } from "../output.js";

/** Turns the paths of a command line into files. */
export class Paths {
  constructor(
    readonly fileSystems: FileSystems,
    /** Where a path with no scheme is. */
    private readonly side: "default" | "local" = "default",
  ) {}

  async qualify(given: string): Promise<string> {
    const name = respelled(given);
    const isLocal = this.side === "local" && name !== "" && !schemeOf(name);
    return this.fileSystems.qualify(isLocal ? fromLocalDisk(name) : name);
  }

  /** A name that exists stands for itself, even if it looks like a glob: the shell may have expanded it already. */
  async match(name: string): Promise<FileStatus[]> {
    const path = await this.qualify(name);
    const fileSystem = await this.fileSystems.get(path);
    const status = await fileSystem.status(path);
    if (status) return [status];
    return isGlob(name) ? matchGlob(fileSystem, await this.pattern(respelled(name)), true) : [];
  }

  /** Like `match`, but there must be one. */
  async find(name: string): Promise<FileStatus[]> {
    const found = await this.match(name);
    if (found.length === 0) throw new FileError("ENOENT", await this.qualify(name));
    return found;
  }

  /** The name of the folder where a relative glob starts is no part of the glob. */
  private async pattern(name: string): Promise<string> {
    if (pathOf(name).startsWith("/")) return this.qualify(name);
    const start = await this.qualify(".");
    return joinPath(rootOf(start), pathOf(start).replace(/[*?[{\\]/g, "\\$&"), name);
  }
}

/** As in `hadoop fs`, a path that fails is reported and sets the exit code, and the others still get their turn. */
export async function forEachReporting<T>(items: readonly T[], action: (item: T) => Promise<void>): Promise<void> {
  for (const item of items) {
    try {
      await action(item);
    } catch (error) {
      if (!(error instanceof SpindleError)) throw error;
      process.stderr.write(`${printable(describeFailure(error))}\n`);
      process.exitCode = 1;
    }
  }
}

export async function* walk(fileSystem: FileSystem, folder: string, recursive: boolean): AsyncGenerator<FileStatus> {
  for (const child of await fileSystem.list(folder)) {
    yield child;
    if (recursive && child.isDirectory && !(await isLink(child.path))) yield* walk(fileSystem, child.path, true);
  }
}

export async function isLink(path: string): Promise<boolean> {
  const file = onLocalDisk(path);
  return file !== undefined && (await lstat(file).catch(() => undefined))?.isSymbolicLink() === true;
}

/** Follows the local disk's links, as far as the path exists. */
export async function realPath(path: string): Promise<string> {
  const file = onLocalDisk(path);
  if (file === undefined || path === rootOf(path)) return path;
  return realpath(file).then(fromLocalDisk, async () => joinPath(await realPath(parentOf(path)), nameOf(path)));
}

/** Whether `path` is `folder` or is inside it. */
export function isWithin(path: string, folder: string): boolean {
  return `${path}/`.startsWith(folder.endsWith("/") ? folder : `${folder}/`);
}
