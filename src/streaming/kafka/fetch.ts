import { promisify } from "node:util";
import type { Reader } from "@platformatic/kafka";
import { codecLibraries, loadCodecLibraries, type RunningTask, SpindleError, shipByName } from "../../core/internal.js";
import { type Connection, hasKafkaCode, KafkaClient, type Place } from "./client.js";
import { offsetsAt } from "./offsets.js";
import type { Brokers } from "./options.js";
import { decodeChunk, type KafkaChunk, type RecordBatch, recordBatches } from "./record-batches.js";

/** The offsets from `fromOffset` to before `untilOffset`. */
export interface OffsetRange extends Place {
  readonly fromOffset: number;
  readonly untilOffset: number;
}

export interface Reading {
  readonly brokers: Brokers;
  readonly failsOnLoss: boolean;
}

interface Reply {
  readonly bytes: Buffer;
  readonly aborted: { producerId: bigint; firstOffset: number }[];
}

const fetchBytes = 2 << 20;
const rowsPerChunk = 4096;
const zstd = 4;
const snappy = 2;

export function lossMessage({ topic, partition }: Place, what: string): string {
  return `Partition ${partition} of the Kafka topic ${topic} has lost records: ${what}.`;
}

export function lossError(place: Place, what: string): SpindleError {
  return new SpindleError(
    `${lossMessage(place, what)} Keep the topic's records for longer, or set the option failOnDataLoss to false to go on without them.`,
  );
}

/** The library's own reply has an object for each record, so only its request is used. */
function sendFetch(
  { library, brokers }: KafkaClient,
  connection: Connection,
  { topic, partition }: Place,
  offset: number,
): Promise<Reply> {
  const wanted = {
    partition,
    currentLeaderEpoch: -1,
    fetchOffset: BigInt(offset),
    lastFetchedEpoch: -1,
    partitionMaxBytes: fetchBytes,
  };
  const request = (): ReturnType<typeof library.fetchV12.createRequest> =>
    library.fetchV12.createRequest(
      500,
      1,
      fetchBytes,
      Number(brokers.readsCommitted),
      0,
      -1,
      [{ topicId: topic, partitions: [wanted] }],
      [],
      "",
    );
  const parse = (_id: number, _key: number, _version: number, reader: Reader): Reply => {
    const check = (): void => {
      const code = reader.readInt16();
      if (code !== 0) throw new library.ProtocolError(code);
    };
    reader.skip(4);
    check();
    reader.skip(4);
    reader.readUnsignedVarInt();
    reader.readString();
    reader.readUnsignedVarInt();
    reader.skip(4);
    check();
    reader.skip(24);
    const aborted = reader.readArray((item) => ({
      producerId: item.readInt64(),
      firstOffset: Number(item.readInt64()),
    }));
    reader.skip(4);
    return {
      bytes: reader.readNullableBytes() ?? Buffer.alloc(0),
      aborted: aborted.sort((a, b) => a.firstOffset - b.firstOffset),
    };
  };
  return promisify((done: (error: Error | null, reply?: Reply) => void) =>
    connection.send(1, 12, request, parse, true, true, done),
  )() as Promise<Reply>;
}

/** Java's client frames Snappy in blocks of its own, and others do not. */
function unsnappy(decompress: (block: Buffer) => Buffer, stored: Buffer): Buffer {
  if (stored.toString("latin1", 0, 8) !== "\x82SNAPPY\0") return decompress(stored);
  const blocks: Buffer[] = [];
  for (let at = 16; at < stored.length; at += 4 + stored.readUInt32BE(at))
    blocks.push(decompress(stored.subarray(at + 4, at + 4 + stored.readUInt32BE(at))));
  return Buffer.concat(blocks);
}

function opened({ library }: KafkaClient, batch: RecordBatch, { topic, partition }: Place): RecordBatch {
  const path = `Offset ${batch.baseOffset} in partition ${partition} of ${topic}`;
  if (library.crc32c(batch.checked) >>> 0 !== batch.checksum)
    throw new SpindleError(`${path} is damaged: its checksum is wrong.`);
  if (batch.codec === zstd)
    return {
      ...batch,
      records: codecLibraries().decompressBuffer("zstd", batch.records, { path, maxRecordSize: 2 ** 30 }),
    };
  const decompress = (stored: Buffer): Buffer =>
    library.compressionsAlgorithmsByBitmask[batch.codec].decompressSync(stored) as Buffer;
  return {
    ...batch,
    records: batch.codec === snappy ? unsnappy(decompress, batch.records) : decompress(batch.records),
  };
}

/** Leaves out markers, and the batches of aborted transactions. */
function committedOf(batches: readonly RecordBatch[], aborted: Reply["aborted"]): RecordBatch[] {
  const aborting = new Set<bigint>();
  let next = 0;
  return batches.filter(({ nextOffset, producerId, isControl, isTransactional }) => {
    while (next < aborted.length && aborted[next].firstOffset < nextOffset) aborting.add(aborted[next++].producerId);
    if (isControl) aborting.delete(producerId);
    return !isControl && !(isTransactional && aborting.has(producerId));
  });
}

/** Runs in a task. Compaction and transactions leave gaps between offsets, but deleted records are an error. */
export async function* readRange(
  { brokers, failsOnLoss }: Reading,
  range: OffsetRange,
  task: RunningTask,
): AsyncGenerator<KafkaChunk> {
  const client = KafkaClient.of(brokers);
  const fetch = (offset: number): Promise<Reply> => {
    const reply = client.atLeader(range, "read", task.signal, (connection) =>
      sendFetch(client, connection, range, offset),
    );
    reply.catch(() => {});
    return reply;
  };
  let [position, lastProgress] = [range.fromOffset, Date.now()];
  let coming: Promise<Reply> | undefined;
  try {
    while (position < range.untilOffset) {
      const from = position;
      const reply = await (coming ?? fetch(from)).catch((error) => {
        if (!hasKafkaCode(error, "OFFSET_OUT_OF_RANGE")) throw error;
      });
      coming = undefined;
      if (!reply || (reply.bytes.length === 0 && Date.now() - lastProgress > brokers.timeoutMs)) {
        const [earliest] = await offsetsAt(client, [range], "earliest", task.signal);
        position = earliest > from ? earliest : range.untilOffset;
        const what = `offsets ${from} to ${Math.min(position, range.untilOffset) - 1} are not there`;
        if (failsOnLoss) throw lossError(range, what);
        task.warn(`kafka loss ${range.topic} ${range.partition} ${from}`, lossMessage(range, what));
        continue;
      }
      const batches = [...recordBatches(reply.bytes)].filter(
        ({ baseOffset }, place) => place === 0 || baseOffset < range.untilOffset,
      );
      position = Math.max(from, batches.at(-1)?.nextOffset ?? from);
      if (position > from) lastProgress = Date.now();
      if (position < range.untilOffset) coming = fetch(position);
      task.metrics.inputBytes += reply.bytes.length;
      if (batches.some(({ codec }) => codec === zstd)) await loadCodecLibraries();
      let group: RecordBatch[] = [];
      let rows = 0;
      const wanted = committedOf(batches, reply.aborted);
      for (const batch of wanted) {
        group.push(opened(client, batch, range));
        rows += batch.count;
        if (rows < rowsPerChunk && batch !== wanted.at(-1)) continue;
        const chunk = decodeChunk(group, from, range.untilOffset);
        task.metrics.inputRecords += chunk.length;
        [group, rows] = [[], 0];
        if (chunk.length > 0) yield chunk;
      }
    }
  } finally {
    await coming?.catch(() => {});
  }
}

shipByName("kafka", { readRange }, "streaming");
