import type { CallSite } from "../../base/closures/index.js";
import type { PartitionAction, StepKind } from "../../base/task/partition.js";
import type { Eventually } from "../../base/util/eventually.js";
import type { Edge, Lineage } from "../scheduler/protocol.js";
import type { StorageFlags } from "../storage/storage-level.js";
import type { Partitioner } from "./partitioner.js";
import type { FrozenShipment, Shipment, Snapshot } from "./shipment.js";

/** An RDD's five properties: partitions and their preferred hosts, dependencies, partitioner, and how to compute. */
export interface Definition {
  /** What kind of RDD it is, for `toDebugString` and the web UI. */
  readonly kind: string;
  readonly dependencies: readonly Dependency[];
  readonly partitioner?: Partitioner;
  /** The number of partitions, if it is known without asking a file system or running a job. */
  readonly knownCount?: number;
  /** Called once, at the first action, when the parents and the partitioner are ready. */
  layout(preparation: Preparation): Eventually<Layout>;
  /** Set for an aggregation. `randomSplit` draws by content after one, and a seed must keep giving the same parts. */
  readonly orderMayVary?: boolean;
  readonly step?: StepKind;
  /** What travels to executors: the step's function, or else a `Compute`. Asked for at every action. */
  code(): unknown;
}

export interface Layout {
  readonly count: number;
  /** Plain data for `PartitionInput.data`. */
  dataOf?(partition: number): unknown;
  hostsOf?(partition: number): readonly string[];
  /** For a source, the file that a partition is read from, if it is just one. */
  fileOf?(partition: number): string | undefined;
}

/** Lets an RDD that is being prepared run jobs, on behalf of the action that needs it. */
export interface Preparation {
  run<T, U>(node: RddNode, action: PartitionAction<T, U>, options?: PreparationJob): Promise<U[]>;
  /** Captures and prepares a parent that did not exist when the action was called. */
  adopt(parent: RddNode): Promise<void>;
}

export interface PreparationJob {
  /** By default, the label of the RDD that the job runs on. */
  name?: string;
  partitions?: readonly number[];
  /** True for a job that computes the RDD in place of the action. A mere look ahead must not count twice. */
  countsAccumulators?: boolean;
}

export type Dependency = NarrowDependency | KeyedDependency;

export interface NarrowDependency {
  readonly kind: "narrow";
  readonly parent: RddNode;
  parentsOf(partition: number): readonly number[];
}

/** Needs the parent's pairs placed by `partitioner`: a shuffle, unless they turn out to be placed so already. */
export interface KeyedDependency {
  readonly kind: "narrow" | "shuffle";
  readonly parent: RddNode;
  parentsOf(partition: number): readonly number[];
  readonly partitioner: Partitioner;
  /** The map side's `combine` and `keyOrder`. */
  readonly mapSide: object;
  readonly site: CallSite;
  readonly state: ShuffleState;
  readonly shuffleId: number;
}

export interface ShuffleState {
  /** -1 until an action needs it. */
  id: number;
  /** Kept for as long as the shuffle, so that lost output is computed again from the same values. */
  shipped?: { readonly snapshot: Snapshot; readonly mapSide: Shipment; partitioner?: Shipment };
  /** Actions under way that may need it. */
  users: number;
  wasCompleted: boolean;
}

/** An RDD as the driver sees it. The public `RDD` is a handle on one. */
export class RddNode implements Lineage {
  name: string | undefined;
  storage: (StorageFlags & { readonly durable: boolean }) | undefined;
  /** Set once the RDD has been prepared, which implies that its ancestors have. */
  layout: Layout | undefined;
  /** The code as last captured, for recomputing cached partitions without capturing again. */
  shipment: Shipment | undefined;
  /** Set while the RDD is persisted, from the first action on. */
  frozen: FrozenShipment | undefined;
  /** Stores the RDD and cuts its lineage. The next action that reaches this RDD runs it first. */
  pendingCheckpoint: ((preparation: Preparation) => Promise<void>) | undefined;
  /** Once the lineage is cut, code in older snapshots belongs to a definition that is gone. */
  isCut = false;
  /** Partitions whose accumulator updates were counted when they were cached. */
  readonly countedBlocks = new Set<number>();

  constructor(
    readonly id: number,
    readonly site: CallSite,
    public definition: Definition,
  ) {}

  /** For example `map at etl.ts:12`. */
  get label(): string {
    return this.site.label;
  }

  get partitioner(): Partitioner | undefined {
    return this.definition.partitioner;
  }

  get knownCount(): number | undefined {
    return this.layout?.count ?? this.definition.knownCount;
  }

  get partitionCount(): number {
    return (this.layout as Layout).count;
  }

  get edges(): readonly Edge[] {
    return this.definition.dependencies as readonly Edge[];
  }

  get isPersisted(): boolean {
    return this.storage !== undefined;
  }

  preferredHosts(partition: number): readonly string[] {
    return this.layout?.hostsOf?.(partition) ?? [];
  }

  /** Forgets the parents, which can then be cleaned up. */
  cutLineage(definition: Definition, layout: Layout, shipment: Shipment): void {
    this.definition = definition;
    this.layout = layout;
    this.shipment = shipment;
    // Descendants still refer to it.
    this.frozen?.ancestors.clear();
    this.frozen = undefined;
    this.pendingCheckpoint = undefined;
    this.isCut = true;
  }
}
