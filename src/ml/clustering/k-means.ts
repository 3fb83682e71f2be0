import { log } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { arrayType, bigintType, doubleType, intType } from "../../sql/types/data-type.js";
import { vectorType } from "../../sql/types/user-types.js";
import { denseOf, norm, total, type Vector } from "../math/vectors.js";
import { withExamples } from "../stages/frames.js";
import { above, choice, doublesJson, from, ignored, real, sparkTuning, text, whole } from "../stages/params.js";
import { columnsOf } from "../stages/predictors.js";
import type { AnyStage, Contents, Saved } from "../stages/stage.js";
import { asMllibType, type Folder, record } from "../stages/storage.js";
import { Estimator, withSummary } from "../stages/transformer.js";
import { type Cluster, fitBisecting } from "../training/bisecting.js";
import { fitKMeans, squaredGap } from "../training/k-means.js";
import type { Watch } from "../training/passes.js";
import { ClusteringModel, ClusteringSummary, clustering, rulerFor } from "./clustering-model.js";

const byDistance = { ...clustering, distanceMeasure: choice("euclidean", "cosine"), maxIter: whole(20, from(1)) };
const kMeans = {
  ...byDistance,
  k: whole(2, from(2)),
  initMode: choice("k-means||", "random"),
  initSteps: whole(2, from(1)),
  tol: real(1e-4),
  solver: ignored(choice("auto", "row", "block")),
  maxBlockSizeInMB: sparkTuning.maxBlockSizeInMB,
  intermediateStorageLevel: ignored(text("")),
};

interface Cost {
  /** The weighted sum of the training rows' squared distances to their centres, or of their cosine distances. */
  readonly trainingCost: number;
}

function warnIfFewer(name: string, found: number, k: number): void {
  if (found < k) log.warn(`${name} found only ${found} of ${k} clusters: the rows do not divide any further.`);
}

/** Finds `k` centres, and puts each row with the nearest. */
export class KMeans extends Estimator<typeof kMeans, KMeansModel> {
  static override readonly sparkName = "clustering.KMeans";
  static override readonly table = kMeans;

  protected async learn(frame: DataFrame, watch: Watch): Promise<KMeansModel> {
    const { params } = this;
    const columns = { ...columnsOf(params), unitLength: params.distanceMeasure === "cosine" };
    const how = { ...params, steps: params.initMode === "random" ? 0 : params.initSteps };
    const { centres, ...course } = await withExamples(frame, columns, watch, (data) => fitKMeans(data, how));
    warnIfFewer(this.name, centres.length, params.k);
    const model = new KMeansModel(this.state, centres.map(denseOf));
    const summary = new ClusteringSummary(model.transform(frame), params.predictionCol, centres.length);
    return withSummary(model, course, Object.assign(summary, { trainingCost: course.history.at(-1) }));
  }
}

const centresTable = record({ clusterIdx: intType, clusterCenter: vectorType });

export class KMeansModel extends ClusteringModel<typeof kMeans, readonly Vector[], Cost> {
  static override readonly sparkName = "clustering.KMeansModel";
  static override readonly table = kMeans;

  /** @internal */
  static override async restore({ folder, state }: Saved): Promise<AnyStage> {
    const { rows } = await folder.readTable<{ clusterIdx: number; clusterCenter: Vector }>("data", centresTable);
    rows.sort((a, b) => a.clusterIdx - b.clusterIdx);
    if (rows.at(-1)?.clusterIdx !== rows.length - 1) throw folder.damaged("it lacks some of its centres");
    return new KMeansModel(
      state,
      rows.map(({ clusterCenter }) => clusterCenter),
    );
  }

  get clusterCenters(): readonly Vector[] {
    return this.data;
  }

  get numFeatures(): number {
    return this.data[0].size;
  }

  /** @internal */
  predictor(): (features: Vector) => number {
    const [measure, count] = [
      rulerFor(this.data, this.params.distanceMeasure === "cosine", this.params.featuresCol),
      this.data.length,
    ];
    return (features) => {
      const distanceTo = measure(features);
      let [nearest, least] = [0, Infinity];
      for (let k = 0; k < count; k++) {
        const distance = distanceTo(k);
        if (distance >= least) continue;
        nearest = k;
        least = distance;
      }
      return nearest;
    };
  }

  protected override async writeContents(folder: Folder): Promise<Contents> {
    await folder.writeTable(
      "data",
      centresTable,
      this.data.map((clusterCenter, clusterIdx) => ({ clusterIdx, clusterCenter })),
    );
    return {};
  }
}

const bisecting = { ...byDistance, k: whole(4, from(2)), minDivisibleClusterSize: real(1, above(0)) };

/** A cluster as Spark stores it. Leaves are numbered from 0, and the others from -1 down, the root first. */
interface StoredCluster {
  readonly index: number;
  readonly size: number;
  readonly center: Vector;
  readonly norm: number;
  readonly cost: number;
  readonly height: number;
  readonly children: readonly number[];
}

function listClusters(root: Cluster): StoredCluster[] {
  const all: StoredCluster[] = [];
  let [leaves, forks] = [0, 0];
  const add = ({ centre, size, cost, children }: Cluster): number => {
    const index = children.length === 0 ? leaves++ : --forks;
    const height = Math.sqrt(Math.max(0, ...children.map((child) => squaredGap(centre, child.centre))));
    all.push({ index, size, cost, height, center: denseOf(centre), norm: norm(centre), children: children.map(add) });
    return index;
  };
  add(root);
  return all;
}

/** Makes clusters by cutting the largest in two, again and again. */
export class BisectingKMeans extends Estimator<typeof bisecting, BisectingKMeansModel> {
  static override readonly sparkName = "clustering.BisectingKMeans";
  static override readonly table = bisecting;

  protected async learn(frame: DataFrame, watch: Watch): Promise<BisectingKMeansModel> {
    const { params } = this;
    const columns = { ...columnsOf(params), unitLength: params.distanceMeasure === "cosine" };
    const { root, ...course } = await withExamples(frame, columns, watch, (data) => fitBisecting(data, params));
    const model = new BisectingKMeansModel(this.state, listClusters(root));
    const found = model.clusterCenters.length;
    warnIfFewer(this.name, found, params.k);
    const summary = new ClusteringSummary(model.transform(frame), params.predictionCol, found);
    return withSummary(model, { ...course, history: [] }, Object.assign(summary, { trainingCost: costOf(model.data) }));
  }
}

function costOf(clusters: readonly StoredCluster[]): number {
  return total(clusters.map(({ index, cost }) => (index < 0 ? 0 : cost)));
}

const clustersTable = record({
  index: intType,
  size: bigintType,
  center: asMllibType(vectorType),
  norm: doubleType,
  cost: doubleType,
  height: doubleType,
  children: arrayType(intType, false),
});

export class BisectingKMeansModel extends ClusteringModel<typeof bisecting, readonly StoredCluster[], Cost> {
  static override readonly sparkName = "clustering.BisectingKMeansModel";
  static override readonly table = bisecting;

  /** @internal */
  static override async restore({ folder, state }: Saved): Promise<AnyStage> {
    const { rows } = await folder.child("data").readTable<StoredCluster>("data", clustersTable);
    const present = new Set(rows.map(({ index }) => index));
    const isSound = ({ index, children }: StoredCluster): boolean =>
      children.every((child) => present.has(child) && (child >= 0 || child < index));
    if (!present.has(rows.length > 1 ? -1 : 0) || !rows.every(isSound))
      throw folder.damaged("it lacks some of its clusters");
    return new BisectingKMeansModel(state, rows);
  }

  get clusterCenters(): readonly Vector[] {
    return this.data
      .filter(({ index }) => index >= 0)
      .sort((a, b) => a.index - b.index)
      .map(({ center }) => center);
  }

  get numFeatures(): number {
    return this.data[0].center.size;
  }

  /** @internal */
  predictor(): (features: Vector) => number {
    const { data, params } = this;
    const measure = rulerFor(
      data.map(({ center }) => center),
      params.distanceMeasure === "cosine",
      params.featuresCol,
    );
    const indices = data.map(({ index }) => index);
    const children = data.map((cluster) => cluster.children.map((child) => indices.indexOf(child)));
    const root = Math.max(0, indices.indexOf(-1));
    return (features) => {
      const distanceTo = measure(features);
      let at = root;
      while (children[at].length > 0) at = children[at].reduce((a, b) => (distanceTo(b) < distanceTo(a) ? b : a));
      return indices[at];
    };
  }

  protected override async writeContents(folder: Folder): Promise<Contents> {
    const inner = folder.child("data");
    await inner.writeTable("data", clustersTable, this.data);
    await inner.writeMetadata(
      `{"class":"org.apache.spark.mllib.clustering.BisectingKMeansModel","version":"3.0","rootId":${this.data.length > 1 ? -1 : 0},` +
        `"distanceMeasure":"${this.params.distanceMeasure}","trainingCost":${doublesJson(costOf(this.data))}}`,
    );
    return {};
  }
}
