import { revive, shipByName } from "../../base/closures/index.js";
import type { Batches } from "../../base/task/batches.js";
import type { Compute, PartitionInput } from "../../base/task/partition.js";
import { SpindleError } from "../../base/util/errors.js";
import type { Eventually } from "../../base/util/eventually.js";
import { showValue } from "../../base/values/index.js";
import type { Definition, Layout } from "../../engine/lineage/node.js";
import type { Partitioner } from "../../engine/lineage/partitioner.js";
import { ship } from "../../engine/lineage/shipment.js";
import { TaskContext } from "../../engine/shared/task-context.js";
import { type ParentPlan, withParents } from "../operators/parent-reading.js";
import { type PartitionOutput, toBatches } from "../operators/user-records.js";
import type { OwnDependency } from "./dependencies.js";
import { OwnParents } from "./own-parents.js";
import type { Partition } from "./types.js";

/** What a user's subclass of `RDD` supplies. */
export interface OwnSource {
  getPartitions(): readonly Partition[] | PromiseLike<readonly Partition[]>;
  compute(partition: Partition, context: TaskContext): PartitionOutput<unknown>;
  getPreferredLocations(partition: Partition): readonly string[];
}

interface OwnPartition {
  readonly bytes: Uint8Array;
  /** For each edge, the parent's partitions that may be read. */
  readonly readable: number[][];
}

function computeOwn(
  source: OwnSource,
  plan: ParentPlan,
  input: PartitionInput<OwnPartition>,
): Eventually<Batches<unknown>> {
  const rdd = plan.edges.length > 0 ? withParents(source, plan, input, input.data.readable) : source;
  return toBatches(rdd.compute(revive(input.data.bytes) as Partition, TaskContext.get()), input.label);
}

async function layOut(source: OwnSource, parents: OwnParents, partitioner: Partitioner | undefined): Promise<Layout> {
  const kind = source.constructor.name;
  const partitions = await source.getPartitions();
  if (!Array.isArray(partitions) || partitions.some((partition, index) => partition?.index !== index)) {
    throw new SpindleError(
      `${kind}.getPartitions() must return objects whose index is 0, 1, 2 and so on, not ${showValue(partitions)}.`,
    );
  }
  if (partitioner && partitioner.numPartitions !== partitions.length) {
    throw new SpindleError(
      `${kind} has ${partitions.length} partitions, but its partitioner has ${partitioner.numPartitions}.`,
    );
  }
  parents.layOut(partitions.length);
  const shipped = partitions.map((partition) => ship(partition, `${kind}.getPartitions()`));
  const hosts = partitions.map((partition) => source.getPreferredLocations(partition));
  return {
    count: shipped.length,
    dataOf: (index): OwnPartition => ({ bytes: shipped[index].bytes, readable: parents.readableBy(index) }),
    hostsOf: (index) => hosts[index],
  };
}

/** The subclass travels as a copy with its own fields, less its parents and any that merely remember the context. */
export function ownSourceDefinition(
  source: OwnSource,
  context: object,
  dependencies: readonly OwnDependency[],
  partitioner: Partitioner | undefined,
): Definition {
  const kind = source.constructor.name;
  const parents = new OwnParents(kind, context, dependencies, partitioner);
  return {
    kind,
    dependencies: parents.edges,
    partitioner,
    layout: () => layOut(source, parents, partitioner),
    code(): Compute<unknown, OwnPartition> {
      const all = Object.getOwnPropertyDescriptors(source as object);
      const plan = parents.plan(all);
      const fields = Object.entries(all).filter(([name, field]) => field.value !== context && !plan.fields.has(name));
      const rdd: OwnSource = Object.create(Object.getPrototypeOf(source), Object.fromEntries(fields));
      return (input) => computeOwn(rdd, plan, input);
    },
  };
}

shipByName("own-source", { computeOwn });
