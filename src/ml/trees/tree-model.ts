import { type SparseVector, total } from "../math/vectors.js";
import type { ParamState } from "../stages/params.js";
import type { AnyStage, Contents, Saved } from "../stages/stage.js";
import type { Step } from "../stages/steps.js";
import type { Folder } from "../stages/storage.js";
import { describeTrees, type Ensemble, importancesOf, leafSteps, readEnsemble, writeEnsemble } from "./ensemble.js";

interface TreeClass {
  readonly form: "single" | "forest" | "boosted";
  new (state: ParamState, data: Ensemble): AnyStage;
}

export function formOf(model: object): TreeClass["form"] {
  return (model.constructor as TreeClass).form;
}

/** What every model of trees has, whether it predicts classes or numbers. */
export interface TreeModel {
  get numFeatures(): number;
  get numTrees(): number;
  get treeWeights(): readonly number[];
  get totalNumNodes(): number;
  /** Each feature's share in what the splits gained. */
  get featureImportances(): SparseVector;
  /** The trees as nested rules. */
  toDebugString(): string;
}

// biome-ignore lint/suspicious/noExplicitAny: TypeScript takes no other signature for a mixin
type Mixin<T> = abstract new (...args: any[]) => T;

interface Host {
  readonly uid: string;
  readonly data: Ensemble;
  readonly params: { featuresCol: string; leafCol: string };
}

/** A mixin, since classifiers and regressors have different base classes. The model's data must be an `Ensemble`. */
export function withTrees<Base>(base: Base): Base & Mixin<TreeModel> {
  abstract class WithTrees extends (base as Mixin<Host>) implements TreeModel {
    static async restore(saved: Saved): Promise<AnyStage> {
      // biome-ignore lint/complexity/noThisInStatic: it makes an instance of the subclass
      const kind = this as unknown as TreeClass;
      return new kind(saved.state, await readEnsemble(saved, kind.form === "single"));
    }

    get numFeatures(): number {
      return this.data.numFeatures;
    }

    get numTrees(): number {
      return this.data.trees.length;
    }

    get treeWeights(): readonly number[] {
      return this.data.weights;
    }

    get totalNumNodes(): number {
      return total(this.data.trees.map((tree) => tree.length));
    }

    get featureImportances(): SparseVector {
      return importancesOf(this.data, formOf(this) !== "boosted");
    }

    toDebugString(): string {
      return describeTrees(this.data, formOf(this) === "single");
    }

    protected moreSteps(): Step[] {
      return leafSteps(this.data, this.params, formOf(this) === "single");
    }

    protected writeContents(folder: Folder): Promise<Contents> {
      return writeEnsemble(folder, this.data, formOf(this) === "single" ? undefined : this.uid);
    }
  }
  return WithTrees as unknown as Base & Mixin<TreeModel>;
}
