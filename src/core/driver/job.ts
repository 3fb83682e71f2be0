import { unpackMetrics } from "../../base/task/metrics.js";
import { concatenate } from "../../base/util/collections.js";
import { type Deferred, deferred } from "../../base/util/eventually.js";
import type { ClassTable } from "../../base/values/class-table.js";
import { decodeBatch } from "../../base/values/index.js";
import type { RddNode } from "../../engine/lineage/node.js";
import type { Shipment, Snapshot } from "../../engine/lineage/shipment.js";
import type { TaskReport } from "../../engine/worker/protocol.js";
import { ResultTooLargeError } from "../../engine/worker/result-size.js";

export interface JobSpec {
  /** For example `collect at etl.ts:20`. */
  readonly name: string;
  readonly node: RddNode;
  readonly partitions: readonly number[];
  readonly snapshot: Snapshot;
  /** A `PartitionAction`, and its `argument`. */
  readonly action: Shipment;
  readonly argument: unknown;
  readonly properties: Readonly<Record<string, string>>;
  readonly countsAccumulators: boolean;
  /** Undefined for a look ahead, which the action can use even if its input comes out differently later. */
  readonly actionId?: number;
  /** Takes each result as it arrives, in place of the job's promise. `position` is an index into `partitions`. */
  readonly onResult?: (position: number, result: unknown) => void;
}

/** One run of an action over some partitions, and the results so far. */
export class Job {
  readonly outcome: Deferred<unknown[]> = deferred();
  /** Partitions whose accumulator updates have been counted. */
  readonly counted = new Set<number>();
  /** Why the driver itself cancelled the job, if it did. */
  error: unknown;
  private readonly results: unknown[] = [];
  private readonly positions = new Map<number, number>();
  private readonly resultBytes: number[];
  private totalResultBytes = 0;

  constructor(
    readonly id: number,
    readonly spec: JobSpec,
  ) {
    for (const [position, partition] of spec.partitions.entries()) this.positions.set(partition, position);
    this.resultBytes = spec.partitions.map(() => 0);
  }

  /** A partition may be accepted again after a rollback; the later result replaces the earlier. */
  accept(partition: number, report: TaskReport, classes: ClassTable, maxResultBytes: number): void {
    const { batches, streamed } = report.result as NonNullable<TaskReport["result"]>;
    const position = this.positions.get(partition) as number;
    const { resultBytes } = unpackMetrics(report.metrics);
    this.totalResultBytes += resultBytes - this.resultBytes[position];
    this.resultBytes[position] = resultBytes;
    if (maxResultBytes > 0 && this.totalResultBytes > maxResultBytes) throw new ResultTooLargeError(maxResultBytes);
    const decoded = batches.map((batch) => decodeBatch(batch, classes));
    const result = streamed ? concatenate(decoded) : decoded[0][0];
    if (this.spec.onResult) this.spec.onResult(position, result);
    else this.results[position] = result;
  }

  succeed(): void {
    this.outcome.resolve(this.results);
  }
}
