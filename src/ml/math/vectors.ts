import { SpindleError, showValue } from "../../core/internal.js";
import { DenseMatrix, DenseVector, SparseVector, type Vector } from "../../sql/types/vectors.js";

export { DenseMatrix, DenseVector, SparseVector, type Vector };

/** Wherever a vector is taken, an array of numbers will do. */
export type VectorLike = Vector | ArrayLike<number>;

function numbersIn(values: ArrayLike<number>): number[] {
  const copy = typeof values === "object" && values?.length !== undefined ? Array.from(values) : undefined;
  if (copy?.every((value) => typeof value === "number")) return copy;
  throw new SpindleError(`A vector is made of an array of numbers, not of ${showValue(values)}.`);
}

export const Vectors = {
  /** Takes the numbers, or one array of them. */
  dense(...values: number[] | [ArrayLike<number>]): DenseVector {
    return new DenseVector(
      numbersIn(values.length === 1 && typeof values[0] !== "number" ? values[0] : (values as number[])),
    );
  },

  /** The indices may be in any order. */
  sparse(size: number, indices: ArrayLike<number>, values: ArrayLike<number>): SparseVector {
    const [places, numbers] = [numbersIn(indices), numbersIn(values)];
    const order = places.map((_, i) => i).sort((a, b) => places[a] - places[b]);
    const sorted = order.map((i) => places[i]);
    const isSound = sorted.every(
      (index, i) => Number.isInteger(index) && index > (sorted[i - 1] ?? -1) && index < size,
    );
    if (!isSound || places.length !== numbers.length || !Number.isInteger(size) || size < 0) {
      throw new SpindleError(
        `A sparse vector of size ${showValue(size)} needs distinct indices below that, and one value for each. ` +
          `It was given the indices ${showValue(indices)} and ${numbers.length} values.`,
      );
    }
    return new SparseVector(
      size,
      sorted,
      order.map((i) => numbers[i]),
    );
  },

  zeros(size: number): DenseVector {
    return new DenseVector(new Array(size).fill(0));
  },

  norm(vector: Vector, p = 2): number {
    return norm(vector.values, p);
  },
};

export function norm(values: ArrayLike<number>, p = 2): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) {
    const size = Math.abs(values[i]);
    total = p === Infinity ? Math.max(total, size) : total + (p === 2 ? size * size : size ** p);
  }
  return p === Infinity ? total : p === 2 ? Math.sqrt(total) : total ** (1 / p);
}

export function denseOf(values: ArrayLike<number>): DenseVector {
  return new DenseVector(Array.from(values));
}

/** Every number, without a copy where there is no need. */
export function allOf(vector: Vector): readonly number[] {
  return vector instanceof DenseVector ? vector.values : vector.toArray();
}

export function eachStored(vector: Vector, visit: (index: number, value: number) => void): void {
  const indices = vector instanceof SparseVector ? vector.indices : undefined;
  for (let i = 0; i < vector.values.length; i++) visit(indices ? indices[i] : i, vector.values[i]);
}

/** `map` must leave zero as it is. */
export function mapStored(vector: Vector, map: (value: number, index: number) => number): Vector {
  if (vector instanceof DenseVector) return new DenseVector(vector.values.map(map));
  const { size, indices, values } = vector;
  return new SparseVector(
    size,
    indices,
    values.map((value, i) => map(value, indices[i])),
  );
}

/** In whichever form is smaller. The values must not be zero. */
export function compact(size: number, indices: number[], values: number[]): Vector {
  const sparse = new SparseVector(size, indices, values);
  if (1.5 * (values.length + 1) < size) return sparse;
  return new DenseVector(values.length === size ? values : sparse.toArray());
}

export function sparseOf(size: number, entries: ReadonlyMap<number, number>): SparseVector {
  const indices = [...entries.keys()].sort((a, b) => a - b);
  return new SparseVector(
    size,
    indices,
    indices.map((index) => entries.get(index) as number),
  );
}

/** The product with the numbers of `weights` that begin at `start`. */
export function dot(vector: Vector, weights: Float64Array, start = 0): number {
  const { values } = vector;
  let sum = 0;
  if (vector instanceof DenseVector) for (let i = 0; i < values.length; i++) sum += values[i] * weights[start + i];
  else for (let i = 0; i < values.length; i++) sum += values[i] * weights[start + vector.indices[i]];
  return sum;
}

/** One row after another. */
export function rowMajor(matrix: DenseMatrix): Float64Array {
  return new Float64Array(matrix.isTransposed ? matrix.values : matrix.toRows().flat());
}

export function argmax(values: ArrayLike<number>): number {
  let best = 0;
  for (let i = 1; i < values.length; i++) if (values[i] > values[best]) best = i;
  return best;
}

export function total(values: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum;
}

export function softmax(scores: readonly number[]): number[] {
  const top = scores[argmax(scores)];
  const shares = scores.map((score) => (score === top ? 1 : Math.exp(score - top)));
  const sum = total(shares);
  return shares.map((share) => share / sum);
}

export function columnError(column: string, fault: string, advice = ""): SpindleError {
  return new SpindleError(`The column ${column} ${fault}.${advice && ` ${advice}`}`);
}

export function readVector(value: unknown, column: string, size?: number): Vector {
  let vector = value;
  if (Array.isArray(value) || value instanceof Float64Array || value instanceof Float32Array) {
    const values: unknown[] = Array.isArray(value) ? value : Array.from(value);
    if (values.every((item) => typeof item === "number")) vector = new DenseVector(values);
  }
  if (!(vector instanceof DenseVector || vector instanceof SparseVector)) {
    throw columnError(column, `holds ${showValue(value)} where a vector of numbers is needed`);
  }
  if (size === undefined || vector.size === size) return vector;
  throw columnError(column, `holds a vector of size ${vector.size} where one of size ${size} is needed`);
}

export function notFinite(column: string, value: unknown): SpindleError {
  return columnError(
    column,
    `holds ${showValue(value)} where a finite number is needed`,
    "Drop those rows, or fill them with Imputer.",
  );
}

/** Also refuses NaN and infinities. */
export function readFeatures(value: unknown, column: string, size?: number): Vector {
  const vector = readVector(value, column, size);
  const { values } = vector;
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) throw notFinite(column, values[i]);
  return vector;
}
