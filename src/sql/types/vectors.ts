import { SpindleError, shipByName, showValue } from "../../core/internal.js";
import { doubleText } from "./numbers.js";

// The vectors and matrices of `spindle/ml`. They live here because any query may read a column of them.

/** A list of numbers, such as the features of one example. It is never changed. */
export type Vector = DenseVector | SparseVector;

/** A vector that stores every number. Made by `Vectors.dense`. */
export class DenseVector {
  constructor(readonly values: readonly number[]) {}

  get size(): number {
    return this.values.length;
  }

  get(index: number): number {
    return this.values[checkIndex(index, this.size)];
  }

  toArray(): number[] {
    return this.values.slice();
  }

  toString(): string {
    return `[${this.values.map(doubleText)}]`;
  }
}

/** A vector that stores only some numbers, at rising `indices`. The rest are zero. Made by `Vectors.sparse`. */
export class SparseVector {
  constructor(
    readonly size: number,
    readonly indices: readonly number[],
    readonly values: readonly number[],
  ) {}

  get(index: number): number {
    checkIndex(index, this.size);
    let [low, high] = [0, this.indices.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.indices[middle] < index) low = middle + 1;
      else high = middle;
    }
    return this.indices[low] === index ? this.values[low] : 0;
  }

  toArray(): number[] {
    const all = new Array<number>(this.size).fill(0);
    for (let i = 0; i < this.indices.length; i++) all[this.indices[i]] = this.values[i];
    return all;
  }

  toString(): string {
    return `(${this.size},[${this.indices}],[${this.values.map(doubleText)}])`;
  }
}

/** `values` holds one column after another, or one row after another if `isTransposed`. */
export class DenseMatrix {
  constructor(
    readonly numRows: number,
    readonly numCols: number,
    readonly values: readonly number[],
    readonly isTransposed = false,
  ) {
    if (values.length === numRows * numCols) return;
    throw new SpindleError(`A matrix of ${numRows} by ${numCols} cannot be made of ${values.length} values.`);
  }

  get(row: number, column: number): number {
    checkIndex(row, this.numRows);
    checkIndex(column, this.numCols);
    return this.values[this.isTransposed ? row * this.numCols + column : column * this.numRows + row];
  }

  /** An array for each row. */
  toRows(): number[][] {
    return Array.from({ length: this.numRows }, (_, row) =>
      Array.from({ length: this.numCols }, (_, column) => this.get(row, column)),
    );
  }

  /** One column after another. */
  toArray(): number[] {
    return this.values.map((_, at) => this.get(at % this.numRows, Math.floor(at / this.numRows)));
  }

  toString(): string {
    return this.toRows()
      .map((row) => row.map(doubleText).join("  "))
      .join("\n");
  }
}

function checkIndex(index: number, size: number): number {
  if (Number.isInteger(index) && index >= 0 && index < size) return index;
  throw new SpindleError(`The index ${showValue(index)} is not a whole number from 0 to ${size - 1}.`);
}

shipByName("vectors", { DenseVector, SparseVector, DenseMatrix }, "ml");
