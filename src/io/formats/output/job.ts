import { rmdirSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import type { Settings } from "../../../base/conf/settings.js";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import { showValue } from "../../../base/values/show.js";
import type { FileSystem } from "../../fs/file-system.js";
import type { FileSystems } from "../../fs/file-systems.js";
import { joinPath } from "../../fs/path.js";
import { onLocalDisk } from "../../fs/table.js";
import { type Compression, compressions } from "../codecs/names.js";
import { checkChoice } from "../errors.js";
import { checkRemovable } from "../paths.js";
import type { Committer, OutputTarget, SaveMode, StagedFile } from "./committer.js";
import { abortEarlierAttempts, jobIdPrefix, type ProgramAttempt } from "./earlier-attempts.js";
import { RenameCommitter, stagingPath } from "./rename-committer.js";
import { UploadCommitter } from "./upload-committer.js";

export interface OutputOptions {
  /** What to do when the folder exists: fail (default), replace its content, add to it, or write nothing. */
  mode?: SaveMode;
  /** Default: none. */
  compression?: Compression;
  /**
   * With `partitionBy`, whether an overwrite replaces the whole folder (`"static"`) or only the partition folders that
   * get records (`"dynamic"`). Default: the setting `spark.sql.sources.partitionOverwriteMode`.
   */
  partitionOverwriteMode?: "static" | "dynamic";
}

export interface OutputRequest extends OutputOptions {
  /** Anything but undefined says that all files go into partition folders. */
  partitionBy?: unknown;
  isOpenEnded?: boolean;
}

/** The files of one task attempt. Plain data. */
export interface Receipt {
  readonly files: readonly StagedFile[];
}

export interface OutputJob {
  readonly target: OutputTarget;
  /** Takes one receipt for each partition. If it fails, it has aborted the job. */
  commit(receipts: readonly Receipt[]): Promise<void>;
  /** Never rejects, so that it cannot hide why the job failed. */
  abort(): Promise<void>;
  /** For a process that is exiting. It can reach only the local disk, and leaves a commit that has begun alone. */
  abortNow(): void;
}

export function committerFor(fileSystem: FileSystem): Committer {
  return fileSystem.uploads ? new UploadCommitter(fileSystem, fileSystem.uploads) : new RenameCommitter(fileSystem);
}

/** Checks the output folder and prepares it. Undefined when the mode is `ignore` and the folder exists. */
export async function beginOutput(
  fileSystems: FileSystems,
  settings: Settings,
  path: string,
  { mode = "error", compression, partitionBy, partitionOverwriteMode, isOpenEnded }: OutputRequest = {},
  attempt?: ProgramAttempt,
): Promise<OutputJob | undefined> {
  checkChoice("mode", mode, ["error", "overwrite", "append", "ignore"]);
  checkChoice("compression", compression, compressions);
  checkChoice("partitionOverwriteMode", partitionOverwriteMode, ["static", "dynamic"]);
  const isDynamic = (partitionOverwriteMode ?? settings.get("spark.sql.sources.partitionOverwriteMode")) === "dynamic";
  const keepsOtherPartitions = isDynamic && partitionBy !== undefined;
  if (typeof path !== "string" || path === "") {
    throw new SpindleError(`The output path is ${showValue(path)}, but must name a folder.`);
  }
  const folder = await fileSystems.qualify(path);
  const fileSystem = await fileSystems.get(folder);
  const committer = committerFor(fileSystem);
  if (attempt && attempt.number > 1) await abortEarlierAttempts(fileSystem, committer, folder, attempt);
  const existing = await fileSystem.status(folder);
  if (existing && mode === "ignore") return undefined;
  if (existing && (mode === "error" || !existing.isDirectory)) throw alreadyExists(folder, existing.isDirectory);
  if (mode === "overwrite") checkRemovable(folder, "overwrite");
  if (mode === "overwrite" && !keepsOtherPartitions) fileSystem.checkMovable?.(folder);

  const jobId =
    (attempt ? jobIdPrefix(attempt) : "") + Date.now().toString(36) + Math.random().toString(36).slice(2, 10);
  const target: OutputTarget = {
    folder,
    jobId,
    mode,
    isNew: !existing,
    keepsOtherPartitions,
    isOpenEnded,
    compression,
  };
  await committer.begin(target);
  const abort = (): Promise<void> =>
    committer.abort(target).catch((error) => log.warn(`Could not clean up ${folder}: ${messageOf(error)}`));
  let isCommitting = false;
  function abortNow(): void {
    const staging = onLocalDisk(stagingPath(target));
    if (isCommitting || staging === undefined) return;
    try {
      rmSync(staging, { recursive: true, force: true, maxRetries: 3 });
      rmdirSync(dirname(staging));
      if (target.isNew) rmdirSync(dirname(dirname(staging)));
    } catch {
      // Other jobs are writing there too.
    }
  }
  async function commit(receipts: readonly Receipt[]): Promise<void> {
    isCommitting = true;
    try {
      // Another job may have passed the same check at the same time, and finished first.
      const isExclusive = mode === "error" || mode === "ignore";
      if (isExclusive && (await fileSystem.status(joinPath(folder, "_SUCCESS")))) {
        if (mode === "ignore") return await abort();
        throw alreadyExists(folder, true);
      }
      const files = receipts.flatMap((receipt) => receipt.files);
      await committer.commit(target, files);
    } catch (error) {
      await abort();
      throw error;
    }
  }
  return { target, commit, abort, abortNow };
}

function alreadyExists(path: string, isFolder: boolean): SpindleError {
  const message = isFolder
    ? `Output folder ${path} already exists. Delete it, choose another, or pass { mode: "overwrite" }.`
    : `Output path ${path} already exists and is a file, but the output is a folder. Delete it or choose another.`;
  return Object.assign(new SpindleError(message), { code: "EEXIST", path });
}
