import { entryOf } from "../../base/util/collections.js";

/** Data that outlives a task: the outputs of a shuffle, or the blocks of a persisted RDD. */
export interface Dataset {
  readonly kind: "shuffle" | "rdd";
  readonly id: number;
  readonly sources: Set<Dataset>;
  readonly dependents: Set<Dataset>;
  /** Has no data any more, and stays only while it links a source to a dependent. */
  retired: boolean;
}

/** What was computed from what, by id alone: a rollback must reach data whose jobs ended long ago. */
export class Derivations {
  private readonly datasets = { shuffle: new Map<number, Dataset>(), rdd: new Map<number, Dataset>() };

  /** Retired, but still linked to a source. */
  private readonly deadEnds = new Set<Dataset>();

  get size(): number {
    return this.datasets.shuffle.size + this.datasets.rdd.size;
  }

  of(kind: Dataset["kind"], id: number): Dataset {
    const make = (): Dataset => ({ kind, id, sources: new Set(), dependents: new Set(), retired: false });
    const dataset = entryOf(this.datasets[kind], id, make);
    dataset.retired = false;
    return dataset;
  }

  link(source: Dataset, dependent: Dataset): void {
    source.dependents.add(dependent);
    dependent.sources.add(source);
  }

  /** The shuffle and everything computed from it, however indirectly. */
  downstreamOf(shuffleId: number): Set<Dataset> {
    const reached = new Set([this.of("shuffle", shuffleId)]);
    for (const dataset of reached) for (const dependent of dataset.dependents) reached.add(dependent);
    return reached;
  }

  cutFromSources(rddId: number): void {
    const dataset = this.datasets.rdd.get(rddId);
    if (!dataset) return;
    for (const source of dataset.sources) {
      source.dependents.delete(dataset);
      if (source.retired) this.deadEnds.add(source);
    }
    dataset.sources.clear();
  }

  retire(kind: Dataset["kind"], id: number): void {
    const first = this.datasets[kind].get(id);
    if (!first) return;
    first.retired = true;
    this.deadEnds.add(first);
    const candidates = [first];
    for (let dataset = candidates.pop(); dataset; dataset = candidates.pop()) {
      if (!dataset.retired || dataset.sources.size > 0) continue;
      this.datasets[dataset.kind].delete(dataset.id);
      this.deadEnds.delete(dataset);
      for (const dependent of dataset.dependents) {
        dependent.sources.delete(dataset);
        candidates.push(dependent);
      }
      dataset.dependents.clear();
    }
  }

  /** Forgets the retired datasets that lead nowhere, which a long-lived source would otherwise keep for ever. */
  prune(findInUse: () => ReadonlySet<Dataset>): void {
    let inUse: ReadonlySet<Dataset> | undefined;
    for (const dataset of this.deadEnds) {
      if (dataset.retired && dataset.dependents.size === 0) {
        inUse ??= findInUse();
        if (inUse.has(dataset)) continue;
        this.datasets[dataset.kind].delete(dataset.id);
        for (const source of dataset.sources) {
          source.dependents.delete(dataset);
          if (source.retired) this.deadEnds.add(source);
        }
      }
      this.deadEnds.delete(dataset);
    }
  }
}
