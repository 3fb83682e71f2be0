import { compareKeys } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { arrayType, bigintType, stringType } from "../../sql/types/data-type.js";
import { vectorType } from "../../sql/types/user-types.js";
import { murmur3 } from "../math/hashing.js";
import { allOf, columnError, denseOf, sparseOf, type Vector } from "../math/vectors.js";
import { rowsOf, withExamples } from "../stages/frames.js";
import { flag, from, oneColumn, real, whole } from "../stages/params.js";
import { readWords, type Step, vectorStep } from "../stages/steps.js";
import { record } from "../stages/storage.js";
import { Estimator, Model, Transformer } from "../stages/transformer.js";
import type { Block } from "../training/block.js";
import { noRows } from "../training/dataset.js";
import type { Watch } from "../training/passes.js";
import { scalingStep } from "./assembling.js";

const wordBytes = Buffer.alloc(1024);

export function hashWord(word: string, size: number): number {
  const bytes = word.length * 3 <= wordBytes.length ? wordBytes : Buffer.alloc(word.length * 3);
  const rest = murmur3(bytes, bytes.write(word)) % size;
  return rest < 0 ? rest + size : rest + 0;
}

export function countWords(
  words: readonly string[],
  indexOf: (word: string) => number | undefined,
  size: number,
  least: number,
  isBinary: boolean,
): Vector {
  const counts = new Map<number, number>();
  for (const word of words) {
    const index = indexOf(word);
    if (index !== undefined) counts.set(index, (counts.get(index) ?? 0) + 1);
  }
  for (const [index, count] of counts) {
    if (count < least) counts.delete(index);
    else if (isBinary) counts.set(index, 1);
  }
  return sparseOf(size, counts);
}

const hashing = { ...oneColumn, numFeatures: whole(2 ** 18, from(1)), binary: flag(false) };

/** Counts words at the places that their hashes give, which needs no vocabulary. */
export class HashingTF extends Transformer<typeof hashing> {
  static override readonly sparkName = "feature.HashingTF";
  static override readonly table = hashing;

  /** The place at which a word is counted. */
  indexOf(word: string): number {
    return hashWord(word, this.params.numFeatures);
  }

  /** @internal */
  steps(): Step[] {
    const [input, { outputCol, numFeatures, binary }] = [this.required("inputCol"), this.params];
    const indexOf = (word: string): number => hashWord(word, numFeatures);
    return [
      vectorStep(input, outputCol, numFeatures, (value) =>
        countWords(readWords(value, input), indexOf, numFeatures, 0, binary),
      ),
    ];
  }
}

const vectorizer = {
  ...oneColumn,
  vocabSize: whole(2 ** 18, from(1)),
  minDF: real(1),
  maxDF: real(2 ** 63),
  minTF: real(1),
  binary: flag(false),
};

/** Counts the commonest words. `minDF`, `maxDF` and `minTF` are counts from 1 up, and shares below that. */
export class CountVectorizer extends Estimator<typeof vectorizer, CountVectorizerModel> {
  static override readonly sparkName = "feature.CountVectorizer";
  static override readonly table = vectorizer;

  protected async learn(frame: DataFrame, { signal }: Watch): Promise<CountVectorizerModel> {
    const [input, { vocabSize, minDF, maxDF }] = [this.required("inputCol"), this.params];
    const texts = await rowsOf<{ words: unknown }>(frame, { words: input });
    // Null counts the texts themselves.
    const counted = texts
      .flatMap(({ words }) => {
        const counts = new Map<string | null, [uses: number, texts: number]>([[null, [0, 1]]]);
        for (const word of readWords(words, input)) counts.set(word, [(counts.get(word)?.[0] ?? 0) + 1, 1]);
        return counts;
      })
      .reduceByKey((a, b) => [a[0] + b[0], a[1] + b[1]]);
    const [all] = await counted.lookup(null, { signal });
    if (!all) throw noRows(input);
    const [least, most] = [minDF, maxDF].map((bound) => (bound >= 1 ? bound : bound * all[1]));
    const commonest = await counted
      .filter(([word, [, texts]]) => word !== null && texts >= least && texts <= most)
      .takeOrdered(vocabSize, (a, b) => b[1][0] - a[1][0] || compareKeys(a[0], b[0]), { signal });
    if (commonest.length === 0) throw columnError(input, "has no word that is between minDF and maxDF");
    return new CountVectorizerModel(this.state, { vocabulary: commonest.map(([word]) => word as string) });
  }
}

export class CountVectorizerModel extends Model<typeof vectorizer, { vocabulary: readonly string[] }> {
  static override readonly sparkName = "feature.CountVectorizerModel";
  static override readonly table = vectorizer;
  static override readonly stored = record({ vocabulary: arrayType(stringType) });

  /** Each word at its index. */
  get vocabulary(): readonly string[] {
    return this.data.vocabulary;
  }

  /** @internal */
  steps(): Step[] {
    const [input, { outputCol, minTF, binary }] = [this.required("inputCol"), this.params];
    const indices = new Map(this.vocabulary.map((word, index) => [word, index]));
    const indexOf = (word: string): number | undefined => indices.get(word);
    const count = (words: readonly string[]): Vector =>
      countWords(words, indexOf, indices.size, minTF >= 1 ? minTF : minTF * words.length, binary);
    return [vectorStep(input, outputCol, indices.size, (value) => count(readWords(value, input)))];
  }
}

export function addPresence({ values, sparse, width }: Block, _args: undefined, sums: Float64Array): void {
  for (let i = 0; i < values.length; i++) if (values[i] > 0) sums[sparse ? sparse.indices[i] : i % width]++;
}

const idf = { ...oneColumn, minDocFreq: whole(0, from(0)) };

/** Weighs down the counts of words that occur in many texts. */
export class IDF extends Estimator<typeof idf, IDFModel> {
  static override readonly sparkName = "feature.IDF";
  static override readonly table = idf;

  protected learn(frame: DataFrame, watch: Watch): Promise<IDFModel> {
    return withExamples(frame, { features: this.required("inputCol") }, watch, async (data) => {
      const [counts, numDocs] = [await data.sum(addPresence, undefined, data.width), data.moments.count];
      const weights = counts.map((count) =>
        count >= this.params.minDocFreq ? Math.log((numDocs + 1) / (count + 1)) : 0,
      );
      return new IDFModel(this.state, { idf: denseOf(weights), docFreq: Array.from(counts), numDocs });
    });
  }
}

export class IDFModel extends Model<typeof idf, { idf: Vector; docFreq: readonly number[]; numDocs: number }> {
  static override readonly sparkName = "feature.IDFModel";
  static override readonly table = idf;
  static override readonly stored = record({
    idf: vectorType,
    docFreq: arrayType(bigintType, false),
    numDocs: bigintType,
  });

  get idf(): Vector {
    return this.data.idf;
  }

  /** In how many texts each word occurs. */
  get docFreq(): readonly number[] {
    return this.data.docFreq;
  }

  get numDocs(): number {
    return this.data.numDocs;
  }

  /** @internal */
  steps(): Step[] {
    return [scalingStep(this.required("inputCol"), this.params.outputCol, new Float64Array(allOf(this.idf)))];
  }
}
