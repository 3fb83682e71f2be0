import { revive } from "../../base/closures/index.js";
import type { Batches, PairSink } from "../../base/task/batches.js";
import type { Compute, PartitionInput, Records } from "../../base/task/partition.js";
import { andThen, type Eventually } from "../../base/util/eventually.js";
import { blockKey } from "../storage/thread-memory.js";
import { readThroughCache } from "./block-cache.js";
import type { Step } from "./fused-loop.js";
import type { NodePlan, PartitionPlan } from "./protocol.js";
import { RecordStream } from "./record-stream.js";
import { ShuffleInput } from "./shuffle-input.js";
import type { TaskAttempt } from "./task-attempt.js";

/** Turns a stage's plan into records for one task. An RDD's code is revived only if the RDD has to be computed. */
export class StageReader {
  private readonly revived = new Map<number, unknown>();

  constructor(
    private readonly nodes: ReadonlyMap<number, NodePlan>,
    readonly task: TaskAttempt,
  ) {}

  open<T>(rddId: number, index: number): Eventually<Records<T>> {
    return this.stream(this.node(rddId), index, false);
  }

  part(node: NodePlan, partition: number): PartitionPlan {
    return this.task.launch.parts[blockKey({ rddId: node.rddId, partition })] ?? {};
  }

  /** Gathers the steps that end at `last`, back to the nearest RDD that is cached or is not a step. */
  private stream<T>(last: NodePlan, index: number, fillingCache: boolean): Eventually<Records<T>> {
    const steps: Step[] = [];
    const isCached = (node: NodePlan): boolean => node.storage !== undefined && !(fillingCache && node === last);
    let node = last;
    while (node.step && !isCached(node)) {
      steps.push({ kind: node.step, label: node.label, fn: this.codeOf(node) });
      node = this.node((node.inputs[0] as { rddId: number }).rddId);
    }
    const source = isCached(node) ? this.cached(node, index) : this.compute(node, index);
    return andThen(source, (batches) => RecordStream.of<T>(batches, steps.reverse(), this.task));
  }

  private cached(node: NodePlan, partition: number): Eventually<Batches<unknown>> {
    const storage = node.storage as NonNullable<NodePlan["storage"]>;
    const holders = this.part(node, partition).holders ?? [];
    return readThroughCache({ rddId: node.rddId, partition }, storage, holders, this.task, () =>
      andThen(this.stream(node, partition, true), (records) => records.batches()),
    );
  }

  private compute(node: NodePlan, index: number): Eventually<Batches<unknown>> {
    return (this.codeOf(node) as Compute<unknown, unknown>)(new NodeInput(this, node, index));
  }

  private node(rddId: number): NodePlan {
    return this.nodes.get(rddId) as NodePlan;
  }

  private codeOf(node: NodePlan): unknown {
    if (!this.revived.has(node.rddId)) this.revived.set(node.rddId, reviveTimed(node.code, this.task));
    return this.revived.get(node.rddId);
  }
}

export function reviveTimed<T>(code: Uint8Array, task: TaskAttempt): T {
  const started = performance.now();
  const value = revive(code) as T;
  task.metrics.deserializeMs += performance.now() - started;
  return value;
}

class NodeInput implements PartitionInput<unknown> {
  readonly data: unknown;
  readonly task: TaskAttempt;
  readonly label: string;

  constructor(
    private readonly reader: StageReader,
    private readonly node: NodePlan,
    readonly index: number,
  ) {
    this.data = reader.part(node, index).data;
    this.task = reader.task;
    this.label = node.label;
  }

  read<P>(edge: number): Eventually<Records<P>> {
    const shuffle = this.shuffle(edge);
    if (shuffle) return RecordStream.of(shuffle.batches(), [], this.task);
    const parents = this.reader.part(this.node, this.index).parents?.[edge] ?? [this.index];
    if (parents.length === 1) return this.readParent(edge, parents[0]);
    return RecordStream.of(parents.length === 0 ? [] : this.oneAfterAnother(edge, parents), [], this.task);
  }

  readParent<P>(edge: number, partition: number): Eventually<Records<P>> {
    return this.reader.open((this.node.inputs[edge] as { rddId: number }).rddId, partition);
  }

  pushPairs(edge: number, sink: PairSink): Eventually<void> {
    const shuffle = this.shuffle(edge);
    if (shuffle) return shuffle.pushPairs(sink);
    return andThen(this.read(edge), (records) => records.pushPairs(sink, this.label));
  }

  isShuffled(edge: number): boolean {
    return "shuffleId" in this.node.inputs[edge];
  }

  private shuffle(edge: number): ShuffleInput | undefined {
    const input = this.node.inputs[edge];
    return "shuffleId" in input ? new ShuffleInput(input.shuffleId, this.index, this.task) : undefined;
  }

  /** Asynchronous, because whether a later partition must be waited for is not known until it is opened. */
  private async *oneAfterAnother(edge: number, parents: readonly number[]): AsyncGenerator<readonly unknown[]> {
    for (const parent of parents) yield* (await this.readParent(edge, parent)).batches();
  }
}
