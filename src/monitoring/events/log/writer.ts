import { appendFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { FileSystem } from "../../../io/fs/file-system.js";
import type { FileSystems } from "../../../io/fs/file-systems.js";
import { joinPath, pathOf } from "../../../io/fs/path.js";
import { onLocalDisk } from "../../../io/fs/table.js";
import type { SparkEvent } from "../events.js";
import { EventEncoder } from "./encode.js";
import { inProgressSuffix, logFileName } from "./format.js";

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
  /** The creation or append that is under way. Never rejects. */
  private busy: Promise<void> | undefined;
  /** After a failed append, the file may hold any part of it. */
  private lengthInDoubt = false;
  private hasWarned = false;
  private closed = false;

  constructor(
    private readonly folder: string,
    private readonly fileSystems: Pick<FileSystems, "qualify" | "get">,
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
    const path = finalPath + inProgressSuffix;
    await fileSystem.write(path, head, { permission });
    this.writtenBytes = head.length;
    this.file = { fileSystem, finalPath, path };
    log.info(`Writing the event log ${finalPath}`);
  }

  private flush(): void {
    this.seal();
    if (this.backlog.reduce((bytes, chunk) => bytes + chunk.length, 0) > maxBacklogBytes) {
      this.giveUp(new SpindleError("More than 256 MiB of events are waiting."));
    }
    const { file } = this;
    if (!file || this.busy || this.backlog.length === 0) return;
    // Local files are written before `append` returns, which matters when the process is exiting.
    this.run(this.append(file).catch((error) => this.warnOnce(error)));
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
    if (this.isLocal) appendFileSync(pathOf(path), bytes);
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
    const { fileSystem, path, finalPath } = file;
    this.seal();
    await this.append(file).catch((error) => log.debug(`Could not append to ${path}: ${messageOf(error)}`));
    if (this.backlog.length === 0) return fileSystem.rename(path, finalPath);
    // Object stores and erasure-coded folders cannot append.
    const { backlog, writtenBytes } = this;
    async function* whole(): AsyncGenerator<Uint8Array> {
      yield* fileSystem.read(path, { length: writtenBytes });
      yield* backlog;
    }
    await fileSystem.write(finalPath, whole(), { permission });
    await fileSystem.delete(path);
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
