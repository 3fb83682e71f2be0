import { randomBytes } from "node:crypto";
import type { Settings } from "../../../base/conf/settings.js";
import { codeOf, messageOf } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import { type HadoopConfiguration, hadoopUser } from "../../hadoop/configuration.js";
import { gatewayUrl, runsInContainer } from "../../hadoop/gateway.js";
import type { HadoopHttp } from "../../hadoop/http.js";
import { ConnectionError } from "../../hadoop/http-errors.js";
import type { Token } from "../../hadoop/ipc/credentials.js";
import type { Kms } from "../../hadoop/kms.js";
import { FileError } from "../file-error.js";
import type { BlockLocation, FileStatus, FileSystem, ReadRange, WriteOptions } from "../file-system.js";
import { joinPath, parentOf, pathOf } from "../path.js";
import { directUrls, webHdfsUrls } from "./addresses.js";
import { containerDelegation, obtainToken } from "./delegation-tokens.js";
import { DoubleDecoding } from "./double-decoding.js";
import { EncryptionZones } from "./encryption-zones.js";
import { checkedPath, isPassing, NameNodes, type Query } from "./name-nodes.js";
import { newFileQuery, newFolderQuery } from "./new-files.js";
import { isUnknownOperation } from "./refusal.js";
import { ReplayableContent, Transfer } from "./transfers.js";

interface RemoteStatus {
  pathSuffix: string;
  type: string;
  length: number;
  blockSize: number;
  modificationTime: number;
  fileId?: number;
}
type Listing = { FileStatuses: { FileStatus: RemoteStatus[] } };

function toStatus(path: string, { type, length, blockSize, modificationTime, fileId }: RemoteStatus): FileStatus {
  return { path, isDirectory: type === "DIRECTORY", length, blockSize, modificationTime, fileId: fileId || undefined };
}

/** HDFS through its REST API, served by NameNodes and DataNodes, by HttpFS or by a gateway. */
export class WebHdfs implements FileSystem {
  private readonly nameNodes: NameNodes;
  private readonly zones: EncryptionZones;
  private readonly doubleDecoding: DoubleDecoding | undefined;
  private listsInPages = true;
  /** HttpFS ignores `renameoptions`, and so would move a source into a folder that is in the way. */
  private knownToHonourRenameOptions = false;

  constructor(
    private readonly root: string,
    private readonly settings: Settings,
    private readonly configuration: HadoopConfiguration,
    private readonly http: HadoopHttp,
  ) {
    this.nameNodes = new NameNodes(http, {
      urls: webHdfsUrls(root, settings, configuration),
      retryTimeoutMs: settings.get("spindle.hadoop.retryTimeout"),
      knownToExist: runsInContainer(),
      delegation: containerDelegation(root, configuration),
    });
    this.zones = new EncryptionZones(root, this.nameNodes, configuration, http);
    this.doubleDecoding = gatewayUrl(settings, "webhdfs") ? new DoubleDecoding(this.nameNodes) : undefined;
  }

  keyServer(): Promise<Kms | undefined> {
    return this.zones.keyServer();
  }

  delegationToken(renewer: string): Promise<Token> {
    const { root, settings, configuration } = this;
    const retryTimeoutMs = settings.get("spindle.hadoop.retryTimeout");
    const direct = (): NameNodes =>
      new NameNodes(this.http, { urls: directUrls(root, configuration), retryTimeoutMs, knownToExist: false });
    const pastGateway = gatewayUrl(settings, "webhdfs") ? direct : undefined;
    return obtainToken(root, renewer, this.nameNodes, configuration, pastGateway);
  }

  async home(): Promise<string> {
    if (!this.configuration.usesKerberos && !this.settings.isSet("spindle.hadoop.gateway.user")) {
      const homes = this.configuration.get("dfs.user.home.dir.prefix") ?? "/user";
      return joinPath(this.root, homes, hadoopUser(this.settings) ?? "");
    }
    // Only the cluster knows which account a principal stands for.
    const { Path } = await this.nameNodes.call<{ Path: string }>("GET", this.root, { op: "GETHOMEDIRECTORY" });
    return joinPath(this.root, pathOf(Path));
  }

  /** As in Hadoop, the trash is on if either the client or the NameNode sets `fs.trash.interval`. */
  async trash(path: string): Promise<string | undefined> {
    const ask = <T>(op: string, about: string): Promise<T | undefined> =>
      this.nameNodes.call<T>("GET", about, { op }).catch((error) => {
        if (!isUnknownOperation(error)) throw error;
        return undefined;
      });
    if (!(Number(this.configuration.get("fs.trash.interval")) > 0)) {
      const reply = await ask<{ FsServerDefaults?: { trashInterval?: number } }>("GETSERVERDEFAULTS", this.root);
      if (!reply?.FsServerDefaults?.trashInterval) return undefined;
    }
    const named = (await ask<{ Path: string }>("GETTRASHROOT", path))?.Path;
    return named ? joinPath(this.root, pathOf(named)) : joinPath(await this.home(), ".Trash");
  }

  async status(path: string): Promise<FileStatus | undefined> {
    const status = await this.remoteStatus(path);
    return status && toStatus(path, status);
  }

  async list(path: string): Promise<FileStatus[]> {
    const children = await this.remoteChildren(path);
    if (children[0]?.pathSuffix === "") throw new FileError("ENOTDIR", path);
    // HDFS orders by UTF-8 bytes, which is not quite JavaScript's order.
    children.sort((a, b) => (a.pathSuffix < b.pathSuffix ? -1 : 1));
    return children.map((child) => toStatus(joinPath(path, child.pathSuffix), child));
  }

  async *read(path: string, range: ReadRange = {}): AsyncGenerator<Uint8Array> {
    const file = await this.remoteStatus(path);
    if (!file) throw new FileError("ENOENT", path);
    if (file.type === "DIRECTORY") throw new FileError("EISDIR", path);
    let position = range.offset ?? 0;
    const end = Math.min(file.length, position + (range.length ?? file.length));
    const transfer = new Transfer(this.nameNodes);
    const checkUnchanged = async (): Promise<void> => {
      const now = await this.remoteStatus(path);
      if (now && isSameFile(file, now) && now.length >= end) return;
      throw new FileError("EIO", path, "it was replaced or removed while it was being read");
    };
    const download = (offset: number, length?: number): AsyncIterable<Uint8Array> =>
      this.zones.download(transfer, path, { offset, length }, checkUnchanged);
    let pause = this.nameNodes.backoff(path);
    while (position < end) {
      const start = position;
      try {
        for await (const chunk of download(start, end - start)) {
          position += chunk.length;
          yield chunk;
        }
      } catch (error) {
        if (position > start) pause = this.nameNodes.backoff(path);
        await pause(error);
        await checkUnchanged();
      }
    }
    if (!range.mayBeOpen || file.length === 0) return;
    // The NameNode refuses an offset from the listed length on, but a DataNode that is given no length sends all it has.
    const stop = (range.offset ?? 0) + (range.length ?? Infinity);
    let at = file.length - 1;
    for await (const chunk of position < stop ? download(at) : []) {
      if (at + chunk.length > position) yield chunk.subarray(Math.max(0, position - at), stop - at);
      at += chunk.length;
      if (at >= stop) return;
    }
  }

  /**
   * Uploads under a hidden name and renames. A broken upload leaves a closed, partial file, and does not say whether
   * the file is ours to delete; with a name of our own, it always is.
   */
  async write(
    path: string,
    content: Uint8Array | AsyncIterable<Uint8Array>,
    options: WriteOptions = {},
  ): Promise<void> {
    const existing = await this.remoteStatus(path);
    if (existing && (!options.overwrite || existing.type === "DIRECTORY")) {
      throw new FileError(options.overwrite ? "EISDIR" : "EEXIST", path);
    }
    const drafts: string[] = [];
    const newDraft = (): string => {
      drafts.push(joinPath(parentOf(path), `.spindle-${randomBytes(8).toString("hex")}.tmp`));
      return drafts[drafts.length - 1];
    };
    const replayable = new ReplayableContent(content);
    try {
      const draft = await this.upload(path, newDraft, replayable, options);
      await this.move(draft, path, options.overwrite ?? false);
      drafts.splice(drafts.indexOf(draft), 1);
    } catch (error) {
      if (replayable.sourceFailure) throw replayable.sourceFailure.error;
      throw error instanceof FileError ? error.about(path) : error;
    } finally {
      replayable.close();
      for (const draft of drafts) {
        await this.nameNodes
          .callOnce("DELETE", draft, { op: "DELETE" })
          .catch((error) => log.debug(`Cannot remove ${draft}: ${messageOf(error)}`));
      }
    }
  }

  async append(path: string, bytes: Uint8Array): Promise<void> {
    const transfer = new Transfer(this.nameNodes);
    const send = await this.nameNodes.retrying(path, () => transfer.prepareUpload("POST", path, { op: "APPEND" }));
    await send(bytes);
  }

  async mkdir(path: string, options: { permission?: number } = {}): Promise<void> {
    const query = newFolderQuery(this.configuration, options.permission);
    const reply = await this.nameNodes.call<{ boolean: boolean }>("PUT", path, query).catch((error) => {
      throw codeOf(error) === "EEXIST" ? new FileError("ENOTDIR", path) : error;
    });
    if (!reply?.boolean) throw new FileError("EIO", path, "HDFS did not make the folder");
  }

  async rename(from: string, to: string): Promise<void> {
    const source = await this.remoteStatus(from);
    if (!source) throw new FileError("ENOENT", from);
    if (!this.knownToHonourRenameOptions && (await this.remoteStatus(to))) throw new FileError("EEXIST", to);
    await this.move(from, to, false, source);
  }

  delete(path: string, options: { recursive?: boolean } = {}): Promise<boolean> {
    const query = { op: "DELETE", recursive: options.recursive ?? false };
    return this.nameNodes.retrying(path, async (mayHaveWorked) => {
      const reply = await this.nameNodes.callOnce<{ boolean: boolean }>("DELETE", path, query).catch(ifMissing);
      return reply?.boolean || mayHaveWorked;
    });
  }

  async blockLocations(file: FileStatus): Promise<BlockLocation[]> {
    if (file.length === 0) return [];
    try {
      const query = { op: "GETFILEBLOCKLOCATIONS", offset: 0, length: file.length };
      const reply = await this.nameNodes.call<{ BlockLocations: { BlockLocation: BlockLocation[] } }>(
        "GET",
        file.path,
        query,
      );
      return reply.BlockLocations.BlockLocation.map(({ offset, length, hosts }) => ({ offset, length, hosts }));
    } catch (error) {
      if (isUnknownOperation(error)) return [];
      throw error;
    }
  }

  private async remoteStatus(path: string): Promise<RemoteStatus | undefined> {
    const reply = await this.nameNodes
      .call<{ FileStatus: RemoteStatus }>("GET", path, { op: "GETFILESTATUS" })
      .catch(ifMissing);
    if (reply && !reply.FileStatus) throw new FileError("EIO", path, "the server's reply is not WebHDFS's");
    return reply?.FileStatus;
  }

  private async remoteChildren(path: string): Promise<RemoteStatus[]> {
    type Page = { DirectoryListing: { partialListing: Listing; remainingEntries: number } };
    const children: RemoteStatus[] = [];
    while (this.listsInPages) {
      try {
        const last = children.at(-1)?.pathSuffix;
        const query = { op: "LISTSTATUS_BATCH", startafter: last && (await this.asParameter(last, path)) };
        const page = (await this.nameNodes.call<Page>("GET", path, query)).DirectoryListing;
        const entries = page.partialListing.FileStatuses.FileStatus;
        // A server that ignores `startafter` would give its first page for ever.
        if (children.length > 0 && entries[0]?.pathSuffix === children[0].pathSuffix) break;
        for (const child of entries) children.push(child);
        if (page.remainingEntries === 0) return children;
      } catch (error) {
        if (!isUnknownOperation(error)) throw error;
        this.listsInPages = false;
      }
    }
    return (await this.nameNodes.call<Listing>("GET", path, { op: "LISTSTATUS" })).FileStatuses.FileStatus;
  }

  /** Returns the draft that holds all of the content. Each attempt has its own, as a dead one may yet write to its. */
  private async upload(
    path: string,
    newDraft: () => string,
    content: ReplayableContent,
    options: WriteOptions,
  ): Promise<string> {
    const query = newFileQuery(this.configuration, options);
    const transfer = new Transfer(this.nameNodes);
    let lastFailure: unknown;
    return this.nameNodes.retrying(path, async () => {
      const body = await content.rewind();
      if (!body) throw new FileError("EIO", path, `the upload broke off: ${messageOf(lastFailure)}`);
      const draft = newDraft();
      try {
        await (await transfer.prepareUpload("PUT", draft, query))(body);
      } catch (error) {
        lastFailure = error;
        if (error instanceof ConnectionError && error.mayHaveArrived) await this.throwIfRefused(newDraft(), query);
        throw error;
      }
      if (content.sourceFailure) throw new FileError("EIO", path, "its content failed");
      return draft;
    });
  }

  /** A DataNode that refuses a file hangs up, and its reason can be lost while we are sending. An empty file gets it. */
  private async throwIfRefused(draft: string, query: Query): Promise<void> {
    try {
      await (await new Transfer(this.nameNodes).prepareUpload("PUT", draft, query))("");
    } catch (error) {
      if (!isPassing(error)) throw error;
    }
  }

  private asParameter(name: string, path: string): string | Promise<string> {
    return this.doubleDecoding?.protect(name, path) ?? name;
  }

  /** Renames something known to exist. `source` tells it from whatever else may turn up at `to`. */
  private async move(from: string, to: string, overwrite: boolean, source?: RemoteStatus): Promise<void> {
    const destination = await this.asParameter(checkedPath(to), to);
    const query = { op: "RENAME", destination, renameoptions: overwrite ? "OVERWRITE" : "NONE" };
    const hasArrived = async (): Promise<boolean> => {
      const target = (await this.remoteStatus(from)) ? undefined : await this.remoteStatus(to);
      return target !== undefined && (!source || isSameFile(source, target));
    };
    const renameOnce = async (): Promise<boolean> => {
      const reply = await this.nameNodes.callOnce<{ boolean: boolean } | undefined>("PUT", from, query);
      this.knownToHonourRenameOptions = reply === undefined;
      return reply?.boolean ?? true;
    };
    await this.nameNodes.retrying(from, async (mayHaveWorked) => {
      if (mayHaveWorked && (await hasArrived())) return;
      try {
        if (await renameOnce()) return;
        const isTaken = (await this.remoteStatus(to)) !== undefined;
        if (!isTaken || !overwrite) throw new FileError(isTaken ? "EEXIST" : "ENOENT", to);
        if (!(await this.remoteStatus(from))) throw new FileError("ENOENT", from);
        await this.delete(to);
        if (!(await renameOnce())) throw new FileError("EEXIST", to);
      } catch (error) {
        if (isPassing(error) || !(error instanceof FileError)) throw error;
        // The unanswered attempt may have been carried out only after we looked.
        if (mayHaveWorked && (await hasArrived())) return;
        // A file in the way of a folder, or the reverse, is a plain IOException.
        if (error.code === "EIO" && (await this.remoteStatus(to))) throw new FileError("EEXIST", to);
        throw ["EEXIST", "ENOENT", "ENOTDIR"].includes(error.code) ? error.about(to) : error;
      }
    });
  }
}

function ifMissing(error: unknown): undefined {
  if (codeOf(error) !== "ENOENT" && codeOf(error) !== "ENOTDIR") throw error;
  return undefined;
}

function isSameFile(a: RemoteStatus, b: RemoteStatus): boolean {
  return a.fileId ? a.fileId === b.fileId : a.modificationTime === b.modificationTime && a.length === b.length;
}
