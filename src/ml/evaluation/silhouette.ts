import type { RDD } from "../../core/internal.js";
import { addScaled } from "../math/dense.js";
import { columnError, dot, eachStored, mapStored, norm, readFeatures, type Vector } from "../math/vectors.js";
import { type Example, readLabel, readWeight } from "../training/block.js";
import { nothingToEvaluate } from "./metrics.js";

/**
 * The mean silhouette, by squared or cosine distances. The mean distance to a cluster follows from its sums, so two
 * passes are enough. The examples' labels are their clusters.
 */
export async function silhouette(
  examples: RDD<Example>,
  columns: { features: string; label: string; weight: string | undefined },
  isCosine: boolean,
  signal?: AbortSignal,
): Promise<number> {
  const points = examples.map((row): [number, { vector: Vector; weight: number }] => {
    const given = readFeatures(row.features, columns.features);
    const length = norm(given.values);
    if (isCosine && length === 0)
      throw columnError(columns.features, "holds a vector of zeros, which has no cosine distance");
    const vector = isCosine ? mapStored(given, (value) => value / length) : given;
    return [readLabel(row.label, columns.label), { vector, weight: readWeight(row.weight, columns.weight) }];
  });
  // A cluster's sums are those of its vectors, then of their squared lengths and of their weights.
  const add = (sums: Float64Array, { vector, weight }: { vector: Vector; weight: number }): Float64Array => {
    readFeatures(vector, columns.features, sums.length - 2);
    eachStored(vector, (j, value) => {
      sums[j] += weight * value;
      sums[vector.size] += weight * value * value;
    });
    sums[vector.size + 1] += weight;
    return sums;
  };
  const weighted = points.filter(([, { weight }]) => weight > 0);
  const merge = (a: Float64Array, b: Float64Array): Float64Array => {
    if (a.length === b.length) return addScaled(a, b);
    throw columnError(columns.features, `holds vectors of size ${a.length - 2} and of size ${b.length - 2}`);
  };
  const clusters = await weighted
    .combineByKey((point) => add(new Float64Array(point.vector.size + 2), point), add, merge)
    .collect({ signal });
  if (clusters.length === 0) throw nothingToEvaluate(columns.label);
  if (clusters.length === 1) throw columnError(columns.label, "holds only one cluster, which has no silhouette");
  const scores = weighted.map(([cluster, { vector, weight }]) => {
    const squaredLength = norm(vector.values) ** 2;
    let [inside, outside] = [0, Infinity];
    for (const [other, sums] of clusters) {
      const size = sums[sums.length - 1];
      const distances =
        size * squaredLength +
        sums[sums.length - 2] -
        2 * dot(readFeatures(vector, columns.features, sums.length - 2), sums);
      if (other !== cluster) outside = Math.min(outside, distances / size);
      else if (size === weight) return [0, weight];
      else inside = distances / (size - weight);
    }
    return [inside === outside ? 0 : (weight * (outside - inside)) / Math.max(inside, outside), weight];
  });
  const [sum, weight] = await scores.fold([0, 0], (a, b) => [a[0] + b[0], a[1] + b[1]], { signal });
  return sum / weight;
}
