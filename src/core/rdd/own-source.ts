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
import { type PartitionOutput, toBatches } from "../operators/user-records.js";
import type { Partition } from "./types.js";

/** What a user's subclass of `RDD` supplies. */
export interface OwnSource {
  getPartitions(): readonly Partition[] | PromiseLike<readonly Partition[]>;
  compute(partition: Partition, context: TaskContext): PartitionOutput<unknown>;
  getPreferredLocations(partition: Partition): readonly string[];
}

function computeOwn(source: OwnSource, input: PartitionInput<Uint8Array>): Eventually<Batches<unknown>> {
  return toBatches(source.compute(revive(input.data) as Partition, TaskContext.get()), input.label);
}

async function layOut(source: OwnSource, partitioner: Partitioner | undefined): Promise<Layout> {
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
  const shipped = partitions.map((partition) => ship(partition, `${kind}.getPartitions()`));
  const hosts = partitions.map((partition) => source.getPreferredLocations(partition));
  return { count: shipped.length, dataOf: (index) => shipped[index].bytes, hostsOf: (index) => hosts[index] };
}

/** The subclass travels as a copy with its own fields, less any that merely remember the context. */
export function ownSourceDefinition(
  source: OwnSource,
  context: object,
  partitioner: Partitioner | undefined,
): Definition {
  return {
    kind: source.constructor.name,
    dependencies: [],
    partitioner,
    layout: () => layOut(source, partitioner),
    code(): Compute<unknown, Uint8Array> {
      const fields = Object.entries(Object.getOwnPropertyDescriptors(source)).filter(
        ([, field]) => field.value !== context,
      );
      const rdd: OwnSource = Object.create(Object.getPrototypeOf(source), Object.fromEntries(fields));
      return (input) => computeOwn(rdd, input);
    },
  };
}

shipByName("own-source", { computeOwn });
