import { type RDD, SpindleError } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { doubleType, isIntegral, isNested } from "../../sql/types/data-type.js";
import { doubleText } from "../../sql/types/numbers.js";
import { vectorType } from "../../sql/types/user-types.js";
import { allOf, columnError, compact, DenseVector, eachStored, readVector } from "../math/vectors.js";
import { scalarMetadata, sizeOf, vectorMetadata } from "../stages/attributes.js";
import { rowsOf } from "../stages/frames.js";
import { anyNumber, choice, custom, from, list, manyColumns, optional, real, whole } from "../stages/params.js";
import type { Contents } from "../stages/stage.js";
import { type Fields, readNumber, type Step, step } from "../stages/steps.js";
import { type Folder, record } from "../stages/storage.js";
import { Estimator, Model, Transformer } from "../stages/transformer.js";
import type { Watch } from "../training/passes.js";
import { handleInvalid, invalidAdvice } from "./assembling.js";
import { foldColumns, noValues, sketchColumns } from "./column-statistics.js";
import { relativeError } from "./scalers.js";

/** Each row as an array, with NaN for a null and for `missing`. */
async function numbersIn(
  frame: DataFrame,
  inputs: readonly string[],
  missing = Number.NaN,
): Promise<RDD<readonly number[]>> {
  const rows = await rowsOf<Record<number, number | null>>(frame, {}, { ...inputs });
  return rows.map((row) => inputs.map((_, i) => (row[i] === missing ? Number.NaN : (row[i] ?? Number.NaN))));
}

/** One value for each column, from the parameter for one column or from that for several. */
function perColumn<V>(
  stage: string,
  count: number,
  one: V | undefined,
  many: readonly V[] | undefined,
  names: string,
): readonly V[] {
  if (many ? many.length === count : one !== undefined) return many ?? new Array(count).fill(one);
  throw new SpindleError(`${stage} needs ${names}, with one entry for each input column.`);
}

const imputer = {
  ...manyColumns,
  relativeError,
  strategy: choice("mean", "median", "mode"),
  missingValue: real(Number.NaN, anyNumber),
};

/** Fills nulls and `missingValue` with the column's mean, median or commonest value. */
export class Imputer extends Estimator<typeof imputer, ImputerModel> {
  static override readonly sparkName = "feature.Imputer";
  static override readonly table = imputer;

  protected async learn(frame: DataFrame, { signal }: Watch): Promise<ImputerModel> {
    const inputs = this.columnPairs().map(([input]) => input);
    const values = await this.surrogatesOf(await numbersIn(frame, inputs, this.params.missingValue), inputs, signal);
    const empty = values.findIndex(Number.isNaN);
    if (empty >= 0) throw noValues(inputs[empty]);
    return new ImputerModel(this.state, Object.fromEntries(inputs.map((input, i) => [input, values[i]])));
  }

  private async surrogatesOf(
    rows: RDD<readonly number[]>,
    inputs: readonly string[],
    signal: AbortSignal | undefined,
  ): Promise<number[]> {
    const { strategy, relativeError } = this.params;
    const nameOf = (i: number): string => inputs[i];
    if (strategy === "median")
      return (await sketchColumns(rows, nameOf, relativeError, signal)).map((sketch) => sketch.quantiles([0.5])[0]);
    if (strategy === "mean") {
      const add = (sums: number[], value: number): void => {
        sums[0] += value;
        sums[1]++;
      };
      const sums = await foldColumns<number[]>(
        rows,
        nameOf,
        { start: () => [0, 0], add, merge: (a, b) => [a[0] + b[0], a[1] + b[1]] },
        signal,
      );
      return sums.map(([sum, count]) => sum / count);
    }
    const modes = await rows
      .flatMap((row) =>
        row.flatMap((value, i): [[number, number], number][] => (Number.isNaN(value) ? [] : [[[i, value], 1]])),
      )
      .reduceByKey((a, b) => a + b)
      .map(([[i, value], count]): [number, { value: number; count: number }] => [i, { value, count }])
      .reduceByKey((a, b) => ((a.count - b.count || b.value - a.value) > 0 ? a : b))
      .collectAsMap({ signal });
    return inputs.map((_, i) => modes.get(i)?.value ?? Number.NaN);
  }
}

export class ImputerModel extends Model<typeof imputer, Readonly<Record<string, number>>> {
  static override readonly sparkName = "feature.ImputerModel";
  static override readonly table = imputer;

  /** What fills each input column. */
  get surrogates(): Readonly<Record<string, number>> {
    return this.data;
  }

  /** @internal As in Spark, a column of whole numbers keeps its type, and is filled with the whole part. */
  steps(fields: Fields): Step[] {
    const { missingValue } = this.params;
    return this.columnPairs().map(([input, output]) => {
      const known = fields(input)?.type;
      const type = known && (isIntegral(known) || known.kind === "float") ? known : doubleType;
      const surrogate = isIntegral(type) ? Math.trunc(this.data[input]) : this.data[input];
      return step(input, output, type, (value) => {
        const number = readNumber(value, input);
        if (number === null || number === missingValue || Object.is(number, missingValue)) return surrogate;
        return typeof value === "bigint" ? value : number;
      });
    });
  }

  protected override async writeContents(folder: Folder): Promise<Contents> {
    await folder.writeTable(
      "data",
      record(Object.fromEntries(Object.keys(this.data).map((name) => [name, doubleType]))),
      [this.data],
    );
    return {};
  }
}

const areRising = (value: unknown): boolean =>
  Array.isArray(value) &&
  value.length >= 3 &&
  value.every((split, i) => typeof split === "number" && split >= -Infinity && (i === 0 || split > value[i - 1]));
const splits = custom<readonly number[]>([], "an array of at least three rising numbers", areRising, "doubles");
const bucketizer = { ...manyColumns, handleInvalid, splits: optional(splits), splitsArray: list(splits) };

/** Gives each number the index of its range between `splits`. The last range includes its end. */
export class Bucketizer extends Transformer<typeof bucketizer> {
  static override readonly sparkName = "feature.Bucketizer";
  static override readonly table = bucketizer;

  /** @internal */
  steps(): Step[] {
    const { handleInvalid, splits, splitsArray } = this.params;
    const pairs = this.columnPairs();
    return perColumn(this.name, pairs.length, splits, splitsArray, "splits or splitsArray").flatMap((edges, i) => {
      const [input, output] = pairs[i];
      const last = edges.length - 1;
      const bucketOf = (value: unknown): number => {
        const number = readNumber(value, input) ?? Number.NaN;
        if (Number.isNaN(number) && handleInvalid === "keep") return last;
        if (Number.isNaN(number)) throw columnError(input, `holds ${value}`, invalidAdvice);
        if (number < edges[0] || number > edges[last]) {
          throw columnError(
            input,
            `holds ${number}, which is outside the splits`,
            "Begin and end them with -Infinity and Infinity.",
          );
        }
        let [low, high] = [0, last];
        while (high - low > 1) {
          const middle = (low + high) >> 1;
          if (edges[middle] <= number) low = middle;
          else high = middle;
        }
        return low;
      };
      const vals = edges.slice(1).map((end, k) => `${doubleText(edges[k])}, ${doubleText(end)}`);
      const metadata = scalarMetadata({
        type: "nominal",
        ord: true,
        vals: handleInvalid === "keep" ? [...vals, "NaN"] : vals,
      });
      const skipping =
        handleInvalid === "skip"
          ? [{ inputs: [input], run: (value: unknown) => !Number.isNaN(value ?? Number.NaN) }]
          : [];
      return [...skipping, step(input, output, doubleType, bucketOf, metadata)];
    });
  }
}

const discretizer = {
  ...manyColumns,
  handleInvalid,
  relativeError,
  numBuckets: whole(2, from(2)),
  numBucketsArray: list(whole(2, from(2))),
};

/** Makes a `Bucketizer` whose ranges hold about equally many rows. Repeated values may make them fewer. */
export class QuantileDiscretizer extends Estimator<typeof discretizer, Bucketizer> {
  static override readonly sparkName = "feature.QuantileDiscretizer";
  static override readonly table = discretizer;

  protected async learn(frame: DataFrame, { signal }: Watch): Promise<Bucketizer> {
    const { numBuckets, numBucketsArray, relativeError, inputCols } = this.params;
    const inputs = this.columnPairs().map(([input]) => input);
    const counts = perColumn(this.name, inputs.length, numBuckets, numBucketsArray, "numBucketsArray");
    const sketches = await sketchColumns(await numbersIn(frame, inputs), (i) => inputs[i], relativeError, signal);
    const all = sketches.map((sketch, i) => {
      const inner = sketch.quantiles(Array.from({ length: counts[i] - 1 }, (_, k) => (k + 1) / counts[i]));
      return [...new Set([-Infinity, ...inner, Infinity])];
    });
    return new Bucketizer(this.state as object).copy(inputCols ? { splitsArray: all } : { splits: all[0] });
  }
}

const binarizer = { ...manyColumns, threshold: real(0, anyNumber), thresholds: list(real(0, anyNumber)) };

/** Gives 1 for what is above the threshold and 0 for the rest, in a column of numbers or of vectors. */
export class Binarizer extends Transformer<typeof binarizer> {
  static override readonly sparkName = "feature.Binarizer";
  static override readonly table = binarizer;

  /** @internal */
  steps(fields: Fields): Step[] {
    const pairs = this.columnPairs();
    return perColumn(this.name, pairs.length, this.params.threshold, this.params.thresholds, "thresholds").map(
      (threshold, i) => {
        const [input, output] = pairs[i];
        const binarize = (value: unknown): unknown => {
          if (value === null || value === undefined) return null;
          if (typeof value !== "object") return Number((readNumber(value, input) as number) > threshold);
          const vector = readVector(value, input);
          const ones: number[] = [];
          eachStored(threshold < 0 ? new DenseVector(allOf(vector)) : vector, (j, x) => x > threshold && ones.push(j));
          return compact(
            vector.size,
            ones,
            ones.map(() => 1),
          );
        };
        const field = fields(input);
        if (field && isNested(field.type))
          return step(input, output, vectorType, binarize, vectorMetadata(sizeOf(field)));
        return step(input, output, doubleType, binarize, scalarMetadata({ type: "binary", name: output }));
      },
    );
  }
}
