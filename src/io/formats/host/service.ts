import type { HostCaller, HostService } from "../../../base/task/environment.js";
import { SpindleError } from "../../../base/util/errors.js";
import type { FileSystems } from "../../fs/file-systems.js";
import { committerFor } from "../output/job.js";
import { ChunkQueue } from "./chunk-queue.js";
import type { DiscardRequest, NewFile, OpenRequest, ReadReply, WriteReply, WriteRequest } from "./protocol.js";

/** How far a read runs ahead of its task, and a write behind. */
const queueBytes = 2 * 1024 * 1024;
const minReplyBytes = 256 * 1024;

type Uploaded = Omit<WriteReply, "handle">;

interface Transfer {
  readonly handle: number;
  readonly queue: ChunkQueue;
  /** Settles when the file system has finished with the file. */
  finished?: Promise<Uploaded | undefined>;
}

/** Does the reads and writes that a worker thread cannot do synchronously. */
export function createFileService(fileSystems: FileSystems): HostService {
  const transfers = new Map<number, Transfer>();
  let lastHandle = 0;

  function begin(caller: HostCaller, run: (queue: ChunkQueue) => Promise<Uploaded | undefined>): Transfer {
    const handle = ++lastHandle;
    const transfer: Transfer = { handle, queue: new ChunkQueue(queueBytes) };
    transfer.finished = run(transfer.queue);
    transfer.finished.catch((error) => transfer.queue.fail(error));
    transfers.set(handle, transfer);
    caller.onTaskEnd(() => cancel(handle));
    return transfer;
  }

  function find(handle: number): Transfer {
    const transfer = transfers.get(handle);
    if (!transfer) throw new SpindleError("The file is closed, because its task has ended.");
    return transfer;
  }

  function cancel(handle: number): void {
    transfers.get(handle)?.queue.fail(new SpindleError("The task has stopped using the file."));
    transfers.delete(handle);
  }

  async function read({ handle, queue }: Transfer, caller: HostCaller): Promise<ReadReply> {
    const chunk = joined(await queue.take(minReplyBytes));
    caller.transfer(chunk.buffer as ArrayBuffer);
    if (queue.isDrained) transfers.delete(handle);
    return { handle, chunk, done: queue.isDrained };
  }

  return {
    "files.status": async (path: string) => (await fileSystems.get(path)).status(path),
    "files.put": async ({ path, content }: { path: string; content: Uint8Array }) =>
      (await fileSystems.get(path)).write(path, content, { durable: true }),
    "files.open": (request: OpenRequest, caller) =>
      read(
        begin(caller, (queue) => download(fileSystems, request, queue)),
        caller,
      ),
    "files.read": (handle: number, caller) => read(find(handle), caller),
    "files.close": (handle: number) => cancel(handle),
    "files.write": async ({ file, chunk, last }: WriteRequest, caller): Promise<WriteReply> => {
      const { handle, queue, finished } =
        typeof file === "number" ? find(file) : begin(caller, (content) => upload(fileSystems, file, content));
      await queue.put(chunk);
      if (!last) return { handle };
      queue.end();
      return { handle, ...(await finished?.finally(() => transfers.delete(handle))) };
    },
    "files.abandon": async (handle: number) => {
      const finished = transfers.get(handle)?.finished;
      cancel(handle);
      await finished?.catch(() => {});
    },
    "files.discard": async ({ target, files }: DiscardRequest) =>
      committerFor(await fileSystems.get(target.folder)).discard(target, files),
  };
}

/** A copy with memory of its own, since sockets and zlib hand out views of buffers that they go on using. */
function joined(chunks: readonly Uint8Array[]): Uint8Array {
  const whole = Buffer.allocUnsafeSlow(chunks.reduce((sum, chunk) => sum + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    whole.set(chunk, offset);
    offset += chunk.length;
  }
  return whole;
}

async function download(fileSystems: FileSystems, request: OpenRequest, queue: ChunkQueue): Promise<undefined> {
  const { path, offset, length, inflate, mayBeOpen } = request;
  const stored = (await fileSystems.get(path)).read(path, { offset, length, mayBeOpen });
  const content = inflate ? (await import("./zlib-streams.js")).inflateStream(stored, inflate, path) : stored;
  try {
    for await (const chunk of content) await queue.put(chunk);
    queue.end();
  } catch (error) {
    queue.breakOff(error);
  }
}

async function upload(fileSystems: FileSystems, file: NewFile, queue: ChunkQueue): Promise<Uploaded> {
  const content = file.deflate ? (await import("./zlib-streams.js")).deflateStream(queue, file.deflate) : queue;
  let storedBytes = 0;
  async function* counted(): AsyncGenerator<Uint8Array> {
    for await (const chunk of content) {
      storedBytes += chunk.length;
      yield chunk;
    }
  }
  const committer = committerFor(await fileSystems.get(file.target.folder));
  return { staged: await committer.stage(file.target, file.name, file.key, counted()), storedBytes };
}
