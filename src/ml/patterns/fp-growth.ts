import { showValue } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { bigintType, type DataType, doubleType } from "../../sql/types/data-type.js";
import { columnError } from "../math/vectors.js";
import { activeSession, fieldOf, rowsOf } from "../stages/frames.js";
import { between, from, optional, real, text, whole } from "../stages/params.js";
import { type AnyStage, type Contents, remembered, type Saved } from "../stages/stage.js";
import { type Step, step } from "../stages/steps.js";
import { type Folder, record } from "../stages/storage.js";
import { Estimator, Model } from "../stages/transformer.js";
import { type FrequentSet, findFrequentSets, tableOf } from "../training/frequent-sets.js";
import type { Watch } from "../training/passes.js";

const growth = {
  itemsCol: text("items"),
  predictionCol: text("prediction"),
  minSupport: real(0.3, between(0, 1)),
  minConfidence: real(0.8, between(0, 1)),
  numPartitions: optional(whole(1, from(1))),
};

function readBasket(value: unknown, column: string): readonly unknown[] {
  if (Array.isArray(value)) return value;
  throw columnError(column, `holds ${showValue(value)} where an array of items is needed`);
}

/** Finds the sets of items that often occur together, and rules of the form "who has these also has that". */
export class FPGrowth extends Estimator<typeof growth, FPGrowthModel> {
  static override readonly sparkName = "fpm.FPGrowth";
  static override readonly table = growth;

  protected async learn(frame: DataFrame, { signal }: Watch): Promise<FPGrowthModel> {
    const { itemsCol, minSupport, numPartitions } = this.params;
    const { type } = await fieldOf(frame, itemsCol);
    const baskets = (await rowsOf<{ items: unknown }>(frame, { items: itemsCol })).map(({ items }) =>
      readBasket(items, itemsCol),
    );
    return new FPGrowthModel(this.state, {
      type,
      ...(await findFrequentSets(baskets, itemsCol, { minSupport, partitions: numPartitions, signal })),
    });
  }
}

interface Rule {
  readonly antecedent: readonly unknown[];
  readonly consequent: readonly unknown[];
  readonly confidence: number;
  readonly lift: number;
  readonly support: number;
}

export class FPGrowthModel extends Model<
  typeof growth,
  { type: DataType; sets: readonly FrequentSet[]; baskets: number }
> {
  static override readonly sparkName = "fpm.FPGrowthModel";
  static override readonly table = growth;

  /** @internal */
  static override async restore({ folder, state, metadata }: Saved): Promise<AnyStage> {
    const { rows, schema } = await folder.readTable<{ items: unknown[]; freq: bigint }>("data");
    const sets = rows.map(({ items, freq }) => ({ items, freq: Number(freq) }));
    return new FPGrowthModel(state, {
      type: schema.fields[0].type,
      sets,
      baskets: Number(metadata.numTrainingRecords),
    });
  }

  /** The columns `items` and `freq`. */
  get freqItemsets(): DataFrame {
    return activeSession().createDataFrame(this.data.sets, record({ items: this.data.type, freq: bigintType }));
  }

  /** The columns `antecedent`, `consequent`, `confidence`, `lift` and `support`. */
  get associationRules(): DataFrame {
    const { type } = this.data;
    const schema = record({
      antecedent: type,
      consequent: type,
      confidence: doubleType,
      lift: doubleType,
      support: doubleType,
    });
    return activeSession().createDataFrame(this.rules(), schema);
  }

  /** @internal Predicts what the rules add to a basket. */
  steps(): Step[] {
    const [rules, { itemsCol, predictionCol }] = [this.rules(), this.params];
    const predict = (value: unknown): unknown[] => {
      const basket = tableOf((value === null ? [] : readBasket(value, itemsCol)).map((item) => [item, true]));
      const added = rules.filter(
        ({ antecedent, consequent }) => !basket.has(consequent[0]) && antecedent.every((item) => basket.has(item)),
      );
      return [...tableOf(added.map(({ consequent }) => [consequent[0], true])).keys()];
    };
    return [step(itemsCol, predictionCol, this.data.type, predict)];
  }

  protected override async writeContents(folder: Folder): Promise<Contents> {
    await folder.writeTable("data", record({ items: this.data.type, freq: bigintType }), this.data.sets);
    return { fields: { numTrainingRecords: String(this.data.baskets) } };
  }

  private rules(): Rule[] {
    const { sets, baskets } = this.data;
    return remembered(this, "rules", () => {
      // All sets list their items in one order, so a subset is found by its list.
      const counts = tableOf(sets.map(({ items, freq }): [unknown[], number] => [items, freq]));
      const rulesOf = ({ items, freq }: FrequentSet): Rule[] =>
        items.map((item, at) => {
          const antecedent = items.toSpliced(at, 1);
          const confidence = freq / (counts.get(antecedent) as number);
          return {
            antecedent,
            consequent: [item],
            confidence,
            lift: confidence / ((counts.get([item]) as number) / baskets),
            support: freq / baskets,
          };
        });
      return sets
        .filter(({ items }) => items.length > 1)
        .flatMap(rulesOf)
        .filter(({ confidence }) => confidence >= this.params.minConfidence);
    });
  }
}
