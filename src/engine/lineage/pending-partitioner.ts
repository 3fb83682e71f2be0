import { SpindleError } from "../../base/util/errors.js";
import type { Preparation, RddNode } from "./node.js";
import { HashPartitioner, Partitioner } from "./partitioner.js";

/** Transformations start no job, so a partitioner that must list files or sample keys waits for the first action. */
export interface PendingWork {
  /** What must be prepared first. */
  readonly sources: readonly RddNode[];
  run(preparation: Preparation): Promise<void> | void;
}

export const pendingWork = new WeakMap<Partitioner, PendingWork>();

export function notReady(): SpindleError {
  return new SpindleError(
    "This partitioner depends on its RDD's data, which has not been looked at yet. " +
      "First await getNumPartitions(), or any action, on an RDD that uses it.",
  );
}

/** Spark's choice of partitioner for RDDs whose partitions have not been counted yet. */
class DefaultPartitioner extends Partitioner {
  chosen: Partitioner | undefined;

  get numPartitions(): number {
    return this.required().numPartitions;
  }

  getPartition(key: unknown): number {
    return this.required().getPartition(key);
  }

  override equals(other: Partitioner): boolean {
    return samePartitioner(this, other);
  }

  private required(): Partitioner {
    if (!this.chosen) throw notReady();
    return this.chosen;
  }
}

/** The partitioner that stands behind a default one, once it has been chosen. */
export function settled(partitioner: Partitioner): Partitioner {
  return partitioner instanceof DefaultPartitioner ? (partitioner.chosen ?? partitioner) : partitioner;
}

export function samePartitioner(a: Partitioner | undefined, b: Partitioner | undefined): boolean {
  if (!a || !b) return false;
  const [first, second] = [settled(a), settled(b)];
  return first === second || (!pendingWork.has(first) && !pendingWork.has(second) && first.equals(second));
}

export function knownCountOf(partitioner: Partitioner): number | undefined {
  return pendingWork.has(partitioner) ? undefined : partitioner.numPartitions;
}

/** An existing partitioner is kept unless it has ten times fewer partitions than the largest input. */
function choose(inputs: readonly RddNode[], parallelism: number | undefined): Partitioner {
  const countOf = (input: RddNode): number => input.knownCount as number;
  const largest = Math.max(...inputs.map(countOf));
  const count = parallelism ?? largest;
  const best = inputs
    .filter((input) => input.partitioner && countOf(input) > 0)
    .sort((a, b) => countOf(b) - countOf(a))[0];
  const keep = best && (largest < 10 * countOf(best) || count <= countOf(best));
  return keep ? settled(best.partitioner as Partitioner) : new HashPartitioner(count);
}

/** The partitioner for a shuffle that names none. `parallelism` is `spark.default.parallelism`, if that is set. */
export function defaultPartitioner(inputs: readonly RddNode[], parallelism: number | undefined): Partitioner {
  const shared = inputs[0].partitioner;
  if (shared && inputs.every((input) => samePartitioner(input.partitioner, shared))) return shared;
  if (inputs.every((input) => input.knownCount !== undefined)) return choose(inputs, parallelism);
  if (parallelism !== undefined && inputs.every((input) => !input.partitioner)) return new HashPartitioner(parallelism);
  const partitioner = new DefaultPartitioner();
  pendingWork.set(partitioner, {
    sources: inputs,
    run() {
      partitioner.chosen = choose(inputs, parallelism);
    },
  });
  return partitioner;
}
