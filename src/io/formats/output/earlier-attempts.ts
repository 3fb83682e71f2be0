import { codeOf, SpindleError } from "../../../base/util/errors.js";
import type { FileStatus, FileSystem } from "../../fs/file-system.js";
import { joinPath, nameOf } from "../../fs/path.js";
import type { Committer } from "./committer.js";
import { replacedFolder } from "./rename-committer.js";

/** One run of a program that YARN starts again from the top when its driver is lost. */
export interface ProgramAttempt {
  readonly applicationId: string;
  /** From 1. */
  readonly number: number;
}

/** Starts the id of each output job, so that a later attempt can tell which are its forerunners'. */
export function jobIdPrefix({ applicationId, number }: ProgramAttempt): string {
  return `${applicationId}-${number}-`;
}

/** Aborts the jobs that earlier attempts left unfinished in `folder`, and removes the folder if it holds no more. */
export async function abortEarlierAttempts(
  fileSystem: FileSystem,
  committer: Committer,
  folder: string,
  attempt: ProgramAttempt,
): Promise<void> {
  const list = (path: string): Promise<FileStatus[]> =>
    fileSystem.list(path).catch((error) => {
      if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return [];
      throw error;
    });
  for (const { path } of await list(joinPath(folder, "_temporary"))) {
    const jobId = nameOf(path);
    if (!jobId.startsWith(`${attempt.applicationId}-`) || jobId.startsWith(jobIdPrefix(attempt))) continue;
    const replaced = joinPath(path, replacedFolder);
    // The program may be about to read these as its input, so they are neither deleted nor passed over in silence.
    if ((await list(replaced)).length > 0) {
      throw new SpindleError(
        `An earlier attempt of this application died while it overwrote ${folder}. Old files are kept in ${replaced}. ` +
          "Put them back or delete them, and submit again.",
      );
    }
    await committer.abort({ folder, jobId, mode: "error", isNew: true });
  }
}
