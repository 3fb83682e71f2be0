import { mkdir, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Connection } from "../../base/net/index.js";
import { entryOf } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import { unpackArchive } from "../shared/archives.js";
import type { PeerAddress } from "../worker/protocol.js";
import { inChunks } from "./file-range.js";
import type { Peers } from "./peers.js";
import { type AddedFile, broadcastChunkBytes, transferChunkBytes } from "./protocol.js";

/** Broadcasts and added files, each fetched once for all of this executor's threads. */
export class SharedData {
  private readonly broadcasts = new Map<number, Promise<Uint8Array>>();
  /** For other executors: by broadcast and offset, the chunks that are here or on their way. */
  private readonly chunks = new Map<number, Map<number, Promise<Uint8Array>>>();
  private fileCount = 0;
  private downloading: Promise<void> = Promise.resolve();

  constructor(
    private readonly driver: Connection,
    private readonly peers: Peers,
    private readonly filesFolder: string,
  ) {}

  broadcast(id: number): Promise<Uint8Array> {
    return entryOf(this.broadcasts, id, () =>
      this.fetchBroadcast(
        id,
        entryOf(this.chunks, id, () => new Map()),
      ),
    );
  }

  async broadcastChunk(id: number, offset: number): Promise<Uint8Array> {
    const chunk = this.chunks.get(id)?.get(offset);
    if (!chunk) throw new SpindleError(`Broadcast ${id} is no longer here.`);
    return chunk;
  }

  forgetBroadcast(id: number): void {
    this.broadcasts.delete(id);
    this.chunks.delete(id);
  }

  /** Undefined when the first `count` added files are here already. */
  awaitFiles(count: number): Promise<void> | undefined {
    if (this.fileCount >= count) return undefined;
    const catchUp = async (): Promise<void> => {
      for (; this.fileCount < count; this.fileCount++) await this.fetchFile(this.fileCount);
    };
    this.downloading = this.downloading.then(catchUp, catchUp);
    return this.downloading;
  }

  /** Starts at a random chunk, so that executors which begin together soon have different chunks to offer. */
  private async fetchBroadcast(id: number, chunks: Map<number, Promise<Uint8Array>>): Promise<Uint8Array> {
    const length = await this.driver.request<number>("broadcastSize", id);
    const bytes = new Uint8Array(new SharedArrayBuffer(length));
    const count = Math.ceil(length / broadcastChunkBytes);
    const first = Math.floor(Math.random() * count);
    for (let step = 0; step < count; step++) {
      const offset = ((first + step) % count) * broadcastChunkBytes;
      const fetching = this.fetchChunk(id, offset).then((chunk) => {
        bytes.set(chunk, offset);
        return bytes.subarray(offset, offset + chunk.length);
      });
      chunks.set(offset, fetching);
      await fetching;
    }
    return bytes;
  }

  /** The driver sends the chunk, or names an executor that asked for it earlier. */
  private async fetchChunk(id: number, offset: number): Promise<Uint8Array> {
    const answer = await this.driver.request<Uint8Array | PeerAddress>("broadcastRead", {
      id,
      offset,
      takesPeer: true,
    });
    if (answer instanceof Uint8Array) return answer;
    return this.peers
      .request<Uint8Array>(answer, "broadcastRead", { id, offset })
      .catch(() => this.driver.request<Uint8Array>("broadcastRead", { id, offset, takesPeer: false }));
  }

  private async fetchFile(index: number): Promise<void> {
    const { name, length, archive } = await this.driver.request<AddedFile>("addedFile", index);
    const target = join(this.filesFolder, name);
    const download = archive ? `${target}.download` : target;
    const read = (offset: number, length: number): Promise<Uint8Array> =>
      this.driver.request("addedFileRead", { index, offset, length });
    await mkdir(dirname(target), { recursive: true });
    await writeFile(download, inChunks(length, transferChunkBytes, read), { mode: 0o755 });
    if (!archive) return;
    await unpackArchive(download, archive, target);
    await rm(download);
  }
}
