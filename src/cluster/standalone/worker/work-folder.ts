import { createHash } from "node:crypto";
import { mkdirSync, rmSync } from "node:fs";
import { open, readdir, rm, stat } from "node:fs/promises";
import { homedir, hostname } from "node:os";
import { basename, join, resolve } from "node:path";
import type { Settings } from "../../../base/conf/settings.js";
import { codeOf, messageOf, SpindleError } from "../../../base/util/errors.js";
import { claim } from "../pid-file.js";
import { chunkBytes, type LogFile } from "../protocol.js";
import { applicationIdPattern } from "../records.js";
import { standaloneSettings } from "../settings.js";

const processPattern = /^(driver|executor)-\d+$/;
const streams = ["stdout", "stderr"] as const;

function whenMissing<T>(fallback: T): (error: unknown) => T {
  return (error) => {
    if (codeOf(error) !== "ENOENT") throw error;
    return fallback;
  };
}

async function lastChange(paths: readonly string[]): Promise<number> {
  const stats = await Promise.all(paths.map((path) => stat(path).catch(whenMissing({ mtimeMs: 0 }))));
  return stats.reduce((latest, { mtimeMs }) => Math.max(latest, mtimeMs), 0);
}

/**
 * A worker's files. `applications/ID/PROCESS/` has a process's logs and its working folder, `parcels/` has code, and
 * a scratch folder has what is of no use once a process has ended.
 */
export class WorkFolder {
  readonly path: string;
  readonly parcels: string;
  private readonly scratchRoots: readonly string[];

  /** Takes the folder for this process alone. */
  constructor(settings: Settings) {
    // Machines often share a home folder.
    const usual = join(homedir(), ".spindle", "work", hostname());
    this.path = resolve(settings.read(standaloneSettings, "spindle.worker.dir") ?? usual);
    this.parcels = join(this.path, "parcels");
    let holder: number | undefined;
    try {
      for (const name of ["parcels", "applications"])
        mkdirSync(join(this.path, name), { recursive: true, mode: 0o700 });
      holder = claim(join(this.path, "worker.pid"));
    } catch (error) {
      throw new SpindleError(`Cannot use the work folder: ${messageOf(error)}. Choose another with --work-dir.`);
    }
    if (holder !== undefined) {
      throw new SpindleError(`Another worker, process ${holder}, uses ${this.path}. Give this one its own --work-dir.`);
    }
    const own = `spindle-scratch-${createHash("sha256")
      .update(hostname() + this.path)
      .digest("hex")
      .slice(0, 8)}`;
    const disks = settings.get("spark.local.dir") ?? [];
    this.scratchRoots = (disks.length > 0 ? disks : [this.path]).map((disk) => resolve(disk, own));
    for (const root of this.scratchRoots) {
      // A worker that was killed has left them.
      rmSync(root, { recursive: true, force: true, maxRetries: 3 });
      mkdirSync(root, { recursive: true, mode: 0o700 });
    }
  }

  folderOf(applicationId: string, process?: string): string {
    if (!applicationIdPattern.test(applicationId) || (process !== undefined && !processPattern.test(process))) {
      throw new SpindleError("That is not the name of an application's process.");
    }
    return join(this.path, "applications", applicationId, process ?? "");
  }

  scratchOf(key: string): string[] {
    return this.scratchRoots.map((root) => join(root, key.replace("/", "-")));
  }

  async applications(): Promise<string[]> {
    const names = await readdir(join(this.path, "applications")).catch(whenMissing([]));
    return names.filter((name) => applicationIdPattern.test(name)).sort();
  }

  async logFiles(applicationId: string): Promise<LogFile[]> {
    const names = await readdir(this.folderOf(applicationId)).catch(whenMissing([]));
    return names
      .filter((name) => processPattern.test(name))
      .flatMap((process) => streams.map((stream) => ({ process, stream })));
  }

  /** One chunk from `offset`, which counts from the end if it is negative. */
  async readLog(applicationId: string, { process, stream }: LogFile, offset: number): Promise<Buffer> {
    if (!streams.includes(stream)) throw new SpindleError("A process has the logs stdout and stderr.");
    const file = await open(join(this.folderOf(applicationId, process), stream)).catch(whenMissing(undefined));
    if (!file) return Buffer.alloc(0);
    try {
      const { size } = await file.stat();
      const start = offset < 0 ? Math.max(0, size + offset) : offset;
      const buffer = Buffer.alloc(Math.max(0, Math.min(chunkBytes, size - start)));
      return buffer.subarray(0, (await file.read(buffer, 0, buffer.length, start)).bytesRead);
    } finally {
      await file.close();
    }
  }

  /** Deletes the applications and parcels that are not needed, and were last used before `time`. */
  async clean(time: number, isNeeded: (name: string) => boolean): Promise<void> {
    const removeIfOld = async (path: string, witnesses: string[]): Promise<void> => {
      const isOld = (await lastChange([path, ...witnesses])) < time;
      if (isOld && !isNeeded(basename(path))) await rm(path, { recursive: true, force: true });
    };
    for (const id of await this.applications()) {
      const logs = (await this.logFiles(id)).map(({ process, stream }) => join(this.folderOf(id, process), stream));
      await removeIfOld(this.folderOf(id), logs);
    }
    for (const name of await readdir(this.parcels)) {
      if (/^[0-9a-f]{32}$|^draft-/.test(name)) await removeIfOld(join(this.parcels, name), []);
    }
  }
}
