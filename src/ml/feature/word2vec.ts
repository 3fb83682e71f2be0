import { SpindleError, showValue } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { arrayType, floatType, stringType } from "../../sql/types/data-type.js";
import { vectorType } from "../../sql/types/user-types.js";
import { allOf, DenseVector, denseOf, norm, readFeatures, type Vector, type VectorLike } from "../math/vectors.js";
import { activeSession, rowsOf } from "../stages/frames.js";
import { above, from, oneColumn, real, seed, whole } from "../stages/params.js";
import { type AnyStage, type Contents, remembered, type Saved } from "../stages/stage.js";
import { readWords, type Step, vectorStep } from "../stages/steps.js";
import { type Folder, record } from "../stages/storage.js";
import { Estimator, Model } from "../stages/transformer.js";
import type { Watch } from "../training/passes.js";
import { fitWordVectors } from "../training/word-vectors.js";

const word2vec = {
  ...oneColumn,
  vectorSize: whole(100, from(1)),
  windowSize: whole(5, from(1)),
  minCount: whole(5, from(0)),
  maxIter: whole(1, from(1)),
  stepSize: real(0.025, above(0)),
  numPartitions: whole(1, from(1)),
  maxSentenceLength: whole(1000, from(1)),
  seed,
};

/** Learns a vector for each word, such that words which are used alike are near each other. A text is the mean of its words. */
export class Word2Vec extends Estimator<typeof word2vec, Word2VecModel> {
  static override readonly sparkName = "feature.Word2Vec";
  static override readonly table = word2vec;

  protected async learn(frame: DataFrame, watch: Watch): Promise<Word2VecModel> {
    const input = this.required("inputCol");
    const texts = (await rowsOf<{ words: unknown }>(frame, { words: input })).map(({ words }) =>
      readWords(words, input),
    );
    return new Word2VecModel(this.state, await fitWordVectors(texts, input, this.params, watch));
  }
}

const wordsTable = record({ word: stringType, vector: arrayType(floatType, false) });

export class Word2VecModel extends Model<typeof word2vec, { words: readonly string[]; vectors: Float32Array }> {
  static override readonly sparkName = "feature.Word2VecModel";
  static override readonly table = word2vec;

  /** @internal */
  static override async restore({ folder, state }: Saved): Promise<AnyStage> {
    const { rows } = await folder.readTable<{ word: string; vector: number[] }>("data", wordsTable);
    if (rows.length === 0) throw folder.damaged("it has no words");
    const vectors = new Float32Array(rows.length * rows[0].vector.length);
    for (const [i, { vector }] of rows.entries()) vectors.set(vector, i * vector.length);
    return new Word2VecModel(state, { words: rows.map(({ word }) => word), vectors });
  }

  /** The columns `word` and `vector`. */
  getVectors(): DataFrame {
    const rows = this.data.words.map((word, i) => ({ word, vector: denseOf(this.vectorAt(i)) }));
    return activeSession().createDataFrame(rows, record({ word: stringType, vector: vectorType }));
  }

  /** The words nearest to a word or a vector, each with its cosine similarity. */
  findSynonymsArray(like: string | VectorLike, num: number): [word: string, similarity: number][] {
    const own = typeof like === "string" ? this.indices().get(like) : -1;
    if (own === undefined) throw new SpindleError(`The word ${showValue(like)} is not in the vocabulary.`);
    const target = own < 0 ? allOf(readFeatures(like, "that is searched for", this.size)) : this.vectorAt(own);
    const length = norm(target);
    const scored = this.data.words.map((word, i): [string, number] => {
      const vector = this.vectorAt(i);
      return [word, vector.reduce((sum, value, j) => sum + value * target[j], 0) / (length * norm(vector)) || 0];
    });
    return scored
      .filter((_, i) => i !== own)
      .sort((a, b) => b[1] - a[1])
      .slice(0, num);
  }

  /** The same, as the columns `word` and `similarity`. */
  findSynonyms(like: string | VectorLike, num: number): DataFrame {
    return activeSession().createDataFrame(this.findSynonymsArray(like, num), "word string, similarity double");
  }

  /** @internal */
  steps(): Step[] {
    const [input, indices, { size }, { vectors }] = [this.required("inputCol"), this.indices(), this, this.data];
    const average = (value: unknown): Vector => {
      const words = readWords(value, input);
      const sums = new Array<number>(size).fill(0);
      for (const word of words) {
        const index = indices.get(word);
        if (index !== undefined) for (let j = 0; j < size; j++) sums[j] += vectors[index * size + j] / words.length;
      }
      return new DenseVector(sums);
    };
    return [vectorStep(input, this.params.outputCol, size, average)];
  }

  protected override async writeContents(folder: Folder): Promise<Contents> {
    await folder.writeTable(
      "data",
      wordsTable,
      this.data.words.map((word, i) => ({ word, vector: this.vectorAt(i) })),
    );
    return {};
  }

  private get size(): number {
    return this.data.vectors.length / this.data.words.length;
  }

  private vectorAt(index: number): Float32Array {
    return this.data.vectors.subarray(index * this.size, (index + 1) * this.size);
  }

  private indices(): Map<string, number> {
    return remembered(this, "indices", () => new Map(this.data.words.map((word, index) => [word, index])));
  }
}
