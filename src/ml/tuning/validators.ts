import { mapConcurrently, SpindleError } from "../../core/internal.js";
import { type Column, call_function, col, type DataFrame, lit } from "../../sql/index.js";
import { Evaluator } from "../evaluation/evaluators.js";
import { argmax, columnError, total } from "../math/vectors.js";
import { columnOf, withCached } from "../stages/frames.js";
import {
  between,
  custom,
  doublesJson,
  from,
  ignored,
  optional,
  type ParamState,
  type ParamTable,
  paramFromJson,
  paramToJson,
  real,
  seed,
  text,
  type Values,
  whole,
} from "../stages/params.js";
import { type AnyStage, type Contents, loadStage, type ParamMap, type Saved } from "../stages/stage.js";
import type { Fields, Step } from "../stages/steps.js";
import type { Folder } from "../stages/storage.js";
import { Estimator, type FitOptions, Model, type Transformer } from "../stages/transformer.js";
import type { Watch } from "../training/passes.js";

const isGrid = (value: unknown): boolean => Array.isArray(value) && value.length > 0 && value.every(Array.isArray);
const validating = {
  estimator: custom<Estimator | undefined>(undefined, "an estimator", (value) => value instanceof Estimator, "folder"),
  evaluator: custom<Evaluator | undefined>(undefined, "an evaluator", (value) => value instanceof Evaluator, "folder"),
  estimatorParamMaps: custom<readonly ParamMap[]>([[]], "what ParamGridBuilder builds", isGrid, "folder"),
  seed,
};
const running = {
  parallelism: optional(whole(1, from(1))),
  collectSubModels: ignored(custom(false, "false", (value) => value === false)),
};
type Validating = Values<typeof validating>;

function stagesIn(stage: AnyStage): AnyStage[] {
  return [stage, ...stage.inner.flatMap(stagesIn)];
}

function ownerOf(estimator: AnyStage, uid: string): AnyStage {
  const owner = stagesIn(estimator).find((stage) => stage.uid === uid);
  if (owner) return owner;
  throw new SpindleError(`The grid sets a parameter of ${uid}, which is not part of the estimator.`);
}

async function writeSearch(
  folder: Folder,
  { estimator, evaluator, estimatorParamMaps }: Validating,
): Promise<Contents["params"]> {
  if (!estimator || !evaluator)
    throw new SpindleError("A search can be saved only with its estimator and its evaluator.");
  const encode = ({ uid, name, value }: ParamMap[number]): object => {
    const param = ownerOf(estimator, uid).kind.table[name];
    if (param.storedAs === "folder") throw new SpindleError(`A grid over ${name} cannot be saved. Save its bestModel.`);
    return { parent: uid, name, value: paramToJson(param, value), isJson: "true" };
  };
  const maps = JSON.stringify(estimatorParamMaps.map((map) => map.map(encode)));
  await estimator.saveIn(folder.child("estimator"));
  await evaluator.saveIn(folder.child("evaluator"));
  return { estimatorParamMaps: maps };
}

async function readSearch({ folder, metadata }: Saved): Promise<Partial<Validating>> {
  const [estimator, evaluator] = await Promise.all(
    ["estimator", "evaluator"].map((name) => loadStage(folder.child(name))),
  );
  const { estimatorParamMaps: maps } = metadata.paramMap as {
    estimatorParamMaps: { parent: string; name: string; value: string; isJson?: string }[][];
  };
  const estimatorParamMaps = maps.map((map) =>
    map.map(({ parent: uid, name, value, isJson }) => {
      const param = ownerOf(estimator, uid).kind.table[name];
      if (isJson === "false" || !param)
        throw new SpindleError(`Spindle cannot read a grid over ${name}. Load ${folder.path}/bestModel instead.`);
      return { uid, name, value: paramFromJson(param, JSON.parse(value)) };
    }),
  );
  return { estimator: estimator as Estimator, evaluator: evaluator as Evaluator, estimatorParamMaps };
}

interface Search {
  readonly best: Transformer;
  /** For each combination, its metric in each fold. */
  readonly metrics: readonly (readonly number[])[];
}

/** Tries every combination of parameters on held-out rows, and fits the best to all rows. */
abstract class Validator<
  T extends typeof validating & typeof running & ParamTable,
  M extends Transformer,
> extends Estimator<T, M> {
  /** @internal */
  static override async restore(saved: Saved): Promise<AnyStage> {
    // biome-ignore lint/complexity/noThisInStatic: it makes an instance of the subclass
    return (Reflect.construct(this, [saved.state]) as AnyStage).copy(await readSearch(saved));
  }

  /** Each of `heldOut` says, from the column `mark`, which rows one fold holds out. */
  protected async search(
    frame: DataFrame,
    mark: Column,
    heldOut: readonly ((mark: Column) => Column)[],
    watch: Watch,
    options: FitOptions,
  ): Promise<Search> {
    const [estimator, evaluator] = [this.required("estimator") as Estimator, this.required("evaluator") as Evaluator];
    const { estimatorParamMaps, parallelism = 1 } = this.params as Values<typeof validating & typeof running>;
    for (const { uid } of estimatorParamMaps.flat()) ownerOf(estimator, uid);
    const candidates = estimatorParamMaps.map((map) => estimator.tuned(map));
    const name = `${this.uid}_fold`;
    // Cached, so that a row's fold is drawn once.
    return withCached(frame.withColumn(name, mark), async (marked) => {
      const metrics = candidates.map((): number[] => []);
      let tried = 0;
      for (const isHeld of heldOut) {
        const [training, validation] = [false, true].map((side) => marked.where(isHeld(col(name)).eq(side)).drop(name));
        await mapConcurrently(
          [...candidates.entries()],
          async ([i, candidate]) => {
            const model = await candidate.fit(training, options);
            const metric = await evaluator.evaluate(model.transform(validation), { signal: watch.signal });
            metrics[i].push(metric);
            watch.onIteration?.(++tried, metric);
          },
          parallelism,
        );
      }
      const merits = metrics.map((own) => (evaluator.isLargerBetter ? 1 : -1) * total(own));
      if (merits.every(Number.isNaN))
        throw new SpindleError(`The evaluator gave NaN for every candidate of ${this.name}.`);
      const best = argmax(merits.map((merit) => (Number.isNaN(merit) ? -Infinity : merit)));
      return { best: await candidates[best].fit(frame, options), metrics };
    });
  }

  protected randomMark(): Column {
    return call_function("rand", lit(this.params.seed as number));
  }

  protected override async writeContents(folder: Folder): Promise<Contents> {
    return { params: await writeSearch(folder, this.params) };
  }
}

interface Outcome {
  readonly best: Transformer;
  readonly metrics: readonly number[];
}

abstract class ValidatorModel<T extends typeof validating & ParamTable> extends Model<T, Outcome> {
  /** @internal */
  static readonly metricsField: string;

  /** @internal */
  static override async restore(saved: Saved): Promise<AnyStage> {
    // biome-ignore lint/complexity/noThisInStatic: it makes an instance of the subclass
    const kind = this as unknown as { metricsField: string; new (state: ParamState, data: Outcome): AnyStage };
    const best = (await loadStage(saved.folder.child("bestModel"))) as Transformer;
    return new kind(saved.state, { best, metrics: saved.metadata[kind.metricsField] as number[] }).copy(
      await readSearch(saved),
    );
  }

  /** Fitted to all rows with the best parameters. */
  get bestModel(): Transformer {
    return this.data.best;
  }

  override transform<R>(dataset: DataFrame<R>): DataFrame {
    return this.bestModel.transform(dataset);
  }

  /** @internal */
  steps(fields: Fields): Step[] {
    return this.bestModel.steps(fields);
  }

  protected override async writeContents(folder: Folder): Promise<Contents> {
    const params = await writeSearch(folder, this.params);
    await this.bestModel.saveIn(folder.child("bestModel"));
    const { metricsField } = this.constructor as typeof ValidatorModel;
    return { params, fields: { [metricsField]: doublesJson(this.data.metrics), persistSubModels: "false" } };
  }
}

const folding = { ...validating, numFolds: whole(3, from(2)), foldCol: text("") };
const crossValidator = { ...folding, ...running };

/** Chooses parameters by their mean metric over `numFolds` parts, each held out in turn. */
export class CrossValidator extends Validator<typeof crossValidator, CrossValidatorModel> {
  static override readonly sparkName = "tuning.CrossValidator";
  static override readonly table = crossValidator;

  protected async learn(frame: DataFrame, watch: Watch, options: FitOptions): Promise<CrossValidatorModel> {
    const { numFolds, foldCol } = this.params;
    const folds = Array.from({ length: numFolds }, (_, fold) => fold);
    const mark = foldCol
      ? await columnOf(frame, foldCol, "number")
      : call_function("floor", this.randomMark().multiply(numFolds));
    if (
      foldCol &&
      !(await frame
        .where(
          mark
            .isin(...folds)
            .eqNullSafe(true)
            .eq(false),
        )
        .isEmpty())
    ) {
      throw columnError(foldCol, `holds a value that is not a fold from 0 to ${numFolds - 1}`);
    }
    const { best, metrics } = await this.search(
      frame,
      mark,
      folds.map((fold) => (own) => own.eq(fold)),
      watch,
      options,
    );
    return new CrossValidatorModel(this.state, { best, metrics: metrics.map((own) => total(own) / numFolds) });
  }
}

export class CrossValidatorModel extends ValidatorModel<typeof folding> {
  static override readonly sparkName = "tuning.CrossValidatorModel";
  static override readonly table = folding;
  /** @internal */
  static override readonly metricsField = "avgMetrics";

  /** For each combination of parameters. */
  get avgMetrics(): readonly number[] {
    return this.data.metrics;
  }
}

const splitting = { ...validating, trainRatio: real(0.75, between(0, 1)) };
const trainValidation = { ...splitting, ...running };

/** Chooses parameters by their metric on one held-out part. Quicker than `CrossValidator`, and less sure. */
export class TrainValidationSplit extends Validator<typeof trainValidation, TrainValidationSplitModel> {
  static override readonly sparkName = "tuning.TrainValidationSplit";
  static override readonly table = trainValidation;

  protected async learn(frame: DataFrame, watch: Watch, options: FitOptions): Promise<TrainValidationSplitModel> {
    const { best, metrics } = await this.search(
      frame,
      this.randomMark(),
      [(mark) => mark.geq(this.params.trainRatio)],
      watch,
      options,
    );
    return new TrainValidationSplitModel(this.state, { best, metrics: metrics.flat() });
  }
}

export class TrainValidationSplitModel extends ValidatorModel<typeof splitting> {
  static override readonly sparkName = "tuning.TrainValidationSplitModel";
  static override readonly table = splitting;
  /** @internal */
  static override readonly metricsField = "validationMetrics";

  /** For each combination of parameters. */
  get validationMetrics(): readonly number[] {
    return this.data.metrics;
  }
}
