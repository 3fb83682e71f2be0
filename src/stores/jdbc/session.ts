import {
  codeOf,
  loadPackageFile,
  locateOptionalPackage,
  messageOf,
  SpindleError,
  TaskContext,
} from "../../core/internal.js";
import { isName } from "../options.js";
import { type Address, type Database, describe, parseAddress } from "./address.js";
import type { Column, Dialect, Link } from "./dialect.js";
import { mysql } from "./mysql.js";
import { postgresql } from "./postgresql.js";

/** `"orders"`, `"shop.orders"`, or the parts apart if one has a dot in it. Names are quoted, so their case counts. */
export type TableName = string | readonly string[];

/** All that any process needs to connect. Plain data. */
export interface Server {
  readonly address: Address;
  /** The driver's main file on the application's driver, from where executors copy the package. */
  readonly driverFile: string;
}

export function dialectOf({ address }: Pick<Server, "address">): Dialect {
  return address.product === "mysql" ? mysql : postgresql;
}

export function locateServer(database: Database): Server {
  const address = parseAddress(database);
  const { packageName, title } = dialectOf({ address });
  return { address, driverFile: locateOptionalPackage(packageName, title) };
}

export function tableParts(table: TableName): readonly string[] {
  const parts = typeof table === "string" ? table.split(".") : table;
  if (Array.isArray(parts) && parts.length > 0 && parts.every(isName)) return parts;
  throw new SpindleError('A table is named as "TABLE", "SCHEMA.TABLE" or ["SCHEMA", "TABLE"].');
}

/** Keeps no reference to `error`: drivers attach the statement, its values and their settings. */
function plainError(lead: string, error: unknown): SpindleError {
  const { detail } = error as { detail?: unknown };
  const code = codeOf(error);
  const reason = (messageOf(error) || code || "no reason given").replace(/\.$/, "");
  const message = `${lead}: ${reason}.${typeof detail === "string" ? ` ${detail}` : ""}`;
  return Object.assign(new SpindleError(message), { code });
}

/** A connection whose errors say what was being done, and where. */
export class Session {
  private closing: Promise<void> | undefined;

  private constructor(
    private readonly link: Link,
    private readonly lead: string,
  ) {}

  /** `purpose` completes "Cannot ...". */
  static async open(server: Server, purpose: string): Promise<Session> {
    const { address } = server;
    const dialect = dialectOf(server);
    const driver = loadPackageFile(server.driverFile);
    const mayBePlain = address.tls === "prefer" && !address.driverOptions?.ssl;
    try {
      const link = await dialect.connect(driver, address, address.tls !== "disable").catch((error) => {
        if (mayBePlain && dialect.lacksTls(error)) return dialect.connect(driver, address, false);
        throw error;
      });
      return new Session(link, `Cannot ${purpose} at ${describe(address)}`);
    } catch (error) {
      throw plainError(`Cannot connect to ${describe(address)}`, error);
    }
  }

  /** Closed when the running task ends or is killed. */
  static async forTask(server: Server, purpose: string): Promise<Session> {
    const task = TaskContext.get();
    const session = await Session.open(server, purpose);
    task.addTaskCompletionListener(() => session.close());
    task.signal.addEventListener("abort", () => session.close());
    task.signal.throwIfAborted();
    return session;
  }

  static async use<R>(server: Server, purpose: string, work: (session: Session) => Promise<R>): Promise<R> {
    const session = await Session.open(server, purpose);
    try {
      return await work(session);
    } finally {
      await session.close();
    }
  }

  readonly run = (sql: string, values: readonly unknown[] = []): Promise<unknown[][]> =>
    this.link.run(sql, values).catch((error) => this.fail(error));

  /** Fails if two have the same name, since a row could hold only one of them. */
  async columnsOf(sql: string, values: readonly unknown[] = []): Promise<Column[]> {
    const columns = await this.link.columnsOf(sql, values).catch((error) => this.fail(error));
    const names = columns.map(({ name }) => name);
    const unfit = names.find((name, index) => names.indexOf(name) !== index || name === "__proto__");
    if (unfit !== undefined) this.fail(`a row cannot have a second field named ${unfit}. Rename the column with AS`);
    return columns;
  }

  async *stream(sql: string, values: readonly unknown[], size: number): AsyncGenerator<unknown[][]> {
    try {
      yield* this.link.stream(sql, values, size);
    } catch (error) {
      this.fail(error);
    }
  }

  close(): Promise<void> {
    this.closing ??= this.link.close();
    return this.closing;
  }

  fail(reason: unknown): never {
    throw plainError(this.lead, reason);
  }
}
