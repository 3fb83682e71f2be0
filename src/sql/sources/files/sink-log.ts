import { codeOf, type FileStatus, type FileSystem, nameOf, SpindleError } from "../../../core/internal.js";

// A stream's output folder lists its committed files in `_spark_metadata`, in Spark's format: one log file for each
// batch, of which every tenth, `N.compact`, repeats all before it.

export const sinkLogFolder = "_spark_metadata";

export interface SinkLogFile {
  readonly batchId: number;
  readonly isCompact: boolean;
  readonly path: string;
}

/** Oldest first. Undefined if the folder has no log. */
export async function listSinkLog(fileSystem: FileSystem, folder: string): Promise<SinkLogFile[] | undefined> {
  const listed = await fileSystem.list(`${folder}/${sinkLogFolder}`).catch((error) => {
    if (codeOf(error) !== "ENOENT") throw error;
  });
  return listed
    ?.flatMap(({ path }) => {
      const [, id, compact] = /^(\d+)(\.compact)?$/.exec(nameOf(path)) ?? [];
      return id === undefined ? [] : [{ batchId: Number(id), isCompact: compact !== undefined, path }];
    })
    .sort((a, b) => a.batchId - b.batchId);
}

/** One line of JSON for each committed file. */
export async function readSinkLog(fileSystem: FileSystem, log: readonly SinkLogFile[]): Promise<string[]> {
  const needed = log.slice(
    Math.max(
      0,
      log.findLastIndex(({ isCompact }) => isCompact),
    ),
  );
  const lines: string[][] = [];
  for (const [place, { batchId, isCompact, path }] of needed.entries()) {
    if (batchId !== (place > 0 ? needed[place - 1].batchId + 1 : isCompact ? batchId : 0)) {
      throw new SpindleError(`The log file before ${path} is missing, so the stream's output cannot be read whole.`);
    }
    const chunks: Uint8Array[] = [];
    for await (const chunk of fileSystem.read(path)) chunks.push(chunk);
    const [version, ...entries] = Buffer.concat(chunks).toString().split("\n");
    if (version.trim() !== "v1") throw new SpindleError(`${path} is damaged, or is of a version other than v1.`);
    lines.push(entries.filter(Boolean));
  }
  return lines.flat();
}

/** Of the files under `folder`, those that its stream has committed. All, if no stream writes there. */
export async function committedFiles(
  fileSystem: FileSystem,
  folder: string,
  list: () => Promise<FileStatus[]>,
): Promise<FileStatus[]> {
  const log = await listSinkLog(fileSystem, folder);
  if (!log) return list();

  const lines = await readSinkLog(fileSystem, log);
  const committed = lines
    .map((line) => JSON.parse(line))
    .filter(({ action }) => action === "add")
    .map(({ path }) => decodeURIComponent(path));
  // Names are unique to a task's attempt, and still hold when the folder has been moved.
  const names = new Set(committed.map(nameOf));
  const files = (await list()).filter(({ path }) => names.has(nameOf(path)));
  if (files.length >= committed.length) return files;
  throw new SpindleError(
    `${folder} lacks ${committed.length - files.length} of the files that its ${sinkLogFolder} names. To read the rest, use the path ${folder}/*.`,
  );
}
