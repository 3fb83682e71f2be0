import { type RDD, StorageLevel } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { columnError } from "../math/vectors.js";
import { arityOf, slotsOf } from "../stages/attributes.js";
import { columnOf, examplesOf, fieldsOf, withExamples } from "../stages/frames.js";
import {
  anyNumber,
  between,
  columnName,
  custom,
  flag,
  from,
  ignored,
  type Param,
  real,
  seed,
  share,
  supervised,
  text,
  type Values,
  whole,
} from "../stages/params.js";
import { classColumnsOf, columnsOf } from "../stages/predictors.js";
import type { ExampleColumns } from "../training/block.js";
import { Dataset } from "../training/dataset.js";
import type { Course, Watch } from "../training/passes.js";
import { type BinnedBlock, binned, findBinning } from "../training/trees/binning.js";
import { type BoostingLoss, boost } from "../training/trees/boosting.js";
import { finishTree, type Growth, growTrees } from "../training/trees/growing.js";
import type { Impurity } from "../training/trees/tree.js";
import type { Ensemble } from "./ensemble.js";

const namedSubsets: Readonly<Record<string, (features: number) => number>> = {
  all: (features) => features,
  onethird: (features) => Math.ceil(features / 3),
  sqrt: (features) => Math.ceil(Math.sqrt(features)),
  log2: (features) => Math.max(1, Math.ceil(Math.log2(features))),
};

function subsetParam(fallback: string): Param<string> {
  const isNumber = (value: string): boolean => /^[1-9]\d*$/.test(value) || (Number(value) > 0 && Number(value) <= 1);
  const accepts = (value: unknown): boolean =>
    typeof value === "string" && (value === "auto" || Object.hasOwn(namedSubsets, value) || isNumber(value));
  return custom(fallback, '"auto", "all", "onethird", "sqrt", "log2", or a count or a share as a string', accepts);
}

export const treeParams = {
  ...supervised,
  maxDepth: whole(5, between(0, 30)),
  maxBins: whole(32, between(2, 65_536)),
  minInstancesPerNode: whole(1, from(1)),
  minWeightFractionPerNode: real(0, between(0, 0.5)),
  minInfoGain: real(0),
  maxMemoryInMB: whole(256, from(0)),
  leafCol: text(""),
  seed,
  cacheNodeIds: ignored(flag(false)),
  checkpointInterval: ignored(whole(10, anyNumber)),
};

export const forestParams = {
  ...treeParams,
  numTrees: whole(20, from(1)),
  subsamplingRate: real(1, share),
  featureSubsetStrategy: subsetParam("auto"),
  bootstrap: flag(true),
};

export const boostingParams = {
  ...treeParams,
  maxIter: whole(20, from(1)),
  stepSize: real(0.1, share),
  subsamplingRate: real(1, share),
  featureSubsetStrategy: subsetParam("all"),
  validationIndicatorCol: columnName,
  validationTol: real(0.01),
};

type TreeParams = Values<typeof treeParams> &
  Partial<Values<typeof forestParams>> & { readonly impurity: Impurity; readonly pruneTree?: boolean };

function featuresPerNode(
  { featureSubsetStrategy: strategy = "all", numTrees = 1 }: TreeParams,
  features: number,
  classes: number,
): number {
  const named = strategy !== "auto" ? strategy : numTrees === 1 ? "all" : classes > 0 ? "sqrt" : "onethird";
  return namedSubsets[named]?.(features) ?? (/^\d+$/.test(named) ? Number(named) : Math.ceil(Number(named) * features));
}

/** Bins the examples, and keeps only the bins while `grow` runs. */
async function withBins<R>(
  frame: DataFrame,
  columns: ExampleColumns,
  params: TreeParams,
  classesIn: (data: Dataset) => number,
  watch: Watch,
  grow: (blocks: RDD<BinnedBlock>, growth: Growth) => Promise<R>,
): Promise<R> {
  const arities: number[] = [];
  for (const slot of slotsOf((await fieldsOf(frame))(params.featuresCol))) arities[slot.idx] = arityOf(slot) ?? 0;
  return withExamples(frame, columns, watch, async (data) => {
    const binning = await findBinning(
      data,
      Array.from({ length: data.width }, (_, j) => arities[j] ?? 0),
      params.maxBins,
      params.seed,
    );
    const classes = classesIn(data);
    const growth: Growth = {
      ...params,
      binning,
      classes,
      hasWeights: columns.weight !== undefined,
      trees: params.numTrees ?? 1,
      featuresPerNode: featuresPerNode(params, data.width, classes),
      subsamplingRate: params.subsamplingRate ?? 1,
      bootstrap: params.bootstrap ?? false,
      minInstances: params.minInstancesPerNode,
      minWeight: params.minWeightFractionPerNode * data.moments.weight,
      prunes: params.pruneTree ?? true,
    };
    const blocks = binned(data, binning).setName("binned examples").persist(StorageLevel.MEMORY_AND_DISK);
    try {
      await blocks.count({ signal: watch.signal });
      data.blocks.unpersist();
      return await grow(blocks, growth);
    } finally {
      blocks.unpersist();
    }
  });
}

/** One tree, or a forest if `params` has `numTrees`. */
export async function fitForest(frame: DataFrame, params: TreeParams, watch: Watch): Promise<Ensemble> {
  const classColumns = params.impurity === "variance" ? undefined : await classColumnsOf(frame, params);
  const classesIn = ({ moments }: Dataset): number =>
    classColumns ? Math.max(classColumns.known, moments.classes.length) : 0;
  return withBins(frame, classColumns ?? columnsOf(params), params, classesIn, watch, async (blocks, growth) => {
    const trees = (await growTrees(blocks, growth, watch)).map((buds) => finishTree(buds, growth));
    return { trees, weights: trees.map(() => 1), numFeatures: growth.binning.bins.length, numClasses: growth.classes };
  });
}

export async function fitBoosted(
  frame: DataFrame,
  params: Values<typeof boostingParams> & { readonly lossType: BoostingLoss },
  watch: Watch,
): Promise<[Ensemble, Course]> {
  const columns = { ...columnsOf(params), classes: params.lossType === "logistic" ? 2 : undefined };
  const { validationIndicatorCol: indicator } = params;
  const isHeld = indicator ? await columnOf(frame, indicator) : undefined;
  if (isHeld && !(await frame.where(isHeld.isNull()).isEmpty()))
    throw columnError(indicator as string, "holds null where true or false is needed");
  const training = isHeld ? frame.where(isHeld.eq(false)) : frame;
  return withBins(
    training,
    columns,
    { ...params, impurity: "variance" },
    () => 0,
    watch,
    async (blocks, growth) => {
      const numFeatures = growth.binning.bins.length;
      const run = async (validation?: RDD<BinnedBlock>): Promise<[Ensemble, Course]> => {
        const { trees, weights, ...course } = await boost(blocks, validation, growth, params, watch);
        return [{ trees, weights, numFeatures, numClasses: 0 }, course];
      };
      if (!isHeld) return run();
      const held = await examplesOf(frame.where(isHeld), columns);
      if (await held.isEmpty()) throw columnError(indicator as string, "marks no rows for validation");
      return Dataset.using(
        held,
        columns,
        watch,
        (data) => {
          if (data.width !== numFeatures)
            throw columnError(columns.features, `holds vectors of size ${numFeatures} and of size ${data.width}`);
          const validation = binned(data, growth.binning).persist(StorageLevel.MEMORY_AND_DISK);
          return run(validation).finally(() => validation.unpersist());
        },
        false,
      );
    },
  );
}
