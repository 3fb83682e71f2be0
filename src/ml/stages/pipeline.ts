import type { DataFrame } from "../../sql/index.js";
import type { Watch } from "../training/passes.js";
import { checkFrame } from "./frames.js";
import { custom, type Param } from "./params.js";
import { type AnyStage, type Contents, loadStage, type Saved } from "./stage.js";
import type { Fields, Step } from "./steps.js";
import type { Folder } from "./storage.js";
import { Estimator, type FitOptions, stepsInTurn, Transformer } from "./transformer.js";

function stagesParam<S>(wanted: string, accepts: (stage: unknown) => boolean): Param<readonly S[]> {
  return custom<readonly S[]>(
    [],
    `an array of ${wanted}`,
    (value) => Array.isArray(value) && value.every(accepts),
    "folder",
  );
}

function folderOf(folder: Folder, uids: readonly string[], index: number): Folder {
  return folder.child(`stages/${String(index).padStart(String(uids.length).length, "0")}_${uids[index]}`);
}

async function writeStages(folder: Folder, stages: readonly AnyStage[]): Promise<Contents> {
  const uids = stages.map(({ uid }) => uid);
  for (const [index, stage] of stages.entries()) await stage.saveIn(folderOf(folder, uids, index));
  return { params: { stageUids: JSON.stringify(uids) } };
}

function readStages({ folder, metadata }: Saved): Promise<AnyStage[]> {
  const uids = (metadata.paramMap as { stageUids?: string[] } | undefined)?.stageUids;
  if (!Array.isArray(uids) || uids.some((uid) => /[\\/]/.test(uid)))
    throw folder.damaged("its metadata does not list its stages");
  return Promise.all(uids.map((_, index) => loadStage(folderOf(folder, uids, index))));
}

const pipeline = {
  stages: stagesParam<Estimator | Transformer>(
    "estimators and transformers",
    (stage) => stage instanceof Estimator || stage instanceof Transformer,
  ),
};

/** Stages that are fitted one after another, each on what those before it make of the data. */
export class Pipeline extends Estimator<typeof pipeline, PipelineModel> {
  static override readonly sparkName = "Pipeline";
  static override readonly table = pipeline;

  /** @internal */
  static override async restore(saved: Saved): Promise<AnyStage> {
    return new Pipeline(saved.state as object).copy({ stages: (await readStages(saved)) as Transformer[] });
  }

  protected async learn(frame: DataFrame, _watch: Watch, options: FitOptions): Promise<PipelineModel> {
    const stages: Transformer[] = [];
    let current = frame;
    for (const stage of this.params.stages) {
      const fitted = stage instanceof Estimator ? await stage.fit(current, options) : stage;
      stages.push(fitted);
      current = fitted.transform(current);
    }
    return new PipelineModel(this.state as object).copy({ stages });
  }

  protected override writeContents(folder: Folder): Promise<Contents> {
    return writeStages(folder, this.params.stages);
  }
}

const pipelineModel = { stages: stagesParam<Transformer>("transformers", (stage) => stage instanceof Transformer) };

/** A fitted pipeline. */
export class PipelineModel extends Transformer<typeof pipelineModel> {
  static override readonly sparkName = "PipelineModel";
  static override readonly table = pipelineModel;

  /** @internal */
  static override async restore(saved: Saved): Promise<AnyStage> {
    return new PipelineModel(saved.state as object).copy({ stages: (await readStages(saved)) as Transformer[] });
  }

  get stages(): readonly Transformer[] {
    return this.params.stages;
  }

  override transform<R>(dataset: DataFrame<R>): DataFrame {
    return this.stages.reduce((frame, stage) => stage.transform(frame), checkFrame(dataset));
  }

  /** @internal */
  steps(fields: Fields): Step[] {
    return stepsInTurn(this.stages, fields);
  }

  protected override writeContents(folder: Folder): Promise<Contents> {
    return writeStages(folder, this.stages);
  }
}
