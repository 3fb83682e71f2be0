import { type Batches, isAsync } from "../../../base/task/batches.js";
import type { TaskEnvironment } from "../../../base/task/environment.js";
import type { FileSystems } from "../../fs/file-systems.js";
import type { OutputFormat, RecordWriter } from "../format.js";
import type { OutputTarget } from "./committer.js";
import type { Receipt } from "./job.js";
import type { PartitionBy } from "./partition-folders.js";
import { writePartition } from "./write.js";

/**
 * For formats whose files start with something that depends on all records, such as a CSV header: their shape, which
 * is plain data. Each task writes with the shape of its first records, and the driver checks that they all agree.
 */
export interface Inference<T, S> {
  /** The shape before any record is seen. On the driver. */
  initial(fileSystems: FileSystems, target: OutputTarget): S | Promise<S>;
  /** Returns `shape` itself when the records fit it. */
  widen(shape: S, records: readonly T[]): S;
  merge(a: S, b: S): S;
  format(shape: S): OutputFormat<T>;
}

export interface InferredReceipt<S> extends Receipt {
  /** What the files were written with. They are incomplete unless it equals `needed`. */
  readonly written: S;
  readonly needed: S;
  readonly isEmpty: boolean;
}

export async function writeInferring<T, S>(
  inference: Inference<T, S>,
  initial: S,
  target: OutputTarget,
  batches: Batches<T>,
  task: TaskEnvironment,
  partitionBy?: PartitionBy<T>,
): Promise<InferredReceipt<S>> {
  let written = initial;
  let needed = written;
  let isEmpty = true;
  /** After a misfit the rest is only looked at, so that one more run is enough. */
  function admit(batch: readonly T[]): boolean {
    if (batch.length === 0) return false;
    needed = inference.widen(needed, batch);
    if (isEmpty) written = needed;
    isEmpty = false;
    return needed === written;
  }
  function* admitSync(source: Iterable<readonly T[]>): Generator<readonly T[]> {
    for (const batch of source) if (admit(batch)) yield batch;
  }
  async function* admitAsync(source: AsyncIterable<readonly T[]>): AsyncGenerator<readonly T[]> {
    for await (const batch of source) if (admit(batch)) yield batch;
  }

  const first = inference.format(written);
  const format: OutputFormat<T> = {
    extension: first.extension,
    prepare: () => first.prepare?.(),
    open(file) {
      let writer: RecordWriter<T> | undefined;
      const opened = (): RecordWriter<T> => {
        writer ??= inference.format(written).open(file);
        return writer;
      };
      return { write: (records) => opened().write(records), close: () => opened().close?.() };
    },
  };
  const admitted = isAsync(batches) ? admitAsync(batches) : admitSync(batches);
  const { files } = await writePartition(format, target, admitted, task, partitionBy);
  return { files, written, needed, isEmpty };
}
