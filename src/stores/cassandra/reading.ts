import { networkInterfaces } from "node:os";
import type { QueryOptions } from "cassandra-driver";
import {
  checkOptions,
  define,
  type Layout,
  nodeOf,
  type PartitionInput,
  type RDD,
  type RddNode,
  readAhead,
  type SparkContext,
} from "../../core/internal.js";
import { checkCounts } from "../options.js";
import type { Cassandra } from "./address.js";
import { encoderOf } from "./encoding.js";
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
import { addressOf, holdersOf, namesByAddress, ringOf, splitRing, splitsForSize, type TokenRange } from "./ring.js";
import { type Cluster, locateCluster, Session } from "./session.js";
import { describeTable, namesOf, partitionKeyOf, type Table, type TableName, tableParts } from "./table.js";

export interface ReadTableOptions extends SelectOptions {
  /** Default: one for each 64 MB of the table, and at least `sc.defaultParallelism`. */
  numPartitions?: number;
}

/** Plain data. */
interface Split {
  readonly query: Query;
  /** Absent if one query reads all. */
  readonly ranges?: readonly TokenRange[];
}

/** Has a replica answer, and that on this machine if there is one. */
function routingOf(
  { client }: Session,
  { end, replicas }: TokenRange,
  here: readonly (string | undefined)[],
): QueryOptions {
  const host = client.hosts.get(replicas.find((replica) => here.includes(addressOf(replica))) ?? "");
  // The driver takes a token too, though its types do not say so.
  return { routingKey: client.metadata.newToken(String(end)) as never, host: host?.isUp() ? host : undefined };
}

export async function* readSplit({ data: { query, ranges }, task }: PartitionInput<Split>): AsyncGenerator<Row[]> {
  const session = await Session.forTask(query.cluster, query.purpose);
  const fetch = pager(session, query);
  const [encode] = query.lastTypes.map(encoderOf);
  const here = Object.values(networkInterfaces()).flatMap((addresses) => addresses?.map(({ address }) => address));
  const starts = ranges?.map(
    (range) => () => fetch([encode(range.start), encode(range.end)], routingOf(session, range, here)),
  ) ?? [() => fetch([])];
  for (let coming = starts.shift()?.(); coming; ) {
    const { rows, next = starts.shift() }: Page = await coming;
    // The server finds the next rows while the task works on these.
    coming = next && readAhead(next);
    task.metrics.inputRecords += rows.length;
    if (rows.length > 0) yield rows;
  }
  // After `coalesce`, one task reads several partitions.
  await session.close();
}

/** Whether the condition names the partitions of the table to read, so that no range need be searched. */
async function namesKeys(session: Session, table: Table, { where, parameters = [] }: SelectOptions): Promise<boolean> {
  if (!where || parameters.length === 0) return false;
  return session.prepare(`SELECT * FROM ${table.quoted} WHERE ${where}\n`).then(
    ({ names }) => partitionKeyOf(table).every(({ name }) => names.includes(name) || names.includes(`in(${name})`)),
    () => false,
  );
}

async function layOut(session: Session, table: Table, options: ReadTableOptions, parallelism: number): Promise<Layout> {
  const ring = await ringOf(session, table.keyspace);
  const token = `token(${namesOf(partitionKeyOf(table))})`;
  // Planned in any case, since it refuses a LIMIT, whose effect would otherwise depend on the condition.
  const query = await planQuery(session, table, options, ring ? [`${token} > ?`, `${token} <= ?`] : []);
  if (!ring || (await namesKeys(session, table, options))) {
    const whole: Split = { query: await planQuery(session, table, options, []) };
    return { count: 1, dataOf: () => whole };
  }
  const count = options.numPartitions ?? Math.max(parallelism, await splitsForSize(session, table, ring));
  const splits = splitRing(ring, count);
  const holders = splits.map(holdersOf);
  const names = await namesByAddress(holders.flat());
  return {
    count,
    dataOf: (index): Split => ({ query, ranges: splits[index] }),
    hostsOf: (index) => [...new Set(holders[index].flatMap((address) => [names.get(address) ?? address, address]))],
  };
}

const tableIds = new WeakMap<RddNode, string>();

/** Whether computing a prepared RDD scans the table. */
export function scansTable(rdd: object, { id }: Table): boolean {
  const reached = new Set([nodeOf(rdd)]);
  for (const node of reached) for (const { parent } of node.definition.dependencies) reached.add(parent);
  return [...reached].some((node) => tableIds.get(node) === id);
}

export function scanRows<T>(
  context: SparkContext,
  cluster: Cluster,
  parts: readonly string[],
  options: ReadTableOptions,
): RDD<T> {
  const rdd: RDD<T> = define<T>(context, {
    kind: "CassandraRDD",
    dependencies: [],
    layout: () =>
      Session.use(cluster, `read ${parts.join(".")}`, async (session) => {
        const table = await describeTable(session, parts);
        tableIds.set(nodeOf(rdd), table.id);
        return layOut(session, table, options, context.defaultParallelism);
      }),
    code: () => readSplit,
  });
  return rdd.setName(parts.join("."));
}

/**
 * The rows of a Cassandra table or materialized view, in partitions that are ranges of tokens.
 *
 * @example
 * ```ts
 * readTable(sc, "cassandra://node1/shop", "orders", { columns: ["id", "total"], where: "day >= ?", parameters: ["2024-01-01"] });
 * ```
 */
export function readTable<T extends object = Row>(
  context: SparkContext,
  cassandra: Cassandra,
  table: TableName,
  options: ReadTableOptions = {},
): RDD<T> {
  checkOptions("readTable", options, [...selectOptions, "numPartitions"]);
  checkSelect(options);
  checkCounts({ numPartitions: options.numPartitions });
  const cluster = locateCluster(cassandra);
  return scanRows(context, cluster, tableParts(cluster, table), { ...options });
}
