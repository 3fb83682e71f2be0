import { randomBytes } from "node:crypto";
import {
  type ActionOptions,
  act,
  checkChoice,
  checkOptions,
  codeOf,
  log,
  messageOf,
  type PartitionAction,
  type RDD,
  SpindleError,
} from "../../core/internal.js";
import { checkCounts, checkNames } from "../options.js";
import type { Database } from "./address.js";
import { attemptColumn, type Dialect } from "./dialect.js";
import { dialectOf, locateServer, type Server, Session, type TableName, tableParts } from "./session.js";
import { type Staged, type StagingPlan, stageRows } from "./staging.js";

export interface WriteTableOptions extends ActionOptions {
  /** `upsert` updates the row that has the same key, if there is one. Default: `insert`. */
  mode?: "insert" | "upsert";
  /** The unique key of an upsert. Default: the first that is among the written columns, starting with the primary key. */
  key?: readonly string[];
  /** The fields to write, or the names of an array's items. Default: every field that a record has. */
  columns?: readonly string[];
  /** The most rows in one statement. Default: 1000. */
  batchSize?: number;
  /** Partitions are merged down to this many, and each has one connection. Default: 8. */
  maxConnections?: number;
  /** Where the staging table is made. Default: beside the table. */
  stagingSchema?: string;
}

export interface RowWriteOptions extends WriteTableOptions {
  /** Deletes the table's rows in the transaction that adds the new ones. */
  replaces?: boolean;
}

const deniedCodes = ["42501", "ER_TABLEACCESS_DENIED_ERROR", "ER_DBACCESS_DENIED_ERROR"];

/**
 * One `writeTable`. Tasks insert into a staging table, and the driver moves the rows of the attempts that the scheduler
 * accepted. So it does not matter how far any other attempt got, or whether it saw the same records.
 */
class TableWrite {
  private readonly dialect: Dialect;
  private readonly purpose: string;
  private readonly table: string;
  private readonly staging: string;
  private keys: string[][] = [];
  private isStaging = false;

  constructor(
    private readonly server: Server,
    parts: readonly string[],
    private readonly options: RowWriteOptions,
  ) {
    this.dialect = dialectOf(server);
    this.purpose = `write ${parts.join(".")}`;
    const { quote } = this.dialect;
    const schema = options.stagingSchema === undefined ? parts.slice(0, -1) : [options.stagingSchema];
    this.table = parts.map(quote).join(".");
    this.staging = [...schema, `_spindle_staging_${randomBytes(8).toString("hex")}`].map(quote).join(".");
  }

  begin(): Promise<StagingPlan> {
    const { server, purpose, table, staging, dialect, options } = this;
    return Session.use(server, purpose, async (session) => {
      const chosen = options.columns?.map(dialect.quote).join(", ");
      const found = await session.columnsOf(`SELECT ${chosen ?? "*"} FROM ${table}`);
      const columns = found.map((column, index) => ({ ...column, name: options.columns?.[index] ?? column.name }));
      const names = columns.map(({ name }) => name);
      if (options.mode === "upsert") {
        this.keys = await dialect.uniqueKeys(session.run, table);
        this.chooseKey(session, names);
      }
      const create = await dialect.createStaging(session.run, { table, staging, columns: names.map(dialect.quote) });
      await session.run(create).catch((error) => {
        if (!deniedCodes.includes(codeOf(error) ?? ""))
          throw new SpindleError(`${messageOf(error)} That was in making the staging table.`);
        const advice = "Rows go through a staging table: allow the user to create and drop one, or set stagingSchema.";
        throw new SpindleError(`${messageOf(error)} ${advice}`);
      });
      this.isStaging = true;
      return {
        server,
        purpose,
        staging,
        columns,
        isChosen: chosen !== undefined,
        batchSize: options.batchSize ?? 1000,
      };
    });
  }

  async commit(accepted: readonly Staged[]): Promise<number> {
    const { table, staging, dialect } = this;
    const total = accepted.reduce((sum, { rows }) => sum + rows, 0);
    const clear = this.options.replaces ? `DELETE FROM ${table}` : undefined;
    if (total === 0 && clear) await Session.use(this.server, this.purpose, (session) => session.run(clear));
    if (total === 0) return 0;
    const names = [...new Set(accepted.flatMap((staged) => staged.names))];
    const columns = names.map(dialect.quote);
    const condition = `${attemptColumn} IN (${accepted.map(({ attempt }) => attempt).join(", ")})`;
    return Session.use(this.server, this.purpose, async (session) => {
      const key = this.options.mode === "upsert" ? this.chooseKey(session, names).map(dialect.quote) : undefined;
      const move = await dialect.move(session.run, { table, staging, columns, condition, key });
      await session.run("BEGIN");
      // A server that crashed or failed over in mid-job may have lost staged rows.
      const [[count]] = await session.run(`SELECT COUNT(*) FROM ${staging} WHERE ${condition}`);
      if (Number(count) !== total) session.fail(`the server kept ${count} of ${total} staged rows. Run the job again`);
      if (clear) await session.run(clear);
      await session.run(move);
      this.options.signal?.throwIfAborted();
      await session.run("COMMIT").catch((error) => {
        const advice =
          "If the connection was lost, the table has either all of the rows or none: look before you retry.";
        throw new SpindleError(`${messageOf(error)} ${advice}`);
      });
      return total;
    });
  }

  /** Never rejects, so that it cannot hide how the write ended. */
  async cleanUp(): Promise<void> {
    if (!this.isStaging) return;
    const drop = (session: Session): Promise<unknown> => session.run(`DROP TABLE IF EXISTS ${this.staging}`);
    await Session.use(this.server, `drop ${this.staging}`, drop).catch((error) =>
      log.warn(`The staging table ${this.staging} is left behind. ${messageOf(error)}`),
    );
  }

  private chooseKey(session: Session, written: readonly string[]): string[] {
    const { key } = this.options;
    const isAmong = (names: readonly string[], all: readonly string[]): boolean =>
      names.every((name) => all.includes(name));
    const chosen = this.keys.find(
      (each) => isAmong(each, written) && (!key || (isAmong(each, key) && isAmong(key, each))),
    );
    if (chosen) return chosen;
    const keys = this.keys.map((each) => `(${each.join(", ")})`).join(", ") || "none";
    const wanted = key ? `(${key.join(", ")}) to be a unique key` : "a unique key";
    return session.fail(`an upsert needs ${wanted} among the written columns, and the table has ${keys}`);
  }
}

/**
 * Adds an RDD's rows to an existing table, all of them or none, and resolves to their number.
 *
 * @example
 * ```ts
 * await writeTable(wordCounts, url, "words", { columns: ["word", "count"], mode: "upsert" });
 * ```
 */
export async function writeTable<T extends object>(
  rdd: RDD<T>,
  database: Database,
  table: TableName,
  options: WriteTableOptions = {},
): Promise<number> {
  if (typeof rdd?.coalesce !== "function") throw new SpindleError("writeTable takes (rdd, database, table, options?).");
  const known = ["mode", "key", "columns", "batchSize", "maxConnections", "stagingSchema", "signal"];
  checkOptions("writeTable", options, known);
  const { mode, key, columns, batchSize, maxConnections, stagingSchema } = options;
  checkChoice("mode", mode, ["insert", "upsert"]);
  checkCounts({ batchSize, maxConnections });
  checkNames("columns", columns);
  checkNames("key", key);
  if (stagingSchema !== undefined) tableParts([stagingSchema]);
  if (key && mode !== "upsert") throw new SpindleError('The option key is only for { mode: "upsert" }.');

  return writeRows(rdd, locateServer(database), tableParts(table), { ...options });
}

export function writeRows<T>(
  rdd: RDD<T>,
  server: Server,
  table: readonly string[],
  options: RowWriteOptions,
): Promise<number> {
  const write = new TableWrite(server, table, options);
  const stage: PartitionAction<T, Staged, StagingPlan> = (records, task, plan) =>
    stageRows(plan, records.batches(), task);
  return act(rdd.coalesce(options.maxConnections ?? 8), stage, options, async (action) => {
    try {
      return await write.commit(await action.run({ argument: await write.begin() }));
    } finally {
      await write.cleanUp();
    }
  });
}
