import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { hostname } from "node:os";
import { dirname, join } from "node:path";
import { codeOf, hostBytes, onLocalDisk, SpindleError, type TaskEnvironment } from "../../core/internal.js";
import { type Block, decodePart, hashOf, type Index, mayHold } from "./file-format.js";
import { type Entry, lastAtMost, type StateFile } from "./manifest.js";

/** Keeps what was used last, up to a total size. */
class Recent<T> {
  private readonly items = new Map<string, { item: T; bytes: number }>();
  private bytes = 0;

  constructor(private readonly mostBytes: number) {}

  get(key: string, bytes: number, load: () => T): T {
    const known = this.items.get(key);
    const entry = known ?? { item: load(), bytes };
    if (known) this.items.delete(key);
    else this.bytes += bytes;
    this.items.set(key, entry);
    for (const [oldKey, old] of this.bytes > this.mostBytes ? this.items : []) {
      this.items.delete(oldKey);
      this.bytes -= old.bytes;
      if (this.bytes <= this.mostBytes * 0.9) break;
    }
    return entry.item;
  }
}

// Files never change, so a thread may remember their parts from batch to batch.
const indexes = new Recent<Index>(16 << 20);
const blocks = new Recent<Block>(1 << 20);
const mostOpenFiles = 64;

function notOnThisMachine(path: string): SpindleError {
  return new SpindleError(
    `A stream's state file ${path} is not on the disk of ${hostname()}: another machine wrote it, or it was deleted. ` +
      'On a cluster, set option("checkpointLocation", folder) to a folder on HDFS, or on a disk that all machines share.',
  );
}

/** A task's view of one partition's files. Those on another machine are copied to the local disk once. */
export class StateFiles {
  private readonly localFolder: string;
  private readonly isRemote: boolean;
  private readonly descriptors = new Map<string, number>();

  constructor(
    private readonly task: TaskEnvironment,
    private readonly folder: string,
    live: readonly StateFile[],
  ) {
    const local = onLocalDisk(folder);
    this.isRemote = local === undefined;
    this.localFolder = local ?? join(dirname(task.scratchFile()), `state-${hashOf(folder)}-${task.partitionId}`);
    task.onEnd(() => this.closeAll());
    if (!this.isRemote) return;
    mkdirSync(this.localFolder, { recursive: true });
    const names = new Set(live.map(({ name }) => name));
    for (const name of readdirSync(this.localFolder))
      if (!names.has(name)) rmSync(join(this.localFolder, name), { force: true });
  }

  write({ name }: StateFile, content: Uint8Array): void {
    this.task.callHost("files.put", { path: `${this.folder}/${name}`, content });
    if (this.isRemote) this.keepCopy(name, content);
  }

  /** Undefined when the file says nothing of the key. */
  find(file: StateFile, key: string, hash: number): Uint8Array | null | undefined {
    const index = this.indexOf(file);
    if (!mayHold(index[3], hash)) return undefined;
    const place = lastAtMost(index[0].length, (at) => index[0][at], key);
    const bytes = index[1][place + 1] - index[1][place];
    const [keys, values] = blocks.get(`${file.name} ${place}`, bytes, () => this.readBlock(file, index, place));
    const found = keys.indexOf(key);
    return found < 0 ? undefined : values[found];
  }

  *entriesFrom(file: StateFile, from: string): Generator<Entry> {
    const index = this.indexOf(file);
    for (
      let place = Math.max(
        0,
        lastAtMost(index[0].length, (at) => index[0][at], from),
      );
      place < index[0].length;
      place++
    ) {
      const [keys, values] = this.readBlock(file, index, place);
      this.task.poll();
      for (let at = 0; at < keys.length; at++) if (keys[at] >= from) yield [keys[at], values[at]];
    }
  }

  private indexOf(file: StateFile): Index {
    const { name, bytes, indexOffset, indexChecksum } = file;
    return indexes.get(name, bytes - indexOffset + 4096, () =>
      this.readPart<Index>(file, indexOffset, bytes, indexChecksum),
    );
  }

  private readBlock(file: StateFile, [, offsets, checksums]: Index, place: number): Block {
    return this.readPart<Block>(file, offsets[place], offsets[place + 1], checksums[place]);
  }

  private readPart<Part extends Block | Index>(file: StateFile, start: number, end: number, checksum: number): Part {
    const bytes = Buffer.allocUnsafe(end - start);
    const length = readSync(this.descriptorOf(file), bytes, 0, bytes.length, start);
    return decodePart<Part>(bytes.subarray(0, length), checksum, `${this.folder}/${file.name}`);
  }

  private descriptorOf({ name, bytes }: StateFile): number {
    let descriptor = this.descriptors.get(name);
    if (descriptor !== undefined) return descriptor;
    const path = join(this.localFolder, name);
    if (this.isRemote && !existsSync(path)) {
      this.keepCopy(
        name,
        Buffer.concat([...hostBytes(this.task, { path: `${this.folder}/${name}`, offset: 0, length: bytes })]),
      );
    }
    if (this.descriptors.size >= mostOpenFiles) this.closeAll();
    try {
      descriptor = openSync(path, "r");
    } catch (error) {
      throw !this.isRemote && codeOf(error) === "ENOENT" ? notOnThisMachine(path) : error;
    }
    this.descriptors.set(name, descriptor);
    return descriptor;
  }

  private keepCopy(name: string, content: Uint8Array): void {
    const draft = this.task.scratchFile();
    writeFileSync(draft, content);
    renameSync(draft, join(this.localFolder, name));
  }

  private closeAll(): void {
    for (const descriptor of this.descriptors.values()) closeSync(descriptor);
    this.descriptors.clear();
  }
}
