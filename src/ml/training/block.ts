import { addRows, rowProducts, rowProductsOfFour } from "../math/dense.js";
import { avalanche } from "../math/hashing.js";
import { columnError, DenseVector, notFinite, readVector, SparseVector, type Vector } from "../math/vectors.js";

/** Examples in typed arrays, few enough to stay in the processor's cache while a kernel passes over them twice. */
export interface Block {
  readonly rows: number;
  readonly width: number;
  /** One row after another: all of it, or in a sparse block its numbers that are not zero. */
  readonly values: Float64Array;
  readonly sparse: { readonly starts: Int32Array; readonly indices: Int32Array } | undefined;
  readonly labels: Float64Array;
  readonly weights: Float64Array;
  readonly offsets: Float64Array | undefined;
  /** Tells blocks apart, so that each draws its own random numbers, and the same ones if it is made again. */
  readonly stream: number;
}

export interface Example {
  readonly features: unknown;
  readonly label?: number | null;
  readonly weight?: number | null;
  readonly offset?: number | null;
}

/** The names of the columns that are read, and what they must hold. */
export interface ExampleColumns {
  readonly features: string;
  readonly label?: string;
  readonly weight?: string;
  readonly offset?: string;
  /** Labels must be whole numbers below this. */
  readonly classes?: number;
  /** Scales each vector to length 1. */
  readonly unitLength?: boolean;
  /** Lets NaN through, for statistics that skip it. */
  readonly allowsNaN?: boolean;
}

const mostValues = 2 ** 15;
const mostRows = 4096;

function finite(value: number | null | undefined, column: string): number {
  if (Number.isFinite(value)) return value as number;
  throw notFinite(column, value);
}

export function readLabel(value: number | null | undefined, column: string, classes?: number): number {
  const label = finite(value, column);
  if (classes === undefined || (Number.isInteger(label) && label >= 0 && label < classes)) return label;
  throw columnError(
    column,
    `holds ${label} where a class from 0 to ${classes - 1} is needed`,
    "Number the classes with StringIndexer.",
  );
}

export function readWeight(value: number | null | undefined, column: string | undefined): number {
  if (column === undefined) return 1;
  if (finite(value, column) >= 0) return value as number;
  throw columnError(column, `holds the negative weight ${value}`);
}

function packDense(vectors: readonly Vector[], width: number): Float64Array {
  const all = new Float64Array(vectors.length * width);
  for (let row = 0; row < vectors.length; row++) {
    const vector = vectors[row];
    const { values } = vector;
    const start = row * width;
    if (vector instanceof DenseVector) for (let i = 0; i < width; i++) all[start + i] = values[i];
    else for (let i = 0; i < values.length; i++) all[start + vector.indices[i]] = values[i];
  }
  return all;
}

function packSparse(vectors: readonly Vector[], count: number): Pick<Block, "values" | "sparse"> {
  const [values, indices] = [new Float64Array(count), new Int32Array(count)];
  const starts = new Int32Array(vectors.length + 1);
  let next = 0;
  for (const [row, vector] of vectors.entries()) {
    for (let i = 0; i < vector.values.length; i++) {
      if (vector.values[i] === 0) continue;
      indices[next] = vector instanceof SparseVector ? vector.indices[i] : i;
      values[next++] = vector.values[i];
    }
    starts[row + 1] = next;
  }
  return { values, sparse: { starts, indices } };
}

function countNonZero(values: readonly number[], { features, allowsNaN }: ExampleColumns): number {
  let count = 0;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (value !== 0) count++;
    if (!Number.isFinite(value) && !(allowsNaN && Number.isNaN(value))) throw notFinite(features, value);
  }
  return count;
}

function scaleRows(block: Block, column: string): void {
  for (let row = 0; row < block.rows; row++) {
    const values = block.values.subarray(startOf(block, row), startOf(block, row + 1));
    const length = Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));
    if (length === 0) throw columnError(column, "holds a vector of zeros, which has no cosine distance");
    for (let i = 0; i < values.length; i++) values[i] /= length;
  }
}

/** Checks every example. Those of weight zero are left out. */
export function* packExamples(
  columns: ExampleColumns,
  partition: number,
  examples: Iterable<Example>,
): Generator<Block> {
  let pile = { vectors: [] as Vector[], labels: [] as number[], weights: [] as number[], offsets: [] as number[] };
  let [stored, nonZero, made] = [0, 0, 0];
  let width: number | undefined;
  const finish = (): Block => {
    const { vectors, labels, weights, offsets } = pile;
    const [rows, size] = [vectors.length, width as number];
    const { values, sparse } =
      nonZero * 3 >= rows * size
        ? { values: packDense(vectors, size), sparse: undefined }
        : packSparse(vectors, nonZero);
    const block = {
      rows,
      width: size,
      values,
      sparse,
      labels: new Float64Array(labels),
      weights: new Float64Array(weights),
      offsets: columns.offset === undefined ? undefined : new Float64Array(offsets),
      stream: avalanche(avalanche(partition + 1) + made++),
    };
    if (columns.unitLength) scaleRows(block, columns.features);
    pile = { vectors: [], labels: [], weights: [], offsets: [] };
    [stored, nonZero] = [0, 0];
    return block;
  };
  for (const example of examples) {
    const vector = readVector(example.features, columns.features, width);
    width = vector.size;
    const count = countNonZero(vector.values, columns);
    const label = columns.label === undefined ? 0 : readLabel(example.label, columns.label, columns.classes);
    const weight = readWeight(example.weight, columns.weight);
    if (weight === 0) continue;
    pile.labels.push(label);
    pile.weights.push(weight);
    if (columns.offset !== undefined) pile.offsets.push(finite(example.offset, columns.offset));
    nonZero += count;
    stored += vector.values.length;
    if (pile.vectors.push(vector) === mostRows || stored >= mostValues) yield finish();
  }
  if (pile.vectors.length > 0) yield finish();
}

/** Where a row begins in `values`. */
export function startOf({ sparse, width }: Block, row: number): number {
  return sparse ? sparse.starts[row] : row * width;
}

/** Adds a row, times `factor`, to `sums` from `at` on. */
export function addRow(block: Block, row: number, factor: number, sums: Float64Array, at = 0): void {
  const { values, sparse, width } = block;
  if (!sparse) for (let j = 0, start = row * width; j < width; j++) sums[at + j] += factor * values[start + j];
  else
    for (let i = sparse.starts[row]; i < sparse.starts[row + 1]; i++)
      sums[at + sparse.indices[i]] += factor * values[i];
}

export function rowOf(block: Block, row: number): Float64Array {
  const values = new Float64Array(block.width);
  addRow(block, row, 1, values);
  return values;
}

/** `squaredLength` is that of the point, which spares a sparse row from visiting its zeros. */
export function squaredDistance(
  block: Block,
  row: number,
  points: Float64Array,
  at: number,
  squaredLength: number,
): number {
  const { values, sparse, width } = block;
  let sum = 0;
  if (sparse) {
    for (let i = sparse.starts[row]; i < sparse.starts[row + 1]; i++)
      sum += values[i] * (values[i] - 2 * points[at + sparse.indices[i]]);
    return Math.max(0, sum + squaredLength);
  }
  for (let j = 0, start = row * width; j < width; j++) {
    const gap = values[start + j] - points[at + j];
    sum += gap * gap;
  }
  return sum;
}

/** The products of all rows with the first of `count` vectors, then with the second, and so on. */
export function multiply(
  block: Pick<Block, "rows" | "width" | "values" | "sparse">,
  vectors: Float64Array,
  count: number,
  out = new Float64Array(count * block.rows),
): Float64Array {
  const { rows, width, values, sparse } = block;
  for (let k = 0; k < count; ) {
    const taken = !sparse && k + 4 <= count ? 4 : 1;
    const weights = vectors.subarray(k * width, (k + taken) * width);
    const products = out.subarray(k * rows);
    k += taken;
    if (!sparse) (taken === 4 ? rowProductsOfFour : rowProducts)(values, rows, weights, products);
    else {
      const { starts, indices } = sparse;
      for (let row = 0; row < rows; row++) {
        let sum = 0;
        for (let i = starts[row], end = starts[row + 1]; i < end; i++) sum += values[i] * weights[indices[i]];
        products[row] = sum;
      }
    }
  }
  return out;
}

/** Adds every row, times its factor, to `sums`. */
export function addAllRows(block: Block, factors: Float64Array, sums: Float64Array): void {
  if (!block.sparse) addRows(block.values, block.rows, factors, sums);
  else for (let row = 0; row < block.rows; row++) if (factors[row] !== 0) addRow(block, row, factors[row], sums);
}
