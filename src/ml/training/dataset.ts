import { type RDD, StorageLevel } from "../../core/internal.js";
import { columnError } from "../math/vectors.js";
import { type Block, type Example, type ExampleColumns, packExamples, startOf } from "./block.js";
import { type Kernel, sumOver, type Watch } from "./passes.js";

/** Weighted statistics. Each array has an entry for every feature, and a last one for the label. */
export interface Moments {
  count: number;
  weight: number;
  squaredWeight: number;
  hasSparseBlocks: boolean;
  readonly mean: Float64Array;
  /** The sum of squared distances from the mean. */
  readonly spread: Float64Array;
  readonly min: Float64Array;
  readonly max: Float64Array;
  /** The weight of each class, if the labels are classes. */
  readonly classes: number[];
}

/** Sums are taken about the first row, which keeps their digits and gives a constant column no spread at all. */
class MomentSums {
  private readonly origin: Float64Array;
  /** For each column: the weight of its stored values in sparse blocks, two sums, the least and the greatest value. */
  private readonly cells: Float64Array;
  private readonly totals = { count: 0, weight: 0, squaredWeight: 0, hasSparseBlocks: false, classes: [] as number[] };
  private sparseWeight = 0;

  constructor(first: Block) {
    const { width, values, sparse, labels } = first;
    this.origin = new Float64Array(width + 1);
    for (let i = 0; i < startOf(first, 1); i++) this.origin[sparse ? sparse.indices[i] : i] = values[i] || 0;
    this.origin[width] = labels[0];
    this.cells = new Float64Array(5 * (width + 1));
    for (let j = 0; j <= width; j++) this.cells.set([Infinity, -Infinity], 5 * j + 3);
  }

  add(block: Block, countsClasses: boolean): void {
    const { rows, width, values, sparse, labels, weights } = block;
    const { totals } = this;
    this.addColumn(width, labels, 0, 1, weights);
    if (!sparse) for (let j = 0; j < width; j++) this.addColumn(j, values, j, width, weights);
    totals.count += rows;
    totals.hasSparseBlocks ||= sparse !== undefined;
    for (let row = 0; row < rows; row++) {
      const weight = weights[row];
      totals.weight += weight;
      totals.squaredWeight += weight * weight;
      if (countsClasses) totals.classes[labels[row]] = (totals.classes[labels[row]] ?? 0) + weight;
      if (!sparse) continue;
      this.sparseWeight += weight;
      for (let i = sparse.starts[row]; i < sparse.starts[row + 1]; i++)
        this.addValue(sparse.indices[i], values[i], weight);
    }
  }

  finish(): Moments {
    const { origin, cells, totals } = this;
    for (let j = 0; j + 1 < origin.length; j++) {
      const zeros = this.sparseWeight - cells[5 * j];
      if (zeros > 0) this.addValue(j, 0, zeros);
    }
    return {
      ...totals,
      classes: Array.from(totals.classes, (weight) => weight ?? 0),
      mean: origin.map((first, j) => first + cells[5 * j + 1] / totals.weight),
      spread: origin.map((_, j) => Math.max(0, cells[5 * j + 2] - cells[5 * j + 1] ** 2 / totals.weight)),
      min: origin.map((_, j) => cells[5 * j + 3]),
      max: origin.map((_, j) => cells[5 * j + 4]),
    };
  }

  private addValue(column: number, value: number, weight: number): void {
    const { cells } = this;
    const at = 5 * column;
    const gap = value - this.origin[column];
    cells[at] += weight;
    cells[at + 1] += weight * gap;
    cells[at + 2] += weight * gap * gap;
    if (value < cells[at + 3]) cells[at + 3] = value;
    if (value > cells[at + 4]) cells[at + 4] = value;
  }

  private addColumn(column: number, values: Float64Array, start: number, stride: number, weights: Float64Array): void {
    const { cells } = this;
    const origin = this.origin[column];
    let sum = 0;
    let squares = 0;
    let least = cells[5 * column + 3];
    let most = cells[5 * column + 4];
    for (let row = 0, at = start; row < weights.length; row++, at += stride) {
      const value = values[at];
      const weighted = weights[row] * (value - origin);
      sum += weighted;
      squares += weighted * (value - origin);
      if (value < least) least = value;
      if (value > most) most = value;
    }
    cells[5 * column + 1] += sum;
    cells[5 * column + 2] += squares;
    cells[5 * column + 3] = least;
    cells[5 * column + 4] = most;
  }
}

export function momentsOf(blocks: Iterable<Block>, countsClasses: boolean): Moments | undefined {
  let sums: MomentSums | undefined;
  for (const block of blocks) {
    sums ??= new MomentSums(block);
    sums.add(block, countsClasses);
  }
  return sums?.finish();
}

export function mergeMoments(column: string, a: Moments | undefined, b: Moments | undefined): Moments | undefined {
  if (!a || !b) return a ?? b;
  if (a.mean.length !== b.mean.length) {
    throw columnError(column, `holds vectors of size ${a.mean.length - 1} and of size ${b.mean.length - 1}`);
  }
  const share = b.weight / (a.weight + b.weight);
  for (let j = 0; j < a.mean.length; j++) {
    const gap = b.mean[j] - a.mean[j];
    a.spread[j] += b.spread[j] + gap * gap * a.weight * share;
    a.mean[j] += gap * share;
    a.min[j] = Math.min(a.min[j], b.min[j]);
    a.max[j] = Math.max(a.max[j], b.max[j]);
  }
  for (const [label, weight] of b.classes.entries()) a.classes[label] = (a.classes[label] ?? 0) + weight;
  a.count += b.count;
  a.weight += b.weight;
  a.squaredWeight += b.squaredWeight;
  a.hasSparseBlocks ||= b.hasSparseBlocks;
  return a;
}

export function noRows(column: string): Error {
  return columnError(column, "has no rows to learn from");
}

/** Checked examples, cached on the executors for as long as a fit runs. */
export class Dataset {
  private constructor(
    readonly blocks: RDD<Block>,
    readonly columns: ExampleColumns,
    readonly moments: Moments,
    readonly watch: Watch,
  ) {}

  /** Without `keeps`, the examples are not cached, for work that needs only their moments. */
  static async using<T>(
    examples: RDD<Example>,
    columns: ExampleColumns,
    watch: Watch,
    work: (data: Dataset) => Promise<T> | T,
    keeps = true,
  ): Promise<T> {
    const blocks = examples.mapPartitionsWithIndex((index, rows) => packExamples(columns, index, rows));
    if (keeps) blocks.setName("training examples").persist(StorageLevel.MEMORY_AND_DISK);
    try {
      const parts = blocks.mapPartitions((partition) => [momentsOf(partition, columns.classes !== undefined)]);
      const merge = (a: Moments | undefined, b: Moments | undefined): Moments | undefined =>
        mergeMoments(columns.features, a, b);
      const depth = (await parts.getNumPartitions()) > 16 ? 2 : 1;
      const moments = await parts.treeAggregate<Moments | undefined>(undefined, merge, merge, depth, {
        signal: watch.signal,
      });
      if (!moments) throw noRows(columns.features);
      if (moments.mean.length === 1) throw columnError(columns.features, "holds vectors of size 0");
      return await work(new Dataset(blocks, columns, moments, watch));
    } finally {
      blocks.unpersist();
    }
  }

  /** The same examples, for a step whose iterations are not reported. */
  quietly(): Dataset {
    return new Dataset(this.blocks, this.columns, this.moments, { signal: this.watch.signal });
  }

  get width(): number {
    return this.moments.mean.length - 1;
  }

  /** Sample standard deviations, the label's last. */
  deviations(): Float64Array {
    const { spread, weight, squaredWeight } = this.moments;
    const freedom = weight - squaredWeight / weight;
    return spread.map((sum) => (freedom > 0 ? Math.sqrt(sum / freedom) : 0));
  }

  sum<A>(kernel: Kernel<Block, A>, args: A, size: number): Promise<Float64Array> {
    return sumOver(this.blocks, { kernel, args, size }, this.watch.signal);
  }
}
