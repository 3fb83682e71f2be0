import type { Socket } from "node:net";
import type { Connection, FieldPacket, PrepareStatementInfo } from "mysql2";
import { asBuffer, codeOf, type Deferred, deferred, SpindleError, toJson } from "../../core/internal.js";
import type { Address } from "./address.js";
import { type Column, type Dialect, groupKeys, type Link, utcText } from "./dialect.js";
import { createStaging, move, quote } from "./mysql-moves.js";

// Type codes of the wire protocol.
const bigintType = 8;
const numberTypes = [0, 1, 2, 3, 4, 5, bigintType, 9, 246];
const dateTypes = [7, 10, 12, 14];

// Without a strict mode the server cuts values to fit. It would also hang up on a task that reads slowly.
const sessionSettings =
  "SET autocommit = 1, net_write_timeout = 86400, wait_timeout = 86400, " +
  "sql_mode = CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES')";

type Values = Parameters<Connection["execute"]>[1];

const unsignedFlag = 32;
const binaryCharacterSet = 63;
/** By type code: when signed, and when not. */
const sqlTypes: Readonly<Record<number, readonly string[]>> = {
  1: ["tinyint", "smallint"],
  2: ["smallint", "int"],
  3: ["int", "bigint"],
  4: ["float"],
  5: ["double"],
  7: ["timestamp"],
  8: ["bigint", "decimal(20,0)"],
  9: ["int"],
  10: ["date"],
  12: ["timestamp_ntz"],
  13: ["smallint"],
};

function sqlTypeOf({
  columnType = -1,
  columnLength = 0,
  decimals,
  flags,
  characterSet,
}: FieldPacket): string | undefined {
  const isUnsigned = ((flags as number) & unsignedFlag) !== 0;
  if ((columnType === 1 || columnType === 16) && columnLength === 1) return "boolean";
  // The length of a decimal counts its sign and its point.
  if (columnType === 246) return `decimal(${columnLength - Number(!isUnsigned) - Math.sign(decimals)},${decimals})`;
  if (columnType === 15 || columnType === 16 || (columnType >= 249 && columnType <= 254)) {
    return characterSet === binaryCharacterSet ? "binary" : "string";
  }
  return sqlTypes[columnType]?.at(isUnsigned ? -1 : 0);
}

function toColumn(field: FieldPacket): Column {
  const { name, columnType = -1 } = field;
  return {
    name,
    sqlType: sqlTypeOf(field),
    kind: numberTypes.includes(columnType) ? "number" : dateTypes.includes(columnType) ? "date" : "other",
  };
}

/** The driver gives a BIGINT as its digits. */
function withBigints(rows: unknown[][], fields: readonly FieldPacket[]): unknown[][] {
  for (const [index, { columnType }] of fields.entries()) {
    if (columnType !== bigintType) continue;
    for (const row of rows) if (row[index] !== null) row[index] = BigInt(row[index] as string);
  }
  return rows;
}

class MysqlLink implements Link {
  /** Set once the connection is of no more use. */
  private failure: unknown;
  /** Ends the wait for the statement in progress, which the driver does not always do. */
  private interrupt: (error: unknown) => void = () => {};

  constructor(private readonly connection: Connection) {
    connection.on("error", (error) => this.fail(error));
  }

  wait<R>(start: (done: (error: unknown, result?: R) => void) => void): Promise<R> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.interrupt = reject;
      start((error, result) => (error ? reject(error) : resolve(result as R)));
    });
  }

  run(sql: string, values: readonly unknown[]): Promise<unknown[][]> {
    return this.wait((done) => {
      const callback = (error: unknown, rows: unknown, fields?: FieldPacket[]): void =>
        done(error, Array.isArray(rows) && fields ? withBigints(rows, fields) : []);
      if (values.length === 0) this.connection.query(sql, callback);
      else this.connection.execute(sql, values as Values, callback);
    });
  }

  async columnsOf(sql: string, values: readonly unknown[]): Promise<Column[]> {
    const statement = await this.wait<PrepareStatementInfo>((done) => this.connection.prepare(sql, done));
    const { columns, parameters } = statement as unknown as { columns: FieldPacket[]; parameters: unknown[] };
    if (parameters.length === values.length) return columns.map(toColumn);
    throw new SpindleError(`the query has ${parameters.length} parameters (?), but must have ${values.length}`);
  }

  async *stream(sql: string, values: readonly unknown[], size: number): AsyncGenerator<unknown[][]> {
    let rows: unknown[][] = [];
    let fields: FieldPacket[] = [];
    let hasEnded = false;
    let ready: Deferred<void> = deferred();
    this.interrupt = () => ready.resolve();
    if (this.failure) throw this.failure;
    this.connection
      .execute(sql, values as Values)
      .on("fields", (found: FieldPacket[]) => {
        fields = found ?? fields;
      })
      .on("result", (row: unknown) => {
        if (rows.push(row as unknown[]) < size) return;
        this.connection.pause();
        ready.resolve();
      })
      .on("error", (error) => this.fail(error))
      .on("end", () => {
        hasEnded = true;
        ready.resolve();
      });
    for (let isLast = false; !isLast; ) {
      await ready.promise;
      if (this.failure) throw this.failure;
      const batch = rows;
      rows = [];
      isLast = hasEnded;
      yield withBigints(batch, fields);
      ready = deferred();
      if (this.failure || hasEnded) ready.resolve();
      this.connection.resume();
    }
  }

  async close(): Promise<void> {
    const { stream } = this.connection as unknown as { stream: Socket };
    this.fail(new SpindleError("the connection was closed"));
    // An idle connection says goodbye at once, which keeps a warning out of the server's log.
    this.connection.end(() => {});
    await new Promise(setImmediate);
    stream.destroy();
  }

  private fail(error: unknown): void {
    this.failure ??= error;
    this.interrupt(this.failure);
  }
}

async function connect(driver: unknown, address: Address, useTls: boolean): Promise<Link> {
  const { host, port, user, password, database, tls, driverOptions } = address;
  const verification = { rejectUnauthorized: tls.startsWith("verify"), verifyIdentity: tls === "verify-full" };
  const ownTls = driverOptions?.ssl;
  const connection = (driver as typeof import("mysql2")).createConnection({
    ...{ host, port, user, password, database, connectTimeout: address.connectTimeoutMs },
    // Batches differ in size, and the server limits the statements that all clients may keep.
    maxPreparedStatements: 8,
    enableKeepAlive: true,
    ...driverOptions,
    ssl: useTls ? (typeof ownTls === "string" ? ownTls : { ...verification, ...(ownTls as object) }) : undefined,
    ...{ rowsAsArray: true, supportBigNumbers: true, bigNumberStrings: true, decimalNumbers: false },
    ...{ dateStrings: true, jsonStrings: true, charset: "utf8mb4" },
  });
  const link = new MysqlLink(connection);
  try {
    await link.wait((done) => connection.connect(done));
    // A server knows zones by name only if their tables were loaded.
    const zone = connection.escape(address.timeZone === "UTC" ? "+00:00" : address.timeZone);
    await link.run(address.timeZone === "server" ? sessionSettings : `${sessionSettings}, time_zone = ${zone}`, []);
    return link;
  } catch (error) {
    await link.close();
    throw error;
  }
}

export const mysql: Dialect = {
  title: "MySQL",
  packageName: "mysql2",
  connect,
  lacksTls: (error) => codeOf(error) === "HANDSHAKE_NO_SSL_SUPPORT",
  quote,
  boundedQuery: (sql) => sql,

  toParameter(value, { timeZone }, column) {
    if (typeof value === "number" && !Number.isFinite(value)) throw new RangeError("MySQL has no such number");
    if (typeof value !== "object" || value === null) return value;
    if (value instanceof Date) {
      if (timeZone === "UTC" || (column && column.sqlType !== "timestamp")) return utcText(value);
      throw new SpindleError("MySQL would take a Date's UTC to be in the sessionTimeZone, so give text in that zone");
    }
    return value instanceof Uint8Array ? asBuffer(value) : toJson(value);
  },

  async uniqueKeys(run, table) {
    const rows = await run(`SHOW INDEX FROM ${table} WHERE Non_unique = 0`, []);
    return groupKeys(rows.map(([, , index, , column]) => [index, column]));
  },

  createStaging,
  move,
};
