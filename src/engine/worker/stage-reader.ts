import { fieldsReadBy, revive } from "../../base/closures/index.js";
import type { Batches, PairSink } from "../../base/task/batches.js";
import type { Compute, PartitionInput, Records } from "../../base/task/partition.js";
import { andThen, type Eventually } from "../../base/util/eventually.js";
import { detach } from "../../base/values/detach.js";
import { blockKey } from "../storage/thread-memory.js";
import { readThroughCache } from "./block-cache.js";
import type { Step } from "./fused-loop.js";
import type { NodePlan, PartitionPlan } from "./protocol.js";
import { RecordStream } from "./record-stream.js";
import { ShuffleInput } from "./shuffle-input.js";
import type { TaskAttempt } from "./task-attempt.js";

/** Turns a stage's plan into records for one task. An RDD's code is revived only if the RDD has to be computed. */
export class StageReader {
  constructor(
    private readonly nodes: ReadonlyMap<number, NodePlan>,
    readonly task: TaskAttempt,
    /** See `NodePlan.ancestorCode`. */
    private readonly olderCode: NodePlan["ancestorCode"] = {},
    private readonly revived = new Map<Uint8Array, unknown>(),
  ) {}

  open<T>(rddId: number, index: number): Eventually<Records<T>> {
    return this.stream(this.node(rddId), index, false);
  }

  part(node: NodePlan, partition: number): PartitionPlan {
    return this.task.launch.parts.get(blockKey({ rddId: node.rddId, partition })) ?? {};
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
    const input = new NodeInput(this, node, index, steps.reverse());
    const source = isCached(node) ? this.cached(node, index) : (this.codeOf(node) as Compute<unknown, unknown>)(input);
    const waiveOrder = (): void => {
      input.ignoresOrder = true;
    };
    return andThen(source, (batches) => RecordStream.of<T>(batches, steps, this.task, waiveOrder));
  }

  private cached(node: NodePlan, partition: number): Eventually<Batches<unknown>> {
    const storage = node.storage as NonNullable<NodePlan["storage"]>;
    const holders = this.part(node, partition).holders ?? [];
    const filler = new StageReader(this.nodes, this.task, node.ancestorCode, this.revived);
    return readThroughCache({ rddId: node.rddId, partition }, storage, holders, this.task, () =>
      andThen(filler.stream(node, partition, true), (records) => records.batches()),
    );
  }

  private node(rddId: number): NodePlan {
    return this.nodes.get(rddId) as NodePlan;
  }

  private codeOf(node: NodePlan): unknown {
    const code = this.olderCode?.[node.rddId] ?? node.code;
    if (!this.revived.has(code)) this.revived.set(code, reviveTimed(code, this.task));
    return this.revived.get(code);
  }
}

export function reviveTimed<T>(code: Uint8Array, task: TaskAttempt): T {
  const started = performance.now();
  const value = revive(code) as T;
  task.metrics.deserializeMs += performance.now() - started;
  return value;
}

class DetachingSink implements PairSink {
  constructor(private readonly sink: PairSink) {}

  add(key: unknown, value: unknown): void {
    this.sink.add(key, typeof value === "number" ? value : detach(value));
  }
}

class NodeInput implements PartitionInput<unknown> {
  readonly data: unknown;
  readonly task: TaskAttempt;
  readonly label: string;
  ignoresOrder = false;

  constructor(
    private readonly reader: StageReader,
    private readonly node: NodePlan,
    readonly index: number,
    /** What the records go through next. */
    private readonly steps: readonly Step[],
  ) {
    this.data = reader.part(node, index).data;
    this.task = reader.task;
    this.label = node.label;
  }

  fieldsUsed(): ReadonlySet<string> | undefined {
    // Someone with a debugger may look at any field.
    if (this.task.settings.isSet("spindle.task.debugPort")) return undefined;
    const used: string[] = [];
    for (const { kind, fn } of this.steps) {
      const fields = (kind === "filter" || kind === "map" || kind === "flatMap") && fieldsReadBy(fn as object);
      if (!fields) return undefined;
      used.push(...fields);
      if (kind !== "filter") return new Set(used);
    }
    return undefined;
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
    // All of a shuffle's pairs reach the sink, but these may be the few that a filter has left of their chunks.
    const detaching = "detachesPairs" in sink ? sink : new DetachingSink(sink);
    return andThen(this.read(edge), (records) => records.pushPairs(detaching, this.label));
  }

  isShuffled(edge: number): boolean {
    return "shuffleId" in this.node.inputs[edge];
  }

  shuffledPairs(edge: number): number | undefined {
    const input = this.node.inputs[edge];
    return "shuffleId" in input ? this.task.launch.shufflePairs[input.shuffleId] : undefined;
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
