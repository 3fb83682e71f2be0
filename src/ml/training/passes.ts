import { currentTask, type RDD } from "../../core/internal.js";
import { addScaled } from "../math/dense.js";

/** How a caller follows and stops training. */
export interface Watch {
  readonly signal?: AbortSignal;
  onIteration?(iteration: number, objective?: number): void;
}

/** How an iterative fit went. */
export interface Course {
  readonly history: readonly number[];
  readonly iterations: number;
  readonly converged: boolean;
}

/** Adds one block's part to the sums of its partition. */
export type Kernel<B, A> = (block: B, args: A, sums: Float64Array) => void;

export interface Pass<B, A> {
  readonly kernel: Kernel<B, A>;
  readonly args: A;
  readonly size: number;
}

/** Beyond this many numbers from all partitions together, executors add them up before the driver gets them. */
const mostCollected = 2 ** 21;

export function sumPartition<B, A>({ kernel, args, size }: Pass<B, A>, blocks: Iterable<B>): Float64Array {
  const sums = new Float64Array(size);
  for (const block of blocks) {
    currentTask()?.poll();
    kernel(block, args, sums);
  }
  return sums;
}

/** The total of each slice between neighbouring `cuts`, by its number, spread over the executors. */
export function sumSlices<B, A>(
  blocks: RDD<B>,
  pass: Pass<B, A>,
  cuts: readonly number[],
): RDD<[number, Float64Array]> {
  const slices = blocks.mapPartitions((partition) => {
    const sums = sumPartition(pass, partition);
    return cuts.slice(1).map((end, slice): [number, Float64Array] => [slice, sums.subarray(cuts[slice], end)]);
  });
  return slices.reduceByKey((a, b) => addScaled(a, b), Math.min(cuts.length - 1, blocks.context.defaultParallelism));
}

/** Partitions are added in their order, so the sums do not depend on which task ends first. */
export async function sumOver<B, A>(blocks: RDD<B>, pass: Pass<B, A>, signal?: AbortSignal): Promise<Float64Array> {
  const { size } = pass;
  const sums = new Float64Array(size);
  const partitions = await blocks.getNumPartitions();
  if (partitions <= 4 || partitions * size <= mostCollected) {
    const parts = await blocks.mapPartitions((partition) => [sumPartition(pass, partition)]).collect({ signal });
    return parts.reduce((all, part) => addScaled(all, part), sums);
  }
  const count = Math.ceil(Math.sqrt(partitions));
  const cuts = Array.from({ length: count + 1 }, (_, slice) => Math.floor((slice * size) / count));
  const totals = sumSlices(blocks, pass, cuts);
  for (const [slice, part] of await totals.collect({ signal })) sums.set(part, cuts[slice]);
  totals.cleanShuffleDependencies();
  return sums;
}
