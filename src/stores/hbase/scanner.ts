import { entryOf, log, messageOf, type TaskContext } from "../../core/internal.js";
import { type TableAccess, TableClient } from "./gateway.js";
import { columnBytes, columnName } from "./names.js";
import { statelessRows, type WireRow } from "./stateless.js";

/** The newest value of each of a row's columns, by `family:qualifier`. */
export interface HBaseRow {
  key: Buffer;
  columns: Record<string, Buffer>;
}

export interface Scan {
  readonly access: TableAccess;
  /** In Base64, like everything that the gateway takes. Empty for no limit. */
  readonly startRow: string;
  readonly endRow: string;
  readonly columns: readonly string[] | undefined;
  readonly batchSize: number;
  readonly isStateless: boolean;
}

/** One scanner at a time on the gateway, which holds it until it is deleted. */
class Scanner {
  private readonly client: TableClient;
  private path: string | undefined;
  /** Set once the gateway has refused or forgotten a scanner. */
  isStateless: boolean;

  constructor(
    private readonly scan: Scan,
    private readonly task: TaskContext,
  ) {
    this.client = new TableClient(scan.access, "scan");
    this.isStateless = scan.isStateless;
    // The consumer may fail or stop without finishing the generator.
    task.addTaskCompletionListener(() => this.close().finally(() => this.client.close()));
  }

  /** A row that is cut by the end of a reply comes in several pieces. */
  async *pieces(startRow: string): AsyncGenerator<WireRow[]> {
    const { client, scan } = this;
    if (this.isStateless) {
      const range = [startRow, scan.endRow].map((key) => Buffer.from(key, "base64"));
      return yield* statelessRows(client, range, scan.columns, this.task.signal);
    }
    const column = scan.columns?.map((name) => columnBytes(name).toString("base64"));
    const body = { startRow, endRow: scan.endRow, column, batch: scan.batchSize, maxVersions: 1, cacheBlocks: false };
    // Not cancelled with the task, or the scanner's name would be lost. Behind a proxy, only that name is of use.
    const opened = await client.request("POST", "scanner", { body, allow: [403, 405] });
    if (opened.status >= 300) return this.giveUp("refuses to open a scanner, as one does that is read-only");
    const { location } = opened.headers;
    this.path = /scanner\/\w+$/.exec(location ?? "")?.[0] ?? client.fail("the gateway named no scanner");
    for (;;) {
      const reply = await client.request("GET", this.path, { signal: this.task.signal, allow: [404, 410] });
      if (reply.status >= 300)
        return await this.giveUp("does not know its scanner, as when requests reach several in turn");
      if (reply.status === 204) return await this.close();
      yield client.arrayIn<WireRow>(reply, "Row");
    }
  }

  fail(reason: string): never {
    return this.client.fail(reason);
  }

  private giveUp(reason: string): Promise<void> {
    log.warn(`The HBase gateway ${reason}. The scan goes on without one, as with the option stateless.`);
    this.isStateless = true;
    return this.close();
  }

  private async close(): Promise<void> {
    const { path } = this;
    this.path = undefined;
    if (path === undefined) return;
    await this.client
      .request("DELETE", path, { allow: [404, 410] })
      .catch((error) => log.warn(`A scanner is left open until it expires. ${messageOf(error)}`));
  }
}

/**
 * When a region server fails, the gateway logs the error and reports the end of the rows. So an end counts only once
 * another scanner, started at the last row, has found that row and no other. A stateless scan breaks its reply off instead.
 */
export async function* scanRows(scan: Scan, task: TaskContext): AsyncGenerator<HBaseRow> {
  const scanner = new Scanner(scan, task);
  const names = new Map<string, string>();
  let lastKey: string | undefined;
  let row: HBaseRow | undefined;
  for (let isConfirmed = false; !isConfirmed; ) {
    const [startKey, { isStateless }] = [lastKey, scanner];
    row = undefined;
    for await (const pieces of scanner.pieces(startKey ?? scan.startRow)) {
      names.clear();
      for (const { key, Cell } of pieces) {
        if (!row || key !== lastKey) {
          if (row) yield row;
          row = { key: Buffer.from(key, "base64"), columns: {} };
          lastKey = key;
        }
        for (const { column, $ = "" } of Cell) {
          const name = names.get(column) ?? entryOf(names, column, () => columnName(Buffer.from(column, "base64")));
          row.columns[name] = Buffer.from($, "base64");
        }
      }
    }
    // The last row may be incomplete, so the other kind of scan starts with it.
    if (scanner.isStateless !== isStateless) continue;
    if (startKey !== undefined && !row) scanner.fail("the scan broke off, or its last row was deleted meanwhile");
    isConfirmed = isStateless || lastKey === startKey;
  }
  if (row) yield row;
}
