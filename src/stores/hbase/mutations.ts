import { setTimeout as sleep } from "node:timers/promises";
import { type Batches, mapConcurrently, showValue, TaskContext, type TaskEnvironment } from "../../core/internal.js";
import { type Reply, type TableAccess, TableClient } from "./gateway.js";
import { type Bytes, columnBytes, toBytes } from "./names.js";

/** Sets columns, named `family:qualifier`. A scanned row is one. */
export interface Put {
  key: Bytes;
  columns: Readonly<Record<string, Bytes>>;
  /** The cells' version, in milliseconds since 1970. Default: the server's time. */
  timestamp?: number;
}

/** Deletes a whole row, or every version of some families and columns. */
export interface Delete {
  key: Bytes;
  delete: true | readonly string[];
}

export type Mutation = Put | Delete;

/** What the tasks of one save need. Plain data. */
export interface SavePlan {
  readonly access: TableAccess;
  readonly families: readonly string[];
  readonly batchSize: number;
}

const mostBytes = 2 << 20;
const mostCachedNames = 10_000;
/** The first letter of the gateway's own resources. A row with such a name is reached by percent-encoding it. */
const reservedPaths = /^(?=(?:schema|regions|scanner|exists|multiget)$)./;

/** Sends a partition's mutations so that those of one row take effect in order. */
class Mutator {
  private readonly client: TableClient;
  private readonly signal: AbortSignal;
  private readonly encodedNames = new Map<string, string>();
  private puts: object[] = [];
  private readonly putKeys = new Set<string>();
  private deletes: { key: Buffer; columns: Buffer[] }[] = [];
  private bytes = 0;
  private takesBase64: Promise<boolean> | undefined;

  constructor(private readonly plan: SavePlan) {
    const task = TaskContext.get();
    this.client = new TableClient(plan.access, "write");
    this.signal = task.signal;
    task.addTaskCompletionListener(() => this.client.close());
  }

  get isFull(): boolean {
    return this.puts.length + this.deletes.length >= this.plan.batchSize || this.bytes >= mostBytes;
  }

  /** False if the batch must be sent first, because its deletes go before its puts. */
  add(mutation: Mutation): boolean {
    const { columns, timestamp, delete: deleted } = (mutation ?? {}) as Partial<Put & Delete>;
    const isPut = typeof columns === "object" && deleted === undefined && Object.keys(columns ?? {}).length > 0;
    const isDelete = columns === undefined && (deleted === true || (Array.isArray(deleted) && deleted.length > 0));
    if (!isPut && !isDelete) {
      this.refuse(mutation, "is neither { key, columns } nor { key, delete: true or names }, with at least one column");
    }
    const key = toBytes(mutation.key, "a row's key");
    if (key.length === 0) this.refuse(mutation, "has an empty key");
    if (timestamp !== undefined && !(isPut && Number.isSafeInteger(timestamp) && timestamp >= 0)) {
      this.refuse(mutation, "has a timestamp, which must be a put's, in whole milliseconds");
    }
    const encodedKey = key.toString("base64");
    if (isPut) this.addPut(encodedKey, mutation as Put);
    else if (this.putKeys.has(encodedKey)) return false;
    else this.deletes.push({ key, columns: Array.isArray(deleted) ? deleted.map((name) => this.column(name)) : [] });
    return true;
  }

  async send(): Promise<void> {
    const { client, puts, deletes, signal } = this;
    [this.puts, this.deletes, this.bytes] = [[], [], 0];
    this.putKeys.clear();
    if (deletes.length > 0) {
      // The gateway takes deletes only one by one.
      await mapConcurrently(deletes, ({ key, columns }) => this.delete(key, columns));
      // A delete hides what is put in the same millisecond.
      await sleep(2);
    }
    // The rows in the body take the place of the one in the path.
    if (puts.length > 0) await client.request("PUT", "rows", { body: { Row: puts }, signal });
  }

  private addPut(key: string, put: Put): void {
    const Cell: object[] = [];
    for (const name in put.columns) {
      if (!name.includes(":")) this.refuse(put, `has the column ${name}, which must be written family:qualifier`);
      const value = toBytes(put.columns[name], name);
      this.bytes += name.length + value.length;
      Cell.push({ column: this.encodedName(name), timestamp: put.timestamp, $: value.toString("base64") });
    }
    this.puts.push({ key, Cell });
    this.putKeys.add(key);
  }

  private encodedName(name: string): string {
    const known = this.encodedNames.get(name);
    if (known) return known;
    const encoded = this.column(name).toString("base64");
    if (this.encodedNames.size < mostCachedNames) this.encodedNames.set(name, encoded);
    return encoded;
  }

  private column(name: string): Buffer {
    this.client.checkFamily(String(name), this.plan.families);
    return columnBytes(String(name));
  }

  /** A path is read as text with several special characters, so any but the plainest names go in Base64. */
  private async delete(key: Buffer, columns: readonly Buffer[]): Promise<void> {
    const { client, signal } = this;
    const text = (bytes: Buffer): string => bytes.toString("latin1");
    const isPlain = [key, ...columns].every((bytes) => /^\w[\w.:-]*$/.test(text(bytes)));
    if (!isPlain) await this.checkBase64();
    const encode = isPlain ? text : (bytes: Buffer): string => bytes.toString("base64url");
    const row = encode(key).replace(reservedPaths, (letter) => `%${letter.charCodeAt(0).toString(16)}`);
    const path = columns.length > 0 ? `${row}/${columns.map(encode).join(",")}` : row;
    await client.request("DELETE", path, { headers: isPlain ? {} : { Encoding: "b64" }, signal });
  }

  /** An older gateway ignores the header, and would delete the row whose key is the Base64 text. */
  private async checkBase64(): Promise<void> {
    const probe = (Encoding: string, allow: number[]): Promise<Reply> =>
      this.client.request("GET", "spindleprobe", { headers: { Encoding }, allow, signal: this.signal });
    this.takesBase64 ??= probe("b64", [404])
      .then(() => probe("unknown", [400, 404, 500]))
      .then(({ status }) => status === 400 || status === 500);
    if (await this.takesBase64) return;
    this.client.fail(
      "this gateway deletes only keys and columns of letters, digits and _ . : -. Use that of HBase 2.6",
    );
  }

  private refuse(record: unknown, reason: string): never {
    return this.client.fail(`the record ${showValue(record)} ${reason}`);
  }
}

export async function sendMutations(
  plan: SavePlan,
  batches: Batches<Mutation>,
  task: TaskEnvironment,
): Promise<number> {
  const mutator = new Mutator(plan);
  let count = 0;
  for await (const mutations of batches) {
    for (const mutation of mutations) {
      while (!mutator.add(mutation)) await mutator.send();
      if (mutator.isFull) await mutator.send();
    }
    count += mutations.length;
  }
  await mutator.send();
  task.metrics.outputRecords += count;
  return count;
}
