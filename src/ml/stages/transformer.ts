import { checkFunction, checkOptions, log, SpindleError } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { type Field, type StructType, structType } from "../../sql/types/data-type.js";
import type { Course, Watch } from "../training/passes.js";
import { applySteps, checkFrame, fieldsOf, later } from "./frames.js";
import type { Options, ParamState, ParamTable } from "./params.js";
import { type AnyStage, type Contents, remembered, type Saved, Stage } from "./stage.js";
import { type Fields, runSteps, type Step } from "./steps.js";
import type { Folder } from "./storage.js";

/** A stage that adds columns to a DataFrame. */
export abstract class Transformer<T extends ParamTable = ParamTable> extends Stage<T> {
  /** Lazy, like any operation on a DataFrame. */
  transform<R>(dataset: DataFrame<R>): DataFrame {
    const frame = checkFrame(dataset);
    return later(frame, async () => applySteps(frame, this.name, this.steps(await this.fieldsIn(frame))));
  }

  /**
   * Does to one plain object what `transform` does to a row, at once and with no `SparkContext`. Gives a new object,
   * or `undefined` if `handleInvalid: "skip"` drops the row.
   */
  transformRow(row: object): Record<string, unknown> | undefined {
    return runSteps(
      remembered(this, "steps", () => this.steps(() => undefined)),
      row,
    );
  }

  /** @internal */
  abstract steps(fields: Fields): Step[];

  /** @internal */
  protected fieldsIn(frame: DataFrame): Promise<Fields> {
    return fieldsOf(frame);
  }
}

/** The steps of several transformers, each of which is told of the columns that those before it add. */
export function stepsInTurn(transformers: readonly Transformer[], fields: Fields): Step[] {
  const added = new Map<string, Field>();
  return transformers.flatMap((transformer) => {
    const steps = transformer.steps((name) => added.get(name) ?? fields(name));
    for (const { output } of steps) if (output) added.set(output.name, output);
    return steps;
  });
}

/** What an estimator has learnt. */
export abstract class Model<T extends ParamTable = ParamTable, D = unknown> extends Transformer<T> {
  /** @internal The columns of Spark's table `data`, if that has one row, which is then this model's `data`. */
  static readonly stored: StructType = structType([]);
  /** @internal */
  readonly data: D;

  /** Models come from `fit` and `load`. */
  constructor(state: ParamState, data: D) {
    super(state as unknown as Options<T>);
    if (data === undefined)
      throw new SpindleError(`A ${this.name} comes from an estimator's fit, or from ${this.name}.load.`);
    this.data = data;
  }

  /** @internal */
  static override async restore({ folder, state }: Saved): Promise<AnyStage> {
    // biome-ignore lint/complexity/noThisInStatic: it makes an instance of the subclass
    const kind = this as typeof Model;
    const { rows } = await folder.readTable("data", kind.stored);
    if (rows.length !== 1) throw folder.damaged(`its data has ${rows.length} rows, not one`);
    return Reflect.construct(kind, [state, rows[0]]);
  }

  /** False for a model that was loaded or copied. */
  get hasSummary(): boolean {
    return summaries.has(this);
  }

  /** @internal */
  protected override async writeContents(folder: Folder): Promise<Contents> {
    await folder.writeTable("data", (this.constructor as typeof Model).stored, [this.data as object]);
    return {};
  }
}

/** How training went. */
export interface TrainingSummary {
  /** What was being optimized, at each iteration. */
  readonly objectiveHistory: readonly number[];
  readonly totalIterations: number;
  /** False if `maxIter` ended the fit first. */
  readonly converged: boolean;
}

const summaries = new WeakMap<object, unknown>();

export function summaryOf<S>(model: AnyStage): S & TrainingSummary {
  if (summaries.has(model)) return summaries.get(model) as S & TrainingSummary;
  throw new SpindleError(`This ${model.name} has no summary: only the model that fit gives has one.`);
}

export function withSummary<M extends AnyStage>(
  model: M,
  { history, iterations, converged }: Course,
  more: object = {},
): M {
  const name = model.name.replace(/Model$/, "");
  if (!converged) log.warn(`${name} did not converge in ${iterations} iterations. Raise maxIter or tol.`);
  summaries.set(model, Object.assign(more, { objectiveHistory: history, totalIterations: iterations, converged }));
  return model;
}

export interface Progress {
  /** The estimator's `uid`. */
  readonly stage: string;
  /** Counted from 1. */
  readonly iteration: number;
  /** The loss, cost, likelihood or metric so far, if the method has one. */
  readonly objective: number | undefined;
}

export interface FitOptions {
  /** Cancels the fit. */
  signal?: AbortSignal;
  onIteration?(progress: Progress): void;
}

/** A stage that learns a model from a DataFrame. */
export abstract class Estimator<
  T extends ParamTable = ParamTable,
  M extends Transformer = Transformer,
> extends Stage<T> {
  /** Trains on the executors. */
  async fit<R>(dataset: DataFrame<R>, options: FitOptions = {}): Promise<M> {
    checkOptions("fit", options, ["signal", "onIteration"]);
    const { signal, onIteration } = options;
    if (onIteration !== undefined) checkFunction(onIteration);
    const stage = this.uid;
    const watch: Watch = {
      signal,
      onIteration(iteration, objective) {
        log.info(`${stage}: iteration ${iteration} has ended.`, objective === undefined ? {} : { objective });
        onIteration?.({ stage, iteration, objective });
      },
    };
    return await this.learn(checkFrame(dataset), watch, options);
  }

  /** @internal `options` is for estimators inside this one. */
  protected abstract learn(frame: DataFrame, watch: Watch, options: FitOptions): Promise<M>;
}
