import type { Token } from "../hadoop/ipc/credentials.js";
import type { Kms } from "../hadoop/kms.js";

/**
 * Paths here are qualified, `scheme://authority/absolute/path` (`file:///tmp/a b`), and never percent-encoded.
 * Errors look like those of `node:fs`: a `SpindleError` with `code` (ENOENT, EEXIST, EACCES, ENOSPC ...) and `path`.
 */
export interface FileSystem {
  /** Undefined when nothing is at `path`. */
  status(path: string): Promise<FileStatus | undefined>;
  /** A folder's children, sorted by name. */
  list(path: string): Promise<FileStatus[]>;
  /** Streams a range. The reader may keep each chunk. Ends early only at the end of the file. */
  read(path: string, range?: ReadRange): AsyncIterable<Uint8Array>;
  /**
   * Makes parents, streams `content` in, and resolves once the file is complete. Leaves no file when it fails. Except on
   * the local disk, the file appears whole, and one that it replaces stays until then.
   */
  write(path: string, content: Uint8Array | AsyncIterable<Uint8Array>, options?: WriteOptions): Promise<void>;
  /** Adds to an existing file. It is tried once, and after a failure any part of `bytes` may have been added. */
  append?(path: string, bytes: Uint8Array): Promise<void>;
  /** Makes parents too; an existing folder is fine. */
  mkdir(path: string, options?: { permission?: number }): Promise<void>;
  /** Fails with EEXIST if `to` exists, and never moves `from` inside it. */
  rename(from: string, to: string): Promise<void>;
  /** False when nothing was at `path`. */
  delete(path: string, options?: { recursive?: boolean }): Promise<boolean>;
  /** Empty when the file system does not know where its data is. */
  blockLocations(file: FileStatus): Promise<BlockLocation[]>;
  /** The folder where the user's relative paths start. */
  home?(): Promise<string>;
  /** The folder that takes `path` when a user removes it. Undefined when the trash is off. */
  trash?(path: string): Promise<string | undefined>;
  /** Lets containers act as the user on a Kerberized cluster. */
  delegationToken?(renewer: string): Promise<Token>;
  /** The server with the keys of its encryption zones, if it has one. */
  keyServer?(): Promise<Kms | undefined>;
  /** For a view of other file systems: their roots, and where one of its paths is stored. */
  readonly mounted?: readonly string[];
  resolve?(path: string): string;
  /** Throws for a path that is, or holds, one of its mount points. */
  checkMovable?(path: string): void;
  /** An object store has these in place of an atomic rename. */
  readonly uploads?: Uploads;
  close?(): void;
}

/** Plain data. */
export interface Upload {
  readonly path: string;
  readonly id: string;
}

/** Files that one process uploads, and that appear only when another completes them. They replace what is there. */
export interface Uploads {
  /** A small file at once, without the checks of `write`. */
  put(path: string, content: Uint8Array): Promise<void>;
  start(path: string): Promise<Upload>;
  /** Resolves to what `complete` needs. */
  send(upload: Upload, content: AsyncIterable<Uint8Array>): Promise<string[]>;
  complete(upload: Upload, parts: readonly string[]): Promise<void>;
  /** An upload that has ended already is fine. */
  cancel(upload: Upload): Promise<void>;
}

export interface FileStatus {
  readonly path: string;
  readonly isDirectory: boolean;
  readonly length: number;
  readonly blockSize: number;
  /** Milliseconds since 1970. */
  readonly modificationTime: number;
  /** Stays the same when the file is appended to, and changes when it is replaced. HDFS has one. */
  readonly fileId?: number;
}

export interface ReadRange {
  offset?: number;
  length?: number;
  /** Also reads what HDFS does not count in the length of a file that is being written. */
  mayBeOpen?: boolean;
}

export interface WriteOptions {
  overwrite?: boolean;
  /** Waits until the local disk has the bytes, so that they outlast a loss of power. */
  durable?: boolean;
  permission?: number;
  blockSize?: number;
  replication?: number;
}

export interface BlockLocation {
  readonly offset: number;
  readonly length: number;
  readonly hosts: readonly string[];
}
