import type { Upload, Uploads } from "../file-system.js";
import type { Bucket } from "./bucket.js";

/** An upload has at most 10,000 parts, so they double in size after each thousand. */
const partsOfOneSize = 1000;
const largestPart = 2 ** 30;

/** Always at least one part, which may be empty. */
export async function* inParts(
  content: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  firstSize: number,
): AsyncGenerator<Buffer> {
  let held: Uint8Array[] = [];
  let length = 0;
  let count = 0;
  for await (const chunk of content) {
    for (let start = 0; start < chunk.length; ) {
      const size = Math.min(largestPart, firstSize * 2 ** Math.floor(count / partsOfOneSize));
      const piece = chunk.subarray(start, start + size - length);
      held.push(piece);
      start += piece.length;
      length += piece.length;
      if (length < size) continue;
      const part = Buffer.concat(held);
      [held, length] = [[], 0];
      count++;
      yield part;
    }
  }
  if (length > 0 || count === 0) yield Buffer.concat(held);
}

/** S3's multipart uploads. */
export class S3Uploads implements Uploads {
  constructor(private readonly bucket: Bucket) {}

  async put(path: string, Body: Uint8Array): Promise<void> {
    const { bucket } = this;
    await bucket.call(path, (s3) => s3.putObject({ ...bucket.object(path), ...bucket.settings.encryption, Body }));
  }

  async start(path: string): Promise<Upload> {
    const { bucket } = this;
    const request = { ...bucket.object(path), ...bucket.settings.encryption };
    const { UploadId } = await bucket.call(path, (s3) => s3.createMultipartUpload(request));
    return { path, id: UploadId as string };
  }

  async send({ path, id }: Upload, content: AsyncIterable<Uint8Array>): Promise<string[]> {
    const { bucket } = this;
    const tags: string[] = [];
    let sending: Promise<unknown> | undefined;
    try {
      // One part travels while the next fills.
      for await (const Body of inParts(content, bucket.settings.partSize)) {
        await sending;
        const request = { ...bucket.object(path), UploadId: id, PartNumber: tags.length + 1, Body };
        sending = bucket.call(path, async (s3) => tags.push((await s3.uploadPart(request)).ETag as string));
        sending.catch(() => {});
      }
      await sending;
      return tags;
    } finally {
      // A part that arrives after the upload's cancellation would stay.
      await sending?.catch(() => {});
    }
  }

  async complete({ path, id }: Upload, parts: readonly string[]): Promise<void> {
    const Parts = parts.map((ETag, index) => ({ ETag, PartNumber: index + 1 }));
    const request = { ...this.bucket.object(path), UploadId: id, MultipartUpload: { Parts } };
    await this.bucket.call(path, (s3) => s3.completeMultipartUpload(request));
  }

  async cancel({ path, id }: Upload): Promise<void> {
    await this.bucket.call(path, (s3) =>
      s3.abortMultipartUpload({ ...this.bucket.object(path), UploadId: id }).catch((error) => {
        if (error?.name !== "NoSuchUpload") throw error;
      }),
    );
  }

  /** Publishes what `fill` sends to a new upload, or nothing. */
  async whole(path: string, fill: (upload: Upload) => Promise<string[]>): Promise<void> {
    const upload = await this.start(path);
    try {
      await this.complete(upload, await fill(upload));
    } catch (error) {
      await this.cancel(upload).catch(() => {});
      throw error;
    }
  }

  /** Copies on the server. A single request takes at most 5 GB, so a large object goes in parts. */
  async copy(fromKey: string, length: number, to: string): Promise<void> {
    const { bucket } = this;
    const CopySource = `${bucket.name}/${fromKey.split("/").map(encodeURIComponent).join("/")}`;
    const request = { ...bucket.object(to), CopySource };
    const partSize = Math.max(bucket.settings.partSize * 16, Math.ceil(length / 10_000));
    if (length <= partSize) {
      await bucket.call(to, (s3) => s3.copyObject({ ...request, ...bucket.settings.encryption }));
      return;
    }
    await this.whole(to, async ({ id }) => {
      const tags: string[] = [];
      for (let start = 0; start < length; start += partSize) {
        const CopySourceRange = `bytes=${start}-${Math.min(length, start + partSize) - 1}`;
        const part = { ...request, UploadId: id, PartNumber: tags.length + 1, CopySourceRange };
        tags.push((await bucket.call(to, (s3) => s3.uploadPartCopy(part))).CopyPartResult?.ETag as string);
      }
      return tags;
    });
  }
}
