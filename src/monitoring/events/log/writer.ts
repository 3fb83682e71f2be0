import { appendFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { FileSystem } from "../../../io/fs/file-system.js";
import type { FileSystems } from "../../../io/fs/file-systems.js";
import { joinPath, nameOf, parentOf } from "../../../io/fs/path.js";
import { onLocalDisk } from "../../../io/fs/table.js";
import type { SparkEvent } from "../events.js";
import { EventEncoder } from "./encode.js";
import { inProgressSuffix, logFileName, rolledFileName, rollingFolderPrefix, statusFilePrefix } from "./format.js";

const flushMs = 2000;
const catchUpPatienceMs = 10_000;
const chunkCharacters = 1 << 20;
const maxBacklogBytes = 256 << 20;
const permission = 0o660;

interface LogFile {
  readonly fileSystem: FileSystem;
  readonly finalPath: string;
  readonly path: string;
}

export interface Rolling {
  readonly maxFileBytes: number;
  /** Otherwise the log is a plain file until it first grows too large. */
  readonly fromStart: boolean;
}

interface RollingFolder {
  readonly path: string;
  readonly logName: string;
  /** Of the file that is being written. */
  index: number;
}

function statusPath({ path, logName }: RollingFolder): string {
  return joinPath(path, statusFilePrefix + logName);
}

/**
 * Appends an application's events to `ID.inprogress`, and renames that to `ID` at the end. Trouble with the log is
 * reported but never fails the application; what could not be appended waits in memory for the next try.
 */
export class EventLogWriter {
  private readonly encoder = new EventEncoder();
  private readonly timer = setInterval(() => this.flush(), flushMs).unref();
  private readonly flushAtExit = (): void => this.flush();
  private text = "";
  private backlog: Buffer[] = [];
  private writtenBytes = 0;
  private file: LogFile | undefined;
  private rollingFolder: RollingFolder | undefined;
  /** The creation or append that is under way. Never rejects. */
  private busy: Promise<void> | undefined;
  /** After a failed append, the file may hold any part of it. */
  private lengthInDoubt = false;
  private hasWarned = false;
  private closed = false;

  constructor(
    private readonly folder: string,
    private readonly fileSystems: Pick<FileSystems, "qualify" | "get">,
    private readonly rolling: Rolling = { maxFileBytes: Infinity, fromStart: false },
  ) {
    process.on("exit", this.flushAtExit);
  }

  post(event: SparkEvent): void {
    if (this.closed) return;
    const lines = this.encoder.encode(event);
    if (event.type === "applicationStart") {
      this.run(
        this.create(logFileName(event.appId, event.attemptId), Buffer.from(lines)).catch((error) => this.giveUp(error)),
      );
      return;
    }
    this.text += lines;
    if (this.text.length >= chunkCharacters || ((event.type === "jobEnd" || event.type === "queryEnd") && this.isLocal))
      this.flush();
  }

  /** Resolves once all events so far are written, or have had their chance. Never rejects. */
  async catchUp(): Promise<void> {
    const written = (async () => {
      await this.busy;
      if (!this.closed) this.flush();
      await this.busy;
    })();
    await Promise.race([written, sleep(catchUpPatienceMs, undefined, { ref: false })]);
  }

  async stop(): Promise<void> {
    const wasClosed = this.closed;
    this.close();
    await this.busy;
    if (!wasClosed && this.file) await this.finish(this.file).catch((error) => this.giveUp(error));
  }

  private get isLocal(): boolean {
    return this.file !== undefined && onLocalDisk(this.file.path) !== undefined;
  }

  private run(work: Promise<void>): void {
    this.busy = work.then(() => {
      this.busy = undefined;
    });
  }

  private async create(name: string, head: Buffer): Promise<void> {
    const finalPath = joinPath(await this.fileSystems.qualify(this.folder), name);
    const fileSystem = await this.fileSystems.get(finalPath);
    const plain = { fileSystem, finalPath, path: finalPath + inProgressSuffix };
    if (this.rolling.fromStart) this.rollingFolder = await makeRollingFolder(plain);
    await this.begin(this.rollingFolder ? rolledFile(fileSystem, this.rollingFolder, 1) : plain, head);
    log.info(`Writing the event log ${this.rollingFolder?.path ?? finalPath}`);
  }

  private async begin(file: LogFile, head: Buffer): Promise<void> {
    await file.fileSystem.write(file.path, head, { permission });
    this.writtenBytes = head.length;
    this.file = file;
  }

  /** Each step leaves a log that can be read, and is safe to try again. */
  private async rollIfFull(): Promise<void> {
    const file = this.file as LogFile;
    if (this.writtenBytes + this.backlogBytes < this.rolling.maxFileBytes) return;
    const folder = this.rollingFolder ?? (await makeRollingFolder(file));
    await this.complete(file, rolledFile(file.fileSystem, folder, folder.index).path);
    this.rollingFolder = folder;
    await this.begin(rolledFile(file.fileSystem, folder, folder.index + 1), Buffer.alloc(0));
    folder.index++;
  }

  private get backlogBytes(): number {
    return this.backlog.reduce((bytes, chunk) => bytes + chunk.length, 0);
  }

  private flush(): void {
    this.seal();
    if (this.backlogBytes > maxBacklogBytes) {
      this.giveUp(new SpindleError("More than 256 MiB of events are waiting."));
    }
    const { file } = this;
    if (!file || this.busy || this.backlog.length === 0) return;
    // Local files are written before `append` returns, which matters when the process is exiting.
    const warn = (error: unknown): void => this.warnOnce(error);
    this.run(
      this.append(file)
        .catch(warn)
        .then(() => this.rollIfFull())
        .catch(warn),
    );
  }

  private seal(): void {
    if (this.text !== "") this.backlog.push(Buffer.from(this.text));
    this.text = "";
  }

  private async append({ fileSystem, path }: LogFile): Promise<void> {
    if (!fileSystem.append) return;
    if (this.lengthInDoubt) await this.skipWhatArrived(fileSystem, path);
    const count = this.backlog.length;
    const bytes = Buffer.concat(this.backlog);
    this.lengthInDoubt = true;
    if (this.isLocal) appendFileSync(onLocalDisk(path) as string, bytes);
    else if (bytes.length > 0) await fileSystem.append(path, bytes);
    this.lengthInDoubt = false;
    this.writtenBytes += bytes.length;
    this.backlog.splice(0, count);
  }

  private async skipWhatArrived(fileSystem: FileSystem, path: string): Promise<void> {
    const length = (await fileSystem.status(path))?.length ?? -1;
    if (length < this.writtenBytes) throw new SpindleError(`${path} has been removed or cut short.`);
    this.backlog = [Buffer.concat(this.backlog).subarray(length - this.writtenBytes)];
    this.writtenBytes = length;
    this.lengthInDoubt = false;
  }

  private async finish(file: LogFile): Promise<void> {
    this.seal();
    await this.append(file).catch((error) => log.debug(`Could not append to ${file.path}: ${messageOf(error)}`));
    await this.complete(file, file.finalPath);
    const status = this.rollingFolder && statusPath(this.rollingFolder);
    if (status) await file.fileSystem.rename(status + inProgressSuffix, status);
  }

  /** Leaves all that has been written or is in the backlog at `target`. */
  private async complete({ fileSystem, path }: LogFile, target: string): Promise<void> {
    const count = this.backlog.length;
    if (count > 0 && (this.lengthInDoubt || !fileSystem.append)) {
      // Object stores and erasure-coded folders cannot append.
      const parts: Uint8Array[] = [];
      if (this.writtenBytes > 0)
        for await (const part of fileSystem.read(path, { length: this.writtenBytes })) parts.push(part);
      const whole = Buffer.concat([...parts, ...this.backlog.slice(0, count)]);
      await fileSystem.write(target, whole, { permission, overwrite: target === path });
      this.backlog.splice(0, count);
      this.writtenBytes = whole.length;
      this.lengthInDoubt = false;
      this.file = { fileSystem, path: target, finalPath: target };
      if (target !== path) await fileSystem.delete(path).catch((error) => this.warnOnce(error));
    } else if (target !== path) {
      await fileSystem.rename(path, target);
      this.file = { fileSystem, path: target, finalPath: target };
    }
  }

  private warnOnce(error: unknown): void {
    if (!this.hasWarned) log.warn(`Could not add to the event log, and will try again. ${messageOf(error)}`);
    this.hasWarned = true;
  }

  private giveUp(error: unknown): void {
    log.error(`The event log will be missing or incomplete; check spark.eventLog.dir. ${messageOf(error)}`);
    this.close();
    this.backlog = [];
    this.text = "";
  }

  private close(): void {
    this.closed = true;
    clearInterval(this.timer);
    process.off("exit", this.flushAtExit);
  }
}

async function makeRollingFolder({ fileSystem, finalPath }: LogFile): Promise<RollingFolder> {
  const logName = nameOf(finalPath);
  const folder = { path: joinPath(parentOf(finalPath), rollingFolderPrefix + logName), logName, index: 1 };
  await fileSystem.mkdir(folder.path, { permission: 0o770 });
  await fileSystem.write(statusPath(folder) + inProgressSuffix, Buffer.alloc(0), { permission, overwrite: true });
  return folder;
}

function rolledFile(fileSystem: FileSystem, folder: RollingFolder, index: number): LogFile {
  const path = joinPath(folder.path, rolledFileName(index, folder.logName));
  return { fileSystem, path, finalPath: path };
}
