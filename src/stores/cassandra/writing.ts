import {
  type ActionOptions,
  act,
  checkChoice,
  checkOptions,
  type PartitionAction,
  type RDD,
  SpindleError,
  sessionOf,
  showValue,
} from "../../core/internal.js";
import { checkCounts, checkNames } from "../options.js";
import type { Cassandra } from "./address.js";
import { type Sent, type Statement, sendRows, type WritePlan } from "./sending.js";
import { type Cluster, type Consistency, consistencies, locateCluster, Session } from "./session.js";
import {
  chooseColumns,
  describeTable,
  isKey,
  namesOf,
  quote,
  type Table,
  type TableColumn,
  type TableName,
  tableParts,
} from "./table.js";

export interface WriteTableOptions extends ActionOptions {
  /** The fields to write, or the names of an array's items. Default: every field that a record has. */
  columns?: readonly string[];
  /** Lists, sets and maps to add to, where a write would replace them. */
  append?: readonly string[];
  /** After how many seconds the values expire, or 0 for never. Default: the table's. */
  ttl?: number;
  /** Default: `LOCAL_QUORUM`. */
  consistency?: Consistency;
  /** The most rows that a task has under way. Default: 32. */
  concurrency?: number;
}

export interface RowWriteOptions extends WriteTableOptions {
  /** Runs when the write has been checked and the RDD prepared, before any row is sent. */
  prepare?(session: Session, table: Table): Promise<void>;
}

/** Cassandra's own limit: twenty years. */
const longestTtl = 630_720_000;

function statementOf(
  table: Table,
  all: readonly TableColumn[],
  written: readonly TableColumn[],
  added: readonly TableColumn[],
  ttl: number | undefined,
): Statement {
  const using = ttl === undefined ? "" : ` USING TTL ${ttl}`;
  const placesOf = (columns: readonly TableColumn[]): number[] => columns.map((column) => all.indexOf(column));
  if (!written.some((column) => added.includes(column))) {
    const cql = `INSERT INTO ${table.quoted} (${namesOf(written)}) VALUES (${written.map(() => "?").join(", ")})${using}`;
    return { cql, places: placesOf(written) };
  }
  const [key, others] = [written.filter(isKey), written.filter((column) => !isKey(column))];
  const equate = (column: TableColumn): string =>
    `${quote(column.name)} = ${added.includes(column) ? `${quote(column.name)} + ` : ""}?`;
  const cql = `UPDATE ${table.quoted}${using} SET ${others.map(equate).join(", ")} WHERE ${key.map(equate).join(" AND ")}`;
  return { cql, places: placesOf([...others, ...key]) };
}

async function planWrite(session: Session, table: Table, options: WriteTableOptions): Promise<WritePlan> {
  const { append = [], ttl, consistency = "LOCAL_QUORUM", concurrency = 32 } = options;
  const columns = chooseColumns(session, table, options.columns);
  for (const column of chooseColumns(session, table, append)) {
    if (columns.includes(column) && !column.isFrozen && ["list", "set", "map"].includes(column.type.kind)) continue;
    session.fail(
      `the option append names ${column.name}, but takes only written lists, sets and maps that are not frozen`,
    );
  }
  const added = columns.filter(({ name, type }) => type.kind === "counter" || append.includes(name));
  const statics = columns.filter(({ role }) => role === "partition_key" || role === "static");
  const hasStatics = statics.some(({ role }) => role === "static");
  const statement = statementOf(table, columns, columns, added, ttl);
  // The server says what is wrong with it, such as a missing part of the key.
  await session.prepare(statement.cql);
  return {
    cluster: session.cluster,
    purpose: session.purpose,
    columns,
    isChosen: options.columns !== undefined,
    statement,
    staticStatement: hasStatics ? statementOf(table, columns, statics, added, ttl) : undefined,
    added: added.map((column) => columns.indexOf(column)),
    isRepeatable: added.every(({ type }) => type.kind === "set" || type.kind === "map"),
    consistency: consistencies[consistency],
    concurrency,
  };
}

export function writeRows<T>(
  rdd: RDD<T>,
  cluster: Cluster,
  parts: readonly string[],
  options: RowWriteOptions,
): Promise<number> {
  const { columns, append, ttl, consistency, concurrency } = options;
  checkNames("columns", columns);
  checkNames("append", append);
  checkCounts({ concurrency });
  checkChoice("consistency", consistency, Object.keys(consistencies));
  if (ttl !== undefined && !(Number.isInteger(ttl) && ttl >= 0 && ttl <= longestTtl)) {
    throw new SpindleError(`The option ttl is ${showValue(ttl)}, but must be whole seconds from 0 to ${longestTtl}.`);
  }
  const send: PartitionAction<T, Sent, WritePlan> = (records, task, plan) => sendRows(plan, records.batches(), task);
  return act(rdd, send, options, async (action) => {
    const plan = await Session.use(cluster, `write ${parts.join(".")}`, async (session) => {
      const table = await describeTable(session, parts);
      const planned = await planWrite(session, table, options);
      if (!planned.isRepeatable && sessionOf(rdd).driver.settings.get("spark.speculation")) {
        session.fail("a second copy of a task would add to its counters or lists again. Turn spark.speculation off");
      }
      await options.prepare?.(session, table);
      return planned;
    });
    const sent = await action.run({ argument: plan });
    const failed = sent.flatMap(({ failure }, partition) => (failure === undefined ? [] : [partition]));
    if (failed.length === 0) return sent.reduce((sum, { rows }) => sum + rows, 0);
    throw new SpindleError(
      `The write to ${parts.join(".")} is incomplete in partition ${failed.join(", ")} of ${sent.length}, which is not ` +
        `tried again because that would add to counters or lists twice. ${sent[failed[0]].failure}`,
    );
  });
}

/**
 * Writes an RDD's records to an existing Cassandra table, over any rows with the same keys, and resolves to their number.
 *
 * @example
 * ```ts
 * await writeTable(wordCounts, "cassandra://node1/texts", "words", { columns: ["word", "count"], ttl: 86400 });
 * ```
 */
export async function writeTable<T extends object>(
  rdd: RDD<T>,
  cassandra: Cassandra,
  table: TableName,
  options: WriteTableOptions = {},
): Promise<number> {
  if (typeof rdd?.map !== "function") throw new SpindleError("writeTable takes (rdd, cassandra, table, options?).");
  checkOptions("writeTable", options, ["columns", "append", "ttl", "consistency", "concurrency", "signal"]);
  const cluster = locateCluster(cassandra);
  return writeRows(rdd, cluster, tableParts(cluster, table), { ...options });
}
