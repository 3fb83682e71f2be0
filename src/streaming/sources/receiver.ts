import { randomUUID } from "node:crypto";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import {
  ClassNames,
  decodePortable,
  encodePortable,
  estimateSize,
  log,
  messageOf,
  SpindleError,
  sessionOf,
} from "../../core/internal.js";
import { readWhole } from "../checkpoint/files.js";
import type { SliceRequest, Source, SourceContext } from "../engine/source.js";

interface Received {
  readonly count: number;
  /** In the source's folder, when there is a checkpoint. */
  readonly file?: string;
}

const mostWaitingRecords = 1_000_000;
const mostWaitingBytes = 64 << 20;
const recordsPerSample = 64;
const reconnectMs = 2000;

/** Takes records from an async iterable on the driver, and stops asking for more while too many are waiting. */
export class Receiver<T> implements Source<Received, T[]> {
  readonly isReceiver = true;
  private context!: SourceContext;
  private waiting: T[] = [];
  private waitingBytes = 0;
  private limit = Infinity;
  private onRoom: (() => void) | undefined;
  private failure: { error: unknown } | undefined;
  private readonly taken = new Map<number, T[]>();
  private readonly stopping = new AbortController();

  constructor(
    readonly kind: string,
    readonly description: string,
    private readonly open: (signal: AbortSignal) => AsyncIterable<T> | Iterable<T>,
  ) {}

  get lag(): number {
    return this.waiting.length;
  }

  async start(context: SourceContext): Promise<void> {
    this.context = context;
    this.receive().catch((error) => {
      if (!this.stopping.signal.aborted) this.failure = { error };
    });
  }

  private async receive(): Promise<void> {
    const { signal } = this.stopping;
    let recordBytes = 0;
    for await (const record of this.open(signal)) {
      if (this.waiting.length % recordsPerSample === 0) recordBytes = estimateSize(record);
      this.waiting.push(record);
      this.waitingBytes += recordBytes;
      while (this.isFull && !signal.aborted) {
        await new Promise<void>((resolve) => {
          this.onRoom = resolve;
        });
      }
      if (signal.aborted) return;
    }
  }

  private get isFull(): boolean {
    return this.waiting.length >= Math.min(this.limit, mostWaitingRecords) || this.waitingBytes >= mostWaitingBytes;
  }

  async nextSlice(_: Received | undefined, { batchId, limit }: SliceRequest): Promise<Received> {
    // What arrived before a failure still gets its batch.
    if (this.failure && this.waiting.length === 0) throw this.failure.error;
    const all = this.waiting.length;
    const records = this.waiting.splice(0, limit);
    this.waitingBytes = all === 0 ? 0 : (this.waitingBytes * this.waiting.length) / all;
    this.limit = limit;
    this.onRoom?.();
    this.taken.set(batchId, records);
    const { checkpoint } = this.context;
    if (!checkpoint || records.length === 0) return { count: records.length };
    const file = `${batchId}-${randomUUID()}`;
    await checkpoint.fileSystem.write(this.pathOf(file), encodePortable(records, this.classes()), { durable: true });
    return { count: records.length, file };
  }

  isNews({ count }: Received): boolean {
    return count > 0;
  }

  countOf({ count }: Received): number {
    return count;
  }

  async read({ count, file }: Received, batchId: number): Promise<T[]> {
    const { checkpoint } = this.context;
    const known = this.taken.get(batchId);
    if (known || count === 0) return known ?? [];
    if (!checkpoint || !file)
      throw new SpindleError(`Batch ${batchId} is no longer kept. Call ssc.remember to keep batches for longer.`);
    const bytes = await readWhole(checkpoint.fileSystem, this.pathOf(file));
    if (!bytes) throw new SpindleError(`${this.pathOf(file)} is missing, so batch ${batchId} cannot be read again.`);
    return decodePortable(bytes, this.classes()) as T[];
  }

  forget(batchId: number): void {
    for (const old of this.taken.keys()) if (old < batchId) this.taken.delete(old);
  }

  async release(batchId: number): Promise<void> {
    await this.context.checkpoint?.deleteBefore(`sources/${this.context.name}`, batchId);
  }

  async stopReceiving(): Promise<void> {
    this.stopping.abort();
    this.onRoom?.();
  }

  private pathOf(file: string): string {
    return `${this.context.checkpoint?.folder}/sources/${this.context.name}/${file}`;
  }

  private classes(): ClassNames {
    return new ClassNames(sessionOf(this.context.sc).fileClasses, this.pathOf(""));
  }
}

/** The lines that a TCP server sends. Connects again whenever the connection ends or is refused. */
export async function* socketLines(host: string, port: number, signal: AbortSignal): AsyncGenerator<string> {
  for (let warned = false; !signal.aborted; await sleep(reconnectMs, undefined, { signal })) {
    const socket = connect({ host, port, signal });
    try {
      for await (const line of createInterface({ input: socket, crlfDelay: Infinity })) {
        warned = false;
        yield line;
      }
    } catch (error) {
      if (!warned && !signal.aborted)
        log.warn(`Cannot read from ${host}:${port}, and will keep trying: ${messageOf(error)}`);
      warned = true;
    } finally {
      socket.destroy();
    }
  }
}
