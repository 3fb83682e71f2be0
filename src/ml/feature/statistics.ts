import { checkChoice, type RDD } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { arrayType, doubleType, intType } from "../../sql/types/data-type.js";
import { matrixType, vectorType } from "../../sql/types/user-types.js";
import { chiSquareTail } from "../math/distributions.js";
import { allOf, columnError, DenseMatrix, DenseVector, eachStored, readFeatures } from "../math/vectors.js";
import { checkFrame, examplesOf } from "../stages/frames.js";
import { record } from "../stages/storage.js";
import { type Example, readLabel } from "../training/block.js";
import { covarianceOf } from "../training/covariance.js";
import { Dataset, noRows } from "../training/dataset.js";

/** Replaces each value by its place among its feature's values, equal ones by their mean place. Places start anywhere. */
function ranked(examples: RDD<Example>, column: string): RDD<Example> {
  const cells = examples.zipWithUniqueId().flatMap(([{ features }, row]) => {
    const values = allOf(readFeatures(features, column));
    // It would have no cell, and so vanish before sizes are compared.
    if (values.length === 0) throw columnError(column, "holds a vector of size 0");
    return values.map((value, j): [[number, number], number] => [[j, value + 0], row]);
  });
  const places = cells
    .sortByKey()
    .zipWithIndex()
    .map(([[key], place]): [[number, number], [number, number]] => [key, [place, place]])
    .reduceByKey((a, b) => [Math.min(a[0], b[0]), Math.max(a[1], b[1])]);
  return cells
    .join(places)
    .map(([[j], [row, [first, last]]]): [number, [number, number]] => [row, [j, (first + last) / 2]])
    .groupByKey()
    .map(([, own]) => ({ features: [...own].sort((a, b) => a[0] - b[0]).map(([, place]) => place) }));
}

export const Correlation = {
  /** One row, whose one column holds the matrix of correlations between features. A constant feature gives NaN. */
  async corr<R>(dataset: DataFrame<R>, column: string, method: "pearson" | "spearman" = "pearson"): Promise<DataFrame> {
    checkChoice("method", method, ["pearson", "spearman"]);
    const [frame, columns] = [checkFrame(dataset), { features: column }];
    const examples = await examplesOf(frame, columns);
    const { matrix } = await Dataset.using(
      method === "pearson" ? examples : ranked(examples, column),
      columns,
      {},
      (data) => covarianceOf(data),
    );
    const rows = matrix.slice(0, -1);
    const values = rows.flatMap((row, i) =>
      rows.map((other, j) => (i === j ? 1 : row[j] / Math.sqrt(row[i] * other[j]))),
    );
    return frame.sparkSession.createDataFrame(
      [[new DenseMatrix(rows.length, rows.length, values)]],
      record({ [`${method}(${column})`]: matrixType }),
    );
  },
};

const mostCategories = 10_000;

/** `cells` leaves out the rows in which the feature is zero. */
export function chiSquareOf(
  cells: Iterable<readonly [value: number, label: number, count: number]>,
  labels: ReadonlyMap<number, number>,
  column: string,
): [number, number] {
  const zeros = new Map(labels);
  const table = new Map([[0, zeros]]);
  for (const [value, label, count] of cells) {
    table.set(value, (table.get(value) ?? new Map()).set(label, count));
    zeros.set(label, (zeros.get(label) as number) - count);
    if (table.size > mostCategories)
      throw columnError(
        column,
        `has a feature with more than ${mostCategories} values, but the test is for categories`,
      );
  }
  const sum = (counts: ReadonlyMap<number, number>): number => [...counts.values()].reduce((a, b) => a + b, 0);
  const [all, rows] = [sum(labels), [...table.values()].filter((counts) => sum(counts) > 0)];
  let statistic = 0;
  for (const counts of rows) {
    const share = sum(counts) / all;
    for (const [label, count] of labels) statistic += ((counts.get(label) ?? 0) - share * count) ** 2 / (share * count);
  }
  const freedom = (rows.length - 1) * (labels.size - 1);
  return [freedom === 0 ? 0 : statistic, freedom];
}

export const ChiSquareTest = {
  /**
   * Tests each categorical feature for independence from the label. Gives one row of `pValues`, `degreesOfFreedom` and
   * `statistics`, or with `flatten` a row of `featureIndex`, `pValue`, `degreesOfFreedom` and `statistic` for each feature.
   */
  async test<R>(dataset: DataFrame<R>, featuresCol: string, labelCol: string, flatten = false): Promise<DataFrame> {
    const frame = checkFrame(dataset);
    const examples = await examplesOf(frame, { features: featuresCol, label: labelCol });
    // Feature -1 counts the rows, by the size of their vector.
    const counts = examples
      .flatMap(({ features, label }) => {
        const [vector, own] = [readFeatures(features, featuresCol), readLabel(label, labelCol)];
        const cells: [[number, number, number], number][] = [[[-1, vector.size, own], 1]];
        eachStored(vector, (j, value) => value !== 0 && cells.push([[j, value, own], 1]));
        return cells;
      })
      .reduceByKey((a, b) => a + b)
      .map(([[j, value, label], count]): [number, [number, number, number]] => [j, [value, label, count]]);
    const totals = await counts
      .filter(([j]) => j < 0)
      .values()
      .take(mostCategories + 1);
    if (totals.length === 0) throw noRows(featuresCol);
    if (totals.length > mostCategories)
      throw columnError(labelCol, `has more than ${mostCategories} values, but the test is for categories`);
    const [[width]] = totals;
    const other = totals.find(([size]) => size !== width);
    if (other) throw columnError(featuresCol, `holds vectors of size ${width} and of size ${other[0]}`);
    const labels = new Map(totals.map(([, label, count]) => [label, count]));
    const found = await counts
      .filter(([j]) => j >= 0)
      .groupByKey()
      .mapValues((cells) => chiSquareOf(cells, labels, featuresCol))
      .collectAsMap();
    const rows = Array.from({ length: width }, (_, featureIndex) => {
      const [statistic, degreesOfFreedom] = found.get(featureIndex) ?? [0, 0];
      return { featureIndex, pValue: chiSquareTail(statistic, degreesOfFreedom), degreesOfFreedom, statistic };
    });
    const spark = frame.sparkSession;
    if (flatten)
      return spark.createDataFrame(
        rows,
        record({ featureIndex: intType, pValue: doubleType, degreesOfFreedom: intType, statistic: doubleType }),
      );
    const all = [
      new DenseVector(rows.map((row) => row.pValue)),
      rows.map((row) => row.degreesOfFreedom),
      new DenseVector(rows.map((row) => row.statistic)),
    ];
    return spark.createDataFrame(
      [all],
      record({ pValues: vectorType, degreesOfFreedom: arrayType(intType, false), statistics: vectorType }),
    );
  },
};
