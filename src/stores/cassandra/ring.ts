// Cassandra places a row by its token, a hash of its partition key. Each node holds some ranges of the ring of tokens.
import { lookupService } from "node:dns/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { entryOf, indices } from "../../core/internal.js";
import type { Session } from "./session.js";
import type { Table } from "./table.js";

/** The tokens above `start`, up to and including `end`. Plain data. */
export interface TokenRange {
  readonly start: bigint;
  readonly end: bigint;
  /** The nodes that hold it, as `ADDRESS:PORT`. */
  readonly replicas: readonly string[];
}

/** No key has the first token. */
const spans = new Map([
  ["Murmur3Partitioner", [-(2n ** 63n), 2n ** 63n - 1n]],
  ["RandomPartitioner", [-1n, 2n ** 127n]],
]);
const bytesPerSplit = 64 * 2 ** 20;

const ascending = <T>(a: T, b: T): number => Number(a > b) - Number(a < b);
const widthOf = (ranges: readonly Omit<TokenRange, "replicas">[]): bigint =>
  ranges.reduce((sum, { start, end }) => sum + end - start, 0n);

export function addressOf(replica: string): string {
  return replica.slice(0, replica.lastIndexOf(":"));
}

/**
 * Every token once, cut at the nodes' own tokens, so the ranges stay right if nodes come or go meanwhile.
 * Undefined for a partitioner whose tokens are not numbers.
 */
export async function ringOf(session: Session, keyspace: string): Promise<TokenRange[] | undefined> {
  const { metadata, hosts } = session.client;
  const { rows } = await session.run("SELECT partitioner FROM system.local", []);
  const [least, most] = spans.get(rows[0].partitioner.split(".").at(-1)) ?? [];
  if (least === undefined) return undefined;
  const tokens = hosts.values().flatMap((host) => host.tokens ?? []);
  const ends = [...new Set([...tokens.map(BigInt), most])].filter((token) => token > least).sort(ascending);
  // Nodes of other data centres have no connection.
  const near = new Set(session.client.getState().getConnectedHosts());
  return ends.map((end, at) => {
    const replicas = metadata.getReplicas(keyspace, metadata.newToken(String(end))) ?? [];
    return {
      start: ends[at - 1] ?? least,
      end,
      replicas: replicas.filter((host) => near.has(host)).map((host) => host.address),
    };
  });
}

/** How many splits the table's size asks for, from one node's estimate of its own ranges. A new table has none. */
export async function splitsForSize(session: Session, table: Table, ring: readonly TokenRange[]): Promise<number> {
  const cql = "SELECT * FROM system.size_estimates WHERE keyspace_name = ? AND table_name = ?";
  const { rows } = await session.runOnce(cql, [table.keyspace, table.name]).catch(() => ({ rows: [] }));
  const known = rows
    .map((row) => ({
      start: BigInt(row.range_start),
      end: BigInt(row.range_end),
      bytes: row.mean_partition_size * row.partitions_count,
    }))
    .filter(({ start, end }) => start < end);
  const bytes = known.reduce((sum, range) => sum + Number(range.bytes), 0);
  return bytes === 0
    ? 1
    : Math.min(100_000, Math.ceil((bytes * Number(widthOf(ring))) / Number(widthOf(known)) / bytesPerSplit));
}

/** Deals the ring into `count` splits of equal width, keeping together the ranges of the same nodes. */
export function splitRing(ring: readonly TokenRange[], count: number): TokenRange[][] {
  const total = widthOf(ring);
  const splits = indices(count).map((): TokenRange[] => []);
  let [index, dealt] = [0, 0n];
  for (const { start, end, replicas } of ring.toSorted((a, b) => ascending(a.replicas.join(), b.replicas.join()))) {
    for (let from = start; from < end; ) {
      const room = (total * BigInt(index + 1)) / BigInt(count) - dealt;
      const to = end - from < room ? end : from + room;
      if (to > from) splits[index].push({ start: from, end: to, replicas });
      if (to - from === room) index++;
      dealt += to - from;
      from = to;
    }
  }
  return splits;
}

/** The addresses of the nodes that hold the most of a split. */
export function holdersOf(split: readonly TokenRange[]): string[] {
  const held = new Map<string, TokenRange[]>();
  for (const range of split)
    for (const replica of range.replicas) entryOf(held, addressOf(replica), () => []).push(range);
  const [most] = [...held.values()].map(widthOf).sort(ascending).reverse();
  return [...held].filter(([, ranges]) => widthOf(ranges) === most).map(([address]) => address);
}

/** Executors are mostly known by name. Locality only saves time, so a slow name server is not waited for. */
export async function namesByAddress(addresses: readonly string[]): Promise<Map<string, string>> {
  const names = new Map<string, string>();
  const lookups = [...new Set(addresses)].map(async (address) =>
    names.set(address, (await lookupService(address, 0)).hostname),
  );
  await Promise.race([Promise.allSettled(lookups), sleep(2000, undefined, { ref: false })]);
  return names;
}
