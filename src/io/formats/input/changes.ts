import { closeSync, openSync, readSync, statSync } from "node:fs";
import { hostname } from "node:os";
import { crc32 } from "node:zlib";
import type { TaskEnvironment } from "../../../base/task/environment.js";
import { codeOf, SpindleError } from "../../../base/util/errors.js";
import type { FileStatus } from "../../fs/file-system.js";
import { onLocalDisk } from "../../fs/table.js";
import { unreadable } from "../errors.js";

/** What tells a file that has been added to from another of the same name. Plain data. */
export interface FileStamp {
  readonly fileId?: number;
  /** Where a local file was listed. Its copies on other machines have other ids. */
  readonly host?: string;
  /** Of a local file's last bytes, since one that is rewritten in place keeps its id. */
  readonly checksum?: number;
  /** Of a local file, which needs no closer look while this and its length are the same. */
  readonly modified?: number;
  /** HDFS lists a file that is being written only up to its last whole block. */
  readonly mayBeOpen?: boolean;
}

interface ListedFile {
  readonly path: string;
  readonly fileLength: number;
  readonly stamp?: FileStamp;
}

const sample = Buffer.allocUnsafeSlow(256);

function bytesBefore(localPath: string, end: number): Buffer {
  const descriptor = openSync(localPath, "r");
  try {
    const start = Math.max(0, end - sample.length);
    return sample.subarray(0, readSync(descriptor, sample, 0, end - start, start));
  } finally {
    closeSync(descriptor);
  }
}

/** Also refuses what has no length to go by, or would be something else in an executor. */
export function stampOf({ path, length, blockSize, fileId }: FileStatus): FileStamp {
  const localPath = onLocalDisk(path);
  if (localPath === undefined) return { fileId, mayBeOpen: fileId !== undefined && length % blockSize === 0 };
  let isStream = /^\/(dev\/(stdin$|fd\/)|proc\/)/.test(localPath);
  try {
    const stats = statSync(localPath);
    isStream ||= !stats.isFile() && !stats.isSocket() && localPath !== "/dev/null";
    if (!isStream) {
      const checksum = crc32(bytesBefore(localPath, length));
      return { fileId: stats.ino, host: hostname(), checksum, modified: stats.mtimeMs };
    }
  } catch {
    // The task that reads the file says what is wrong with it.
  }
  if (!isStream) return {};
  throw new SpindleError(
    `${path} is a pipe or a device, which tasks cannot read. Copy it to a file first, or read it in your program ` +
      "and pass the records to parallelize.",
  );
}

export function changedFile({ path, fileLength }: ListedFile, how: string): SpindleError {
  return new SpindleError(
    `${path} had ${fileLength} bytes when it was listed, but ${how}. ` +
      "If it was replaced on purpose, read it through a new RDD.",
  );
}

/** Whether more may follow the listed bytes. Throws if the file is no shorter, but is another file. */
export function hasGrown(file: ListedFile, task: TaskEnvironment): boolean {
  const { path, fileLength, stamp } = file;
  if (!stamp) return false;
  const localPath = onLocalDisk(path);
  let isSame: boolean;
  let isLonger = true;
  if (localPath === undefined) {
    const status = task.callHost<FileStatus | undefined>("files.status", path);
    if (!status || status.length <= fileLength) return status?.length === fileLength && stamp.mayBeOpen === true;
    isSame = stamp.fileId !== undefined && status.fileId === stamp.fileId;
  } else {
    try {
      const { size, ino, mtimeMs } = statSync(localPath);
      isLonger = size > fileLength;
      if (size < fileLength || (!isLonger && mtimeMs === (stamp.modified ?? mtimeMs))) return false;
      const hasSameId = stamp.host !== hostname() || ino === stamp.fileId;
      isSame = hasSameId && crc32(bytesBefore(localPath, fileLength)) === stamp.checksum;
    } catch (error) {
      throw codeOf(error) ? unreadable(localPath, error) : error;
    }
  }
  if (!isSame) throw changedFile(file, `has been replaced by ${isLonger ? "a longer" : "another"} file`);
  return isLonger;
}
