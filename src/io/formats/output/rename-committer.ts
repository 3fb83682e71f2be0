import { codeOf, messageOf, SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { FileSystem } from "../../fs/file-system.js";
import { joinPath, nameOf, parentOf } from "../../fs/path.js";
import { noBytes } from "../bytes.js";
import { mapConcurrently } from "../concurrently.js";
import { type Committer, type OutputTarget, partitionFoldersOf, type StagedFile } from "./committer.js";
import { checkFolderCase } from "./folder-case.js";

/** Tasks write their files here, each named by its key. */
export function stagingPath(target: OutputTarget, name = ""): string {
  return joinPath(target.folder, "_temporary", target.jobId, name);
}

/** Takes the old files during an overwrite. While it exists, the job is running. */
export const replacedFolder = "_replaced";

type Move = readonly [from: string, to: string];

/** Commits by renaming out of `_temporary`, as on HDFS and local disks. */
export class RenameCommitter implements Committer {
  /** Set when old files are in the staging folder and could not be put back. */
  private mustKeepStaging = false;

  constructor(private readonly fileSystem: FileSystem) {}

  async begin(target: OutputTarget): Promise<void> {
    await this.fileSystem.mkdir(stagingPath(target, replacedFolder));
  }

  async stage(
    target: OutputTarget,
    name: string,
    key: string,
    content: AsyncIterable<Uint8Array>,
  ): Promise<StagedFile> {
    await this.fileSystem.write(stagingPath(target, key), content);
    return { name, ticket: key };
  }

  async discard(target: OutputTarget, files: readonly StagedFile[]): Promise<void> {
    await mapConcurrently(files, (file) => this.fileSystem.delete(stagingPath(target, file.ticket as string)));
    // Writing makes parents, so an attempt that outlived its job has brought the folders back.
    if (!(await this.fileSystem.status(stagingPath(target, replacedFolder)))) await this.abort(target);
  }

  async commit(target: OutputTarget, files: readonly StagedFile[]): Promise<void> {
    const { fileSystem } = this;
    await checkFolderCase(fileSystem, target, foldersOf(files));
    const success = joinPath(target.folder, "_SUCCESS");
    const moved: Move[] = [];
    const madeFolders: string[] = [];
    const move = (moves: Move[]): Promise<unknown> =>
      mapConcurrently(moves, async ([from, to]) =>
        moved.push(await fileSystem.rename(from, to).then(() => [from, to])),
      );
    let wasComplete = false;
    try {
      const old = target.mode === "overwrite" ? await this.replaced(target, files) : [];
      const aside = old.map(
        (name): Move => [joinPath(target.folder, name), stagingPath(target, `${replacedFolder}/${name}`)],
      );
      await mapConcurrently([...new Set(aside.map(([, to]) => parentOf(to)))], (path) => fileSystem.mkdir(path));
      wasComplete = await fileSystem.delete(success);
      await move(aside);
      // All are looked for before any is made, since making one makes its parents too.
      const folders = foldersOf(files).map((name) => joinPath(target.folder, name));
      await mapConcurrently(folders, async (path) => {
        if (!(await fileSystem.status(path))) madeFolders.push(path);
      });
      await mapConcurrently(folders, (path) => fileSystem.mkdir(path));
      await move(files.map((file) => [stagingPath(target, file.ticket as string), joinPath(target.folder, file.name)]));
      if (!target.isOpenEnded) await fileSystem.write(success, noBytes, { overwrite: true });
    } catch (error) {
      await this.undo(target, moved, madeFolders, error);
      if (wasComplete) await fileSystem.write(success, noBytes, { overwrite: true }).catch(() => {});
      throw error;
    }
    await this.removeStaging(target).catch((error) =>
      log.warn(`The output is complete, but ${stagingPath(target)} could not be removed: ${messageOf(error)}`),
    );
  }

  async abort(target: OutputTarget): Promise<void> {
    if (this.mustKeepStaging) return;
    await this.removeStaging(target);
    if (target.isNew) await this.removeIfEmpty(target.folder);
  }

  /** What an overwrite removes, relative to the output folder. */
  private async replaced(target: OutputTarget, files: readonly StagedFile[]): Promise<string[]> {
    if (!target.keepsOtherPartitions) {
      const names = (await this.fileSystem.list(target.folder)).map(({ path }) => nameOf(path));
      return names.filter((name) => name !== "_temporary" && name !== "_SUCCESS");
    }
    const folders = partitionFoldersOf(files);
    const known = new Set(folders);
    // A folder inside another one is moved away with it.
    const names = folders.filter((name) => !foldersOf([{ name }]).some((outer) => known.has(outer)));
    const statuses = await mapConcurrently(names, (name) => this.fileSystem.status(joinPath(target.folder, name)));
    return names.filter((_, index) => statuses[index]);
  }

  private async undo(target: OutputTarget, moved: Move[], madeFolders: string[], cause: unknown): Promise<void> {
    const isOld = ([, to]: Move): boolean => to.startsWith(stagingPath(target));
    try {
      await mapConcurrently(
        moved.filter((move) => !isOld(move)),
        ([, to]) => this.fileSystem.delete(to),
      );
      for (const folder of madeFolders.sort().reverse()) await this.removeIfEmpty(folder);
      for (const [from, to] of moved.filter(isOld).reverse()) await this.fileSystem.rename(to, from);
    } catch (error) {
      this.mustKeepStaging = moved.some(isOld);
      const old = this.mustKeepStaging ? ` Old files are kept in ${stagingPath(target, replacedFolder)}.` : "";
      throw new SpindleError(
        `Could not commit ${target.folder} (${messageOf(cause)}), nor undo the commit (${messageOf(error)}). ` +
          `The folder may hold only part of the output.${old}`,
        { cause },
      );
    }
  }

  /** Other jobs may be writing to the same folder, so only what is this job's goes. */
  private async removeStaging(target: OutputTarget): Promise<void> {
    await this.fileSystem.delete(stagingPath(target), { recursive: true });
    await this.removeIfEmpty(joinPath(target.folder, "_temporary"));
  }

  private async removeIfEmpty(folder: string): Promise<void> {
    await this.fileSystem.delete(folder).catch((error) => {
      if (codeOf(error) !== "ENOTEMPTY") throw error;
    });
  }
}

/** Every folder on the way to the files, relative to the output folder. */
function foldersOf(files: readonly Pick<StagedFile, "name">[]): string[] {
  const folders = new Set<string>();
  for (const { name } of files) {
    for (let end = name.indexOf("/"); end >= 0; end = name.indexOf("/", end + 1)) folders.add(name.slice(0, end));
  }
  return [...folders];
}
