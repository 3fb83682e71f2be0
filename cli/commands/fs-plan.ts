import { stat } from "node:fs/promises";
import { SpindleError } from "../../src/base/util/errors.js";
import { FileError } from "../../src/io/fs/file-error.js";
import type { FileStatus } from "../../src/io/fs/file-system.js";
import type { FileSystems } from "../../src/io/fs/file-systems.js";
import { attempt } from "../../src/io/fs/local.js";
import { joinPath, nameOf } from "../../src/io/fs/path.js";
import { onLocalDisk } from "../../src/io/fs/table.js";
import { isWithin, realPath } from "./fs-paths.js";

/** A file to copy, or an empty folder to make. */
export interface Copy {
  /** Undefined for stdin. */
  readonly source: FileStatus | undefined;
  readonly target: string;
}

/** A pipe would block or read as empty, and a device must not be replaced. */
async function checkOrdinary(path: string): Promise<void> {
  if (onLocalDisk(path) === undefined || (await attempt(path, stat)).isFile()) return;
  throw new FileError("EINVAL", path, "it is a pipe or a device; write - for stdin or stdout");
}

/** Lists what copying a source takes, and finds what is in its way, before a byte of it is written. */
export class CopyPlanner {
  constructor(
    private readonly fileSystems: FileSystems,
    private readonly force: boolean,
  ) {}

  async plan(source: FileStatus | undefined, target: string): Promise<Copy[]> {
    if (source && isWithin(await realPath(target), await realPath(source.path))) {
      throw new SpindleError(`Cannot copy ${source.path} onto or into itself, as ${target}.`);
    }
    const copies: Copy[] = [];
    await this.add({ source, target }, await (await this.fileSystems.get(target)).status(target), [], copies);
    return copies;
  }

  private async add(copy: Copy, existing: FileStatus | undefined, above: string[], copies: Copy[]): Promise<void> {
    const { source, target } = copy;
    if (!source?.isDirectory) {
      if (source) await checkOrdinary(source.path);
      if (existing?.isDirectory) throw new FileError("EISDIR", target);
      if (existing) await checkOrdinary(target);
      if (existing && !this.force) throw new FileError("EEXIST", target, "add -f to replace it");
      copies.push(copy);
      return;
    }
    if (existing && !existing.isDirectory) throw new FileError("ENOTDIR", target);
    const real = await realPath(source.path);
    if (above.includes(real)) throw new FileError("EINVAL", source.path, "it is a link to a folder that holds it");
    const children = await this.list(source.path);
    if (children.length === 0) copies.push(copy);
    const present = new Map((existing ? await this.list(target) : []).map((each) => [nameOf(each.path), each]));
    for (const child of children) {
      const name = nameOf(child.path);
      await this.add({ source: child, target: joinPath(target, name) }, present.get(name), [...above, real], copies);
    }
  }

  private async list(folder: string): Promise<FileStatus[]> {
    return (await this.fileSystems.get(folder)).list(folder);
  }
}
