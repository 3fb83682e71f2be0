import { sizeOfChunk } from "../../../columns/builder.js";
import type { Chunk } from "../../../columns/chunk.js";
import { firstPassing } from "../../../columns/ordering.js";
import { valuesIn } from "../../../columns/view.js";
import type { DataType } from "../../../types/data-type.js";
import type { Value } from "../../../types/value.js";
import type { Budget, Runtime } from "../operator.js";
import { type Spilled, SpillFile } from "../spill.js";

const mostDecodedPages = 32;

/** The rows of some whole window partitions, by number. They are on disk if they do not fit in memory. */
export class Pages {
  length = 0;
  /** Each page's first row. */
  readonly starts: number[] = [];
  private readonly pages: (Chunk | Spilled)[] = [];
  private readonly decoded = new Map<number, readonly Value[]>();
  private readonly budget: Budget;
  private file: SpillFile | undefined;
  private bytes = 0;

  constructor(
    readonly types: readonly DataType[],
    private readonly runtime: Runtime,
  ) {
    this.budget = runtime.newBudget();
  }

  add(chunk: Chunk): void {
    if (chunk.length === 0) return;
    // Two pages are what any partition may need, however small.
    if (!this.file && this.pages.length >= 2) {
      this.bytes += sizeOfChunk(chunk);
      if (!this.budget.allows(2 * this.bytes, this.length)) this.file = new SpillFile(this.types, this.runtime);
    }
    this.starts.push(this.length);
    this.pages.push(this.file ? this.file.write(chunk) : chunk);
    this.length += chunk.length;
  }

  page(place: number): Chunk {
    const page = this.pages[place];
    return "views" in page ? page : (this.file as SpillFile).read(page);
  }

  values(place: number, ordinal: number): readonly Value[] {
    const key = place * this.types.length + ordinal;
    let values = this.decoded.get(key);
    if (!values) {
      this.runtime.poll();
      const { views, length } = this.page(place);
      values = valuesIn(views[ordinal], this.types[ordinal], length);
      if (this.decoded.size >= mostDecodedPages) this.decoded.clear();
      this.decoded.set(key, values);
    }
    return values;
  }

  dispose(): void {
    this.file?.delete();
    this.budget.release();
  }
}

/** Reads one column at any row, and is quick while the rows are near one another. */
export class Cursor {
  private start = 0;
  private end = 0;
  private values: readonly Value[] = [];

  constructor(
    private readonly pages: Pages,
    private readonly ordinal: number,
  ) {}

  at(row: number): Value {
    if (row < this.start || row >= this.end) this.turnTo(row);
    return this.values[row - this.start];
  }

  private turnTo(row: number): void {
    const { starts } = this.pages;
    const place = firstPassing(starts.length, (page) => starts[page] > row) - 1;
    this.values = this.pages.values(place, this.ordinal);
    this.start = starts[place];
    this.end = this.start + this.values.length;
  }
}
