import type { Batch, Vector } from "./batch.js";
import { DeferredBatch, DeferredView } from "./deferred.js";
import { briefInts } from "./recycling.js";
import { gather, pickInts, sequence, type View, whole, zeros } from "./view.js";

/**
 * A batch on its way through operators. Filters and joins only pick rows; a column is copied when it is needed.
 * Its arrays may be recycled, so whatever keeps rows copies them.
 */
export class Chunk {
  constructor(
    readonly length: number,
    readonly views: readonly View[],
  ) {}

  static of(batch: Batch): Chunk {
    return new Chunk(batch.length, batch instanceof DeferredBatch ? batch.views : batch.columns.map(whole));
  }

  /** `constants` are vectors of one row. */
  static repeating(constants: readonly Vector[], length: number): Chunk {
    const rows = zeros(length);
    return new Chunk(
      length,
      constants.map((vector) => ({ vector, rows })),
    );
  }

  /** Keeps `rows`, which must not be changed afterwards. */
  take(rows: Int32Array): Chunk {
    const { length } = rows;
    // Neighbouring columns mostly come from one table, and so share their rows.
    const before: (Int32Array | null)[] = [null, zeros(0)];
    const after: Int32Array[] = [rows, zeros(length)];
    const views: View[] = [];
    for (const view of this.views) {
      const isDeferred = view instanceof DeferredView && !view.decoded;
      const own = isDeferred ? view.wanted : view.rows;
      let place = before.lastIndexOf(own);
      if (place < 0) {
        place = before.push(own) - 1;
        after.push(pickInts(own as Int32Array, rows, length, briefInts(length)));
      }
      views.push(
        isDeferred ? new DeferredView(view.column, after[place]) : { vector: view.vector, rows: after[place] },
      );
    }
    return new Chunk(length, views);
  }

  slice(from: number, to: number): Chunk {
    return from === 0 && to >= this.length ? this : this.take(sequence(from, Math.min(to, this.length) - from));
  }

  *slices(rows: number): Generator<Chunk> {
    for (let from = 0; from < this.length; from += rows) yield this.slice(from, from + rows);
  }

  viewsAt(ordinals: readonly number[]): View[] {
    return ordinals.map((ordinal) => this.views[ordinal]);
  }

  pick(ordinals: readonly number[]): Chunk {
    return new Chunk(this.length, this.viewsAt(ordinals));
  }

  beside(views: readonly View[]): Chunk {
    return new Chunk(this.length, [...this.views, ...views]);
  }

  toBatch(): Batch {
    return { length: this.length, columns: this.views.map((view) => gather(view, this.length)) };
  }
}
