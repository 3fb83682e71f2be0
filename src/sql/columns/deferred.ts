import type { Batch, Vector } from "./batch.js";
import type { View } from "./view.js";

// A filter needs only its own columns, so a source may leave the others undecoded until it is known which rows passed.
// It may do so only while `isRecycling`, since then nothing is read from a batch once the next has been asked for.

/** One column of a batch, still in the form in which it is stored. */
export interface Undecoded {
  all(): Vector;
  /** Just these rows, which are in order and may repeat. Undefined if that takes `all`. */
  some(rows: Int32Array): Vector | undefined;
}

/** Decoding a row by itself costs about as much as so many in a run. */
const rowsPerPick = 3;

function areInOrder(rows: Int32Array): boolean {
  for (let i = 1; i < rows.length; i++) if (rows[i] < rows[i - 1]) return false;
  return true;
}

export class DeferredColumn {
  /** Set once all rows have been decoded. */
  vector: Vector | undefined = undefined;
  private wasPicked = false;

  constructor(
    private readonly stored: Undecoded,
    private readonly length: number,
    /** Says which source an error belongs to. */
    private readonly explain: (error: unknown) => unknown,
  ) {}

  viewOf(rows: Int32Array | null): View {
    try {
      if (rows && !this.vector && !this.wasPicked && rows.length * rowsPerPick < this.length && areInOrder(rows)) {
        this.wasPicked = true;
        const vector = this.stored.some(rows);
        if (vector) return { vector, rows: null };
      }
      this.vector ??= this.stored.all();
      return { vector: this.vector, rows };
    } catch (error) {
      throw this.explain(error);
    }
  }
}

/** Decodes its rows when it is first looked at. */
export class DeferredView implements View {
  decoded: View | undefined = undefined;

  constructor(
    readonly column: DeferredColumn,
    readonly wanted: Int32Array | null,
  ) {}

  get vector(): Vector {
    return this.decode().vector;
  }

  get rows(): Int32Array | null {
    return this.decode().rows;
  }

  private decode(): View {
    this.decoded ??= this.column.viewOf(this.wanted);
    return this.decoded;
  }
}

/** A batch of which some columns may be deferred. To ask for `columns` decodes them all. */
export class DeferredBatch implements Batch {
  constructor(
    readonly length: number,
    /** Each of all rows. */
    readonly views: readonly View[],
    readonly firstRow?: number,
  ) {}

  get columns(): Vector[] {
    return this.views.map(({ vector }) => vector);
  }
}
