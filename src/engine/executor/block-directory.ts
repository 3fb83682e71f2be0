import { rm, writeFile } from "node:fs/promises";
import type { Connection } from "../../base/net/index.js";
import type { HostCaller } from "../../base/task/environment.js";
import { entryOf } from "../../base/util/collections.js";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { type Deferred, deferred } from "../../base/util/eventually.js";
import { log } from "../../base/util/log.js";
import { type BlockId, blockKey } from "../storage/thread-memory.js";
import type { BlockFile, PeerAddress, StoredBlock } from "../worker/protocol.js";
import { inChunks, readRange } from "./file-range.js";
import type { Peers } from "./peers.js";
import { type BlockStatus, transferChunkBytes } from "./protocol.js";

interface Entry extends BlockId {
  /** The thread that has it in memory. */
  slot?: number;
  memoryBytes: number;
  file?: BlockFile;
}

export interface BlockDirectoryParts {
  readonly self: PeerAddress;
  readonly driver: Connection;
  readonly peers: Peers;
  newFile(prefix: string): string;
  askToExport(slot: number, id: BlockId): void;
}

/** A thread that is deep in user code cannot export a block; after this long, computing it again is better. */
const exportPatienceMs = 30_000;

function discard(file: { path: string } | undefined): void {
  if (file) rm(file.path, { force: true }).catch(() => {});
}

/** Knows where this executor's cached blocks are. A block leaves its thread only as a file. */
export class BlockDirectory {
  private readonly entries = new Map<string, Entry>();
  private readonly computing = new Map<string, Deferred<void>>();
  private readonly exporting = new Map<string, Deferred<void>>();

  constructor(private readonly parts: BlockDirectoryParts) {}

  /** A file with the block, or undefined when the caller is to compute it; other threads then wait for that. */
  async find(request: BlockId & { holders: PeerAddress[] }, caller: HostCaller): Promise<BlockFile | undefined> {
    const key = blockKey(request);
    for (let other = this.computing.get(key); other; other = this.computing.get(key)) await other.promise;
    const claim = deferred();
    this.computing.set(key, claim);
    caller.onTaskEnd(() => this.computing.get(key) === claim && this.settle(this.computing, request));
    const file = (await this.fileOf(request)) ?? (await this.borrow(request, request.holders, caller));
    if (file) this.settle(this.computing, request);
    return file;
  }

  abandon(id: BlockId): void {
    this.settle(this.computing, id);
  }

  stored({ rddId, partition, memoryBytes, file, accumulators }: StoredBlock, slot: number | undefined): void {
    const entry = { rddId, partition, memoryBytes, file, slot: memoryBytes > 0 ? slot : undefined };
    discard(this.entries.get(blockKey(entry))?.file);
    this.entries.set(blockKey(entry), entry);
    this.report(entry, accumulators);
    this.settle(this.computing, entry);
  }

  /** A thread has written the block to `file`, or could not; if `evicted`, it has dropped its own copy. */
  written(message: BlockId & { file?: BlockFile }, slot: number, evicted: boolean): void {
    const entry = this.entries.get(blockKey(message));
    if (entry?.slot !== slot) discard(message.file);
    else {
      if (entry.file) discard(message.file);
      entry.file ??= message.file;
      if (evicted) this.leaveMemory(entry);
    }
    this.settle(this.exporting, message);
  }

  threadLost(slot: number): void {
    for (const entry of this.entries.values()) {
      if (entry.slot !== slot) continue;
      this.leaveMemory(entry);
      this.settle(this.exporting, entry);
    }
  }

  removeRdd(rddId: number): void {
    for (const [key, entry] of this.entries) {
      if (entry.rddId !== rddId) continue;
      this.entries.delete(key);
      discard(entry.file);
    }
  }

  /** Has other executors copy the block to their disks. Too few copies is a warning, as in Spark. */
  async replicate({ copies, ...id }: BlockId & { copies: number }): Promise<void> {
    const { driver, peers, self } = this.parts;
    const targets = await driver.request<PeerAddress[]>("replicaTargets", { ...id, copies });
    for (const target of targets) {
      await peers.request(target, "blockCopy", { ...id, from: self }).catch((error) => {
        log.warn(`Could not copy block ${blockKey(id)} to executor ${target.executorId}: ${messageOf(error)}`);
      });
    }
  }

  async copyFrom({ from, ...id }: BlockId & { from: PeerAddress }): Promise<void> {
    if (this.entries.has(blockKey(id))) return;
    this.stored({ ...id, memoryBytes: 0, file: await this.download(id, from) }, undefined);
  }

  async sizeForPeer(id: BlockId): Promise<number> {
    return (await this.requireFile(id)).bytes;
  }

  async readForPeer(range: BlockId & { offset: number; length: number }): Promise<Uint8Array> {
    return readRange((await this.requireFile(range)).path, range.offset, range.length);
  }

  private async requireFile(id: BlockId): Promise<BlockFile> {
    const file = await this.fileOf(id);
    if (!file) throw new SpindleError(`block ${blockKey(id)} is no longer here`);
    return file;
  }

  private async fileOf({ rddId, partition }: BlockId): Promise<BlockFile | undefined> {
    const id = { rddId, partition };
    const entry = this.entries.get(blockKey(id));
    const slot = entry?.slot;
    if (entry?.file || slot === undefined) return entry?.file;
    await entryOf(this.exporting, blockKey(id), () => {
      const waiting = deferred();
      const timer = setTimeout(() => this.settle(this.exporting, id), exportPatienceMs);
      void waiting.promise.then(() => clearTimeout(timer));
      this.parts.askToExport(slot, id);
      return waiting;
    }).promise;
    return this.entries.get(blockKey(id))?.file;
  }

  /** Fetches another executor's block for the length of one task. */
  private async borrow(id: BlockId, holders: PeerAddress[], caller: HostCaller): Promise<BlockFile | undefined> {
    for (const holder of holders) {
      try {
        const file = await this.download(id, holder);
        caller.onTaskEnd(() => discard(file));
        return file;
      } catch (error) {
        log.info(`Could not fetch block ${blockKey(id)} from executor ${holder.executorId}: ${messageOf(error)}`);
      }
    }
    return undefined;
  }

  private async download({ rddId, partition }: BlockId, from: PeerAddress): Promise<BlockFile> {
    const { peers, newFile } = this.parts;
    const bytes = await peers.request<number>(from, "blockSize", { rddId, partition });
    const file = { path: newFile("fetched"), bytes };
    const read = (offset: number, length: number): Promise<Uint8Array> =>
      peers.request(from, "blockRead", { rddId, partition, offset, length });
    await writeFile(file.path, inChunks(bytes, transferChunkBytes, read)).catch((error) => {
      discard(file);
      throw error;
    });
    return file;
  }

  private leaveMemory(entry: Entry): void {
    entry.slot = undefined;
    entry.memoryBytes = 0;
    if (!entry.file) this.entries.delete(blockKey(entry));
    this.report(entry);
  }

  private report({ rddId, partition, slot, memoryBytes, file }: Entry, accumulators?: Uint8Array): void {
    const diskBytes = file ? Math.max(1, file.bytes) : 0;
    const status: BlockStatus = { rddId, partition, slot, memoryBytes, diskBytes, accumulators };
    this.parts.driver.send("blockStatus", status);
  }

  private settle(waits: Map<string, Deferred<void>>, id: BlockId): void {
    waits.get(blockKey(id))?.resolve();
    waits.delete(blockKey(id));
  }
}
