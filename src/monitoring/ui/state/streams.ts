import type { EventFields } from "../../events/events.js";

export type BatchRecord = EventFields["streamProgress"] & { readonly time: number };

export interface Stream {
  readonly runId: string;
  readonly name: string;
  /** The latest ones, oldest first. */
  readonly batches: BatchRecord[];
  batchCount: number;
  inputRows: number;
  end?: { readonly error?: string };
}

const mostBatches = 300;
const mostEndedStreams = 100;

export class Streams extends Map<string, Stream> {
  addBatch(batch: BatchRecord): void {
    const stream = this.streamOf(batch);
    if (stream.batches.push(batch) > mostBatches) stream.batches.shift();
    stream.batchCount++;
    stream.inputRows += batch.inputRows ?? 0;
  }

  end(event: EventFields["streamEnd"]): void {
    this.streamOf(event).end = event;
    for (const { runId } of [...this.values()].filter(({ end }) => end).slice(0, -mostEndedStreams)) this.delete(runId);
  }

  private streamOf({ runId, name }: EventFields["streamEnd"]): Stream {
    const stream = this.get(runId) ?? { runId, name, batches: [], batchCount: 0, inputRows: 0 };
    this.set(runId, stream);
    return stream;
  }
}
