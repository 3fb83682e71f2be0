import { compareKeys, SpindleError, showValue } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { arrayType, doubleType, intType, mapType, stringType } from "../../sql/types/data-type.js";
import { doubleText } from "../../sql/types/numbers.js";
import { vectorType } from "../../sql/types/user-types.js";
import { columnError, DenseVector, mapStored, readVector, SparseVector, type Vector } from "../math/vectors.js";
import { arityOf, attributeOf, type Slot, scalarMetadata, slotsOf, vectorMetadata } from "../stages/attributes.js";
import { examplesOf, fieldsOf, rowsOf } from "../stages/frames.js";
import { choice, columnNames, flag, from, manyColumns, oneColumn, whole } from "../stages/params.js";
import { type Fields, readNumber, type Step, step } from "../stages/steps.js";
import { record } from "../stages/storage.js";
import { Estimator, Model, Transformer } from "../stages/transformer.js";
import { readLabel } from "../training/block.js";
import { noRows } from "../training/dataset.js";
import type { Watch } from "../training/passes.js";
import { handleInvalid, invalidAdvice } from "./assembling.js";

const unknownLabel = "__unknown";
const indexer = {
  ...manyColumns,
  handleInvalid,
  stringOrderType: choice("frequencyDesc", "frequencyAsc", "alphabetDesc", "alphabetAsc"),
};

/** Numbers the distinct values of a column from 0, by default the commonest first. */
export class StringIndexer extends Estimator<typeof indexer, StringIndexerModel> {
  static override readonly sparkName = "feature.StringIndexer";
  static override readonly table = indexer;

  protected async learn(frame: DataFrame, { signal }: Watch): Promise<StringIndexerModel> {
    const inputs = this.columnPairs().map(([input]) => input);
    const { stringOrderType: order } = this.params;
    const rows = await rowsOf<Record<number, string | null>>(frame, {}, {}, { ...inputs });
    const pairs = rows.flatMap((row) =>
      inputs.flatMap((_, i): [[number, string], number][] => (row[i] === null ? [] : [[[i, row[i]], 1]])),
    );
    const counts = await pairs.reduceByKey((a, b) => a + b).collect({ signal });
    const sign = order.endsWith("Desc") ? -1 : 1;
    counts.sort(([[, a], m], [[, b], n]) =>
      order.startsWith("frequency") ? sign * (m - n) || compareKeys(a, b) : sign * compareKeys(a, b),
    );
    const labelsArray = inputs.map((): string[] => []);
    for (const [[i, label]] of counts) labelsArray[i].push(label);
    const empty = labelsArray.findIndex((labels) => labels.length === 0);
    if (empty >= 0) throw noRows(inputs[empty]);
    return new StringIndexerModel(this.state, { labelsArray });
  }
}

export class StringIndexerModel extends Model<typeof indexer, { labelsArray: readonly (readonly string[])[] }> {
  static override readonly sparkName = "feature.StringIndexerModel";
  static override readonly table = indexer;
  static override readonly stored = record({ labelsArray: arrayType(arrayType(stringType)) });

  /** The values of the first column, each at its index. */
  get labels(): readonly string[] {
    return this.data.labelsArray[0];
  }

  get labelsArray(): readonly (readonly string[])[] {
    return this.data.labelsArray;
  }

  /** @internal */
  steps(): Step[] {
    const { handleInvalid } = this.params;
    return this.columnPairs().flatMap(([input, output], i) => {
      const labels = this.labelsArray[i];
      const indices = new Map(labels.map((label, index) => [label, index]));
      // A plain object's 1 may have been the DOUBLE 1.0 in training.
      const find = (value: unknown): number | undefined =>
        value === null
          ? undefined
          : (indices.get(String(value)) ?? (typeof value === "number" ? indices.get(doubleText(value)) : undefined));
      const index = (value: unknown): number => {
        const found = find(value) ?? (handleInvalid === "keep" ? indices.size : undefined);
        if (found !== undefined) return found;
        throw columnError(input, `holds ${showValue(value)}, a label that was not seen in training`, invalidAdvice);
      };
      const metadata = scalarMetadata({
        type: "nominal",
        name: output,
        vals: handleInvalid === "keep" ? [...labels, unknownLabel] : labels,
      });
      const skipping =
        handleInvalid === "skip" ? [{ inputs: [input], run: (value: unknown) => find(value) !== undefined }] : [];
      return [...skipping, step(input, output, doubleType, index, metadata)].map((own) => ({
        ...own,
        takesText: true,
        isOptional: true,
      }));
    });
  }
}

const labelling = { ...oneColumn, labels: columnNames };

/** Turns indices back into the labels that `StringIndexer` numbered. */
export class IndexToString extends Transformer<typeof labelling> {
  static override readonly sparkName = "feature.IndexToString";
  static override readonly table = labelling;

  /** @internal */
  steps(fields: Fields): Step[] {
    const input = this.required("inputCol");
    const labels = this.params.labels?.length ? this.params.labels : attributeOf(fields(input)).vals;
    if (!labels)
      throw new SpindleError(
        `IndexToString needs labels, since the column ${input} does not come from a StringIndexer.`,
      );
    return [
      step(
        input,
        this.params.outputCol,
        stringType,
        (value) => labels[readLabel(readNumber(value, input), input, labels.length)],
      ),
    ];
  }
}

const oneHot = { ...manyColumns, dropLast: flag(true), handleInvalid: choice("error", "keep") };

/** Turns a category's index into a vector with a 1 at that place. With `dropLast`, the last category is all zeros. */
export class OneHotEncoder extends Estimator<typeof oneHot, OneHotEncoderModel> {
  static override readonly sparkName = "feature.OneHotEncoder";
  static override readonly table = oneHot;

  protected async learn(frame: DataFrame, { signal }: Watch): Promise<OneHotEncoderModel> {
    const fields = await fieldsOf(frame);
    const countIn = async (input: string): Promise<number> => {
      const rows = await rowsOf<{ index: number }>(frame, {}, { index: input });
      const count = await rows
        .map(({ index }) => readLabel(index, input, 2 ** 31 - 1) + 1)
        .fold(0, (a, b) => Math.max(a, b), { signal });
      if (count === 0) throw noRows(input);
      return count;
    };
    const categorySizes = await Promise.all(
      this.columnPairs().map(([input]) => arityOf(attributeOf(fields(input))) ?? countIn(input)),
    );
    return new OneHotEncoderModel(this.state, { categorySizes });
  }
}

export class OneHotEncoderModel extends Model<typeof oneHot, { categorySizes: readonly number[] }> {
  static override readonly sparkName = "feature.OneHotEncoderModel";
  static override readonly table = oneHot;
  static override readonly stored = record({ categorySizes: arrayType(intType, false) });

  get categorySizes(): readonly number[] {
    return this.data.categorySizes;
  }

  /** @internal */
  steps(fields: Fields): Step[] {
    const keeps = this.params.handleInvalid === "keep";
    return this.columnPairs().map(([input, output], i) => {
      const count = this.categorySizes[i];
      const size = count + Number(keeps) - Number(this.params.dropLast);
      const encode = (value: unknown): Vector => {
        const given = readNumber(value, input) ?? Number.NaN;
        const isKnown = Number.isInteger(given) && given >= 0 && given < count;
        if (!isKnown && !keeps) {
          throw columnError(
            input,
            `holds ${showValue(value)}, but its categories are 0 to ${count - 1}`,
            'Set handleInvalid to "keep" to let it through.',
          );
        }
        const index = isKnown ? given : count;
        return index < size ? new SparseVector(size, [index], [1]) : new SparseVector(size, [], []);
      };
      const { vals } = attributeOf(fields(input));
      const slots = Array.from(
        { length: size },
        (_, idx): Slot => ({
          type: "binary",
          idx,
          name: idx === count ? "invalidValues" : (vals?.[idx] ?? String(idx)),
        }),
      );
      return step(input, output, vectorType, encode, vectorMetadata(size, slots));
    });
  }
}

const vectorIndexer = { ...oneColumn, handleInvalid, maxCategories: whole(20, from(2)) };

/** Takes the features with at most `maxCategories` distinct values for categories, and numbers those values. */
export class VectorIndexer extends Estimator<typeof vectorIndexer, VectorIndexerModel> {
  static override readonly sparkName = "feature.VectorIndexer";
  static override readonly table = vectorIndexer;

  protected async learn(frame: DataFrame, { signal }: Watch): Promise<VectorIndexerModel> {
    const [input, { maxCategories }] = [this.required("inputCol"), this.params];
    const add = (sets: Set<number>[], features: unknown): Set<number>[] => {
      for (const [j, value] of readVector(features, input, sets.length || undefined)
        .toArray()
        .entries()) {
        sets[j] ??= new Set();
        if (sets[j].size <= maxCategories && !Number.isNaN(value)) sets[j].add(value);
      }
      return sets;
    };
    const merge = (a: Set<number>[], b: Set<number>[]): Set<number>[] => {
      if (a.length === 0 || b.length === 0) return a.length === 0 ? b : a;
      if (a.length !== b.length) throw columnError(input, `holds vectors of size ${a.length} and of size ${b.length}`);
      return a.map((set, j) => (set.size > maxCategories ? set : new Set([...set, ...b[j]])));
    };
    const vectors = (await examplesOf(frame, { features: input })).map(({ features }) => features);
    const sets = await vectors.aggregate<Set<number>[]>([], add, merge, { signal });
    if (sets.length === 0) throw noRows(input);
    // Zero stays zero, so that sparse vectors stay sparse.
    const numbered = (set: Set<number>): Map<number, number> =>
      new Map(
        [...set].sort((a, b) => Number(b === 0) - Number(a === 0) || a - b).map((value, index) => [value, index]),
      );
    const categoryMaps = new Map(
      sets.flatMap((set, j) => (set.size > maxCategories ? [] : [[j, numbered(set)] as const])),
    );
    return new VectorIndexerModel(this.state, { numFeatures: sets.length, categoryMaps });
  }
}

type CategoryMaps = ReadonlyMap<number, ReadonlyMap<number, number>>;

export class VectorIndexerModel extends Model<
  typeof vectorIndexer,
  { numFeatures: number; categoryMaps: CategoryMaps }
> {
  static override readonly sparkName = "feature.VectorIndexerModel";
  static override readonly table = vectorIndexer;
  static override readonly stored = record({
    numFeatures: intType,
    categoryMaps: mapType(intType, mapType(doubleType, intType, false)),
  });

  get numFeatures(): number {
    return this.data.numFeatures;
  }

  /** For each categorical feature, the index of each value. */
  get categoryMaps(): CategoryMaps {
    return this.data.categoryMaps;
  }

  /** @internal */
  steps(fields: Fields): Step[] {
    const [input, { outputCol, handleInvalid }, { numFeatures, categoryMaps }] = [
      this.required("inputCol"),
      this.params,
      this.data,
    ];
    const unseenIn = (vector: Vector): number | undefined =>
      [...categoryMaps].find(([j, indices]) => !indices.has(vector.get(j)))?.[0];
    const index = (value: unknown): Vector => {
      const vector = readVector(value, input, numFeatures);
      const unseen = unseenIn(vector);
      if (unseen !== undefined && handleInvalid !== "keep") {
        throw columnError(
          input,
          `holds ${vector.get(unseen)} in feature ${unseen}, which was not seen in training`,
          invalidAdvice,
        );
      }
      const whole = unseen === undefined ? vector : new DenseVector(vector.toArray());
      return mapStored(whole, (x, j) => categoryMaps.get(j)?.get(x) ?? categoryMaps.get(j)?.size ?? x);
    };
    const slots = new Map(slotsOf(fields(input)).map((slot) => [slot.idx, slot]));
    for (const [idx, indices] of categoryMaps) {
      const vals = [...indices].sort((a, b) => a[1] - b[1]).map(([value]) => doubleText(value));
      slots.set(idx, {
        type: "nominal",
        idx,
        name: slots.get(idx)?.name,
        vals: handleInvalid === "keep" ? [...vals, unknownLabel] : vals,
      });
    }
    const indexing = step(input, outputCol, vectorType, index, vectorMetadata(numFeatures, [...slots.values()]));
    if (handleInvalid !== "skip") return [indexing];
    return [
      { inputs: [input], run: (value) => unseenIn(readVector(value, input, numFeatures)) === undefined },
      indexing,
    ];
  }
}
