// Loops over rows of numbers that lie one after another in a typed array. Each works on several rows or columns at
// once, since V8 checks the bounds of every read, and so reads cost more than multiplications.

export function inner(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export function addScaled(target: Float64Array, source: Float64Array, factor = 1): Float64Array {
  for (let i = 0; i < target.length; i++) target[i] += factor * source[i];
  return target;
}

/** The product of each row of `x` with `weights`. */
export function rowProducts(x: Float64Array, rows: number, weights: Float64Array, out: Float64Array): void {
  const width = weights.length;
  let row = 0;
  for (; row + 4 <= rows; row += 4) {
    const p0 = (row * width) | 0;
    const p1 = (p0 + width) | 0;
    const p2 = (p1 + width) | 0;
    const p3 = (p2 + width) | 0;
    let s0 = 0;
    let s1 = 0;
    let s2 = 0;
    let s3 = 0;
    for (let j = 0; j < width; j++) {
      const w = weights[j];
      s0 += w * x[(p0 + j) | 0];
      s1 += w * x[(p1 + j) | 0];
      s2 += w * x[(p2 + j) | 0];
      s3 += w * x[(p3 + j) | 0];
    }
    out[row] = s0;
    out[row + 1] = s1;
    out[row + 2] = s2;
    out[row + 3] = s3;
  }
  for (; row < rows; row++) {
    let sum = 0;
    for (let j = 0, p = row * width; j < width; j++) sum += weights[j] * x[p + j];
    out[row] = sum;
  }
}

/** Like `rowProducts` for four vectors of weights, whose results follow one another in `out`. */
export function rowProductsOfFour(x: Float64Array, rows: number, weights: Float64Array, out: Float64Array): void {
  const width = weights.length >> 2;
  const [w1, w2, w3] = [width, 2 * width, 3 * width];
  for (let row = 0; row < rows; row += 2) {
    const next = Math.min(row + 1, rows - 1);
    const p = (row * width) | 0;
    const q = (next * width) | 0;
    let a0 = 0;
    let a1 = 0;
    let a2 = 0;
    let a3 = 0;
    let b0 = 0;
    let b1 = 0;
    let b2 = 0;
    let b3 = 0;
    for (let j = 0; j < width; j++) {
      const a = x[(p + j) | 0];
      const b = x[(q + j) | 0];
      let w = weights[j];
      a0 += a * w;
      b0 += b * w;
      w = weights[(w1 + j) | 0];
      a1 += a * w;
      b1 += b * w;
      w = weights[(w2 + j) | 0];
      a2 += a * w;
      b2 += b * w;
      w = weights[(w3 + j) | 0];
      a3 += a * w;
      b3 += b * w;
    }
    out[row] = a0;
    out[rows + row] = a1;
    out[2 * rows + row] = a2;
    out[3 * rows + row] = a3;
    out[next] = b0;
    out[rows + next] = b1;
    out[2 * rows + next] = b2;
    out[3 * rows + next] = b3;
  }
}

/** Adds each row of `x`, times its factor, to `sums`. */
export function addRows(x: Float64Array, rows: number, factors: Float64Array, sums: Float64Array): void {
  const width = sums.length;
  let row = 0;
  for (; row + 4 <= rows; row += 4) {
    const p0 = (row * width) | 0;
    const p1 = (p0 + width) | 0;
    const p2 = (p1 + width) | 0;
    const p3 = (p2 + width) | 0;
    const f0 = factors[row];
    const f1 = factors[row + 1];
    const f2 = factors[row + 2];
    const f3 = factors[row + 3];
    for (let j = 0; j < width; j++) {
      sums[j] += f0 * x[(p0 + j) | 0] + f1 * x[(p1 + j) | 0] + (f2 * x[(p2 + j) | 0] + f3 * x[(p3 + j) | 0]);
    }
  }
  for (; row < rows; row++) for (let j = 0, p = row * width; j < width; j++) sums[j] += factors[row] * x[p + j];
}

/** Adds the outer product of each row with itself to the lower triangle of `gram`. `width` must be even. */
export function addOuterProducts(x: Float64Array, rows: number, width: number, gram: Float64Array): void {
  const end = (rows * width) | 0;
  for (let i = 0; i < width; i += 2) {
    const top = i * width;
    const next = top + width;
    let j = 0;
    for (; j + 2 <= i; j += 4) {
      let a0 = 0;
      let a1 = 0;
      let a2 = 0;
      let a3 = 0;
      let b0 = 0;
      let b1 = 0;
      let b2 = 0;
      let b3 = 0;
      for (let p = i, q = j; p < end; p = (p + width) | 0, q = (q + width) | 0) {
        const a = x[p];
        const b = x[(p + 1) | 0];
        let v = x[q];
        a0 += a * v;
        b0 += b * v;
        v = x[(q + 1) | 0];
        a1 += a * v;
        b1 += b * v;
        v = x[(q + 2) | 0];
        a2 += a * v;
        b2 += b * v;
        v = x[(q + 3) | 0];
        a3 += a * v;
        b3 += b * v;
      }
      gram[top + j] += a0;
      gram[top + j + 1] += a1;
      gram[top + j + 2] += a2;
      gram[top + j + 3] += a3;
      gram[next + j] += b0;
      gram[next + j + 1] += b1;
      gram[next + j + 2] += b2;
      gram[next + j + 3] += b3;
    }
    if (j > i) continue;
    let aa = 0;
    let ab = 0;
    let bb = 0;
    for (let p = i; p < end; p = (p + width) | 0) {
      const a = x[p];
      const b = x[(p + 1) | 0];
      aa += a * a;
      ab += a * b;
      bb += b * b;
    }
    gram[top + i] += aa;
    gram[next + i] += ab;
    gram[next + i + 1] += bb;
  }
}

export function roundUpToEven(count: number): number {
  return count + (count & 1);
}

/**
 * Overwrites the lower triangle of a symmetric matrix with its Cholesky factor, or gives false if it is singular.
 * ALS does this once for every user, which is why it allocates nothing.
 */
export function factorize(matrix: Float64Array, size: number, stride = size): boolean {
  for (let i = 0; i < size; i++) {
    const row = i * stride;
    for (let j = 0; j <= i; j++) {
      let rest = matrix[row + j];
      for (let k = 0, other = j * stride; k < j; k++) rest -= matrix[row + k] * matrix[other + k];
      if (j < i) matrix[row + j] = rest / matrix[j * stride + j];
      else if (rest > 1e-12 * matrix[row + i]) matrix[row + i] = Math.sqrt(rest);
      else return false;
    }
  }
  return true;
}

/** Overwrites `x`, the right-hand side, with the solution. */
export function solveFactorized(factor: Float64Array, x: Float64Array, stride = x.length): Float64Array {
  for (let i = 0; i < x.length; i++) {
    let rest = x[i];
    for (let k = 0, row = i * stride; k < i; k++) rest -= factor[row + k] * x[k];
    x[i] = rest / factor[i * stride + i];
  }
  for (let i = x.length - 1; i >= 0; i--) {
    const value = x[i] / factor[i * stride + i];
    x[i] = value;
    for (let k = 0, row = i * stride; k < i; k++) x[k] -= factor[row + k] * value;
  }
  return x;
}
