import { arrayType, bigintType, doubleType, intType, stringType } from "../../sql/types/data-type.js";
import { allOf, DenseVector, readFeatures, SparseVector, total, type Vector } from "../math/vectors.js";
import type { Contents, Saved } from "../stages/stage.js";
import { type Step, step, vectorStep } from "../stages/steps.js";
import { type Folder, record } from "../stages/storage.js";
import { flatten, leafOf, type Tree, type TreeNode } from "../training/trees/tree.js";

/** What every tree model holds. A single tree is an ensemble of one. */
export interface Ensemble {
  readonly trees: readonly Tree[];
  readonly weights: readonly number[];
  readonly numFeatures: number;
  /** 0 if the trees predict numbers. */
  readonly numClasses: number;
}

/** Trees read single features, which a wide sparse vector should not be filled out for each time. */
function featureReader(size: number): <R>(features: Vector, use: (values: ArrayLike<number>) => R) => R {
  let scratch: Float64Array | undefined;
  return (features, use) => {
    if (features instanceof DenseVector) return use(features.values);
    const values = scratch ?? new Float64Array(size);
    scratch = values;
    for (let i = 0; i < features.indices.length; i++) values[features.indices[i]] = features.values[i];
    const result = use(values);
    for (const index of features.indices) values[index] = 0;
    return result;
  };
}

export function weightedSum({ trees, weights, numFeatures }: Ensemble, divisor = 1): (features: Vector) => number {
  const forest = flatten(trees);
  const addends = new Float64Array(trees.flatMap((tree, t) => tree.map(({ prediction }) => prediction * weights[t])));
  const read = featureReader(numFeatures);
  const sum = (values: ArrayLike<number>): number => {
    let all = 0;
    for (let t = 0; t < forest.roots.length; t++) all += addends[leafOf(forest, t, values)];
    return all / divisor;
  };
  return (features) => read(features, sum);
}

/** For each class, the sum over the trees of its weight in the leaf, or of its share there. */
export function votes({ trees, numFeatures, numClasses }: Ensemble, asShares: boolean): (features: Vector) => number[] {
  const forest = flatten(trees);
  const ballot = ({ impurityStats: stats }: TreeNode): readonly number[] =>
    asShares ? stats.map((weight) => weight / total(stats) || 0) : stats;
  const ballots = new Float64Array(trees.flat().flatMap(ballot));
  const read = featureReader(numFeatures);
  const count = (values: ArrayLike<number>): number[] => {
    const sums = new Array<number>(numClasses).fill(0);
    for (let t = 0; t < forest.roots.length; t++) {
      for (let k = 0, at = leafOf(forest, t, values) * numClasses; k < numClasses; k++) sums[k] += ballots[at + k];
    }
    return sums;
  };
  return (features) => read(features, count);
}

export function leafSteps(
  { trees, numFeatures }: Ensemble,
  { featuresCol, leafCol }: { featuresCol: string; leafCol: string },
  isSingle: boolean,
): Step[] {
  if (leafCol === "") return [];
  const forest = flatten(trees);
  const numbers = trees.flatMap((tree) => {
    let leaves = 0;
    return tree.map(({ leftChild }) => (leftChild < 0 ? leaves++ : -1));
  });
  const leavesOf = (value: unknown): number[] => {
    const values = allOf(readFeatures(value, featuresCol, numFeatures));
    return Array.from(forest.roots, (_, t) => numbers[leafOf(forest, t, values)]);
  };
  if (isSingle) return [step(featuresCol, leafCol, doubleType, (value) => leavesOf(value)[0])];
  return [vectorStep(featuresCol, leafCol, trees.length, (value) => new DenseVector(leavesOf(value)))];
}

export function importancesOf({ trees, numFeatures, numClasses }: Ensemble, eachTreeAlike: boolean): SparseVector {
  const sums = new Float64Array(numFeatures);
  for (const tree of trees) {
    const forks = tree.filter(({ leftChild }) => leftChild >= 0);
    const gains = forks.map(
      ({ gain, impurityStats }) => gain * (numClasses > 0 ? total(impurityStats) : impurityStats[0]),
    );
    const divisor = eachTreeAlike ? total(gains) : 1;
    for (const [i, { split }] of forks.entries()) sums[split.featureIndex] += gains[i] / divisor;
  }
  const [used, all] = [[...sums.keys()].filter((feature) => sums[feature] > 0), total(sums)];
  return new SparseVector(
    numFeatures,
    used,
    used.map((feature) => sums[feature] / all),
  );
}

export function depthOf(tree: Tree, id = 0): number {
  const { leftChild, rightChild } = tree[id];
  return leftChild < 0 ? 0 : 1 + Math.max(depthOf(tree, leftChild), depthOf(tree, rightChild));
}

function linesOf(tree: Tree, id: number, indent: string): string[] {
  const { leftChild, rightChild, prediction, split } = tree[id];
  if (leftChild < 0) return [`${indent}Predict: ${prediction}`];
  const rule = split.leftCategoriesOrThreshold;
  const [left, right] = split.numCategories < 0 ? [`<= ${rule}`, `> ${rule}`] : [`in {${rule}}`, `not in {${rule}}`];
  return [
    `${indent}If (feature ${split.featureIndex} ${left})`,
    ...linesOf(tree, leftChild, `${indent} `),
    `${indent}Else (feature ${split.featureIndex} ${right})`,
    ...linesOf(tree, rightChild, `${indent} `),
  ];
}

export function describeTrees({ trees, weights }: Ensemble, isSingle: boolean): string {
  const lines = isSingle
    ? linesOf(trees[0], 0, "")
    : trees.flatMap((tree, t) => [`Tree ${t} (weight ${weights[t]}):`, ...linesOf(tree, 0, "  ")]);
  return `${lines.join("\n")}\n`;
}

const doubles = arrayType(doubleType, false);
const nodeTable = record({
  id: intType,
  prediction: doubleType,
  impurity: doubleType,
  impurityStats: doubles,
  rawCount: bigintType,
  gain: doubleType,
  leftChild: intType,
  rightChild: intType,
  split: record({ featureIndex: intType, leftCategoriesOrThreshold: doubles, numCategories: intType }),
});
const ensembleTable = record({ treeID: intType, nodeData: nodeTable });
const treesTable = record({ _1: intType, _2: stringType, _3: doubleType });

export async function writeEnsemble(
  folder: Folder,
  { trees, weights, numFeatures, numClasses }: Ensemble,
  uid: string | undefined,
): Promise<Contents> {
  const fields = { numFeatures: String(numFeatures), ...(numClasses > 0 && { numClasses: String(numClasses) }) };
  if (uid === undefined) {
    await folder.writeTable("data", nodeTable, trees[0]);
    return { fields };
  }
  const kind =
    numClasses > 0 ? "classification.DecisionTreeClassificationModel" : "regression.DecisionTreeRegressionModel";
  const metadataOf = (t: number): string =>
    JSON.stringify({
      class: `org.apache.spark.ml.${kind}`,
      timestamp: Date.now(),
      sparkVersion: "3.5.0",
      uid: `${uid}_${t}`,
      paramMap: {},
      defaultParamMap: {},
    });
  await folder.writeTable(
    "treesMetadata",
    treesTable,
    weights.map((weight, t) => ({ _1: t, _2: metadataOf(t), _3: weight })),
  );
  await folder.writeTable(
    "data",
    ensembleTable,
    trees.flatMap((tree, treeID) => tree.map((nodeData) => ({ treeID, nodeData }))),
  );
  return { fields: { ...fields, numTrees: String(trees.length) } };
}

export async function readEnsemble({ folder, metadata }: Saved, isSingle: boolean): Promise<Ensemble> {
  const [numFeatures, numClasses] = [Number(metadata.numFeatures), Number(metadata.numClasses ?? 0)];
  const checked = (nodes: TreeNode[]): Tree => {
    nodes.sort((a, b) => a.id - b.id);
    const isSound = ({ id, leftChild, rightChild, split }: TreeNode, at: number): boolean =>
      id === at &&
      (leftChild < 0 ||
        (leftChild === id + 1 &&
          rightChild > leftChild &&
          rightChild < nodes.length &&
          split.featureIndex < numFeatures));
    if (nodes.length > 0 && nodes.every(isSound)) return nodes;
    throw folder.damaged("a tree lacks some of its nodes");
  };
  if (isSingle)
    return {
      numFeatures,
      numClasses,
      weights: [1],
      trees: [checked((await folder.readTable<TreeNode>("data", nodeTable)).rows)],
    };
  // Spark has named these columns in two ways.
  const listed = (await folder.readTable<object>("treesMetadata")).rows.map(Object.values).sort((a, b) => a[0] - b[0]);
  if (listed.length !== Number(metadata.numTrees))
    throw folder.damaged(`it lists ${listed.length} of its ${metadata.numTrees} trees`);
  const nodes = listed.map((): TreeNode[] => []);
  for (const { treeID, nodeData } of (
    await folder.readTable<{ treeID: number; nodeData: TreeNode }>("data", ensembleTable)
  ).rows)
    nodes[treeID]?.push(nodeData);
  return { numFeatures, numClasses, weights: listed.map((row) => row[2]), trees: nodes.map(checked) };
}
