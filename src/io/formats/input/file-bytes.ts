import { closeSync, openSync, readSync } from "node:fs";
import type { TaskEnvironment } from "../../../base/task/environment.js";
import { onLocalDisk } from "../../fs/table.js";
import { asBuffer } from "../bytes.js";
import { unreadable } from "../errors.js";
import type { OpenRequest, ReadReply } from "../host/protocol.js";
import { changedFile } from "./changes.js";
import type { FileRange } from "./plan.js";

const localChunkBytes = 256 * 1024;
/** How far a remote read first goes past what is surely needed. Usually enough to finish the last record. */
const overshootBytes = 64 * 1024;

/** Streams the stored bytes from `start` to `end`, which may lie outside the task's own range, but not past `limit`. */
export function* storedBytes(
  task: TaskEnvironment,
  range: FileRange,
  start: number,
  end: number,
  limit = range.fileLength,
): Generator<Buffer> {
  const { path } = range;
  const localPath = onLocalDisk(path);
  const stop = Math.min(end, limit);
  let position = start;
  let step = overshootBytes;
  while (position < stop) {
    const isOwn = position >= range.start && position < range.end;
    const isExact = localPath !== undefined || end !== Infinity;
    const until = isExact ? stop : Math.min(stop, (isOwn ? range.end : position) + step);
    const chunks = localPath
      ? localBytes(task, localPath, position, until)
      : hostBytes(task, { path, offset: position, length: until - position, mayBeOpen: until > range.fileLength });
    for (const chunk of chunks) {
      position += chunk.length;
      task.metrics.inputBytes += chunk.length;
      task.poll();
      yield chunk;
    }
    if (position < Math.min(until, range.fileLength)) throw changedFile(range, "is now shorter");
    if (position < until) return;
    step *= 4;
  }
}

export function* hostBytes(task: TaskEnvironment, request: OpenRequest): Generator<Buffer> {
  let reply = task.callHost<ReadReply>("files.open", request);
  try {
    for (; ; reply = task.callHost<ReadReply>("files.read", reply.handle)) {
      if (reply.chunk.length > 0) yield asBuffer(reply.chunk);
      if (reply.done) return;
    }
  } finally {
    if (!reply.done) task.callHost("files.close", reply.handle);
  }
}

/** A consumer may drop a generator without finishing it, so the end of the task closes what is still open. */
const openDescriptors = new WeakMap<TaskEnvironment, Set<number>>();

function descriptorsOf(task: TaskEnvironment): Set<number> {
  const known = openDescriptors.get(task);
  if (known) return known;
  const descriptors = new Set<number>();
  openDescriptors.set(task, descriptors);
  task.onEnd(() => {
    for (const descriptor of descriptors) closeSync(descriptor);
    descriptors.clear();
  });
  return descriptors;
}

export function* localBytes(task: TaskEnvironment, path: string, start: number, end: number): Generator<Buffer> {
  const descriptors = descriptorsOf(task);
  let descriptor = -1;
  try {
    descriptor = openSync(path, "r");
    descriptors.add(descriptor);
    for (let position = start; position < end; ) {
      const chunk = Buffer.allocUnsafe(Math.min(localChunkBytes, end - position));
      const length = readSync(descriptor, chunk, 0, chunk.length, position);
      if (length === 0) return;
      position += length;
      yield chunk.subarray(0, length);
    }
  } catch (error) {
    throw unreadable(path, error);
  } finally {
    if (descriptors.delete(descriptor)) closeSync(descriptor);
  }
}
