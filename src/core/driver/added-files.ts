import { cpSync, mkdtempSync, readdirSync, statSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { SpindleError } from "../../base/util/errors.js";
import { isWindows, removeTemporary } from "../../base/util/platform.js";
import { readRange } from "../../engine/executor/file-range.js";
import type { AddedFile } from "../../engine/executor/protocol.js";
import { checkArchiveName, unpackArchive } from "../../engine/shared/archives.js";
import { isPlainName, splitAlias } from "../../io/fs/aliases.js";
import type { FileSystems } from "../../io/fs/file-systems.js";
import { respelled } from "../../io/fs/local.js";
import { onLocalDisk } from "../../io/fs/table.js";

interface Request {
  readonly source: string;
  readonly name: string;
  readonly isArchive: boolean;
}

const hasScheme = /^[a-z][a-z0-9+.-]*:\/\//i;

function parse(path: string, isArchive: boolean): Request {
  const entry = splitAlias(path);
  const named = respelled(entry.source);
  const given = (isWindows && onLocalDisk(named)) || named.replace(/^file:\/\//, "");
  const source = hasScheme.test(given) ? given : resolve(given);
  const name = entry.alias ?? basename(source);
  if (!isPlainName(name)) {
    throw new SpindleError(`Cannot add ${path}: "${name}" is not a plain file name.`);
  }
  if (isArchive) checkArchiveName(source);
  return { source, name, isArchive };
}

/** The driver's copies of added files. Executors fetch them from here, so later edits cannot make them differ. */
export class AddedFiles {
  private readonly requests = new Map<string, Request>();
  private readonly files: (AddedFile & { readonly path: string })[] = [];
  private adding: Promise<unknown> = Promise.resolve();
  private root: string | undefined;

  constructor(private readonly fileSystems: FileSystems) {}

  get count(): number {
    return this.files.length;
  }

  get folder(): string {
    if (!this.root) {
      this.root = mkdtempSync(join(tmpdir(), "spindle-files-"));
      process.once("exit", this.remove);
    }
    return join(this.root, "files");
  }

  sources(isArchive: boolean): string[] {
    return [...this.requests.values()].filter((request) => request.isArchive === isArchive).map(({ source }) => source);
  }

  /** A local file is in place when this returns, as in Spark; the promise is for remote files and archives. */
  add(path: string, options: { isArchive: boolean; recursive: boolean }): Promise<void> {
    const request = parse(path, options.isArchive);
    const earlier = this.requests.get(request.name);
    if (earlier?.source === request.source) return this.settled();
    if (earlier) {
      throw new SpindleError(
        `Cannot add ${request.source}: ${earlier.source} has the same name. Give one an alias, as in "${path}#other".`,
      );
    }
    const copy = join(
      request.isArchive ? dirname(this.folder) : this.folder,
      request.isArchive ? `archive-${request.name}` : request.name,
    );
    const isLocal = !hasScheme.test(request.source);
    if (isLocal) copyLocal(request.source, copy, options.recursive);
    this.requests.set(request.name, request);
    const finish = async (): Promise<void> => {
      if (!isLocal) await this.download(await this.fileSystems.qualify(request.source), copy, options.recursive);
      if (request.isArchive) await unpackArchive(copy, request.source, join(this.folder, request.name));
      this.list(copy, request.name, request.isArchive ? request.source : undefined);
    };
    const added = this.adding.then(finish);
    this.adding = added.catch(() => this.requests.delete(request.name));
    return added;
  }

  /** Resolves once every file added so far is ready for executors. */
  async settled(): Promise<void> {
    await this.adding;
  }

  describe(index: number): AddedFile {
    const { name, length, archive } = this.files[index];
    return { name, length, archive };
  }

  read(index: number, offset: number, length: number): Promise<Uint8Array> {
    return readRange(this.files[index].path, offset, length);
  }

  readonly remove = (): void => {
    process.off("exit", this.remove);
    if (this.root) removeTemporary(this.root);
  };

  private list(path: string, name: string, archive: string | undefined): void {
    const status = statSync(path);
    if (!status.isDirectory()) this.files.push({ path, name, length: status.size, archive });
    else for (const child of readdirSync(path)) this.list(join(path, child), `${name}/${child}`, undefined);
  }

  private async download(source: string, copy: string, recursive: boolean): Promise<void> {
    const fileSystem = await this.fileSystems.get(source);
    const status = await fileSystem.status(source);
    checkSource(source, status?.isDirectory, recursive);
    await mkdir(status?.isDirectory ? copy : dirname(copy), { recursive: true });
    if (!status?.isDirectory) return writeFile(copy, fileSystem.read(source), { mode: 0o755 });
    for (const child of await fileSystem.list(source))
      await this.download(child.path, join(copy, basename(child.path)), true);
  }
}

function checkSource(source: string, isDirectory: boolean | undefined, recursive: boolean): void {
  if (isDirectory === undefined) throw new SpindleError(`Cannot add ${source}: it does not exist.`);
  if (isDirectory && !recursive) throw new SpindleError(`${source} is a folder. Add it with sc.addFile(path, true).`);
}

function copyLocal(source: string, copy: string, recursive: boolean): void {
  checkSource(source, statSync(source, { throwIfNoEntry: false })?.isDirectory(), recursive);
  cpSync(source, copy, { recursive: true, dereference: true });
}
