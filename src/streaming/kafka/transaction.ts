import { crc32 } from "node:zlib";
import {
  currentTask,
  entryOf,
  HashPartitioner,
  type RDD,
  type RunningTask,
  SpindleError,
  shipByName,
} from "../../core/internal.js";
import { type Connection, KafkaClient, type Place } from "./client.js";
import type { Brokers } from "./options.js";

export interface Message {
  readonly topic: string;
  readonly partition: number | null;
  readonly key: Uint8Array | null;
  readonly value: Uint8Array | null;
  readonly headers: readonly (readonly [string, Uint8Array | null])[];
}

export interface Writing {
  readonly brokers: Brokers;
  readonly compression: "none" | "gzip" | "snappy" | "lz4";
  /** The same for every batch and every run of a stream. */
  readonly writerId: string;
  readonly batchId: number;
}

/** Under a broker's default limit of 1 MB for a batch. */
const mostBatchBytes = 512 << 10;
const transactionTimeoutMs = 15 * 60_000;

interface Pending extends Place {
  messages: Message[];
  bytes: number;
  sequence: number;
}

function bufferOf(bytes: Uint8Array | null): Buffer | null {
  return bytes && Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/**
 * One task's messages, as one transaction. It also commits the batch's id, as the offset of a consumer group, so a
 * task that is run again knows whether its work is done. Beginning fences off and aborts any earlier attempt.
 */
class Transaction {
  private readonly client: KafkaClient;
  private readonly id: string;
  private readonly pending = new Map<string, Pending>();
  private readonly partitionCounts = new Map<string, number>();
  private producer = { producerId: -1n, producerEpoch: -1 };
  private keyless: number;

  constructor(
    private readonly writing: Writing,
    private readonly task: RunningTask,
  ) {
    this.client = KafkaClient.of(writing.brokers);
    this.id = `spindle-${writing.writerId}-${task.partitionId}`;
    this.keyless = task.partitionId + writing.batchId;
  }

  private at<T>(kind: "group" | "transaction", send: (connection: Connection) => Promise<T>): Promise<T> {
    return this.client.atCoordinator(kind, this.id, this.task.signal, send);
  }

  /** False if an earlier attempt has committed this batch. */
  async begin(): Promise<boolean> {
    const { library } = this.client;
    this.producer = await this.at("transaction", (to) =>
      library.initProducerIdV4.api.async(to, this.id, transactionTimeoutMs, -1n, -1),
    );
    const { groups } = await this.at("group", (to) =>
      library.offsetFetchV8.api.async(to, [{ groupId: this.id, memberEpoch: -1, topics: null as never }], true),
    );
    return !groups[0].topics.some(({ partitions }) =>
      partitions.some(({ committedOffset }) => committedOffset > this.writing.batchId),
    );
  }

  /** A promise only when it has to wait. */
  add(message: Message): Promise<void> | undefined {
    const { topic, key, value, headers } = message;
    const count = this.partitionCounts.get(topic);
    if (count === undefined) return this.learnTopic(topic).then(() => this.add(message));
    const partition =
      message.partition ??
      (key ? (this.client.library.murmur2(bufferOf(key) as Buffer) & 0x7fffffff) % count : this.keyless % count);
    if (partition < 0 || partition >= count)
      throw new SpindleError(`The Kafka topic ${topic} has ${count} partitions, so it has no partition ${partition}.`);
    const pending = entryOf(this.pending, `${partition} ${topic}`, () => ({
      topic,
      partition,
      messages: [],
      bytes: 0,
      sequence: 0,
    }));
    const bytes = headers.reduce(
      (sum, [name, data]) => sum + name.length + (data?.length ?? 0) + 8,
      20 + (key?.length ?? 0) + (value?.length ?? 0),
    );
    if (pending.bytes > 0 && pending.bytes + bytes > mostBatchBytes) {
      if (!key) this.keyless++;
      return this.send(pending).then(() => this.add(message));
    }
    pending.messages.push(message);
    pending.bytes += bytes;
    return undefined;
  }

  async commit(): Promise<void> {
    const { library } = this.client;
    const { producerId, producerEpoch } = this.producer;
    const all = [...this.pending.values()];
    for (const pending of all) if (pending.bytes > 0) await this.send(pending);
    const done = {
      partitionIndex: all[0].partition,
      committedOffset: BigInt(this.writing.batchId + 1),
      committedLeaderEpoch: -1,
      committedMetadata: null,
    };
    await this.at("transaction", (to) =>
      library.addOffsetsToTxnV3.api.async(to, this.id, producerId, producerEpoch, this.id),
    );
    await this.at("group", (to) =>
      library.txnOffsetCommitV3.api.async(to, this.id, this.id, producerId, producerEpoch, -1, "", null, [
        { name: all[0].topic, partitions: [done] },
      ]),
    );
    await this.end(true);
  }

  async end(commits: boolean): Promise<void> {
    const { producerId, producerEpoch } = this.producer;
    await this.at("transaction", (to) =>
      this.client.library.endTxnV3.api.async(to, this.id, producerId, producerEpoch, commits),
    );
  }

  private async learnTopic(topic: string): Promise<void> {
    this.partitionCounts.set(topic, (await this.client.topics([topic], this.task.signal)).get(topic) as number);
  }

  private async send(pending: Pending): Promise<void> {
    const { library } = this.client;
    const { producerId, producerEpoch } = this.producer;
    const { topic, partition, sequence } = pending;
    if (sequence === 0) {
      const joining = {
        transactionalId: this.id,
        producerId,
        producerEpoch,
        verifyOnly: false,
        topics: [{ name: topic, partitions: [partition] }],
      };
      await this.at("transaction", (to) => library.addPartitionsToTxnV3.api.async(to, [joining]));
    }
    const records = pending.messages.map(({ key, value, headers }) => ({
      topic,
      partition,
      key: bufferOf(key),
      value: bufferOf(value),
      headers: new Map(headers.map(([name, data]) => [Buffer.from(name), bufferOf(data)])),
    }));
    const options = {
      transactionalId: this.id,
      producerId,
      producerEpoch,
      compression: this.writing.compression,
      sequences: { getWithDefault: () => sequence },
    };
    await this.client.atLeader(pending, "write to", this.task.signal, (to) =>
      library.produceV9.api.async(to, -1, 30_000, records as never, options as never),
    );
    this.task.metrics.outputRecords += records.length;
    this.task.metrics.outputBytes += pending.bytes;
    Object.assign(pending, { messages: [], bytes: 0, sequence: sequence + records.length });
  }
}

async function writeMessages(writing: Writing, messages: Iterable<readonly [unknown, Message]>): Promise<void> {
  let transaction: Transaction | undefined;
  try {
    for (const [, message] of messages) {
      if (!transaction) {
        transaction = new Transaction(writing, currentTask() as RunningTask);
        if (!(await transaction.begin())) return;
      }
      const sending = transaction.add(message);
      if (sending) await sending;
    }
    await transaction?.commit();
  } catch (error) {
    // An open transaction would hold up the topic's readers until it timed out.
    await transaction?.end(false).catch(() => {});
    throw error;
  }
}

function writer(writing: Writing): (messages: Iterable<readonly [unknown, Message]>) => Promise<void> {
  return (messages) => writeMessages(writing, messages);
}

function placeOf({ key, value }: Message): number {
  return crc32(key ?? value ?? "");
}

/** A message's task follows from its content, so a batch that is run again splits in the same way. */
export function writeToKafka(
  messages: RDD<Message>,
  writing: Writing,
  tasks: number,
  signal?: AbortSignal,
): Promise<void> {
  return messages.keyBy(placeOf).partitionBy(new HashPartitioner(tasks)).foreachPartition(writer(writing), { signal });
}

shipByName("kafka-sink", { writeMessages, placeOf }, "sql-streams");
