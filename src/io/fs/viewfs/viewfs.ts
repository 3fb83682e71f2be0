import { codeOf } from "../../../base/util/errors.js";
import { type HadoopConfiguration, hadoopUser } from "../../hadoop/configuration.js";
import { FileError } from "../file-error.js";
import type { BlockLocation, FileStatus, FileSystem, ReadRange, WriteOptions } from "../file-system.js";
import type { Opener } from "../kind.js";
import { joinPath, nameOf, rootOf } from "../path.js";
import { MountTable } from "./mount-table.js";

type Work<T> = (fileSystem: FileSystem, target: string) => Promise<T>;

/** Hadoop's ViewFs: one tree whose folders are stored on several file systems. */
export class ViewFs implements FileSystem {
  private readonly table: MountTable;

  constructor(
    root: string,
    configuration: HadoopConfiguration,
    private readonly opener: Opener,
  ) {
    this.table = new MountTable(root, configuration);
  }

  get mounted(): string[] {
    return [...new Set(this.table.mounts.map(({ target }) => rootOf(target)))];
  }

  resolve(path: string): string {
    const target = this.table.target(path);
    if (target !== undefined) return target;
    throw new FileError("EACCES", path, `it is in none of the mount table's folders: ${this.table.describe()}`);
  }

  async status(path: string): Promise<FileStatus | undefined> {
    const isStored = this.table.target(path) !== undefined;
    const status = isStored ? await this.at(path, (fileSystem, target) => fileSystem.status(target)) : undefined;
    if (status) return { ...status, path };
    if (this.table.childrenOf(path).length === 0) return undefined;
    return { path, isDirectory: true, length: 0, blockSize: 0, modificationTime: 0 };
  }

  async list(path: string): Promise<FileStatus[]> {
    const mounted = this.table.childrenOf(path);
    const stored = await this.reading(path, (fileSystem, target) => fileSystem.list(target)).catch((error) => {
      if (mounted.length === 0 || codeOf(error) !== "ENOENT") throw error;
      return [];
    });
    const children = stored
      .map((child) => ({ ...child, path: joinPath(path, nameOf(child.path)) }))
      .filter((child) => !mounted.includes(child.path));
    for (const child of await Promise.all(mounted.map((each) => this.status(each)))) if (child) children.push(child);
    return children.sort((a, b) => (a.path < b.path ? -1 : 1));
  }

  async *read(path: string, range?: ReadRange): AsyncGenerator<Uint8Array> {
    if (this.table.childrenOf(path).length > 0) throw new FileError("EISDIR", path);
    const chunks = await this.reading(path, async (fileSystem, target) => fileSystem.read(target, range));
    try {
      yield* chunks;
    } catch (error) {
      throw this.retold(error, path);
    }
  }

  async write(path: string, content: Uint8Array | AsyncIterable<Uint8Array>, options?: WriteOptions): Promise<void> {
    if (this.table.childrenOf(path).length > 0) throw new FileError(options?.overwrite ? "EISDIR" : "EEXIST", path);
    await this.changing(path, (fileSystem, target) => fileSystem.write(target, content, options));
  }

  append(path: string, bytes: Uint8Array): Promise<void> {
    return this.changing(path, async (fileSystem, target) => {
      if (!fileSystem.append) throw new FileError("EINVAL", path, `${rootOf(target)} cannot append`);
      await fileSystem.append(target, bytes);
    });
  }

  async mkdir(path: string, options?: { permission?: number }): Promise<void> {
    if (this.table.target(path) === undefined && this.table.isFixed(path)) return;
    await this.changing(path, (fileSystem, target) => fileSystem.mkdir(target, options));
  }

  async rename(from: string, to: string): Promise<void> {
    this.checkMovable(from);
    if (this.table.isFixed(to)) throw new FileError("EEXIST", to);
    const destination = this.resolve(to);
    await this.changing(from, async (fileSystem, source) => {
      if (rootOf(source) !== rootOf(destination)) {
        throw new FileError("EXDEV", from, `it is on ${rootOf(source)} and ${to} on ${rootOf(destination)}: copy it`);
      }
      await fileSystem.rename(source, destination);
    }).catch((error) => Promise.reject(this.retold(error, to)));
  }

  async delete(path: string, options?: { recursive?: boolean }): Promise<boolean> {
    this.checkMovable(path);
    if (this.table.target(path) === undefined) return false;
    return this.at(path, (fileSystem, target) => fileSystem.delete(target, options));
  }

  blockLocations(file: FileStatus): Promise<BlockLocation[]> {
    return this.reading(file.path, (fileSystem, path) => fileSystem.blockLocations({ ...file, path }));
  }

  async home(): Promise<string> {
    const { homes, mounts } = this.table;
    // With Kerberos, only a NameNode knows which account a principal stands for.
    for (const target of [this.table.target(homes), ...mounts.map((mount) => mount.target)]) {
      const home = target && (await (await this.opener.get(target)).home?.());
      if (home) return joinPath(homes, nameOf(home));
    }
    return joinPath(homes, hadoopUser(this.opener.settings) ?? "");
  }

  /** It is on the file system that stores `path`, where the view may not reach. */
  async trash(path: string): Promise<string | undefined> {
    this.checkMovable(path);
    const trash = await this.reading(path, async (fileSystem, target) => fileSystem.trash?.(target));
    return trash && (this.table.pathTo(trash) ?? trash);
  }

  checkMovable(path: string): void {
    if (this.table.isFixed(path)) throw new FileError("EACCES", path, "it is, or holds, a mount point");
  }

  private async at<T>(path: string, work: Work<T>): Promise<T> {
    const target = this.resolve(path);
    return work(await this.opener.get(target), target).catch((error) => Promise.reject(this.retold(error, path)));
  }

  private async reading<T>(path: string, work: Work<T>): Promise<T> {
    if (this.table.target(path) === undefined) throw new FileError("ENOENT", path);
    return this.at(path, work);
  }

  /** Those who write to a view count on an atomic rename, which an object store lacks. */
  private changing<T>(path: string, work: Work<T>): Promise<T> {
    return this.at(path, async (fileSystem, target) => {
      if (!fileSystem.uploads) return work(fileSystem, target);
      throw new FileError("EINVAL", path, `Spindle writes to an object store only by its own path, ${target}`);
    });
  }

  private retold(error: unknown, path: string): unknown {
    return error instanceof FileError && error.path === this.table.target(path) ? error.about(path) : error;
  }
}
