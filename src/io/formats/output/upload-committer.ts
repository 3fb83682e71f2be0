import { codeOf, messageOf, SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { FileStatus, FileSystem, Upload, Uploads } from "../../fs/file-system.js";
import { joinPath, nameOf, parentOf } from "../../fs/path.js";
import { noBytes } from "../bytes.js";
import { mapConcurrently } from "../concurrently.js";
import { type Committer, type OutputTarget, partitionFoldersOf, type StagedFile } from "./committer.js";
import { stagingPath } from "./rename-committer.js";

interface Ticket {
  /** The name of the upload's note. */
  readonly key: string;
  readonly upload: Upload;
  readonly parts: readonly string[];
}

/**
 * Commits on an object store, which cannot rename. Tasks upload to the final paths but do not complete the uploads,
 * so nothing shows until the driver does. A note of each upload in `_temporary` lets the driver cancel those of
 * executors that died, and leave those of other jobs alone.
 */
export class UploadCommitter implements Committer {
  constructor(
    private readonly fileSystem: FileSystem,
    private readonly uploads: Uploads,
  ) {}

  async begin(target: OutputTarget): Promise<void> {
    await this.fileSystem.mkdir(stagingPath(target));
  }

  async stage(
    target: OutputTarget,
    name: string,
    key: string,
    content: AsyncIterable<Uint8Array>,
  ): Promise<StagedFile> {
    const upload = await this.uploads.start(joinPath(target.folder, name));
    try {
      await this.uploads.put(stagingPath(target, key), Buffer.from(JSON.stringify(upload)));
      return { name, ticket: { key, upload, parts: await this.uploads.send(upload, content) } satisfies Ticket };
    } catch (error) {
      await this.drop(target, key, upload).catch(() => {});
      throw error;
    }
  }

  async discard(target: OutputTarget, files: readonly StagedFile[]): Promise<void> {
    await mapConcurrently(ticketsOf(files), ({ key, upload }) => this.drop(target, key, upload));
  }

  async commit(target: OutputTarget, files: readonly StagedFile[]): Promise<void> {
    const { fileSystem, uploads } = this;
    const tickets = ticketsOf(files);
    const success = joinPath(target.folder, "_SUCCESS");
    const replaces = target.mode === "overwrite" && !target.isNew;
    const old = replaces ? await this.replaced(target, files) : [];
    let wasComplete = false;
    // A completion whose reply is lost may still have taken effect.
    const begun = new Set<string>();
    try {
      if (!target.isNew) wasComplete = await fileSystem.delete(success);
      await mapConcurrently(tickets, ({ upload, parts }) => {
        begun.add(upload.path);
        return uploads.complete(upload, parts);
      });
      await this.removeOld(old, new Set([...begun, success]));
      await uploads.put(success, noBytes);
    } catch (error) {
      const failure = await this.undo(target, replaces ? undefined : [...begun], error);
      if (failure === error && wasComplete) await uploads.put(success, noBytes).catch(() => {});
      throw failure;
    }
    await this.removeStaging(target, new Set(tickets.map(({ key }) => key))).catch((error) =>
      log.warn(`The output is complete, but ${stagingPath(target)} could not be removed: ${messageOf(error)}`),
    );
  }

  abort(target: OutputTarget): Promise<void> {
    return this.removeStaging(target, new Set());
  }

  /** Returns the error to report. Files that have been replaced cannot be brought back. */
  private async undo(target: OutputTarget, added: string[] | undefined, cause: unknown): Promise<unknown> {
    const removing = added && mapConcurrently(added, (path) => this.fileSystem.delete(path));
    if (await removing?.catch(() => undefined)) return cause;
    return new SpindleError(
      `Could not commit ${target.folder} (${messageOf(cause)}). The folder may hold only part of the output` +
        `${added ? "" : ", mixed with old files"}. Run the job again with { mode: "overwrite" }, or delete the folder.`,
      { cause },
    );
  }

  private async drop(target: OutputTarget, key: string, upload: Upload): Promise<void> {
    await this.uploads.cancel(upload);
    await this.fileSystem.delete(stagingPath(target, key));
  }

  private async removeStaging(target: OutputTarget, completedKeys: ReadonlySet<string>): Promise<void> {
    const notes = await this.fileSystem.list(stagingPath(target)).catch(ignoreMissing);
    await mapConcurrently(
      (notes ?? []).filter(({ path }) => !completedKeys.has(nameOf(path))),
      (note) => this.cancelNoted(note).catch(ignoreMissing),
    );
    await this.fileSystem.delete(stagingPath(target), { recursive: true });
  }

  private async cancelNoted({ path }: FileStatus): Promise<void> {
    const chunks: Uint8Array[] = [];
    for await (const chunk of this.fileSystem.read(path)) chunks.push(chunk);
    await this.uploads.cancel(JSON.parse(Buffer.concat(chunks).toString()));
  }

  private async replaced(target: OutputTarget, files: readonly StagedFile[]): Promise<FileStatus[]> {
    if (!target.keepsOtherPartitions) return this.entriesUnder(target.folder);
    const lists = await mapConcurrently(partitionFoldersOf(files), (name) =>
      this.fileSystem.list(joinPath(target.folder, name)).catch(ignoreMissing),
    );
    return lists.flatMap((list) => list ?? []);
  }

  /** Everything but `_temporary`, where other jobs may be at work. */
  private async entriesUnder(folder: string): Promise<FileStatus[]> {
    const levels: FileStatus[][] = [];
    for (let folders = [folder]; folders.length > 0; ) {
      const lists = await mapConcurrently(folders, (path) => this.fileSystem.list(path));
      const children = lists.flat().filter(({ path }) => path !== joinPath(folder, "_temporary"));
      levels.push(children);
      folders = children.filter(({ isDirectory }) => isDirectory).map(({ path }) => path);
    }
    return levels.flat();
  }

  /** Spares the new files, and the folders that lead to them. */
  private async removeOld(old: readonly FileStatus[], newFiles: ReadonlySet<string>): Promise<void> {
    const newFolders = new Set<string>();
    for (const file of newFiles) {
      for (let folder = parentOf(file); !newFolders.has(folder); folder = parentOf(folder)) newFolders.add(folder);
    }
    const stale = old.filter(
      ({ path, isDirectory }) =>
        newFolders.has(parentOf(path)) && !newFiles.has(path) && !(isDirectory && newFolders.has(path)),
    );
    await mapConcurrently(stale, ({ path }) => this.fileSystem.delete(path, { recursive: true }));
  }
}

function ticketsOf(files: readonly StagedFile[]): Ticket[] {
  return files.map(({ ticket }) => ticket as Ticket);
}

/** An attempt that is still running may remove its own note at any time. */
function ignoreMissing(error: unknown): undefined {
  if (codeOf(error) !== "ENOENT") throw error;
}
