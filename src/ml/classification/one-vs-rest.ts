import type { DataFrame } from "../../sql/index.js";
import type { Vector } from "../math/vectors.js";
import { columnOf, examplesOf, withCached } from "../stages/frames.js";
import { custom, from, ignored, type ParamTable, whole } from "../stages/params.js";
import { ClassificationModel, classColumnsOf, classifying, type Scores } from "../stages/predictors.js";
import { type AnyStage, type Contents, loadStage, type Saved } from "../stages/stage.js";
import type { Folder } from "../stages/storage.js";
import { Estimator, type FitOptions } from "../stages/transformer.js";
import { Dataset } from "../training/dataset.js";
import type { Watch } from "../training/passes.js";

type BinaryModel = ClassificationModel<typeof classifying & ParamTable, unknown>;

const isClassifier = (value: unknown): boolean => value instanceof Estimator && "rawPredictionCol" in value.params;
const oneVsRest = {
  ...classifying,
  classifier: custom<Estimator | undefined>(undefined, "a classifier", isClassifier, "folder"),
  parallelism: ignored(whole(1, from(1))),
};

/** Makes a classifier of two classes serve for many, by fitting it to each class against all others. */
export class OneVsRest extends Estimator<typeof oneVsRest, OneVsRestModel> {
  static override readonly sparkName = "classification.OneVsRest";
  static override readonly table = oneVsRest;

  /** @internal */
  static override async restore({ folder, state }: Saved): Promise<AnyStage> {
    return new OneVsRest(state as object).copy({
      classifier: (await loadStage(folder.child("classifier"))) as Estimator,
    });
  }

  protected async learn(frame: DataFrame, watch: Watch, options: FitOptions): Promise<OneVsRestModel> {
    const { featuresCol, labelCol, weightCol } = this.params;
    const classifier = this.required("classifier");
    const columns = await classColumnsOf(frame, this.params);
    return withCached(frame, async (cached) => {
      const seen = await Dataset.using(
        await examplesOf(cached, columns),
        columns,
        watch,
        (data) => data.moments.classes.length,
        false,
      );
      const label = await columnOf(cached, labelCol);
      const models: BinaryModel[] = [];
      for (let k = 0; k < Math.max(seen, columns.known); k++) {
        const binary = `${labelCol} is ${k}`;
        const marked = cached.withColumn(binary, label.cast("double").eq(k).cast("double"));
        models.push(
          (await classifier.copy({ featuresCol, weightCol, labelCol: binary }).fit(marked, options)) as BinaryModel,
        );
      }
      return new OneVsRestModel(this.state, models);
    });
  }

  protected override async writeContents(folder: Folder): Promise<Contents> {
    await this.required("classifier").saveIn(folder.child("classifier"));
    return {};
  }
}

export class OneVsRestModel extends ClassificationModel<typeof oneVsRest, readonly BinaryModel[]> {
  static override readonly sparkName = "classification.OneVsRestModel";
  static override readonly table = oneVsRest;

  /** @internal */
  static override async restore({ folder, state, metadata }: Saved): Promise<AnyStage> {
    const names = Array.from({ length: Number(metadata.numClasses) }, (_, k) => `model_${k}`);
    const [classifier, ...models] = await Promise.all(
      ["classifier", ...names].map((name) => loadStage(folder.child(name))),
    );
    return new OneVsRestModel(state, models as BinaryModel[]).copy({ classifier: classifier as Estimator });
  }

  /** One for each class. */
  get models(): readonly BinaryModel[] {
    return this.data;
  }

  get numClasses(): number {
    return this.models.length;
  }

  get numFeatures(): number {
    return this.models[0].numFeatures;
  }

  /** @internal */
  scorer(): (features: Vector) => Scores {
    const scorers = this.models.map((model) => model.scorer());
    return (features) => scorers.map((score) => score(features)[1] ?? 0);
  }

  protected override async writeContents(folder: Folder): Promise<Contents> {
    await this.required("classifier").saveIn(folder.child("classifier"));
    for (const [k, model] of this.models.entries()) await model.saveIn(folder.child(`model_${k}`));
    return { fields: { labelMetadata: '"{}"', numClasses: String(this.numClasses) } };
  }
}
