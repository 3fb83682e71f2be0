import { join } from "node:path";
import { currentTask } from "../../base/task/environment.js";
import { SpindleError } from "../../base/util/errors.js";

let driverFolder: (() => string) | undefined;

export function setDriverFilesFolder(folder: () => string): void {
  driverFolder = folder;
}

function getRootDirectory(): string {
  const folder = currentTask()?.filesFolder ?? driverFolder?.();
  if (folder === undefined) throw new SpindleError("SparkFiles needs a SparkContext. Create one first.");
  return folder;
}

/**
 * Finds the files given to `sc.addFile`, `sc.addArchive`, `--files` and `--archives`, in a task or on the driver.
 *
 * @example
 * ```ts
 * import { readFileSync, writeFileSync } from "node:fs";
 * writeFileSync("greeting.txt", "hello");
 * await sc.addFile("greeting.txt");
 * await sc.parallelize([1]).map(() => readFileSync(SparkFiles.get("greeting.txt"), "utf8")).first(); // => "hello"
 * ```
 */
export const SparkFiles: {
  /** The local path of an added file. */
  get(name: string): string;
  /** The local folder that holds the added files. */
  getRootDirectory(): string;
} = { get: (name) => join(getRootDirectory(), name), getRootDirectory };
