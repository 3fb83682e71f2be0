import { createDecipheriv } from "node:crypto";
import type { HadoopConfiguration } from "../../hadoop/configuration.js";
import { type HadoopHttp, readReply } from "../../hadoop/http.js";
import { AuthenticationError } from "../../hadoop/http-errors.js";
import { Kms } from "../../hadoop/kms.js";
import { FileError } from "../file-error.js";
import { pathOf, rootOf } from "../path.js";
import type { NameNodes } from "./name-nodes.js";
import { isUnknownOperation, Refusal } from "./refusal.js";
import type { Transfer } from "./transfers.js";

const blockBytes = 16;

/** Reads a `FileEncryptionInfoProto`. */
async function decodeEncryption(data: Buffer) {
  const { bytes, decoder, encode, int32, message, required, string } = await import("../../hadoop/ipc/protobuf.js");
  const encryption = message({
    suite: required(1, int32),
    key: required(3, bytes),
    iv: required(4, bytes),
    zoneKey: required(5, string),
    zoneKeyVersion: required(6, string),
  });
  return decoder(encode(bytes, data))(encryption);
}

/** Decrypts a file's bytes from `offset` on. */
export function decrypter(algorithm: string, key: Buffer, iv: Buffer, offset: number): (bytes: Uint8Array) => Buffer {
  const counter = BigInt.asUintN(128, BigInt(`0x${iv.toString("hex")}`) + BigInt(Math.floor(offset / blockBytes)));
  const decipher = createDecipheriv(algorithm, key, Buffer.from(counter.toString(16).padStart(32, "0"), "hex"));
  decipher.update(Buffer.alloc(offset % blockBytes));
  return (bytes) => decipher.update(bytes);
}

/**
 * A DataNode encrypts and decrypts for WebHDFS, with keys that it asks for in its own name. Many sites deny it those,
 * and then a reader fetches the stored bytes and decrypts them with the user's own rights.
 */
export class EncryptionZones {
  private found: Kms | undefined;

  constructor(
    private readonly root: string,
    private readonly nameNodes: NameNodes,
    private readonly configuration: HadoopConfiguration,
    private readonly http: HadoopHttp,
  ) {}

  /** As in Hadoop, the NameNode's word counts before that of the site files. */
  async keyServer(): Promise<Kms | undefined> {
    if (this.found) return this.found;
    const reply = await this.nameNodes
      .call<{ FsServerDefaults?: { keyProviderUri?: string } }>("GET", this.root, { op: "GETSERVERDEFAULTS" })
      .catch((error) => (isUnknownOperation(error) ? undefined : Promise.reject(error)));
    const uri =
      reply?.FsServerDefaults?.keyProviderUri ||
      (this.configuration.get("hadoop.security.key.provider.path") ??
        this.configuration.get("dfs.encryption.key.provider.uri"));
    this.found = uri?.startsWith("kms:") ? new Kms(uri, this.http) : undefined;
    return this.found;
  }

  /** As `Transfer.download`. `checkUnchanged` throws if another file, with another key, has taken the path. */
  async *download(
    transfer: Transfer,
    path: string,
    { offset, length }: { offset: number; length?: number },
    checkUnchanged: () => Promise<void>,
  ): AsyncGenerator<Uint8Array> {
    let decrypt: (bytes: Uint8Array) => Buffer;
    try {
      return yield* transfer.download(path, offset, length);
    } catch (error) {
      if (!(error instanceof Refusal && error.isAboutKeys)) throw error;
      decrypt = await this.decrypterOf(path, offset, error);
    }
    let isChecked = false;
    for await (const chunk of transfer.download(`${rootOf(path)}.reserved/raw${pathOf(path)}`, offset, length)) {
      if (!isChecked) await checkUnchanged();
      isChecked = true;
      yield decrypt(chunk);
    }
  }

  private async decrypterOf(path: string, offset: number, refusal: Refusal): Promise<(bytes: Uint8Array) => Buffer> {
    const query = { op: "OPEN", length: 1 };
    const { reply } = await this.nameNodes.send("GET", path, query, { "X-Hadoop-Accept-EZ": "true" });
    const header = (await readReply(reply)).headers["x-hadoop-feinfo"];
    const kms = header && (await this.keyServer());
    if (!kms) throw refusal;
    const encryption = await decodeEncryption(Buffer.from(header, "base64"));
    const key = await kms.unseal(encryption).catch((error) => {
      throw error instanceof AuthenticationError ? new FileError("EACCES", path, error.message) : error;
    });
    const algorithm = { 2: `aes-${8 * key.length}-ctr`, 3: "sm4-ctr" }[encryption.suite];
    if (!algorithm) throw new FileError("EIO", path, "it is encrypted with a cipher other than AES and SM4");
    return decrypter(algorithm, key, encryption.iv, offset);
  }
}
