import { type FileStatus, type FileSystems, matchGlob, nameOf, sessionOf } from "../../core/internal.js";
import { listIfThere } from "../checkpoint/files.js";
import { keptEntries } from "../engine/micro-batches.js";
import type { SliceRequest, Source, SourceContext } from "../engine/source.js";

export interface FolderOptions {
  /** Leaves out the files that are there when the stream first starts. */
  readonly newFilesOnly?: boolean;
  readonly recursive?: boolean;
  readonly latestFirst?: boolean;
  readonly mostFiles?: number;
  readonly mostBytes?: number;
  readonly filter?: (path: string) => boolean;
  /** In place of looking in the folder. */
  readonly list?: () => Promise<readonly FileStatus[]>;
}

interface NewFiles {
  readonly paths: readonly string[];
}

/** When each file that was read was last seen in the folder. */
type Seen = [path: string, time: number][];

const batchesPerList = keptEntries / 2;
/** A name that has been gone for this long may be used for a new file. */
const forgetMs = 7 * 24 * 3_600_000;

/** Gives each file that appears in a folder once. A file must appear whole, as it does when it is moved there. */
export class FolderSource implements Source<NewFiles, readonly string[]> {
  readonly kind = "files";
  private context!: SourceContext;
  private readonly seen = new Map<string, number>();
  private available: readonly FileStatus[] | undefined;
  private isStopping = false;
  private lastList = -1;
  /** When this run last looked in the folder. */
  private listedAt = -Infinity;

  constructor(
    readonly description: string,
    private readonly options: FolderOptions,
  ) {}

  private get ownFolder(): string {
    return `sources/${this.context.name}`;
  }

  async start(context: SourceContext): Promise<void> {
    this.context = context;
    const { checkpoint, lastBatchId } = context;
    this.lastList = (await checkpoint?.numbers(this.ownFolder))?.at(-1) ?? -1;
    if (this.lastList < 0) {
      if (this.options.newFilesOnly) for (const { path } of await this.list()) this.seen.set(path, Date.now());
      return this.saveList(0);
    }
    for (const [path, time] of (await checkpoint?.read<Seen>(`${this.ownFolder}/${this.lastList}`)) ?? [])
      this.seen.set(path, time);
    for (let id = this.lastList; id <= lastBatchId; id++) {
      for (const path of ((await context.sliceOf(id)) as NewFiles).paths) this.seen.set(path, Date.now());
    }
  }

  async nextSlice(_: NewFiles | undefined, { batchId }: SliceRequest): Promise<NewFiles> {
    const { latestFirst, mostFiles = Infinity, mostBytes = Infinity } = this.options;
    const now = Date.now();
    if (!this.isStopping) this.listedAt = now;
    const fresh: FileStatus[] = [];
    for (const file of this.available ?? (await this.list())) {
      if (this.seen.has(file.path)) this.seen.set(file.path, now);
      else fresh.push(file);
    }
    // Only now that the folder's files are marked: after a long pause they would all look long gone.
    if (batchId >= this.lastList + batchesPerList) await this.saveList(batchId);
    fresh.sort((a, b) => (a.modificationTime - b.modificationTime) * (latestFirst ? -1 : 1));
    const paths: string[] = [];
    let bytes = 0;
    for (const { path, length } of fresh) {
      bytes += length;
      if (paths.length >= mostFiles || (paths.length > 0 && bytes > mostBytes)) break;
      paths.push(path);
      this.seen.set(path, now);
    }
    return { paths };
  }

  isNews({ paths }: NewFiles): boolean {
    return paths.length > 0;
  }

  async read({ paths }: NewFiles): Promise<readonly string[]> {
    return paths;
  }

  async stopAtAvailable(): Promise<void> {
    this.available = await this.list();
  }

  async stopReceiving(): Promise<void> {
    this.available = [];
    this.isStopping = true;
  }

  /** Stores the files of all batches before this one, whose entries can then be deleted. */
  private async saveList(batchId: number): Promise<void> {
    for (const [path, time] of this.seen) if (time < this.listedAt - forgetMs) this.seen.delete(path);
    await this.context.checkpoint?.publish(`${this.ownFolder}/${batchId}`, [...this.seen]);
    await this.context.checkpoint?.deleteBefore(this.ownFolder, batchId);
    this.lastList = batchId;
  }

  private async list(): Promise<readonly FileStatus[]> {
    const { list, filter = (): boolean => true } = this.options;
    const { fileSystems } = sessionOf(this.context.sc).driver;
    return (await (list ? list() : this.listFolder(fileSystems))).filter(({ path }) => filter(path));
  }

  private async listFolder(fileSystems: FileSystems): Promise<FileStatus[]> {
    const pattern = await fileSystems.qualify(this.description);
    const fileSystem = await fileSystems.get(pattern);
    const files: FileStatus[] = [];
    const visit = async (entry: FileStatus, isTop: boolean): Promise<void> => {
      const name = nameOf(entry.path);
      const isPartition = entry.isDirectory && name.includes("=");
      if (/^[._]|\._COPYING_$/.test(name) && !isPartition && !(isTop && entry.isDirectory)) return;
      if (!entry.isDirectory) files.push(entry);
      else if (isTop || isPartition || this.options.recursive) {
        for (const child of await listIfThere(fileSystem, entry.path)) await visit(child, false);
      }
    };
    for (const entry of await matchGlob(fileSystem, pattern, false)) await visit(entry, true);
    return files;
  }
}
