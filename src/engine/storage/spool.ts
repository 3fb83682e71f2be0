import { closeSync, openSync } from "node:fs";
import { type Batches, eachBatch } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import { andThen, type Eventually } from "../../base/util/eventually.js";
import { Detacher, decodeBatch, encodeBatch } from "../../base/values/index.js";
import { BatchFileWriter, readBatchFile } from "./batch-file.js";

/** The batches in a batch file, as often as they are asked for. The file stays open until the task ends. */
export function openBatchFile<T>(path: string, bytes: number, task: TaskEnvironment): Iterable<T[]> {
  const descriptor = openSync(path, "r");
  task.onEnd(() => closeSync(descriptor));
  return {
    *[Symbol.iterator]() {
      for (const encoded of readBatchFile(descriptor, bytes)) yield decodeBatch(encoded, task.classes) as T[];
    },
  };
}

/** Gathers batches so that they can be read synchronously, and more than once: in memory, then on disk. */
export function spool<T>(batches: Batches<T>, task: TaskEnvironment): Eventually<Iterable<readonly T[]>> {
  const kept: (readonly T[])[] = [];
  const detacher = new Detacher();
  let keptBytes = 0;
  let file: BatchFileWriter | undefined;
  const gathering = eachBatch(batches, (batch) => {
    task.poll();
    if (!file) {
      detacher.bytes = 48 + 8 * batch.length;
      const detached = batch.map((record) => detacher.detach(record));
      const { bytes } = detacher;
      if (keptBytes + bytes <= task.memory.limitBytes / 4 && task.memory.tryReserve(bytes)) {
        keptBytes += bytes;
        kept.push(detached);
        return;
      }
      file = new BatchFileWriter(task.scratchFile());
      task.onEnd(() => file?.close());
    }
    file.append(encodeBatch(batch, task.classes));
  });
  return andThen(gathering, () => {
    if (!file) return kept;
    task.metrics.diskSpilledBytes += file.bytes;
    const spilled = openBatchFile<T>(file.path, file.bytes, task);
    return {
      *[Symbol.iterator]() {
        yield* kept;
        yield* spilled;
      },
    };
  });
}
