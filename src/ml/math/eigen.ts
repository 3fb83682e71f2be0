import { EigenvalueDecomposition } from "ml-matrix";

/** Of a symmetric matrix, largest value first. Each vector's largest entry is positive. */
export function eigenPairs(rows: number[][]): { value: number; vector: number[] }[] {
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(rows, { assumeSymmetric: true });
  const pairs = realEigenvalues.map((value, index) => {
    const vector = eigenvectorMatrix.getColumn(index);
    const largest = vector.reduce((best, entry) => (Math.abs(entry) > Math.abs(best) ? entry : best), 0);
    return { value, vector: largest < 0 ? vector.map((entry) => -entry) : vector };
  });
  return pairs.sort((a, b) => b.value - a.value);
}
