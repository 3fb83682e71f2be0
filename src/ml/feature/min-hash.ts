import { Random } from "../../core/internal.js";
import { call_function, col, type DataFrame, udf } from "../../sql/index.js";
import { arrayType, booleanType, doubleType, intType } from "../../sql/types/data-type.js";
import { vectorType } from "../../sql/types/user-types.js";
import { columnError, DenseVector, eachStored, readVector, type Vector, type VectorLike } from "../math/vectors.js";
import { checkFrame, fieldsOf, later } from "../stages/frames.js";
import { from, oneColumn, seed, whole } from "../stages/params.js";
import { type Step, step } from "../stages/steps.js";
import { record } from "../stages/storage.js";
import { Estimator, Model } from "../stages/transformer.js";

/** The modulus of Spark's hashes. */
const prime = 2038074743;

function membersOf(value: unknown, column: string): number[] {
  const members: number[] = [];
  eachStored(readVector(value, column), (index, entry) => entry !== 0 && members.push(index));
  if (members.length > 0) return members;
  throw columnError(column, "holds a vector of zeros, but MinHash needs sets with at least one member");
}

/** Each hash is a pair of coefficients. The product is taken in two halves, so that it stays exact. */
export function minHashes(members: readonly number[], coefficients: readonly number[]): Vector[] {
  const hashes: Vector[] = [];
  for (let k = 0; k < coefficients.length; k += 2) {
    const [high, low] = [coefficients[k] >>> 16, coefficients[k] & 0xffff];
    let least = prime;
    for (const member of members) {
      least = Math.min(
        least,
        ((((member + 1) * high) % prime) * 0x10000 + (member + 1) * low + coefficients[k + 1]) % prime,
      );
    }
    hashes.push(new DenseVector([least]));
  }
  return hashes;
}

export function jaccardDistance(a: readonly number[], b: readonly number[]): number {
  let shared = 0;
  for (let i = 0, j = 0; i < a.length && j < b.length; ) {
    if (a[i] === b[j]) shared++;
    if (a[i] <= b[j]) i++;
    else j++;
  }
  return 1 - shared / (a.length + b.length - shared);
}

function firstMatch(a: readonly Vector[], b: readonly Vector[]): number {
  return a.findIndex((hash, table) => hash.values[0] === b[table].values[0]);
}

const minHashModel = { ...oneColumn, numHashTables: whole(1, from(1)) };
const minHash = { ...minHashModel, seed };

/** Finds similar sets without comparing every pair. A set is the places at which a vector is not zero. */
export class MinHashLSH extends Estimator<typeof minHash, MinHashLSHModel> {
  static override readonly sparkName = "feature.MinHashLSH";
  static override readonly table = minHash;

  protected async learn(): Promise<MinHashLSHModel> {
    this.required("inputCol");
    const random = new Random(this.params.seed);
    return new MinHashLSHModel(this.state, {
      randCoefficients: Array.from({ length: 2 * this.params.numHashTables }, () => 1 + random.below(prime - 1)),
    });
  }
}

export class MinHashLSHModel extends Model<typeof minHashModel, { randCoefficients: readonly number[] }> {
  static override readonly sparkName = "feature.MinHashLSHModel";
  static override readonly table = minHashModel;
  static override readonly stored = record({ randCoefficients: arrayType(intType, false) });

  /** Of the rows that share a hash with `key`, the nearest by Jaccard distance. There may be fewer than asked for. */
  approxNearestNeighbors<R>(
    dataset: DataFrame<R>,
    key: VectorLike,
    numNearestNeighbors: number,
    distCol = "distCol",
  ): DataFrame {
    const [input, { outputCol }] = [this.required("inputCol"), this.params];
    const members = membersOf(key, "that is searched for");
    const hashes = minHashes(members, this.data.randCoefficients);
    const isNear = udf((own: Vector[]) => firstMatch(own, hashes) >= 0, booleanType);
    const distance = udf((value: unknown) => jaccardDistance(members, membersOf(value, input)), doubleType);
    return this.hashed(dataset)
      .where(isNear(outputCol))
      .withColumn(distCol, distance(input))
      .orderBy(distCol)
      .limit(numNearestNeighbors);
  }

  /** The pairs that share a hash and are nearer than `threshold`, as the structs `datasetA` and `datasetB` and their distance. */
  approxSimilarityJoin<A, B>(
    datasetA: DataFrame<A>,
    datasetB: DataFrame<B>,
    threshold: number,
    distCol = "distCol",
  ): DataFrame {
    const [input, { outputCol }] = [this.required("inputCol"), this.params];
    const keys = udf(
      (hashes: Vector[]) => hashes.map((hash, table) => table * prime + hash.values[0]),
      "array<bigint>",
    );
    const exploded = (frame: DataFrame, side: string): DataFrame =>
      frame.select(
        call_function("struct", "*").as(`dataset${side}`),
        call_function("explode", keys(outputCol)).as(`key${side}`),
      );
    const [a, b] = [col("datasetA"), col("datasetB")];
    // A pair that shares several hashes counts only under the first.
    const isFirst = udf(
      (key: bigint, own: Vector[], other: Vector[]) => firstMatch(own, other) === Math.floor(Number(key) / prime),
      booleanType,
    );
    const distance = udf(
      (own: unknown, other: unknown) => jaccardDistance(membersOf(own, input), membersOf(other, input)),
      doubleType,
    );
    return exploded(this.hashed(datasetA), "A")
      .join(exploded(this.hashed(datasetB), "B"), col("keyA").eq(col("keyB")))
      .where(isFirst("keyA", a.getField(outputCol), b.getField(outputCol)))
      .select(a, b, distance(a.getField(input), b.getField(input)).as(distCol))
      .where(col(distCol).lt(threshold));
  }

  /** @internal */
  steps(): Step[] {
    const [input, { randCoefficients }] = [this.required("inputCol"), this.data];
    return [
      step(input, this.params.outputCol, arrayType(vectorType), (value) =>
        minHashes(membersOf(value, input), randCoefficients),
      ),
    ];
  }

  private hashed<R>(dataset: DataFrame<R>): DataFrame {
    const frame = checkFrame(dataset);
    return later(frame, async () => ((await fieldsOf(frame))(this.params.outputCol) ? frame : this.transform(frame)));
  }
}
