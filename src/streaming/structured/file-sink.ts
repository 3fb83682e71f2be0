import { type FileStatus, type FileSystem, mapConcurrently, SpindleError } from "../../core/internal.js";
import { listSinkLog, readSinkLog, type SinkLogFile, sinkLogFolder } from "../../sql/sources/files/sink-log.js";
import { checkAtomic, publish } from "../checkpoint/files.js";

/** Spark's reader expects a compact file at these batches. */
const batchesPerCompact = 10;
/** A reader that has listed the log may still be reading the files that a compact one replaced. */
const keptLogFiles = 100;

function entryOf({ path, length, modificationTime, blockSize }: FileStatus): string {
  const uri = path.replace(
    /^([^/]*\/\/[^/]*)(.*)$/s,
    (_, root, rest) => root + encodeURI(rest).replace(/[?#]/g, encodeURIComponent),
  );
  const times = { modificationTime: Math.floor(modificationTime), blockReplication: 1, blockSize };
  return JSON.stringify({ path: uri, size: length, isDir: false, ...times, action: "add" });
}

/** The log that makes a batch's files visible, all at once and only once. */
export class SinkLog {
  private constructor(
    private readonly fileSystem: FileSystem,
    readonly folder: string,
    private lastBatchId: number,
  ) {}

  static async open(
    fileSystem: FileSystem,
    folder: string,
    lastPlanned: number,
    lastCommitted: number,
  ): Promise<SinkLog> {
    checkAtomic(fileSystem, folder, "A stream's files");
    const last = (await listSinkLog(fileSystem, folder))?.at(-1)?.batchId ?? -1;
    if (last > lastPlanned || last < lastCommitted) {
      throw new SpindleError(
        `${folder} holds ${last + 1} batches of a stream, but the checkpoint has ${lastCommitted + 1}, so they do not belong together. ` +
          "Use the folder and the checkpoint of one stream, or a new one of each.",
      );
    }
    await fileSystem.mkdir(`${folder}/${sinkLogFolder}`);
    return new SinkLog(fileSystem, folder, last);
  }

  has(batchId: number): boolean {
    return batchId <= this.lastBatchId;
  }

  /** `names` are relative to the folder. If another driver has added this batch, these files stay unlisted. */
  async add(batchId: number, names: readonly string[]): Promise<void> {
    const { fileSystem, folder } = this;
    const own = await mapConcurrently(names, async (name) =>
      entryOf((await fileSystem.status(`${folder}/${name}`)) as FileStatus),
    );
    const isCompact = (batchId + 1) % batchesPerCompact === 0;
    const log = isCompact
      ? ((await listSinkLog(fileSystem, folder)) as SinkLogFile[]).filter((file) => file.batchId < batchId)
      : [];
    const lines = ["v1", ...(await readSinkLog(fileSystem, log)), ...own];
    await publish(fileSystem, `${folder}/${sinkLogFolder}/${batchId}${isCompact ? ".compact" : ""}`, lines.join("\n"));
    this.lastBatchId = batchId;
    await mapConcurrently(log.slice(0, -keptLogFiles), ({ path }) => fileSystem.delete(path));
  }
}
