import { closeSync, openSync, writeFileSync } from "node:fs";
import type { TaskEnvironment } from "../../../base/task/environment.js";
import { codeOf, messageOf, SpindleError } from "../../../base/util/errors.js";
import { onLocalDisk } from "../../fs/table.js";
import { noBytes } from "../bytes.js";
import { codecLibraries } from "../codecs/load.js";
import { isZlib } from "../codecs/names.js";
import type { NewFile, WriteReply, WriteRequest } from "../host/protocol.js";
import type { OutputTarget, StagedFile } from "./committer.js";
import { stagingPath } from "./rename-committer.js";

interface Destination {
  /** May take over the chunk's memory. Returns the staged file after the last chunk. */
  put(chunk: Buffer, last: boolean): StagedFile | undefined;
  /** Stops an unfinished file, and returns it if it is still to be discarded. */
  abandon(): StagedFile | undefined;
}

const chunkBytes = 512 * 1024;

/** One file of a task attempt: gathers small writes into chunks, compresses them and stages them. */
export class FileSink {
  private readonly destination: Destination;
  private buffer: Buffer = Buffer.allocUnsafeSlow(chunkBytes);
  private length = 0;
  private staged: StagedFile | undefined;

  constructor(
    private readonly task: TaskEnvironment,
    private readonly target: OutputTarget,
    name: string,
    key: string,
  ) {
    const deflate = isZlib(target.compression) ? target.compression : undefined;
    const localPath = deflate ? undefined : onLocalDisk(stagingPath(target, key));
    this.destination = localPath
      ? localDestination(task, localPath, { name, ticket: key })
      : hostDestination(task, { target, name, key, deflate });
  }

  write(data: Uint8Array | string): void {
    if (typeof data !== "string") {
      for (let start = 0; start < data.length; ) {
        if (this.length === chunkBytes) this.flush(false);
        const part = data.subarray(start, start + chunkBytes - this.length);
        this.buffer.set(part, this.length);
        this.length += part.length;
        start += part.length;
      }
    } else if (data.length * 3 > chunkBytes - this.length) this.write(Buffer.from(data));
    else this.length += this.buffer.write(data, this.length);
  }

  close(): StagedFile {
    this.flush(true);
    this.buffer = noBytes;
    return this.staged as StagedFile;
  }

  abandon(): StagedFile | undefined {
    return this.staged ?? this.destination.abandon();
  }

  private flush(last: boolean): void {
    const { compression } = this.target;
    const raw = this.buffer.subarray(0, this.length);
    const chunk = compression && !isZlib(compression) ? codecLibraries().compressBuffer(compression, raw) : raw;
    this.task.poll();
    this.staged = this.destination.put(chunk, last);
    if (this.buffer.length === 0 && !last) this.buffer = Buffer.allocUnsafeSlow(chunkBytes);
    this.length = 0;
  }
}

/** Makes no parents, so that an attempt that outlives its job leaves nothing. */
function localDestination(task: TaskEnvironment, path: string, staged: StagedFile): Destination {
  let descriptor: number | undefined;
  function close(): StagedFile {
    const open = descriptor;
    descriptor = undefined;
    if (open !== undefined) closeSync(open);
    return staged;
  }
  task.onEnd(close);
  function put(chunk: Buffer, last: boolean): StagedFile | undefined {
    try {
      descriptor ??= openSync(path, "wx");
      writeFileSync(descriptor, chunk);
      task.metrics.outputBytes += chunk.length;
      return last ? close() : undefined;
    } catch (error) {
      const code = codeOf(error);
      const advice = code === "ENOENT" ? " On a cluster, a local folder must be shared by all nodes; use HDFS." : "";
      throw Object.assign(new SpindleError(`Cannot write ${path}: ${messageOf(error)}.${advice}`), { code, path });
    }
  }
  return { put, abandon: close };
}

function hostDestination(task: TaskEnvironment, file: NewFile): Destination {
  let handle: number | undefined;
  return {
    put(chunk, last) {
      const request: WriteRequest = { file: handle ?? file, chunk, last };
      const reply = task.callHost<WriteReply>("files.write", request);
      handle = reply.handle;
      task.metrics.outputBytes += reply.storedBytes ?? 0;
      return reply.staged;
    },
    abandon() {
      if (handle !== undefined) task.callHost("files.abandon", handle);
      return undefined;
    },
  };
}
