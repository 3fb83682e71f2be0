import { SpindleError } from "../../base/util/errors.js";

const meanings: Record<string, string> = {
  ENOENT: "No such file or folder",
  EEXIST: "Already exists",
  EACCES: "Permission denied",
  EISDIR: "Is a folder, not a file",
  ENOTDIR: "A file is where a folder is needed",
  ENOTEMPTY: "The folder is not empty",
  ENOSPC: "No space is left on the disk",
  EDQUOT: "The quota is used up",
  EINVAL: "Not valid",
};

/** An error of any file system, with a `code` like those of `node:fs`. */
export class FileError extends SpindleError {
  constructor(
    readonly code: string,
    readonly path: string,
    private readonly detail?: string,
  ) {
    super(`${meanings[code] ?? "Cannot access"}: ${path}${detail ? ` (${detail})` : ""}`);
  }

  /** The same failure, told of the path that the caller knows. */
  about(path: string): FileError {
    return new FileError(this.code, path, this.detail);
  }

  static explains(code: string): boolean {
    return Object.hasOwn(meanings, code);
  }
}
