import { type RDD, SpindleError } from "../../core/internal.js";
import type { SliceRequest, Source } from "../engine/source.js";

interface Taken {
  readonly count: number;
}

/** Takes RDDs from the front of the user's array. */
export class QueueSource<T> implements Source<Taken, RDD<T>[]> {
  readonly kind = "queue";
  readonly description = "queue";
  private readonly taken = new Map<number, RDD<T>[]>();

  constructor(
    private readonly queue: RDD<T>[],
    private readonly oneAtATime: boolean,
  ) {}

  async start(): Promise<void> {}

  async nextSlice(_: Taken | undefined, { batchId }: SliceRequest): Promise<Taken> {
    const rdds = this.queue.splice(0, this.oneAtATime ? 1 : Infinity);
    this.taken.set(batchId, rdds);
    return { count: rdds.length };
  }

  isNews({ count }: Taken): boolean {
    return count > 0;
  }

  async read({ count }: Taken, batchId: number): Promise<RDD<T>[]> {
    const rdds = this.taken.get(batchId);
    if (rdds || count === 0) return rdds ?? [];
    throw new SpindleError(
      `Batch ${batchId} must be read again, but it came from a queue of RDDs, which a checkpoint cannot hold. Use another source, or a new checkpoint folder.`,
    );
  }

  async release(batchId: number): Promise<void> {
    for (const old of this.taken.keys()) if (old < batchId) this.taken.delete(old);
  }
}
