import { activeContext, type RDD, SpindleError, showValue } from "../../core/internal.js";
import { col, type DataFrame, udf } from "../../sql/index.js";
import { arrayType, floatType, intType } from "../../sql/types/data-type.js";
import { activeSession, checkFrame, checkFree, columnOf, later, rowsOf } from "../stages/frames.js";
import { anyNumber, choice, flag, from, ignored, optional, real, seed, text, whole } from "../stages/params.js";
import type { AnyStage, Contents, Saved } from "../stages/stage.js";
import { readNumber, type Step, step } from "../stages/steps.js";
import { type Folder, record } from "../stages/storage.js";
import { Estimator, Model } from "../stages/transformer.js";
import { type FactorBlock, fitAls, type Rating, readId } from "../training/als.js";
import type { Watch } from "../training/passes.js";
import { type Factor, recommend } from "./recommending.js";

const alsModel = {
  userCol: text("user"),
  itemCol: text("item"),
  predictionCol: text("prediction"),
  coldStartStrategy: choice("nan", "drop"),
  blockSize: whole(4096, from(1)),
};

const als = {
  ...alsModel,
  ratingCol: text("rating"),
  rank: whole(10, from(1)),
  maxIter: whole(10, from(1)),
  regParam: real(0.1),
  implicitPrefs: flag(false),
  alpha: real(1),
  nonnegative: flag(false),
  seed,
  numUserBlocks: optional(whole(10, from(1))),
  numItemBlocks: optional(whole(10, from(1))),
  checkpointInterval: ignored(whole(10, anyNumber)),
  intermediateStorageLevel: ignored(text("")),
  finalStorageLevel: ignored(text("")),
};

const factorsTable = record({ id: intType, features: arrayType(floatType, false) });

function listFactors(blocks: RDD<FactorBlock>, rank: number): RDD<Factor> {
  return blocks.flatMap(function* ({ ids, factors }) {
    for (const [row, id] of ids.entries())
      yield { id, features: Array.from(factors.subarray(row * rank, (row + 1) * rank)) };
  });
}

/** Recommends items to users, from ratings or from counts of clicks, views or purchases. */
export class ALS extends Estimator<typeof als, ALSModel> {
  static override readonly sparkName = "recommendation.ALS";
  static override readonly table = als;

  protected async learn(frame: DataFrame, watch: Watch): Promise<ALSModel> {
    const { userCol, itemCol, ratingCol, numUserBlocks = 0, numItemBlocks = 0, maxIter, rank } = this.params;
    const columns = { user: userCol, item: itemCol, rating: ratingCol || undefined };
    const partitions = Math.max(numUserBlocks, numItemBlocks) || undefined;
    const found = await fitAls(
      await rowsOf<Rating>(frame, {}, columns),
      columns,
      this.params,
      { maxIter, partitions },
      watch,
    );
    const [users, items] = [found.users, found.items].map((blocks) =>
      frame.sparkSession.createDataFrame(listFactors(blocks, rank), factorsTable),
    );
    return new ALSModel(this.state, { rank, users, items });
  }
}

/** On the executors, or in this process. */
type Factors = DataFrame | Map<number, readonly number[]>;

function frameOf(factors: Factors): DataFrame {
  if (!(factors instanceof Map)) return factors;
  return activeSession().createDataFrame(
    Array.from(factors, ([id, features]) => ({ id, features })),
    factorsTable,
  );
}

function tableOf(rows: readonly Factor[]): Map<number, readonly number[]> {
  return new Map(rows.map(({ id, features }) => [id, features]));
}

/** In single precision at each step, as Spark works it out. */
export function ratingOf(
  user: readonly number[] | null | undefined,
  item: readonly number[] | null | undefined,
): number {
  if (!user || !item) return Number.NaN;
  let sum = 0;
  for (let j = 0; j < user.length; j++) sum = Math.fround(sum + Math.fround(user[j] * item[j]));
  return sum;
}

/** The factors stay on the executors. A model that is loaded with no `SparkContext` holds them in memory. */
export class ALSModel extends Model<typeof alsModel, { rank: number; users: Factors; items: Factors }> {
  static override readonly sparkName = "recommendation.ALSModel";
  static override readonly table = alsModel;

  /** @internal */
  static override async restore({ folder, state, metadata }: Saved): Promise<AnyStage> {
    const read = async (name: string): Promise<Factors> =>
      activeContext()
        ? activeSession().read.parquet(folder.child(name).path)
        : tableOf((await folder.readTable<Factor>(name, factorsTable)).rows);
    return new ALSModel(state, {
      rank: Number(metadata.rank),
      users: await read("userFactors"),
      items: await read("itemFactors"),
    });
  }

  get rank(): number {
    return this.data.rank;
  }

  /** The columns `id` and `features`. */
  get userFactors(): DataFrame {
    return frameOf(this.data.users);
  }

  /** The columns `id` and `features`. */
  get itemFactors(): DataFrame {
    return frameOf(this.data.items);
  }

  /** The same model with all factors in this process, so that `transformRow` works. */
  async toLocal(): Promise<ALSModel> {
    const local = async (factors: Factors): Promise<Factors> =>
      factors instanceof Map ? factors : tableOf((await factors.collect()) as unknown as Factor[]);
    return new ALSModel(this.state, {
      rank: this.rank,
      users: await local(this.data.users),
      items: await local(this.data.items),
    });
  }

  override transform<R>(dataset: DataFrame<R>): DataFrame {
    const frame = checkFrame(dataset);
    const { userCol, itemCol, predictionCol, coldStartStrategy } = this.params;
    return later(frame, async () => {
      await checkFree(frame, predictionCol, this.name);
      const how = coldStartStrategy === "drop" ? "inner" : "left";
      const names = ["user", "item"].flatMap((side) =>
        ["key", "id", "factors"].map((part) => `${this.uid}_${side}_${part}`),
      );
      let joined = frame;
      for (const [side, column] of [userCol, itemCol].entries()) {
        const [key, id, factors] = names.slice(3 * side);
        const checked = udf((value: unknown) => readId(readNumber(value, column), column), intType, { name: "id" });
        const known = (side === 0 ? this.userFactors : this.itemFactors).select(
          col("id").as(id),
          col("features").as(factors),
        );
        joined = joined
          .withColumn(key, checked(await columnOf(frame, column, "number")))
          .join(known, col(key).eq(col(id)), how);
      }
      return joined.withColumn(predictionCol, udf(ratingOf, floatType)(names[2], names[5])).drop(...names);
    });
  }

  /** For each user, an array `recommendations` of the best items with their ratings, best first. */
  recommendForAllUsers(numItems: number): DataFrame {
    return this.recommend("user", undefined, numItems);
  }

  /** For each item, an array `recommendations` of the users who would rate it highest. */
  recommendForAllItems(numUsers: number): DataFrame {
    return this.recommend("item", undefined, numUsers);
  }

  /** For the users in `dataset`. Unknown ones are left out. */
  recommendForUserSubset<R>(dataset: DataFrame<R>, numItems: number): DataFrame {
    return this.recommend("user", checkFrame(dataset), numItems);
  }

  /** For the items in `dataset`. Unknown ones are left out. */
  recommendForItemSubset<R>(dataset: DataFrame<R>, numUsers: number): DataFrame {
    return this.recommend("item", checkFrame(dataset), numUsers);
  }

  /** @internal */
  steps(): Step[] {
    const { users, items } = this.data;
    const { userCol, itemCol, predictionCol, coldStartStrategy } = this.params;
    if (!(users instanceof Map && items instanceof Map)) {
      throw new SpindleError(
        "This ALSModel's factors are on the executors. Use await model.toLocal(), or load it where there is no SparkContext.",
      );
    }
    const rate = (user: unknown, item: unknown): number =>
      ratingOf(
        users.get(readId(readNumber(user, userCol), userCol)),
        items.get(readId(readNumber(item, itemCol), itemCol)),
      );
    const drops =
      coldStartStrategy === "drop"
        ? [{ inputs: [predictionCol], run: (rating: unknown) => !Number.isNaN(rating) }]
        : [];
    return [step([userCol, itemCol], predictionCol, floatType, rate), ...drops];
  }

  protected override async writeContents(folder: Folder): Promise<Contents> {
    for (const [name, factors] of [
      ["userFactors", this.data.users],
      ["itemFactors", this.data.items],
    ] as const) {
      if (factors instanceof Map)
        await folder.writeTable(
          name,
          factorsTable,
          Array.from(factors, ([id, features]) => ({ id, features })),
        );
      else await factors.write.parquet(folder.child(name).path);
    }
    return { fields: { rank: String(this.rank) } };
  }

  private recommend(side: "user" | "item", subset: DataFrame | undefined, count: number): DataFrame {
    if (!Number.isInteger(count) || count < 1) {
      throw new SpindleError(
        `The number of recommendations must be a whole number from 1, but is ${showValue(count)}.`,
      );
    }
    const { userCol, itemCol, blockSize } = this.params;
    const [own, other] = side === "user" ? [userCol, itemCol] : [itemCol, userCol];
    const [all, offers] = side === "user" ? [this.userFactors, this.itemFactors] : [this.itemFactors, this.userFactors];
    const askers = subset ? all.join(subset.select(col(own).as("wanted")), col("id").eq(col("wanted")), "semi") : all;
    const best = recommend(
      askers.rdd as unknown as RDD<Factor>,
      offers.rdd as unknown as RDD<Factor>,
      count,
      blockSize,
    );
    const schema = record({
      [own]: intType,
      recommendations: arrayType(record({ [other]: intType, rating: floatType })),
    });
    return all.sparkSession.createDataFrame(best, schema);
  }
}
