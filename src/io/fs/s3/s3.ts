import type { Readable } from "node:stream";
import type { _Object } from "@aws-sdk/client-s3";
import { codeOf } from "../../../base/util/errors.js";
import type { HadoopConfiguration } from "../../hadoop/configuration.js";
import { FileError } from "../file-error.js";
import type { BlockLocation, FileStatus, FileSystem, WriteOptions } from "../file-system.js";
import { joinPath, nameOf, parentOf, splitPath } from "../path.js";
import { Bucket, type Sdk } from "./bucket.js";
import { bucketSettings } from "./settings.js";
import { inParts, S3Uploads } from "./uploads.js";

/** How often a download may break without bringing a byte. */
const mostStalls = 3;

interface Page {
  readonly objects: readonly _Object[];
  readonly prefixes: readonly string[];
}

/** A bucket as a tree, the way Hadoop's S3A sees it: a folder is a prefix of keys, or an empty object `NAME/`. */
export class S3FileSystem implements FileSystem {
  readonly uploads: S3Uploads;
  private readonly bucket: Bucket;

  constructor(
    private readonly root: string,
    sdk: Sdk,
    configuration: HadoopConfiguration,
  ) {
    const name = splitPath(root).authority;
    this.bucket = new Bucket(sdk, name, bucketSettings(configuration, name));
    this.uploads = new S3Uploads(this.bucket);
  }

  async status(path: string): Promise<FileStatus | undefined> {
    const file = await this.head(path);
    if (file) return file;
    const { objects } = (await this.pages(path, { MaxKeys: 1 }).next()).value as Page;
    return objects.length > 0 || path === this.root ? this.folderStatus(path) : undefined;
  }

  async list(path: string): Promise<FileStatus[]> {
    const prefix = this.prefixOf(path);
    const children: FileStatus[] = [];
    let exists = path === this.root;
    for await (const { objects, prefixes } of this.pages(path, { Delimiter: "/" })) {
      exists ||= objects.length + prefixes.length > 0;
      for (const each of prefixes) children.push(this.folderStatus(this.childPath(path, each.slice(0, -1))));
      for (const { Key = "", Size, LastModified } of objects) {
        if (Key !== prefix) children.push(this.fileStatus(this.childPath(path, Key), Size, LastModified));
      }
    }
    if (!exists) throw new FileError((await this.head(path)) ? "ENOTDIR" : "ENOENT", path);
    return children.sort((a, b) => (a.path < b.path ? -1 : 1));
  }

  /** A download that breaks goes on where it was, provided that the object is still the same. */
  async *read(path: string, range: { offset?: number; length?: number } = {}): AsyncGenerator<Uint8Array> {
    const { bucket } = this;
    let position = range.offset ?? 0;
    const end = position + (range.length ?? Infinity);
    let tag: string | undefined;
    for (let stalls = 0; position < end; ) {
      const Range =
        position === 0 && end === Infinity ? undefined : `bytes=${position}-${end < Infinity ? end - 1 : ""}`;
      const reply = await bucket
        .call(path, (s3) => s3.getObject({ ...bucket.object(path), Range, IfMatch: tag }))
        .catch(async (error) => {
          if (codeOf(error) === "ERANGE") return undefined;
          throw codeOf(error) === "ENOENT" && (await this.status(path)) ? new FileError("EISDIR", path) : error;
        });
      if (!reply) return;
      tag = reply.ETag;
      const body = reply.Body as Readable;
      if (position > 0 && !reply.ContentRange) {
        body.destroy();
        throw new FileError("EIO", path, `${bucket.settings.server} does not serve ranges`);
      }
      try {
        for await (const chunk of body) {
          const wanted = (chunk as Buffer).subarray(0, Math.min(chunk.length, end - position));
          position += wanted.length;
          stalls = 0;
          yield wanted;
        }
        return;
      } catch (error) {
        if (++stalls > mostStalls) throw bucket.translate(path, error);
      }
    }
  }

  async write(path: string, content: Uint8Array | AsyncIterable<Uint8Array>, options?: WriteOptions): Promise<void> {
    const { bucket, uploads } = this;
    const [existing] = await Promise.all([this.status(path), this.checkFolders(parentOf(path), path)]);
    if (existing?.isDirectory) throw new FileError("EISDIR", path);
    if (existing && !options?.overwrite) throw new FileError("EEXIST", path);

    const parts = inParts(content instanceof Uint8Array ? [content] : content, bucket.settings.partSize);
    const first = (await parts.next()).value as Buffer;
    if (first.length < bucket.settings.partSize) return uploads.put(path, first);
    async function* all(): AsyncGenerator<Uint8Array> {
      yield first;
      yield* parts;
    }
    await uploads.whole(path, (upload) => uploads.send(upload, all())).finally(() => parts.return(undefined));
  }

  async mkdir(path: string): Promise<void> {
    await this.checkFolders(path, path);
    if (path !== this.root) await this.uploads.put(`${path}/`, Buffer.alloc(0));
  }

  /** Copies and then deletes, so it is not atomic. */
  async rename(from: string, to: string): Promise<void> {
    const [source, target, parent] = await Promise.all([from, to, parentOf(to)].map((path) => this.status(path)));
    if (!source) throw new FileError("ENOENT", from);
    if (target) throw new FileError("EEXIST", to);
    if (!parent?.isDirectory) throw new FileError(parent ? "ENOTDIR" : "ENOENT", parentOf(to));
    if (from === this.root || to.startsWith(`${from}/`)) throw new FileError("EINVAL", to, `it is inside ${from}`);
    const { Key: fromKey } = this.bucket.object(from);
    if (!source.isDirectory) await this.uploads.copy(fromKey, source.length, to);
    else {
      for await (const { objects } of this.pages(from)) {
        for (const { Key = "", Size = 0 } of objects)
          await this.uploads.copy(Key, Size, to + Key.slice(fromKey.length));
      }
    }
    await this.delete(from, { recursive: true });
  }

  async delete(path: string, options?: { recursive?: boolean }): Promise<boolean> {
    const { bucket } = this;
    if (await this.head(path)) {
      await bucket.call(path, (s3) => s3.deleteObject(bucket.object(path)));
      return true;
    }
    let existed = false;
    for await (const { objects } of this.pages(path, options?.recursive ? {} : { MaxKeys: 2 })) {
      const keys = objects.map(({ Key }) => ({ Key }));
      if (keys.length === 0) continue;
      existed = true;
      if (!options?.recursive && keys.some(({ Key }) => Key !== this.prefixOf(path))) {
        throw new FileError("ENOTEMPTY", path);
      }
      const request = { Bucket: bucket.name, Delete: { Objects: keys, Quiet: true } };
      const [refused] = (await bucket.call(path, (s3) => s3.deleteObjects(request))).Errors ?? [];
      if (refused) {
        throw new FileError(
          refused.Code === "AccessDenied" ? "EACCES" : "EIO",
          this.root + refused.Key,
          refused.Message,
        );
      }
    }
    return existed;
  }

  async blockLocations(): Promise<BlockLocation[]> {
    return [];
  }

  close(): void {
    this.bucket.client.destroy();
  }

  private async head(path: string): Promise<FileStatus | undefined> {
    if (path === this.root) return undefined;
    try {
      const { ContentLength, LastModified } = await this.bucket.call(path, (s3) =>
        s3.headObject(this.bucket.object(path)),
      );
      return this.fileStatus(path, ContentLength, LastModified);
    } catch (error) {
      if (codeOf(error) === "ENOENT") return undefined;
      // A user who may list only some prefixes is refused where nothing is. A listing also says why it is refused.
      if (codeOf(error) === "EACCES" && !(await this.isListed(path))) return undefined;
      throw error;
    }
  }

  private async isListed(path: string): Promise<boolean> {
    const { Bucket, Key } = this.bucket.object(path);
    const { Contents } = await this.bucket.call(path, (s3) => s3.listObjectsV2({ Bucket, Prefix: Key, MaxKeys: 1 }));
    return Contents?.[0]?.Key === Key;
  }

  /** Fails if `folder`, or one above it, is a file. Those that the user may not see are taken to be folders. */
  private async checkFolders(folder: string, path: string): Promise<void> {
    const heads: Promise<unknown>[] = [];
    for (let each = folder; each !== this.root; each = parentOf(each)) heads.push(this.head(each).catch(() => {}));
    if ((await Promise.all(heads)).some(Boolean)) throw new FileError("ENOTDIR", path);
  }

  /** What lies under a folder. There is always one page, and only the last can be empty. */
  private async *pages(folder: string, options: { Delimiter?: string; MaxKeys?: number } = {}): AsyncGenerator<Page> {
    const request = { Bucket: this.bucket.name, Prefix: this.prefixOf(folder), ...options };
    let ContinuationToken: string | undefined;
    do {
      const reply = await this.bucket.call(folder, (s3) => s3.listObjectsV2({ ...request, ContinuationToken }));
      const objects = reply.Contents ?? [];
      const prefixes = (reply.CommonPrefixes ?? []).map(({ Prefix }) => Prefix as string);
      ContinuationToken = reply.IsTruncated ? reply.NextContinuationToken : undefined;
      if (objects.length + prefixes.length > 0 || !ContinuationToken) yield { objects, prefixes };
    } while (ContinuationToken);
  }

  private prefixOf(folder: string): string {
    return folder === this.root ? "" : `${this.bucket.object(folder).Key}/`;
  }

  /** A key such as `a//b` or `a/../b` would pass for another path. */
  private childPath(folder: string, key: string): string {
    const path = this.root + key;
    if (path !== folder && path === joinPath(folder, nameOf(path))) return path;
    throw new FileError("EINVAL", `${path}/`, 'a key has an empty, "." or ".." segment, which no path can name');
  }

  private fileStatus(path: string, length = 0, modified?: Date): FileStatus {
    const { blockSize } = this.bucket.settings;
    return { path, isDirectory: false, length, blockSize, modificationTime: modified?.getTime() ?? 0 };
  }

  private folderStatus(path: string): FileStatus {
    return { ...this.fileStatus(path), isDirectory: true };
  }
}
