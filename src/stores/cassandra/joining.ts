import {
  checkOptions,
  type Layout,
  messageOf,
  nodeOf,
  type PartitionInput,
  type RDD,
  readAhead,
  SpindleError,
  showValue,
  withCompute,
} from "../../core/internal.js";
import { checkCounts, checkNames } from "../options.js";
import type { Cassandra } from "./address.js";
import { encoderOf, fieldOf } from "./encoding.js";
import {
  checkSelect,
  type Page,
  pager,
  planQuery,
  type Query,
  type Row,
  type SelectOptions,
  selectOptions,
} from "./query.js";
import { locateCluster, Session } from "./session.js";
import { chooseColumns, describeTable, isKey, partitionKeyOf, quote, type TableName, tableParts } from "./table.js";

export interface JoinTableOptions extends SelectOptions {
  /** The columns to match with the records' fields: the partition key, and clustering columns. Default: the former. */
  on?: readonly string[];
  /** The most lookups that a task has under way. Default: 32. */
  concurrency?: number;
}

/** Plain data. */
interface Join {
  readonly query: Query;
  readonly on: readonly string[];
  /** The places in `on` of the partition key. Cassandra refuses to look for one that is empty or too long. */
  readonly keyPlaces: readonly number[];
  readonly concurrency: number;
  readonly keepsUnmatched: boolean;
}

type Pair = [record: unknown, row: Row | undefined];

const noRows: Promise<Page> = Promise.resolve({ rows: [] });
const longestKey = 65_535;

export async function* joinPartition(input: PartitionInput<Join>): AsyncGenerator<Pair[]> {
  const { query, on, keyPlaces, concurrency, keepsUnmatched } = input.data;
  const encoders = query.lastTypes.map(encoderOf);
  const waiting: [record: unknown, first: Promise<Page>][] = [];
  let session: Session | undefined;
  let fetch: ReturnType<typeof pager> | undefined;

  /** Undefined if no row can have it. */
  function keyOf(record: unknown): Buffer[] | undefined {
    const key = on.map((name, at) => {
      try {
        if (typeof record !== "object" || record === null || !(name in record))
          throw new TypeError("it has no such field");
        const value = fieldOf(record, name) ?? null;
        return value === null ? null : encoders[at](value);
      } catch (error) {
        throw new SpindleError(
          `Cannot ${query.purpose} with the record ${showValue(record)}: for ${name}, ${messageOf(error)}.`,
        );
      }
    });
    if (!key.every((part): part is Buffer => part !== null && part.length <= longestKey)) return undefined;
    // In a key of several columns, each has three more bytes.
    const length = keyPlaces.reduce((sum, at) => sum + key[at].length + (keyPlaces.length > 1 ? 3 : 0), 0);
    return length > 0 && length <= longestKey ? key : undefined;
  }

  async function* finish(left: number): AsyncGenerator<Pair[]> {
    while (waiting.length > left) {
      const [record, first] = waiting.shift() as (typeof waiting)[0];
      let count = 0;
      for (let page: Page | undefined = await first; page; page = await page.next?.()) {
        count += page.rows.length;
        if (page.rows.length > 0) yield page.rows.map((row) => [record, row]);
      }
      input.task.metrics.inputRecords += count;
      if (count === 0 && keepsUnmatched) yield [[record, undefined]];
    }
  }

  for await (const records of (await input.read<unknown>(0)).batches()) {
    for (const record of records) {
      session ??= await Session.forTask(query.cluster, query.purpose);
      fetch ??= pager(session, query);
      const [key, lookUp] = [keyOf(record), fetch];
      waiting.push([record, key ? readAhead(() => lookUp(key)) : noRows]);
      if (waiting.length >= concurrency) yield* finish(concurrency - 1);
    }
  }
  yield* finish(0);
  await session?.close();
}

function join<P>(
  method: string,
  rdd: RDD<unknown>,
  cassandra: Cassandra,
  name: TableName,
  given: JoinTableOptions,
): RDD<P> {
  if (typeof rdd?.map !== "function") throw new SpindleError(`${method} takes (rdd, cassandra, table, options?).`);
  checkOptions(method, given, [...selectOptions, "on", "concurrency"]);
  const options = { ...given };
  const { concurrency = 32 } = options;
  checkSelect(options);
  checkCounts({ concurrency });
  checkNames("on", options.on);
  const cluster = locateCluster(cassandra);
  const parts = tableParts(cluster, name);

  async function layOut(session: Session): Promise<Layout> {
    const table = await describeTable(session, parts);
    const partitionKey = partitionKeyOf(table);
    const key = options.on ? chooseColumns(session, table, options.on) : partitionKey;
    const on = key.map((column) => column.name);
    if (!key.every(isKey) || !partitionKey.every((column) => key.includes(column))) {
      const needed = partitionKey.map((column) => column.name).join(", ");
      session.fail(`the option on must have the partition key (${needed}), and besides only clustering columns`);
    }
    const conditions = on.map((column) => `${quote(column)} = ?`);
    const query = { ...(await planQuery(session, table, options, conditions)), lastTypes: key.map(({ type }) => type) };
    const keyPlaces = partitionKey.map((column) => key.indexOf(column));
    const plan: Join = { query, on, keyPlaces, concurrency, keepsUnmatched: method === "leftJoinTable" };
    return { count: nodeOf(rdd).partitionCount, dataOf: () => plan };
  }
  return withCompute(rdd, joinPartition, {
    layout: () => Session.use(cluster, `join ${parts.join(".")}`, layOut),
  }) as RDD<P>;
}

/**
 * Pairs each record with every row of a Cassandra table that has its key. It reads only those rows, with no shuffle.
 *
 * @example
 * ```ts
 * joinTable(sc.parallelize([{ customer: 7 }]), url, "orders").map(([record, order]) => order.total);
 * ```
 */
export function joinTable<T extends object, R extends object = Row>(
  rdd: RDD<T>,
  cassandra: Cassandra,
  table: TableName,
  options: JoinTableOptions = {},
): RDD<[T, R]> {
  return join("joinTable", rdd as RDD<unknown>, cassandra, table, options);
}

/** Like `joinTable`, but a record that has no row is paired with `undefined`. */
export function leftJoinTable<T extends object, R extends object = Row>(
  rdd: RDD<T>,
  cassandra: Cassandra,
  table: TableName,
  options: JoinTableOptions = {},
): RDD<[T, R | undefined]> {
  return join("leftJoinTable", rdd as RDD<unknown>, cassandra, table, options);
}
