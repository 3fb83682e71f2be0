/** Sends a row left if its feature is at most the threshold, or for a categorical feature is among the categories. */
export interface Split {
  readonly featureIndex: number;
  readonly leftCategoriesOrThreshold: readonly number[];
  /** -1 for a continuous feature. */
  readonly numCategories: number;
}

/** A node as Spark stores it. A tree is its nodes, each before its left and then its right subtree. */
export interface TreeNode {
  readonly id: number;
  readonly prediction: number;
  readonly impurity: number;
  /** The weight of each class; or the total weight and the weighted sums of the labels and of their squares. */
  readonly impurityStats: readonly number[];
  readonly rawCount: number;
  readonly gain: number;
  /** -1 in a leaf. */
  readonly leftChild: number;
  readonly rightChild: number;
  readonly split: Split;
}

export type Tree = readonly TreeNode[];
export type Impurity = "gini" | "entropy" | "variance";

export function weightOf(impurity: Impurity, stats: ArrayLike<number>, count: number): number {
  if (impurity === "variance") return stats[0];
  let weight = 0;
  for (let k = 0; k < count; k++) weight += stats[k];
  return weight;
}

export function impurityOf(impurity: Impurity, stats: ArrayLike<number>, count: number, weight: number): number {
  if (weight <= 0) return 0;
  if (impurity === "variance") return (stats[2] - (stats[1] * stats[1]) / weight) / weight;
  let result = impurity === "gini" ? 1 : 0;
  for (let k = 0; k < count; k++) {
    const share = stats[k] / weight;
    if (share > 0) result -= impurity === "gini" ? share * share : share * (Math.log(share) / Math.LN2);
  }
  return result;
}

/** Trees in typed arrays, for predicting. Nodes are numbered across all trees. */
export interface Forest {
  readonly roots: Int32Array;
  /** -1 in a leaf. */
  readonly features: Int32Array;
  /** NaN where the split is categorical. */
  readonly thresholds: Float64Array;
  /** The left child is the next node. */
  readonly rights: Int32Array;
  readonly categorical: ReadonlyMap<number, Split>;
}

export function flatten(trees: readonly Tree[]): Forest {
  const nodes = trees.flat();
  const roots = new Int32Array(trees.length);
  for (let t = 1; t < trees.length; t++) roots[t] = roots[t - 1] + trees[t - 1].length;
  return {
    roots,
    features: Int32Array.from(nodes, ({ leftChild, split }) => (leftChild < 0 ? -1 : split.featureIndex)),
    thresholds: Float64Array.from(nodes, ({ split }) =>
      split.numCategories < 0 ? split.leftCategoriesOrThreshold[0] : Number.NaN,
    ),
    rights: Int32Array.from(nodes, ({ id, rightChild }, at) => at + rightChild - id),
    categorical: new Map(nodes.flatMap(({ split }, at) => (split.numCategories < 0 ? [] : [[at, split] as const]))),
  };
}

/** A category that training never saw goes with the larger set, as in Spark. */
function isLeftCategory({ leftCategoriesOrThreshold: left, numCategories }: Split, value: number): boolean {
  const isKnown = Number.isInteger(value) && value >= 0 && value < numCategories;
  return isKnown ? left.includes(value) : left.length > Math.floor(numCategories / 2);
}

export function leafOf(forest: Forest, tree: number, values: ArrayLike<number>): number {
  const { features, thresholds, rights } = forest;
  let node = forest.roots[tree];
  for (let feature = features[node]; feature >= 0; feature = features[node]) {
    const value = values[feature];
    const threshold = thresholds[node];
    const goesLeft = Number.isNaN(threshold)
      ? isLeftCategory(forest.categorical.get(node) as Split, value)
      : value <= threshold;
    node = goesLeft ? node + 1 : rights[node];
  }
  return node;
}
