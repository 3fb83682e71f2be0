import type { S3 } from "@aws-sdk/client-s3";
import { codeOf, messageOf } from "../../../base/util/errors.js";
import { FileError } from "../file-error.js";
import { pathOf } from "../path.js";
import type { BucketSettings } from "./settings.js";

export type Sdk = typeof import("@aws-sdk/client-s3");

const keysAdvice = "check fs.s3a.access.key and fs.s3a.secret.key, and what they may do";

/** One bucket's client, with errors like those of other file systems. */
export class Bucket {
  readonly client: S3;

  constructor(
    sdk: Sdk,
    readonly name: string,
    readonly settings: BucketSettings,
  ) {
    this.client = new sdk.S3(settings.client);
  }

  /** How requests name the object at `path`. */
  object(path: string): { Bucket: string; Key: string } {
    return { Bucket: this.name, Key: pathOf(path).slice(1) };
  }

  async call<R>(path: string, request: (client: S3) => Promise<R>): Promise<R> {
    try {
      return await request(this.client);
    } catch (error) {
      throw this.translate(path, error);
    }
  }

  /** The result keeps no reference to `error`, which holds the signed request. */
  translate(path: string, error: unknown): FileError {
    const { name, $metadata } = error as { name?: string; $metadata?: { httpStatusCode?: number } };
    const status = $metadata?.httpStatusCode;
    const { server } = this.settings;
    const said = `${name}: ${messageOf(error).split("\n")[0].replace(/\.$/, "")}`;
    if (name === "NoSuchBucket") return new FileError("ENXIO", path, `${server} has no bucket ${this.name}`);
    if (name === "NoSuchKey" || name === "NotFound") return new FileError("ENOENT", path);
    if (name === "CredentialsProviderError") return new FileError("EACCES", path, `no credentials; ${keysAdvice}`);
    // The reply to a HEAD has no body to say why.
    const reason = messageOf(error) === "UnknownError" ? `status ${status}` : said;
    if (status === 401 || status === 403) return new FileError("EACCES", path, `${reason}; ${keysAdvice}`);
    if (status === 412) return new FileError("ESTALE", path, "it was replaced while it was in use");
    if (status === 416) return new FileError("ERANGE", path, reason);
    if (status) return new FileError("EIO", path, `${server} answered ${reason}`);
    const code = codeOf(error) ?? "ECONNRESET";
    return new FileError(code, path, `no answer from ${server}: ${messageOf(error) || code}; check fs.s3a.endpoint`);
  }
}
