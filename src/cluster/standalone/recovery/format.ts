import { createHmac } from "node:crypto";
import { SpindleError } from "../../../base/util/errors.js";
import type { ApplicationRecord, StoredState, WorkerRecord } from "../records.js";
import type { ClusterSecret } from "../secret.js";

const version = 1;

/**
 * A stored record is the line `spindle-master VERSION SIGNATURE`, and then JSON. The signature keeps whoever can write
 * to the store, but lacks the secret, from having the cluster run something.
 */
export class RecordFormat {
  constructor(private readonly secret: ClusterSecret) {}

  encode(record: WorkerRecord | ApplicationRecord): Buffer {
    const text = `${JSON.stringify(record)}\n`;
    return Buffer.from(`spindle-master ${version} ${this.sign(text)}\n${text}`);
  }

  decodeAll(records: ReadonlyMap<string, Buffer>, place: string): StoredState {
    const state: StoredState = { workers: [], applications: [] };
    for (const [name, bytes] of records) {
      const [, stored, signature, text] = /^spindle-master (\d+) (\S+)\n(.*)$/s.exec(String(bytes)) ?? [];
      if (Number(stored) > version) {
        throw new SpindleError(
          `${name} in ${place} has version ${stored}, and this Spindle reads up to ${version}. Upgrade this master.`,
        );
      }
      if (text === undefined || signature !== this.sign(text)) {
        throw new SpindleError(
          `${name} in ${place} is damaged, or was stored under another secret. Use that secret, or start afresh in another place.`,
        );
      }
      const record = JSON.parse(text);
      ("run" in record ? state.workers : state.applications).push(record);
    }
    return state;
  }

  private sign(text: string): string {
    return createHmac("sha256", this.secret.key("store")).update(text).digest("hex");
  }
}
