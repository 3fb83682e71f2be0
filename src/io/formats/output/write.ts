import { type Batches, isAsync } from "../../../base/task/batches.js";
import type { TaskEnvironment } from "../../../base/task/environment.js";
import { messageOf } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import { joinPath } from "../../fs/path.js";
import { loadCodecLibraries } from "../codecs/load.js";
import { codecs, isZlib } from "../codecs/names.js";
import { CommitDeniedError } from "../errors.js";
import type { OutputFormat, RecordWriter } from "../format.js";
import type { DiscardRequest } from "../host/protocol.js";
import type { OutputTarget, StagedFile } from "./committer.js";
import type { Receipt } from "./job.js";
import { folderNamer, type PartitionBy } from "./partition-folders.js";
import { FileSink } from "./sinks.js";
import { Spool } from "./spool.js";

/** Stages one partition's files. Nothing is visible until the driver commits the receipt. */
export async function writePartition<T>(
  format: OutputFormat<T>,
  target: OutputTarget,
  batches: Batches<T>,
  task: TaskEnvironment,
  partitionBy?: PartitionBy<T>,
  /** For more than one file in a folder: which of them takes the record. */
  fileNumberOf?: (record: T) => number,
): Promise<Receipt> {
  const { compression } = target;
  await Promise.all([format.prepare?.(), compression && !isZlib(compression) && loadCodecLibraries()]);
  const attempt = new Attempt(format, target, task);
  try {
    const writer =
      partitionBy === undefined && !fileNumberOf
        ? attempt.singleFile()
        : attempt.fileInEachFolder(partitionBy, fileNumberOf);
    const write = (batch: readonly T[]): void | Promise<void> => {
      task.metrics.outputRecords += batch.length;
      return writer.write(batch);
    };
    if (isAsync(batches)) for await (const batch of batches) await write(batch);
    else for (const batch of batches) await write(batch);
    const files = await writer.close();
    if (task.mayCommit()) return { files };
    throw new CommitDeniedError(`Another attempt commits partition ${task.partitionId} of ${target.folder}.`);
  } catch (error) {
    attempt.discard();
    throw error;
  }
}

interface PartitionWriter<T> {
  write(records: readonly T[]): void | Promise<void>;
  close(): Promise<StagedFile[]>;
}

class Attempt<T> {
  private readonly partName: string;
  private readonly sinks: FileSink[] = [];

  constructor(
    private readonly format: OutputFormat<T>,
    private readonly target: OutputTarget,
    private readonly task: TaskEnvironment,
  ) {
    const unique = target.mode === "append" ? `-${target.jobId}` : "";
    const extensions = (format.extension ?? "") + (target.compression ? codecs[target.compression].extension : "");
    this.partName = `part-${String(task.partitionId).padStart(5, "0")}${unique}${extensions}`;
  }

  singleFile(): PartitionWriter<T> {
    const sink = this.newSink(this.partName);
    const writer = this.open(this.partName, (data) => sink.write(data));
    return {
      write: (records) => writer.write(records),
      async close() {
        await writer.close?.();
        return [sink.close()];
      },
    };
  }

  /** However many folders there are and however the records are ordered, each gets one file, and one is open. */
  fileInEachFolder(partitionBy: PartitionBy<T> | undefined, fileNumberOf?: (record: T) => number): PartitionWriter<T> {
    const folderOf = partitionBy === undefined ? undefined : folderNamer(partitionBy, this.target.folder);
    const fileOf = (record: T): string =>
      fileNumberOf
        ? this.partName.replace(/^part-\d+/, `$&-c${String(fileNumberOf(record)).padStart(5, "0")}`)
        : this.partName;
    const nameOf = folderOf ? (record: T) => `${folderOf(record)}/${fileOf(record)}` : fileOf;
    const spool = new Spool(this.task);
    const writers = new Map<string, RecordWriter<T>>();
    return {
      write: async (records) => {
        for (const [name, group] of groupBy(records, nameOf)) {
          const writer = writers.get(name) ?? this.open(name, (data) => spool.append(name, data));
          writers.set(name, writer);
          await writer.write(group);
        }
      },
      close: async () => {
        const files: StagedFile[] = [];
        for (const [name, writer] of writers) {
          await writer.close?.();
          const sink = this.newSink(name);
          for (const chunk of spool.drain(name)) sink.write(chunk);
          files.push(sink.close());
        }
        return files;
      },
    };
  }

  /** The driver removes whatever is left here, so a failure to clean up must not hide the task's own. */
  discard(): void {
    try {
      const files = this.sinks.flatMap((sink) => sink.abandon() ?? []);
      this.task.callHost("files.discard", { target: this.target, files } satisfies DiscardRequest);
    } catch (error) {
      log.debug(`Could not remove an attempt's files from ${this.target.folder}: ${messageOf(error)}`);
    }
  }

  private open(name: string, write: (data: Uint8Array | string) => void): RecordWriter<T> {
    return this.format.open({ path: joinPath(this.target.folder, name), write });
  }

  private newSink(name: string): FileSink {
    const key = `attempt-${this.task.taskAttemptId}-${this.sinks.length}`;
    const sink = new FileSink(this.task, this.target, name, key);
    this.sinks.push(sink);
    return sink;
  }
}

function groupBy<T>(records: readonly T[], keyOf: (record: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const record of records) {
    const key = keyOf(record);
    const group = groups.get(key);
    if (group) group.push(record);
    else groups.set(key, [record]);
  }
  return groups;
}
