import { existsSync, type Stats } from "node:fs";
import * as fs from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { unescape as percentDecoded } from "node:querystring";
import { codeOf, messageOf, SpindleError } from "../../base/util/errors.js";
import { isWindows } from "../../base/util/platform.js";
import { FileError } from "./file-error.js";
import type { BlockLocation, FileStatus, FileSystem, WriteOptions } from "./file-system.js";
import { onceReleased } from "./held-files.js";
import type { FileSystemKind } from "./kind.js";
import { joinPath, pathOf } from "./path.js";
import { fromWindowsSpelling, toWindowsFile } from "./windows-paths.js";

/** What Hadoop reports for local files, so that they are split as Spark splits them. */
const blockSize = 32 * 1024 * 1024;
const chunkBytes = 1024 * 1024;

export const localRoot = "file:///";

export const localDisk: FileSystemKind = {
  schemes: ["file"],
  isLocalDisk: true,
  rootFor(authority, path) {
    if (authority === "" || authority === "localhost") return localRoot;
    throw new SpindleError(`${path} names the host "${authority}". A local path starts with ${localRoot}.`);
  },
  open: async () => new LocalFileSystem(),
};

/** Qualifies a path as `node:fs` takes it. */
export function fromLocalDisk(file: string): string {
  return isWindows ? joinPath(fromWindowsSpelling(resolve(file))) : joinPath(localRoot, resolve(file));
}

/** Undoes `fromLocalDisk`. */
export function toLocalDisk(path: string): string {
  return isWindows ? toWindowsFile(path) : pathOf(path);
}

/** A user's path with `/` between its names, and with `file:` if it names a drive or a server of Windows. */
export function respelled(path: string): string {
  return isWindows ? fromWindowsSpelling(path) : path;
}

/** Node encodes a `file:` URL, but paths are literal, so a save would make `my%20app` beside the folder `my app`. */
export function checkNotEncoded(path: string): void {
  // Partition folders, with their `=`, are encoded on purpose.
  for (const { index, 0: name } of path.matchAll(/\/[^/=]*%[0-9a-f]{2}[^/=]*(?=\/)/gi)) {
    const folder = toLocalDisk(path.slice(0, index + name.length));
    if (existsSync(folder)) continue;
    const meant = percentDecoded(folder);
    // Node leaves dots and slashes as they are.
    if (/%(2e|2f|5c)/i.test(name) || !existsSync(meant)) return;
    throw new SpindleError(
      `${path} is percent-encoded, but paths are taken as written: ${folder} does not exist, and ${meant} does. Pass fileURLToPath(url), from node:url.`,
    );
  }
}

/** Runs `action` on the path as `node:fs` takes it, and words its failure as every file system does. */
export async function attempt<T>(path: string, action: (file: string) => Promise<T>): Promise<T> {
  const file = toLocalDisk(path);
  try {
    return await action(file);
  } catch (error) {
    const code = codeOf(error) ?? "EIO";
    throw new FileError(code, path, FileError.explains(code) ? undefined : messageOf(error));
  }
}

function ifMissing(error: unknown): undefined {
  if (codeOf(error) !== "ENOENT" && codeOf(error) !== "ENOTDIR") throw error;
  return undefined;
}

async function makeFolders(folder: string, mode?: number): Promise<void> {
  // Windows refuses to make a drive, though it is there.
  if (dirname(folder) === folder) return;
  await fs.mkdir(folder, { recursive: true, mode }).catch((error) => {
    throw codeOf(error) === "EEXIST" ? Object.assign(error, { code: "ENOTDIR" }) : error;
  });
}

function toStatus(path: string, stats: Stats): FileStatus {
  const isDirectory = stats.isDirectory();
  return {
    path,
    isDirectory,
    length: isDirectory ? 0 : stats.size,
    blockSize,
    modificationTime: Math.floor(stats.mtimeMs),
  };
}

export class LocalFileSystem implements FileSystem {
  async status(path: string): Promise<FileStatus | undefined> {
    const stats = await attempt(path, (file) => fs.stat(file).catch(ifMissing));
    return stats && toStatus(path, stats);
  }

  async list(path: string): Promise<FileStatus[]> {
    const names = (await attempt(path, (folder) => fs.readdir(folder))).sort();
    const children = await Promise.all(
      names.map(async (name) => {
        const child = joinPath(path, name);
        // A broken link is listed, so that reading it fails rather than its data being left out.
        const stats = await attempt(child, (file) => fs.stat(file).catch(() => fs.lstat(file).catch(ifMissing)));
        return stats && toStatus(child, stats);
      }),
    );
    return children.filter((child) => child !== undefined);
  }

  async *read(path: string, range: { offset?: number; length?: number } = {}): AsyncGenerator<Uint8Array> {
    const handle = await attempt(path, (file) => fs.open(file));
    try {
      let position = range.offset ?? 0;
      const end = position + (range.length ?? Number.POSITIVE_INFINITY);
      const { size } = await attempt(path, () => handle.stat());
      while (position < end) {
        // The size is only a hint, since the file may be growing.
        const buffer = Buffer.allocUnsafeSlow(Math.min(chunkBytes, end - position, Math.max(size - position, 4096)));
        const { bytesRead } = await attempt(path, () => handle.read(buffer, 0, buffer.length, position));
        if (bytesRead === 0) return;
        position += bytesRead;
        yield buffer.subarray(0, bytesRead);
      }
    } finally {
      await handle.close();
    }
  }

  async write(
    path: string,
    content: Uint8Array | AsyncIterable<Uint8Array>,
    options: WriteOptions = {},
  ): Promise<void> {
    const handle = await attempt(path, async (file) => {
      await makeFolders(dirname(file));
      return fs.open(file, options.overwrite ? "w" : "wx", options.permission);
    });
    try {
      const { permission } = options;
      if (permission !== undefined) await attempt(path, () => handle.chmod(permission));
      for await (const chunk of content instanceof Uint8Array ? [content] : content) {
        await attempt(path, () => handle.writeFile(chunk));
      }
      if (options.durable) await attempt(path, () => handle.datasync());
      await attempt(path, () => handle.close());
    } catch (error) {
      await Promise.allSettled([handle.close(), fs.unlink(toLocalDisk(path))]);
      throw error;
    }
  }

  async append(path: string, bytes: Uint8Array): Promise<void> {
    await attempt(path, (file) => fs.appendFile(file, bytes, { flag: fs.constants.O_WRONLY | fs.constants.O_APPEND }));
  }

  async mkdir(path: string, options: { permission?: number } = {}): Promise<void> {
    await attempt(path, (folder) => makeFolders(folder, options.permission));
  }

  async rename(from: string, to: string): Promise<void> {
    await attempt(from, (file) => fs.lstat(file));
    await attempt(to, (file) =>
      onceReleased(async () => {
        if (await fs.lstat(file).catch(ifMissing)) throw new FileError("EEXIST", to);
        await fs.rename(toLocalDisk(from), file);
      }),
    );
  }

  delete(path: string, options: { recursive?: boolean } = {}): Promise<boolean> {
    return attempt(path, async (file) => {
      const stats = await fs.lstat(file).catch(ifMissing);
      if (!stats) return false;
      if (stats.isDirectory() && !options.recursive) await onceReleased(() => fs.rmdir(file).catch(ifMissing));
      else await onceReleased(() => fs.rm(file, { recursive: true, force: true, maxRetries: 3 }));
      return true;
    });
  }

  async blockLocations(): Promise<BlockLocation[]> {
    return [];
  }
}
