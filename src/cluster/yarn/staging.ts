import { codeOf, messageOf, SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import type { FileStatus, FileSystem } from "../../io/fs/file-system.js";
import type { FileSystems } from "../../io/fs/file-systems.js";
import { joinPath, nameOf } from "../../io/fs/path.js";
import { hadoopUser } from "../../io/hadoop/configuration.js";
import type { LocalResource } from "./protocol/container-launch.js";
import { isApplicationId } from "./protocol/ids.js";
import { hasEnded } from "./protocol/replies.js";
import type { ResourceManager } from "./protocol/resource-manager.js";
import { yarnSettings } from "./settings.js";

type Content = () => AsyncIterable<Uint8Array>;

const dayMs = 86_400_000;
const usedSuffix = ".used";
/** So that a long-neglected folder does not hold up one submission. */
const maxSweptAtOnce = 20;

export function toResource(
  file: FileStatus,
  name: string,
  type: LocalResource["type"],
  visibility: LocalResource["visibility"] = "PRIVATE",
): LocalResource {
  return { name, type, visibility, path: file.path, length: file.length, modificationTime: file.modificationTime };
}

async function* abortable(chunks: AsyncIterable<Uint8Array>, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
  for await (const chunk of chunks) {
    signal?.throwIfAborted();
    yield chunk;
  }
}

/** Never rejects: what is left is swept by a later submission. */
export async function removeStaging(fileSystems: FileSystems, folder: string): Promise<void> {
  try {
    await (await fileSystems.get(folder)).delete(folder, { recursive: true });
  } catch (error) {
    log.warn(`Could not delete ${folder}: ${messageOf(error)}`);
  }
}

/**
 * The user's two private folders on the cluster. `.spindleCache` holds code under content hashes, and its files never
 * change, so NodeManagers keep their copies too. `.spindleStaging` holds each application's own files until it ends.
 */
export class Staging {
  private cached: Promise<Map<string, FileStatus>> | undefined;
  private readonly inUse = new Set<string>();

  private constructor(
    private readonly fileSystems: FileSystems,
    private readonly fileSystem: FileSystem,
    readonly home: string,
    private readonly signal: AbortSignal | undefined,
  ) {}

  static async open(fileSystems: FileSystems, signal?: AbortSignal): Promise<Staging> {
    const { settings } = fileSystems;
    const shared = settings.read(yarnSettings, "spark.yarn.stagingDir");
    let home = await fileSystems.qualify(shared ?? ".");
    const fileSystem = await fileSystems.get(home);
    if (shared !== undefined) {
      // With Kerberos or a gateway, the user is not the one who is logged in here.
      const ownHome = await fileSystem.home?.();
      home = joinPath(home, ownHome ? nameOf(ownHome) : (hadoopUser(settings) ?? "unknown"));
    }
    home = await fileSystems.resolve(home).catch(explainDenial);
    return new Staging(fileSystems, await fileSystems.get(home), home, signal);
  }

  folderOf(applicationId: string): string {
    return joinPath(this.home, ".spindleStaging", applicationId);
  }

  /** Uploads `content` unless the cache has a file of that name. */
  async cache(name: string, content: Content): Promise<FileStatus> {
    const files = await this.listCache();
    const path = joinPath(this.cacheFolder, name);
    this.inUse.add(name);
    const found = files.get(name);
    if (!found) return this.upload(path, content);
    // The file's own time must stay as it is: NodeManagers check it.
    const renewAfterMs = Math.min(dayMs, this.fileSystems.settings.read(yarnSettings, "spindle.yarn.cache.maxAge") / 2);
    if (Date.now() - lastUse(files, name) > renewAfterMs) {
      await this.fileSystem.write(path + usedSuffix, new Uint8Array(), { overwrite: true }).catch(() => {});
    }
    return found;
  }

  async stage(applicationId: string, name: string, content: Content): Promise<FileStatus> {
    await this.makePrivate(this.folderOf(applicationId));
    return this.upload(joinPath(this.folderOf(applicationId), name), content);
  }

  /** Deletes code that has long been unused, and what ended applications could not delete. Never rejects. */
  async sweep(resourceManager: ResourceManager): Promise<void> {
    try {
      const files = await this.listCache();
      const maxAgeMs = this.fileSystems.settings.read(yarnSettings, "spindle.yarn.cache.maxAge");
      const expired = [...files.keys()].filter((name) => {
        const owner = name.endsWith(usedSuffix) ? name.slice(0, -usedSuffix.length) : name;
        return !this.inUse.has(owner) && Date.now() - lastUse(files, owner) > maxAgeMs;
      });
      for (const name of expired.slice(0, maxSweptAtOnce))
        await this.fileSystem.delete(joinPath(this.cacheFolder, name));

      const folders = (await this.list(this.folderOf(""))) ?? [];
      for (const { path, modificationTime } of folders.slice(0, maxSweptAtOnce)) {
        if (!isApplicationId(nameOf(path))) continue;
        const report = await resourceManager.find(nameOf(path), this.signal);
        // An unknown application may be about to be submitted, or run on another cluster that shares this HDFS.
        const isOver = report ? hasEnded(report) : Date.now() - modificationTime > maxAgeMs;
        if (isOver) await this.fileSystem.delete(path, { recursive: true });
      }
    } catch (error) {
      log.info(`Could not tidy ${this.home}: ${messageOf(error)}`);
    }
  }

  private get cacheFolder(): string {
    return joinPath(this.home, ".spindleCache");
  }

  private listCache(): Promise<Map<string, FileStatus>> {
    this.cached ??= this.list(this.cacheFolder).then(async (files) => {
      if (!files) await this.makePrivate(this.cacheFolder);
      return new Map(files?.map((file) => [nameOf(file.path), file]));
    });
    return this.cached;
  }

  private list(folder: string): Promise<FileStatus[] | undefined> {
    return this.fileSystem
      .list(folder)
      .catch((error) => (codeOf(error) === "ENOENT" ? undefined : explainDenial(error)));
  }

  private makePrivate(folder: string): Promise<void> {
    return this.fileSystem.mkdir(folder, { permission: 0o700 }).catch(explainDenial);
  }

  private async upload(path: string, content: Content): Promise<FileStatus> {
    const replication = this.fileSystems.settings.read(yarnSettings, "spark.yarn.submit.file.replication");
    try {
      await this.fileSystem.write(path, abortable(content(), this.signal), { permission: 0o600, replication });
    } catch (error) {
      // Another submission has uploaded the same content meanwhile.
      if (codeOf(error) !== "EEXIST") explainDenial(error);
    }
    const status = await this.fileSystem.status(path);
    if (!status) throw new SpindleError(`${path} was deleted just after it was uploaded. Submit again.`);
    return status;
  }
}

function lastUse(files: ReadonlyMap<string, FileStatus>, name: string): number {
  return Math.max(files.get(name)?.modificationTime ?? 0, files.get(name + usedSuffix)?.modificationTime ?? 0);
}

function explainDenial(error: unknown): never {
  if (codeOf(error) !== "EACCES" || !Object.hasOwn(error as object, "path")) throw error;
  throw new SpindleError(
    `Cannot stage the application's files. ${messageOf(error)}. Have your HDFS home folder made, or set spark.yarn.stagingDir to a folder that you may write to.`,
  );
}
