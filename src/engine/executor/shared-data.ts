import { mkdir, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Connection } from "../../base/net/index.js";
import { entryOf } from "../../base/util/collections.js";
import { unpackArchive } from "../shared/archives.js";
import { inChunks } from "./file-range.js";
import { type AddedFile, transferChunkBytes } from "./protocol.js";

/** Broadcasts and added files, each fetched from the driver once for all of this executor's threads. */
export class SharedData {
  private readonly broadcasts = new Map<number, Promise<Uint8Array>>();
  private fileCount = 0;
  private downloading: Promise<void> = Promise.resolve();

  constructor(
    private readonly driver: Connection,
    private readonly filesFolder: string,
  ) {}

  broadcast(id: number): Promise<Uint8Array> {
    return entryOf(this.broadcasts, id, () => this.fetchBroadcast(id));
  }

  forgetBroadcast(id: number): void {
    this.broadcasts.delete(id);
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

  private async fetchBroadcast(id: number): Promise<Uint8Array> {
    const length = await this.driver.request<number>("broadcastSize", id);
    const bytes = new Uint8Array(new SharedArrayBuffer(length));
    for (let offset = 0; offset < length; offset += transferChunkBytes) {
      bytes.set(await this.driver.request<Uint8Array>("broadcastRead", { id, offset }), offset);
    }
    return bytes;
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
