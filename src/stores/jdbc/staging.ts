import { type Batches, messageOf, SpindleError, showValue, type TaskEnvironment } from "../../core/internal.js";
import { attemptColumn, type Column, type Dialect, positionColumn } from "./dialect.js";
import { dialectOf, type Server, Session } from "./session.js";

/** What the tasks of one `writeTable` need. Plain data. */
export interface StagingPlan {
  readonly server: Server;
  readonly purpose: string;
  /** Quoted. */
  readonly staging: string;
  readonly columns: readonly Column[];
  /** True if the user chose the columns. Otherwise they are all of the table's, and the records' fields choose. */
  readonly isChosen: boolean;
  readonly batchSize: number;
}

export interface Staged {
  readonly attempt: number;
  readonly rows: number;
  /** The columns that any record named. */
  readonly names: readonly string[];
}

/** Both protocols count a statement's values in 16 bits. */
const mostValues = 65_535;
/** Well below the smallest default of MySQL's `max_allowed_packet`. */
const mostBytes = 1 << 20;
const positionsPerPartition = 2 ** 36;

/** Gathers records into the values of one INSERT. */
class Batch {
  /** The columns so far. They grow only while the batch is empty. */
  readonly columns: Column[];
  private readonly names: Set<string>;
  private readonly dialect: Dialect;
  private values: unknown[] = [];
  private bytes = 0;
  private statement = { rows: 0, width: 0, sql: "" };
  rows = 0;

  constructor(
    private readonly plan: StagingPlan,
    private readonly attempt: number,
  ) {
    this.dialect = dialectOf(plan.server);
    this.columns = plan.isChosen ? [...plan.columns] : [];
    this.names = new Set(this.columns.map(({ name }) => name));
  }

  get isFull(): boolean {
    const nextCount = this.values.length + this.columns.length + 1;
    return this.rows >= this.plan.batchSize || this.bytes >= mostBytes || nextCount > mostValues;
  }

  /** False if the record has a field that `widen` must add first. */
  fits(record: unknown): boolean {
    const { isChosen } = this.plan;
    const isArray = Array.isArray(record);
    if (typeof record !== "object" || record === null || record instanceof Map || (isArray && !isChosen)) {
      this.refuse(record, "a row is an object, or an array if the option columns is given");
    }
    if (isArray && record.length !== this.columns.length) {
      this.refuse(record, `the option columns names ${this.columns.length}`);
    }
    if (isChosen) return true;
    let hasFields = false;
    for (const name in record) {
      if (!this.names.has(name)) return false;
      hasFields = true;
    }
    return hasFields || this.refuse(record, "it has no fields");
  }

  widen(record: object): void {
    for (const name in record) {
      if (this.names.has(name)) continue;
      const column = this.plan.columns.find((each) => each.name === name);
      if (!column) {
        const known = this.plan.columns.map((each) => each.name).join(", ");
        this.refuse(record, `there is no column ${name}, only ${known}. The option columns leaves fields out`);
      }
      this.names.add(name);
      this.columns.push(column);
    }
  }

  add(record: object, position: number): void {
    const { columns, values } = this;
    const isArray = Array.isArray(record);
    values.push(position);
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index];
      const value = isArray ? record[index] : (record as Record<string, unknown>)[column.name];
      const parameter = this.toParameter(value, column, record);
      this.bytes += typeof parameter === "string" || parameter instanceof Uint8Array ? parameter.length : 8;
      values.push(parameter);
    }
    this.rows++;
  }

  /** Empties the batch. */
  take(): [sql: string, values: unknown[]] {
    const { rows, columns, values } = this;
    if (this.statement.rows !== rows || this.statement.width !== columns.length) {
      const names = [attemptColumn, positionColumn, ...columns.map(({ name }) => this.dialect.quote(name))];
      const tuples = new Array(rows).fill(`(${this.attempt},?${",?".repeat(columns.length)})`);
      const sql = `INSERT INTO ${this.plan.staging} (${names.join(", ")}) VALUES ${tuples.join(",")}`;
      this.statement = { rows, width: columns.length, sql };
    }
    this.values = [];
    this.rows = 0;
    this.bytes = 0;
    return [this.statement.sql, values];
  }

  private toParameter(value: unknown, column: Column, record: object): unknown {
    // A record without the field still inherits `constructor` and the like.
    if (value === undefined || (typeof value === "function" && !Object.hasOwn(record, column.name))) return null;
    try {
      if (typeof value === "function" || typeof value === "symbol") throw new TypeError(`it is a ${typeof value}`);
      return this.dialect.toParameter(value, this.plan.server.address, column);
    } catch (error) {
      return this.refuse(record, `${column.name} is ${showValue(value)}, and ${messageOf(error)}`);
    }
  }

  private refuse(record: unknown, reason: string): never {
    throw new SpindleError(`Cannot ${this.plan.purpose} with the record ${showValue(record)}: ${reason}.`);
  }
}

/** Inserts one attempt's records into the staging table, marked as that attempt's. */
export async function stageRows(plan: StagingPlan, batches: Batches<unknown>, task: TaskEnvironment): Promise<Staged> {
  const batch = new Batch(plan, task.taskAttemptId);
  const firstPosition = task.partitionId * positionsPerPartition;
  let session: Session | undefined;
  let inserting: Promise<unknown> | undefined;
  let rows = 0;
  // The server inserts one batch while the next is gathered.
  async function send(): Promise<void> {
    session ??= await Session.forTask(plan.server, plan.purpose);
    await inserting;
    task.poll();
    inserting = session.run(...batch.take());
    inserting.catch(() => {});
  }
  for await (const records of batches) {
    for (const record of records) {
      if (!batch.fits(record)) {
        if (batch.rows > 0) await send();
        batch.widen(record as object);
      }
      batch.add(record as object, firstPosition + rows++);
      if (batch.isFull) await send();
    }
  }
  if (batch.rows > 0) await send();
  await inserting;
  // An open connection would look like work that the task has left unfinished.
  await session?.close();
  task.metrics.outputRecords += rows;
  return { attempt: task.taskAttemptId, rows, names: batch.columns.map(({ name }) => name) };
}
