import { SpindleError } from "../../base/util/errors.js";
import { showValue } from "../../base/values/show.js";
import { checkLength, checkOptions } from "../../io/formats/errors.js";
import { matchGlob } from "../../io/formats/input/glob.js";
import { checkRemovable } from "../../io/formats/paths.js";
import { FileError } from "../../io/fs/file-error.js";
import type { FileStatus, FileSystem } from "../../io/fs/file-system.js";
import type { FileSystems } from "../../io/fs/file-systems.js";
import { nameOf, parentOf, rootOf } from "../../io/fs/path.js";

/** A file or folder. */
export interface FileEntry {
  /** With its scheme, as in `hdfs://host:8020/logs/a.txt`. */
  readonly path: string;
  readonly name: string;
  readonly isDirectory: boolean;
  /** In bytes; 0 for a folder. */
  readonly size: number;
  readonly modified: Date;
}

/**
 * `sc.fs`: files on the driver's behalf, on any file system that Spindle reads. Only `glob` expands wildcards.
 * A failure has a `code` as in `node:fs`, such as `"ENOENT"`.
 */
export interface Files {
  /**
   * Whether a file or folder is at `path`.
   * @example
   * ```ts
   * await sc.fs.exists("nothing-here"); // => false
   * ```
   */
  exists(path: string): Promise<boolean>;
  /**
   * What is in a folder, hidden names included, sorted by path. For a file, that file.
   * @example
   * ```ts
   * await sc.fs.write("listed/a.txt", "abc");
   * (await sc.fs.list("listed")).map((entry) => [entry.name, entry.size]); // => [["a.txt", 3]]
   * ```
   */
  list(path: string, options?: { recursive?: boolean }): Promise<FileEntry[]>;
  /**
   * The files and folders that a pattern matches, as for `textFile`. It may be none.
   * @example
   * ```ts
   * await sc.fs.mkdir("days/day=2024-01-31");
   * (await sc.fs.glob("days/day=2024-01-*")).map((entry) => entry.name); // => ["day=2024-01-31"]
   * ```
   */
  glob(pattern: string): Promise<FileEntry[]>;
  /**
   * Deletes for good, without a trash folder. Returns false if nothing was there. A folder with content needs
   * `recursive`.
   * @example
   * ```ts
   * await sc.fs.write("stale/a.txt", "abc");
   * await sc.fs.delete("stale", { recursive: true }); // => true
   * ```
   */
  delete(path: string, options?: { recursive?: boolean }): Promise<boolean>;
  /**
   * Moves a file or folder within one file system, and makes the parents of `to`. Fails if `to` exists.
   * @example
   * ```ts
   * await sc.fs.write("inbox/a.txt", "abc");
   * await sc.fs.rename("inbox", "done/monday");
   * await sc.fs.exists("done/monday/a.txt"); // => true
   * ```
   */
  rename(from: string, to: string): Promise<void>;
  /**
   * Makes a folder and its parents. It may exist already.
   * @example
   * ```ts
   * await sc.fs.mkdir("made/inner");
   * await sc.fs.exists("made"); // => true
   * ```
   */
  mkdir(path: string): Promise<void>;
  /**
   * A whole file, as it is stored: its bytes, or its text if you give an encoding.
   * @example
   * ```ts
   * await sc.fs.write("note.txt", "héllo");
   * await sc.fs.read("note.txt", "utf8"); // => "héllo"
   * ```
   */
  read(path: string): Promise<Buffer>;
  read(path: string, encoding: BufferEncoding): Promise<string>;
  /**
   * Writes a file and makes its parents. `content` may be a stream. Fails if the file exists, unless `overwrite`.
   * @example
   * ```ts
   * await sc.fs.write("state.json", "1");
   * await sc.fs.write("state.json", "2", { overwrite: true });
   * await sc.fs.read("state.json", "utf8"); // => "2"
   * ```
   */
  write(
    path: string,
    content: string | Uint8Array | AsyncIterable<Uint8Array>,
    options?: { overwrite?: boolean },
  ): Promise<void>;
}

function toEntry({ path, isDirectory, length, modificationTime }: FileStatus): FileEntry {
  return { path, name: nameOf(path), isDirectory, size: length, modified: new Date(modificationTime) };
}

export class DriverFiles implements Files {
  constructor(private readonly fileSystems: FileSystems) {}

  async exists(name: string): Promise<boolean> {
    const [fileSystem, path] = await this.resolve(name);
    return (await fileSystem.status(path)) !== undefined;
  }

  async list(name: string, options: { recursive?: boolean } = {}): Promise<FileEntry[]> {
    checkOptions("sc.fs.list", options, ["recursive"]);
    const [fileSystem, path] = await this.resolve(name);
    const status = await fileSystem.status(path);
    if (!status) throw new FileError("ENOENT", path);
    if (!status.isDirectory) return [toEntry(status)];
    const entries: FileEntry[] = [];
    async function addChildren(folder: string): Promise<void> {
      for (const child of await fileSystem.list(folder)) {
        entries.push(toEntry(child));
        if (options.recursive && child.isDirectory) await addChildren(child.path);
      }
    }
    await addChildren(path);
    return entries;
  }

  async glob(pattern: string): Promise<FileEntry[]> {
    const [fileSystem, path] = await this.resolve(pattern);
    return (await matchGlob(fileSystem, path, false)).map(toEntry);
  }

  async delete(name: string, options: { recursive?: boolean } = {}): Promise<boolean> {
    checkOptions("sc.fs.delete", options, ["recursive"]);
    const { recursive = false } = options;
    const [fileSystem, path] = await this.resolve(name);
    if (recursive) checkRemovable(path, "delete");
    return fileSystem.delete(path, { recursive });
  }

  async rename(fromName: string, toName: string): Promise<void> {
    const [[fileSystem, from], [, to]] = await Promise.all([this.resolve(fromName), this.resolve(toName)]);
    if (rootOf(from) !== rootOf(to)) {
      throw new SpindleError(`Cannot rename ${from} to ${to}, which is on another file system. Read and write it.`);
    }
    if (!(await fileSystem.status(from))) throw new FileError("ENOENT", from);
    if (to.startsWith(`${from}/`)) throw new FileError("EINVAL", to, `it is inside ${from}`);
    await fileSystem.mkdir(parentOf(to));
    await fileSystem.rename(from, to);
  }

  async mkdir(name: string): Promise<void> {
    const [fileSystem, path] = await this.resolve(name);
    await fileSystem.mkdir(path);
  }

  read(name: string): Promise<Buffer>;
  read(name: string, encoding: BufferEncoding): Promise<string>;
  async read(name: string, encoding?: BufferEncoding): Promise<Buffer | string> {
    const [fileSystem, path] = await this.resolve(name);
    const maxRecordSize = this.fileSystems.settings.get("spindle.files.maxRecordSize");
    const chunks: Uint8Array[] = [];
    let length = 0;
    for await (const chunk of fileSystem.read(path)) {
      length = checkLength("The content", length + chunk.length, { path, maxRecordSize });
      chunks.push(chunk);
    }
    const content = Buffer.concat(chunks);
    return encoding ? content.toString(encoding) : content;
  }

  async write(
    name: string,
    content: string | Uint8Array | AsyncIterable<Uint8Array>,
    options: { overwrite?: boolean } = {},
  ): Promise<void> {
    checkOptions("sc.fs.write", options, ["overwrite"]);
    const { overwrite = false } = options;
    const isStream = Symbol.asyncIterator in Object(content);
    if (typeof content !== "string" && !(content instanceof Uint8Array) && !isStream) {
      throw new SpindleError(`sc.fs.write takes a string, bytes or a stream of bytes, but got ${showValue(content)}.`);
    }
    const [fileSystem, path] = await this.resolve(name);
    await fileSystem.write(path, typeof content === "string" ? Buffer.from(content) : content, { overwrite });
  }

  private async resolve(name: string): Promise<[FileSystem, string]> {
    const path = await this.fileSystems.qualify(name);
    return [await this.fileSystems.get(path), path];
  }
}
