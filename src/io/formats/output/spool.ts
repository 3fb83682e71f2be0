import { closeSync, openSync, readSync, writeFileSync } from "node:fs";
import type { TaskEnvironment } from "../../../base/task/environment.js";

const memoryBytes = 8 * 1024 * 1024;
/** Roughly what a small Buffer costs besides its bytes. */
const chunkOverhead = 128;

interface Stream {
  pending: Buffer[];
  readonly extents: [position: number, length: number][];
}

/** Holds many growing files in bounded memory and one scratch file, so that they can be written one at a time. */
export class Spool {
  private readonly streams = new Map<string, Stream>();
  private pendingBytes = 0;
  private descriptor: number | undefined;
  private fileLength = 0;

  constructor(private readonly task: TaskEnvironment) {}

  append(name: string, data: Uint8Array | string): void {
    const stream = this.streams.get(name) ?? { pending: [], extents: [] };
    this.streams.set(name, stream);
    const copy = Buffer.from(data);
    stream.pending.push(copy);
    this.pendingBytes += copy.length + chunkOverhead;
    if (this.pendingBytes > memoryBytes) this.spill();
  }

  /** Everything appended under `name`, which is then forgotten. */
  *drain(name: string): Generator<Buffer> {
    const stream = this.streams.get(name);
    this.streams.delete(name);
    for (const [position, length] of stream?.extents ?? []) {
      const chunk = Buffer.allocUnsafe(length);
      if (readSync(this.descriptor as number, chunk, 0, length, position) < length) {
        throw new Error("A scratch file is shorter than what was written to it.");
      }
      yield chunk;
    }
    yield* stream?.pending ?? [];
  }

  private spill(): void {
    if (this.descriptor === undefined) {
      const descriptor = openSync(this.task.scratchFile(), "w+");
      this.task.onEnd(() => closeSync(descriptor));
      this.descriptor = descriptor;
    }
    for (const stream of this.streams.values()) {
      if (stream.pending.length === 0) continue;
      const chunk = Buffer.concat(stream.pending);
      writeFileSync(this.descriptor, chunk);
      stream.extents.push([this.fileLength, chunk.length]);
      stream.pending = [];
      this.fileLength += chunk.length;
    }
    this.pendingBytes = 0;
  }
}
