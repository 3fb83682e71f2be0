import { createCipheriv, createDecipheriv, createHmac, randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import type { Settings } from "../../base/conf/settings.js";
import { codeOf, messageOf, SpindleError } from "../../base/util/errors.js";
import { standaloneSettings } from "./settings.js";

const nonceBytes = 12;
const tagBytes = 16;
/** A master stores a submission whole, and ZooKeeper takes a megabyte at most. */
const maxSealedBytes = 384 * 1024;
const howToMake = "Make one with `export SPINDLE_SECRET=$(openssl rand -hex 32)`";

/** The cluster's shared secret. Each use has a key of its own, so that one that leaks opens nothing else. */
export class ClusterSecret {
  constructor(readonly text: string) {}

  static read(settings: Settings): ClusterSecret {
    const given = process.env.SPINDLE_SECRET?.trim();
    if (given) return new ClusterSecret(given);
    const named =
      settings.read(standaloneSettings, "spark.authenticate.secret.file") || process.env.SPINDLE_SECRET_FILE;
    const file = named || join(homedir(), ".spindle", "secret");
    let text: string;
    try {
      text = readFileSync(file, "utf8").trim();
    } catch (error) {
      if (named || codeOf(error) !== "ENOENT") {
        throw new SpindleError(`Cannot read the cluster's secret in ${file}: ${messageOf(error)}.`);
      }
      throw new SpindleError(
        `A standalone cluster runs any code that it is sent, so its masters, workers and clients share a secret, and there is none here. ${howToMake}, or put it in ${file}. Every machine needs the same one.`,
      );
    }
    if (text === "") throw new SpindleError(`${file} is empty, but must hold the cluster's secret. ${howToMake}.`);
    return new ClusterSecret(text);
  }

  key(use: "link" | "seal" | "store" | "web" | "zookeeper"): Buffer {
    return createHmac("sha256", this.text).update(`spindle standalone ${use}`).digest();
  }

  /** It only lets one look, so a browser may send it where the secret must not go. */
  get webPassword(): string {
    return this.key("web").toString("hex", 0, 16);
  }

  /** Encrypts what only workers need to read, so that it is hidden on the network and in the masters' store. */
  seal(value: object): string {
    const packed = gzipSync(JSON.stringify(value));
    if (packed.length > maxSealedBytes) {
      throw new SpindleError("The arguments and settings are too large. Send large values in a file, with --files.");
    }
    const nonce = randomBytes(nonceBytes);
    const cipher = createCipheriv("aes-256-gcm", this.key("seal"), nonce);
    return Buffer.concat([nonce, cipher.update(packed), cipher.final(), cipher.getAuthTag()]).toString("base64");
  }

  unseal<T>(sealed: string): T {
    const bytes = Buffer.from(sealed, "base64");
    const decipher = createDecipheriv("aes-256-gcm", this.key("seal"), bytes.subarray(0, nonceBytes));
    decipher.setAuthTag(bytes.subarray(-tagBytes));
    const packed = Buffer.concat([decipher.update(bytes.subarray(nonceBytes, -tagBytes)), decipher.final()]);
    return JSON.parse(String(gunzipSync(packed)));
  }
}
