import { callSite } from "../../base/closures/index.js";
import type { Compute, PartitionAction } from "../../base/task/partition.js";
import { indices } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import type { Layout, Preparation, RddNode } from "../../engine/lineage/node.js";
import { ship } from "../../engine/lineage/shipment.js";
import { StorageLevel } from "../../engine/storage/storage-level.js";
import {
  beginOutput,
  type InputPartition,
  ObjectInputFormat,
  ObjectOutputFormat,
  type Receipt,
  readInput,
  writePartition,
} from "../../io/formats/index.js";
import { joinPath, nameOf } from "../../io/fs/path.js";
import type { Driver } from "../driver/driver.js";
import { countRecords } from "../operators/consume.js";

/** Where each RDD that has been checkpointed to files is. */
export const checkpointFolders = new WeakMap<RddNode, string>();

const readCheckpoint: Compute<unknown, InputPartition> = (input) =>
  readInput(new ObjectInputFormat("task"), input.data, input.task, {
    ignoreCorruptFiles: false,
    ignoreMissingFiles: false,
  });

function cut(driver: Driver, node: RddNode, kind: string, layout: Layout, compute: Compute<unknown, never>): void {
  const definition = {
    kind,
    dependencies: [],
    partitioner: node.partitioner,
    layout: () => layout,
    code: () => compute,
  };
  node.cutLineage(definition, layout, ship(compute, node.label));
  driver.dispatcher.dispatch({ kind: "rddCheckpointed", rddId: node.id });
}

async function deleteFolder(driver: Driver, folder: string): Promise<void> {
  await (await driver.fileSystems.get(folder)).delete(folder, { recursive: true });
}

/** One whole file for each partition, so that the partitioner still holds. */
async function layoutOf(driver: Driver, folder: string, count: number): Promise<Layout> {
  const files = await (await driver.fileSystems.get(folder)).list(folder);
  const byName = new Map(files.map((file) => [nameOf(file.path), file]));
  const parts = indices(count).map((partition): InputPartition => {
    const file = byName.get(`part-${String(partition).padStart(5, "0")}`);
    if (!file) throw new SpindleError(`Partition ${partition} is missing from the checkpoint in ${folder}.`);
    return { ranges: [{ path: file.path, start: 0, end: file.length, fileLength: file.length }], hosts: [] };
  });
  return { count, dataOf: (partition) => parts[partition] };
}

/** The checkpoint job runs before the action's own, which then reads the files: the RDD is computed once. */
export function markForCheckpoint(driver: Driver, node: RddNode, root: string): void {
  const name = callSite().label;
  node.pendingCheckpoint = async (preparation: Preparation): Promise<void> => {
    const folder = joinPath(await driver.fileSystems.qualify(root), `rdd-${node.id}`);
    const output = await beginOutput(driver.fileSystems, driver.settings, folder, { mode: "overwrite" });
    if (!output) return;
    const { target } = output;
    const write: PartitionAction<unknown, Receipt> = (records, task) =>
      writePartition(new ObjectOutputFormat("task"), target, records.batches(), task);
    const receipts = await preparation.run(node, write, { name, countsAccumulators: true }).catch(async (error) => {
      await output.abort();
      throw error;
    });
    await output.commit(receipts);
    cut(driver, node, "ReliableCheckpointRDD", await layoutOf(driver, folder, node.partitionCount), readCheckpoint);
    checkpointFolders.set(node, folder);
    if (driver.settings.get("spark.cleaner.referenceTracking.cleanCheckpoints")) {
      driver.cleaner.whenUnreachable(node, deleteFolder.bind(undefined, driver, folder));
    }
  };
}

const reportLoss: Compute<unknown> = (input) => {
  throw new SpindleError(
    `Partition ${input.index} of the local checkpoint of ${input.label} is gone: its executor was lost, or the RDD was ` +
      "unpersisted. Use checkpoint() for data that must outlive executors.",
  );
};

export function markForLocalCheckpoint(driver: Driver, node: RddNode): void {
  const name = callSite().label;
  // On disk at once, since a thread's memory goes when a task has to be killed.
  driver.cache.persist(node, { ...(node.storage ?? StorageLevel.MEMORY_ONLY), useDisk: true, durable: true });
  node.pendingCheckpoint = async (preparation: Preparation): Promise<void> => {
    await preparation.run(node, countRecords, { name });
    cut(driver, node, "LocalCheckpointRDD", { count: node.partitionCount }, reportLoss);
  };
}
