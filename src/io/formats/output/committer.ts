import type { Compression } from "../codecs/names.js";

export type SaveMode = "error" | "overwrite" | "append" | "ignore";

/** Where one job writes. Plain data. */
export interface OutputTarget {
  /** Qualified. */
  readonly folder: string;
  /** Unique among all jobs that write to the folder. */
  readonly jobId: string;
  readonly mode: SaveMode;
  /** False when the folder was there before the job. */
  readonly isNew: boolean;
  /** An overwrite replaces only the content of the folders that get new files. */
  readonly keepsOtherPartitions?: boolean;
  /** The folder gets no `_SUCCESS`, since more is to come. */
  readonly isOpenEnded?: boolean;
  readonly compression?: Compression;
}

/** A complete file that readers cannot see yet. Plain data. */
export interface StagedFile {
  /** Its final path, relative to the output folder. */
  readonly name: string;
  /** Whatever the committer needs to publish or discard it. */
  readonly ticket: unknown;
}

/** How a file system keeps a job's files out of sight until all of them are complete. */
export interface Committer {
  /** On the driver, before any task. */
  begin(target: OutputTarget): Promise<void>;
  /** On an executor. `key` is unique in the job, whereas each attempt of a partition uses the same `name`. */
  stage(target: OutputTarget, name: string, key: string, content: AsyncIterable<Uint8Array>): Promise<StagedFile>;
  /** On an executor, for an attempt that failed or may not commit. The job may have ended already. */
  discard(target: OutputTarget, files: readonly StagedFile[]): Promise<void>;
  /** On the driver. Publishes exactly `files`, then `_SUCCESS`; in mode `overwrite` they replace what was there. */
  commit(target: OutputTarget, files: readonly StagedFile[]): Promise<void>;
  /** On the driver, after a failed job or commit. Leaves the folder as it was before the job. */
  abort(target: OutputTarget): Promise<void>;
}

/** The folders that hold the files, relative to the output folder. */
export function partitionFoldersOf(files: readonly StagedFile[]): string[] {
  return [...new Set(files.map(({ name }) => name.slice(0, Math.max(0, name.lastIndexOf("/")))))].filter(Boolean);
}
