import {
  checkOptions,
  checkPartitionCount,
  indices,
  type Partition,
  RDD,
  type SparkContext,
  SpindleError,
  showValue,
} from "../../core/internal.js";
import { checkCounts, checkNames } from "../options.js";
import type { Database } from "./address.js";
import { utcMark } from "./dialect.js";
import { cutPoints, inclusiveRanges } from "./ranges.js";
import { dialectOf, locateServer, type Server, Session, type TableName, tableParts } from "./session.js";

/** A row's values by column name. */
export type Row = Record<string, unknown>;

export interface QueryOptions {
  /** How many rows a task takes from the server at a time. Default: 1000. */
  fetchSize?: number;
}

export interface ReadTableOptions extends QueryOptions {
  /** Default: all. */
  columns?: readonly string[];
  /** An SQL condition, with `?` for each of `parameters`. */
  where?: string;
  parameters?: readonly unknown[];
  /** A number or date column, best one with an index. Default: the primary key's first column, if it is one. */
  partitionColumn?: string;
  /** The most partitions. Default: `sc.defaultParallelism`, up to 8. */
  numPartitions?: number;
}

interface QueryPartition extends Partition {
  readonly sql: string;
  readonly values: readonly unknown[];
  readonly names: readonly string[];
}

async function* queryRows<T>(
  server: Server,
  purpose: string,
  { sql, values, names }: QueryPartition,
  { fetchSize = 1000 }: QueryOptions,
  mapRow?: (row: Row) => T,
): AsyncGenerator<T> {
  const session = await Session.forTask(server, purpose);
  try {
    for await (const batch of session.stream(sql, values, fetchSize)) {
      for (const fields of batch) {
        const row: Row = {};
        for (let index = 0; index < names.length; index++) row[names[index]] = fields[index];
        yield mapRow ? mapRow(row) : (row as T);
      }
    }
  } finally {
    // Also when `take` stops early: an open connection would look like work that the task has left unfinished.
    await session.close();
  }
}

function toBound(bound: number | bigint): bigint {
  if (typeof bound === "bigint" || Number.isSafeInteger(bound)) return BigInt(bound);
  throw new SpindleError(`A bound of JdbcRDD must be a safe integer or a bigint, but is ${showValue(bound)}.`);
}

/**
 * The rows of a query, which runs once for each partition with that partition's bounds, both included.
 *
 * @example
 * ```ts
 * new JdbcRDD(sc, url, "SELECT title FROM books WHERE ? <= id AND id <= ?", 1, 1000, 4, (row) => row.title);
 * ```
 */
export class JdbcRDD<T = Row> extends RDD<T> {
  private readonly server: Server;
  private readonly sql: string;
  private readonly ranges: [bigint, bigint][];

  constructor(
    context: SparkContext,
    database: Database,
    sql: string,
    lowerBound: number | bigint,
    upperBound: number | bigint,
    numPartitions: number,
    private readonly mapRow?: (row: Row) => T,
    private readonly options: QueryOptions = {},
  ) {
    super(context);
    if (typeof sql !== "string" || (mapRow !== undefined && typeof mapRow !== "function")) {
      throw new SpindleError("JdbcRDD takes (sc, database, sql, lowerBound, upperBound, numPartitions, mapRow?).");
    }
    checkOptions("JdbcRDD", options, ["fetchSize"]);
    checkCounts({ fetchSize: options.fetchSize });
    this.server = locateServer(database);
    this.sql = dialectOf(this.server).boundedQuery(sql);
    this.ranges = inclusiveRanges(toBound(lowerBound), toBound(upperBound), checkPartitionCount(numPartitions));
  }

  protected async getPartitions(): Promise<Partition[]> {
    const { server, sql, ranges } = this;
    const columns = await Session.use(server, "run the query", (session) => session.columnsOf(sql, ranges[0]));
    const names = columns.map(({ name }) => name);
    return ranges.map((values, index): QueryPartition => ({ index, sql, values, names }));
  }

  protected compute(partition: Partition): AsyncIterable<T> {
    return queryRows(this.server, "run the query", partition as QueryPartition, this.options, this.mapRow);
  }
}

export class TableRDD<T> extends RDD<T> {
  private readonly purpose: string;

  constructor(
    context: SparkContext,
    private readonly server: Server,
    private readonly table: readonly string[],
    private readonly options: ReadTableOptions,
  ) {
    super(context);
    this.purpose = `read ${table.join(".")}`;
    this.setName(table.join("."));
  }

  protected getPartitions(): Promise<Partition[]> {
    const { columns, where, parameters = [] } = this.options;
    const { quote, toParameter } = dialectOf(this.server);
    const table = this.table.map(quote).join(".");
    // The new line ends a comment that the condition may end with.
    const from = `FROM ${table} WHERE (${where ?? "TRUE"}\n)`;
    const given = parameters.map((value) => toParameter(value ?? null, this.server.address));

    return Session.use(this.server, this.purpose, async (session) => {
      const found = await session.columnsOf(`SELECT ${columns?.map(quote).join(", ") ?? "*"} ${from}`, given);
      const names = found.map(({ name }) => name);
      const select = `SELECT ${names.map(quote).join(", ")} ${from}`;
      const { column, cuts } = await this.findCuts(session, table, from, given);
      if (cuts.length === 0) return [{ index: 0, sql: select, values: given, names }];
      const [first, last] = [`(${column} < ? OR ${column} IS NULL)`, `${column} >= ?`];
      return indices(cuts.length + 1).map((index): QueryPartition => {
        const range = index === 0 ? first : index === cuts.length ? last : `${last} AND ${column} < ?`;
        const bounds = cuts.slice(Math.max(0, index - 1), index + 1);
        return { index, sql: `${select} AND ${range}`, values: [...given, ...bounds], names };
      });
    });
  }

  protected compute(partition: Partition): AsyncIterable<T> {
    return queryRows(this.server, this.purpose, partition as QueryPartition, this.options);
  }

  private async findCuts(
    session: Session,
    table: string,
    from: string,
    given: readonly unknown[],
  ): Promise<{ column?: string; cuts: unknown[] }> {
    const { partitionColumn, numPartitions } = this.options;
    const { quote, uniqueKeys } = dialectOf(this.server);
    if (numPartitions === 1) return { cuts: [] };
    const name = partitionColumn ?? (await uniqueKeys(session.run, table))[0]?.[0];
    const [found] = name === undefined ? [] : await session.columnsOf(`SELECT ${quote(name)} FROM ${table}`);
    if (found?.kind !== "number" && found?.kind !== "date") {
      if (partitionColumn === undefined && numPartitions === undefined) return { cuts: [] };
      const problem = found ? `${name} is neither` : "the table has no key";
      return session.fail(`partitions are cut by a number or date column, and ${problem}. Set partitionColumn to one`);
    }
    const column = quote(found.name);
    const [[least, most]] = await session.run(`SELECT MIN(${column}), MAX(${column}) ${from}`, given);
    const count = numPartitions ?? Math.min(8, this.context.defaultParallelism);
    return { column, cuts: cutPoints(found.kind, least, most, count, utcMark(this.server.address, found)) };
  }
}

/**
 * The rows of a table or view, in partitions whose bounds are found at the first action.
 *
 * @example
 * ```ts
 * readTable(sc, url, "orders", { columns: ["id", "total"], where: "placed >= ?", parameters: ["2024-01-01"] });
 * ```
 */
export function readTable<T extends object = Row>(
  context: SparkContext,
  database: Database,
  table: TableName,
  options: ReadTableOptions = {},
): RDD<T> {
  const known = ["columns", "where", "parameters", "partitionColumn", "numPartitions", "fetchSize"];
  checkOptions("readTable", options, known);
  const { columns, where = "", parameters = [], partitionColumn = "", numPartitions, fetchSize } = options;
  checkCounts({ numPartitions, fetchSize });
  checkNames("columns", columns);
  if (typeof where !== "string" || typeof partitionColumn !== "string" || !Array.isArray(parameters)) {
    throw new SpindleError("The options where and partitionColumn must be strings, and parameters an array.");
  }
  return new TableRDD<T>(context, locateServer(database), tableParts(table), { ...options });
}
