import { randomUUID } from "node:crypto";
import { createWriteStream, existsSync, utimesSync } from "node:fs";
import { appendFile, mkdir, open, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Connection } from "../../../base/net/index.js";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import { packArchive } from "../../remote/archive.js";
import type { Access } from "../access.js";
import { chunkBytes, type KeepOrder } from "../protocol.js";
import type { Parcel } from "../publishing.js";
import type { Address } from "../settings.js";

const archiveName = "archive.tar.gz";

/** The code that a worker has. Each parcel's folder holds the archive, for other workers, and its unpacked `content`. */
export class Parcels {
  private readonly fetching = new Map<string, Promise<void>>();
  private keeping = Promise.resolve();

  constructor(
    private readonly folder: string,
    private readonly access: Access,
  ) {}

  async add({ name, label, entries }: Parcel): Promise<void> {
    if (!this.has(name)) await this.store(name, packArchive(entries, `Packing ${label}`));
  }

  /** Resolves with the folder of its content. */
  async get(name: string, peers: readonly Address[]): Promise<string> {
    if (!this.has(name)) {
      const fetching = this.fetching.get(name) ?? this.fetch(name, peers).finally(() => this.fetching.delete(name));
      this.fetching.set(name, fetching);
      await fetching;
    }
    return join(this.pathOf(name), "content");
  }

  /** Fetches spare copies, one at a time. A launch never waits for this, which fails if a client is still uploading. */
  keep({ parcels, peers }: KeepOrder): void {
    for (const name of parcels) {
      this.keeping = this.keeping
        .then(() => (this.has(name) ? undefined : this.fetch(name, peers)))
        .catch((error) => log.debug(`Could not fetch a spare copy of ${name}. ${messageOf(error)}`));
    }
  }

  serve(connection: Connection): void {
    let draft: Promise<string> | undefined;
    connection.onClose(() => void draft?.then((path) => rm(path, { recursive: true, force: true })).catch(() => {}));
    connection.handle({
      hasParcel: (name: string) => this.has(name),
      parcelChunk: async (chunk: Uint8Array) => {
        draft ??= this.newDraft();
        await appendFile(join(await draft, archiveName), chunk);
      },
      parcelEnd: async (name: string) => this.finish(await (draft ?? this.newDraft()), name),
      readParcel: async ({ name, offset }: { name: string; offset: number }) => {
        const file = await open(join(this.pathOf(name), archiveName));
        const { buffer, bytesRead } = await file
          .read(Buffer.alloc(chunkBytes), 0, chunkBytes, offset)
          .finally(() => file.close());
        return buffer.subarray(0, bytesRead);
      },
    });
  }

  private pathOf(name: string): string {
    if (!/^[0-9a-f]{32}$/.test(name)) throw new SpindleError("That is not the name of a parcel.");
    return join(this.folder, name);
  }

  /** Asking counts as a use, which keeps it from being cleaned away. */
  private has(name: string): boolean {
    const path = this.pathOf(name);
    if (!existsSync(path)) return false;
    utimesSync(path, new Date(), new Date());
    return true;
  }

  private async newDraft(): Promise<string> {
    const draft = join(this.folder, `draft-${randomUUID()}`);
    await mkdir(join(draft, "content"), { recursive: true });
    return draft;
  }

  private async store(name: string, chunks: AsyncIterable<Uint8Array>): Promise<void> {
    const draft = await this.newDraft();
    try {
      await pipeline(chunks, createWriteStream(join(draft, archiveName)));
      await this.finish(draft, name);
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
  }

  private async finish(draft: string, name: string): Promise<void> {
    const { extract } = await import("tar");
    await extract({ file: join(draft, archiveName), cwd: join(draft, "content"), strict: true, preserveOwner: false });
    await rename(draft, this.pathOf(name)).catch((error) => {
      // Unless another client has sent the same meanwhile.
      if (!this.has(name)) throw error;
    });
  }

  private async fetch(name: string, peers: readonly Address[]): Promise<void> {
    let problem = "";
    for (const peer of peers) {
      let connection: Connection | undefined;
      try {
        connection = await this.access.connect(peer);
        if (await connection.request("hasParcel", name, { timeoutMs: 10_000 })) {
          return await this.store(name, chunksFrom(connection, name));
        }
      } catch (error) {
        problem = ` ${messageOf(error)}`;
      } finally {
        connection?.destroy();
      }
    }
    throw new SpindleError(`No worker within reach has the application's code. Submit it again.${problem}`);
  }
}

async function* chunksFrom(connection: Connection, name: string): AsyncGenerator<Uint8Array> {
  for (let offset = 0; ; ) {
    const chunk = await connection.request<Buffer>("readParcel", { name, offset }, { timeoutMs: 30_000 });
    if (chunk.length === 0) return;
    offset += chunk.length;
    yield chunk;
  }
}
