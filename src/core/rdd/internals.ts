import { type CallSite, callSite } from "../../base/closures/index.js";
import type { Compute, PartitionAction, StepKind } from "../../base/task/partition.js";
import { SpindleError } from "../../base/util/errors.js";
import { showValue } from "../../base/values/index.js";
import { keyed, oneToOne } from "../../engine/lineage/dependencies.js";
import { type Definition, type Layout, RddNode } from "../../engine/lineage/node.js";
import { checkPartitionCount, HashPartitioner, Partitioner } from "../../engine/lineage/partitioner.js";
import { defaultPartitioner, knownCountOf } from "../../engine/lineage/pending-partitioner.js";
import type { AnyClass } from "../../io/formats/index.js";
import type { SparkContext } from "../context/spark-context.js";
import { Action } from "../driver/action.js";
import type { Driver } from "../driver/driver.js";
import { batchesOf } from "../operators/partition-wise.js";
import type { RDD } from "./rdd.js";
import type { ActionOptions, Partitions } from "./types.js";

// The building blocks of RDD methods. An RDD's state is kept here, outside the object, so that a user's subclass
// can travel to executors with nothing but its own fields.

/** What all RDDs of one context share. */
export interface Session {
  readonly context: SparkContext;
  readonly driver: Driver;
  /** Makes an object for an RDD that the library defines. */
  newHandle(): object;
  /** The classes that object files may name. */
  readonly fileClasses: Map<string, AnyClass>;
  checkpointFolder?: string;
}

const sessions = new WeakMap<object, Session>();
const nodes = new WeakMap<object, RddNode>();
const handles = new WeakMap<RddNode, object>();

export function startSession(session: Session): void {
  sessions.set(session.context, session);
}

/** False for the copy of a user's RDD that travels to executors. */
export function isOnDriver(owner: object): boolean {
  return sessions.has(owner);
}

/** `owner` is a context or an RDD. */
export function sessionOf(owner: object): Session {
  const session = sessions.get(owner);
  if (session) return session;
  throw new SpindleError(`Expected an RDD or a SparkContext on the driver, but got ${showValue(owner)}.`);
}

export function nodeOf(rdd: object): RddNode {
  const node = nodes.get(rdd);
  if (node) return node;
  throw new SpindleError(`Expected an RDD on the driver, but got ${showValue(rdd)}.`);
}

export function handleOf(node: RddNode): RDD<unknown> {
  return handles.get(node) as RDD<unknown>;
}

/** The nodes of RDDs that are about to be combined. */
export function nodesOf(owner: object, rdds: readonly object[]): RddNode[] {
  return rdds.map((rdd) => {
    const node = nodeOf(rdd);
    if (sessionOf(rdd) !== sessionOf(owner)) throw new SpindleError("These RDDs belong to different SparkContexts.");
    return node;
  });
}

export function attach<T>(handle: object, owner: object, definition: Definition, site: CallSite = callSite()): RDD<T> {
  const session = sessionOf(owner);
  session.driver.checkNotStopped();
  const node = new RddNode(session.driver.nextRddId++, site, definition);
  sessions.set(handle, session);
  nodes.set(handle, node);
  handles.set(node, handle);
  return handle as RDD<T>;
}

/** A new RDD in the context of `owner`. */
export function define<T>(owner: object, definition: Definition, site?: CallSite): RDD<T> {
  return attach(sessionOf(owner).newHandle(), owner, definition, site);
}

export function checkFunction<F>(fn: F): F {
  if (typeof fn === "function") return fn;
  throw new SpindleError(`${callSite().label} needs a function, but was given ${showValue(fn)}.`);
}

export function checkCount(count: number): number {
  if (Number.isInteger(count) && count >= 0) return count;
  throw new SpindleError(`${callSite().label} needs a whole number from 0, but was given ${showValue(count)}.`);
}

export interface NarrowOptions {
  /** Only for an operation that leaves keys as they are. */
  keepsPartitioner?: boolean;
  /** For an operation whose output is known to be placed so. */
  partitioner?: Partitioner;
  orderMayVary?: boolean;
  /** In place of a plain copy of the parent's layout. */
  layout?: Definition["layout"];
}

function sameShape(parent: RddNode, options: NarrowOptions): Omit<Definition, "code"> {
  return {
    kind: "MapPartitionsRDD",
    dependencies: [oneToOne(parent)],
    partitioner: options.keepsPartitioner ? parent.partitioner : options.partitioner,
    orderMayVary: options.orderMayVary,
    knownCount: parent.knownCount,
    layout: options.layout ?? ((): Layout => ({ count: parent.partitionCount })),
  };
}

/** A per-record operation, which is fused with its neighbours. */
export function withStep<U>(rdd: object, step: StepKind, fn: unknown, options: NarrowOptions = {}): RDD<U> {
  if (step !== "keys" && step !== "values") checkFunction(fn);
  return define(rdd, { ...sameShape(nodeOf(rdd), options), step, code: () => fn });
}

/** An RDD whose every partition is computed from the same partition of `rdd`. */
export function withCompute<U, D = undefined>(
  rdd: object,
  compute: Compute<U, D>,
  options: NarrowOptions = {},
): RDD<U> {
  return define(rdd, { ...sameShape(nodeOf(rdd), options), code: () => compute });
}

export function partitionerFor(rdds: readonly object[], partitions: Partitions | undefined): Partitioner {
  if (partitions instanceof Partitioner) return partitions;
  if (partitions !== undefined) return new HashPartitioner(checkPartitionCount(partitions));
  return defaultPartitioner(
    nodesOf(rdds[0], rdds),
    sessionOf(rdds[0]).driver.settings.get("spark.default.parallelism"),
  );
}

export interface KeyedOptions {
  /** The map side's `combine` and `keyOrder`. */
  mapSide?: object;
  /** True when the output is not pairs with the input's keys. */
  dropsPartitioner?: boolean;
  /** True when the order of the output does not depend on when memory ran short. */
  hasFixedOrder?: boolean;
}

/** An RDD whose every partition is computed from the pairs of `rdds` that the partitioner puts there. */
export function withKeysTogether<U>(
  rdds: readonly object[],
  partitions: Partitions | undefined,
  compute: Compute<unknown>,
  options: KeyedOptions = {},
): RDD<U> {
  const site = callSite();
  const partitioner = partitionerFor(rdds, partitions);
  const definition: Definition = {
    kind: rdds.length > 1 ? "CoGroupedRDD" : "ShuffledRDD",
    dependencies: nodesOf(rdds[0], rdds).map((parent) => keyed(parent, partitioner, site, options.mapSide)),
    partitioner,
    orderMayVary: !options.hasFixedOrder,
    knownCount: knownCountOf(partitioner),
    layout() {
      const count = partitioner.numPartitions;
      return { count: count === 0 ? 0 : checkPartitionCount(count) };
    },
    code: () => compute,
  };
  const placed = define<U>(rdds[0], definition, site);
  return options.dropsPartitioner ? withCompute(placed, batchesOf<U>) : placed;
}

export function startAction<T, U, A = undefined>(
  rdd: RDD<T>,
  perPartition: PartitionAction<T, U, A>,
  options: ActionOptions | undefined,
  label: string = callSite().label,
): Action<T, U, A> {
  return new Action(sessionOf(rdd).driver, nodeOf(rdd), label, perPartition, options?.signal);
}

/** Captures the action's code at once, prepares the RDD, then lets `body` run its jobs. */
export async function act<T, U, R, A = undefined>(
  rdd: RDD<T>,
  perPartition: PartitionAction<T, U, A>,
  options: ActionOptions | undefined,
  body: (action: Action<T, U, A>) => Promise<R>,
): Promise<R> {
  const action = startAction(rdd, perPartition, options);
  try {
    await action.prepare();
    return await body(action);
  } finally {
    action.close();
  }
}

/** An action that is one job over all partitions. */
export function runAll<T, U>(
  rdd: RDD<T>,
  perPartition: PartitionAction<T, U>,
  options: ActionOptions | undefined,
): Promise<U[]> {
  return act(rdd, perPartition, options, (action) => action.run());
}
