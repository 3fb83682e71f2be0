import { expect, test } from "vitest";
import { addOuterProducts, factorize, solveFactorized } from "../../../src/ml/math/dense.js";
import { chiSquareTail, logGamma, normalQuantile, twoSidedTail } from "../../../src/ml/math/distributions.js";
import { murmur3 } from "../../../src/ml/math/hashing.js";
import { minimize } from "../../../src/ml/math/minimize.js";
import { QuantileSketch } from "../../../src/ml/math/quantiles.js";
import { multiply } from "../../../src/ml/training/block.js";
import { drawBarsFor } from "../../../src/ml/training/trees/histograms.js";

const numbers = (count, seed) => Float64Array.from({ length: count }, (_, i) => ((i * i * 31 + seed * 17) % 19) - 9);
const sum = (count, term) => Array.from({ length: count }, (_, i) => term(i)).reduce((a, b) => a + b, 0);

test("the unrolled loops agree with plain ones at every remainder", () => {
  for (let rows = 1; rows < 10; rows++) {
    for (const width of [2, 4, 6, 8, 10]) {
      const [values, vectors] = [numbers(rows * width, 1), numbers(6 * width, 2)];
      const products = multiply({ rows, width, values, sparse: undefined }, vectors, 6);
      const productAt = (at) =>
        sum(width, (j) => values[(at % rows) * width + j] * vectors[Math.floor(at / rows) * width + j]);
      expect(products).toEqual(products.map((_, at) => productAt(at)));
      const gram = new Float64Array(width * width);
      addOuterProducts(values, rows, width, gram);
      for (let i = 0; i < width; i++) {
        for (let j = 0; j <= i; j++)
          expect(gram[i * width + j]).toBe(sum(rows, (row) => values[row * width + i] * values[row * width + j]));
      }
    }
  }
});

test("Cholesky solves, and tells a singular matrix", () => {
  const matrix = Float64Array.of(4, 2, 2, 10);
  expect(factorize(matrix, 2)).toBe(true);
  expect([...solveFactorized(matrix, Float64Array.of(8, 22))]).toEqual([1, 2]);
  expect(factorize(Float64Array.of(1, 2, 2, 4), 2)).toBe(false);
});

test("tails agree with their closed forms", () => {
  expect(logGamma(6)).toBeCloseTo(Math.log(120), 12);
  for (const x of [0.1, 1, 7, 60]) {
    expect(chiSquareTail(x, 2) / Math.exp(-x / 2)).toBeCloseTo(1, 11);
    expect(twoSidedTail(x, 1)).toBeCloseTo(1 - (2 * Math.atan(x)) / Math.PI, 11);
  }
  expect(normalQuantile(0.975)).toBeCloseTo(1.959963984540054, 11);
});

test("the optimizer follows a curved valley, and stops at exactly zero under an absolute penalty", async () => {
  const valley = async ([x, y]) => ({
    value: (1 - x) ** 2 + 100 * (y - x * x) ** 2,
    gradient: Float64Array.of(2 * (x - 1) - 400 * x * (y - x * x), 200 * (y - x * x)),
  });
  const found = await minimize(valley, Float64Array.of(-1.2, 1), { maxIter: 100, tol: 1e-12 });
  expect([found.converged, ...found.x]).toEqual([true, expect.closeTo(1, 6), expect.closeTo(1, 6)]);
  const bowl = async ([x, y]) => ({
    value: ((x - 3) ** 2 + (y + 0.5) ** 2) / 2,
    gradient: Float64Array.of(x - 3, y + 0.5),
  });
  const { x } = await minimize(bowl, Float64Array.of(-2, 2), { maxIter: 100, tol: 1e-12, l1: Float64Array.of(1, 1) });
  expect([...x]).toEqual([expect.closeTo(2, 8), 0]);
});

test("merged sketches keep their error", () => {
  const [size, sketches] = [100_003, [0, 1, 2].map(() => new QuantileSketch(0.01))];
  for (let i = 0; i < size; i++) sketches[i % 3].add((i * 7919) % size);
  const shares = [0.01, 0.3, 0.5, 0.99];
  const found = sketches.reduce((a, b) => a.merge(b)).quantiles(shares);
  for (const [i, share] of shares.entries()) expect(Math.abs(found[i] / size - share)).toBeLessThan(0.01);
});

test("a bootstrap draws each row as often on average as its rate says", () => {
  for (const [rate, withReplacement] of [
    [1, true],
    [0.3, true],
    [0.3, false],
  ]) {
    const bars = drawBarsFor(rate, withReplacement);
    expect(sum(bars.length, (i) => 1 - bars[i] / 2 ** 30)).toBeCloseTo(rate, 6);
  }
});

test("words hash to the indices that Spark's HashingTF gives them", () => {
  const indexOf = (word) => murmur3(Buffer.from(word), Buffer.byteLength(word)) & (2 ** 18 - 1);
  expect(["héllo", "abcd", "ab", ""].map(indexOf)).toEqual([78331, 58828, 69191, 249180]);
});
