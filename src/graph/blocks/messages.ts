import { SpindleError, showValue } from "../../core/internal.js";
import { type EdgeContext, type EdgeDirection, EdgeTriplet, type VertexId } from "../model/edge.js";
import { type Column, gather, gatherNumbers, markedPositions, pack } from "./column.js";
import { type EdgeBlock, strideOf } from "./edge-block.js";
import type { Outbox, Place } from "./place.js";
import type { Active, Parcel, Routes } from "./routing.js";
import type { VertexBlock } from "./vertex-kernels.js";

export interface Messaging<VD, ED, A> {
  send(context: EdgeContext<VD, ED, A>): void;
  merge(a: A, b: A): A;
  /** Which ends of an edge must be active for it to run. By default every edge runs. */
  readonly direction?: EdgeDirection;
}

/** At most one message for each vertex. */
class Inbox<A> {
  readonly messages: A[];
  readonly has: Uint8Array;

  constructor(
    size: number,
    private readonly merge: (a: A, b: A) => A,
  ) {
    this.messages = new Array(size);
    this.has = new Uint8Array(size);
  }

  add(position: number, message: A): void {
    const { messages, merge } = this;
    messages[position] = this.has[position] === 1 ? merge(messages[position], message) : message;
    this.has[position] = 1;
  }
}

/** Getters, so that a function pays only for what it reads. */
class Cursor<VD, ED, A> implements EdgeContext<VD, ED, A> {
  source = 0;
  target = 0;
  attrAt = 0;

  constructor(
    private readonly block: EdgeBlock<ED>,
    private readonly values: Column<VD> | undefined,
    private readonly inbox: Inbox<A>,
  ) {}

  get srcId(): VertexId {
    return this.block.ids[this.source];
  }

  get dstId(): VertexId {
    return this.block.ids[this.target];
  }

  get attr(): ED {
    return this.block.attrs[this.attrAt];
  }

  get srcAttr(): VD {
    return (this.values ?? notShipped())[this.source];
  }

  get dstAttr(): VD {
    return (this.values ?? notShipped())[this.target];
  }

  sendToSrc(message: A): void {
    this.inbox.add(this.source, message);
  }

  sendToDst(message: A): void {
    this.inbox.add(this.target, message);
  }

  toEdgeTriplet(): EdgeTriplet<VD, ED> {
    return new EdgeTriplet(this.srcId, this.dstId, this.attr, this.srcAttr, this.dstAttr);
  }
}

function notShipped(): never {
  throw new SpindleError(
    "The function reads a vertex's value, which its TripletFields leave out. Use TripletFields.All.",
  );
}

/** Pregel's form of sending, in which the function returns its messages. */
export function sendReturned<VD, ED, A>(
  sendMsg: (triplet: EdgeTriplet<VD, ED>) => Iterable<readonly [VertexId, A]>,
  context: EdgeContext<VD, ED, A>,
): void {
  const { srcId, dstId } = context;
  const messages = sendMsg(context.toEdgeTriplet());
  if (typeof messages?.[Symbol.iterator] !== "function") {
    throw new SpindleError(`sendMsg must return an array of [id, message] pairs, but returned ${showValue(messages)}.`);
  }
  for (const pair of messages) {
    if (pair?.[0] === dstId) context.sendToDst(pair[1]);
    else if (pair?.[0] === srcId) context.sendToSrc(pair[1]);
    else {
      throw new SpindleError(
        `The edge from ${srcId} to ${dstId} can send only [id, message] to one of its ends, but sent ${showValue(pair)}.`,
      );
    }
  }
}

export function sendMessages<VD, ED, A>(
  { args: { send, merge, direction }, index, count, task }: Place<Messaging<VD, ED, A>>,
  block: EdgeBlock<ED>,
  ends?: Active<VD>,
): Outbox<Parcel<A>> {
  const { ids, owners, offsets, targets } = block;
  const inbox = new Inbox(ids.length, merge);
  const cursor = new Cursor<VD, ED, A>(block, ends?.values, inbox);
  const active = direction && ends?.active;
  const stride = strideOf(block);
  const needsSource = direction === "out" || direction === "both";
  for (let source = 0; source < ids.length; source++) {
    if ((source & 0xfff) === 0) task.poll();
    if (active && needsSource && active[source] === 0) continue;
    const takesAll = !active || direction === "out" || (direction === "either" && active[source] === 1);
    cursor.source = source;
    for (let edge = offsets[source], end = offsets[source + 1]; edge < end; edge++) {
      if (!takesAll && active[targets[edge]] === 0) continue;
      cursor.target = targets[edge];
      cursor.attrAt = edge * stride;
      send(cursor);
    }
  }
  const outbox: Outbox<Parcel<A>> = [];
  for (let owner = 0; owner < count; owner++) {
    const start = owners[owner];
    const at = markedPositions(inbox.has, start, owners[owner + 1]);
    const values = Array.from(at, (place) => inbox.messages[start + place]);
    if (at.length > 0) outbox.push([owner, { from: index, at, values: pack(values) }]);
  }
  return outbox;
}

function receive<A>(routes: Routes, parcels: readonly Parcel<A>[], merge: (a: A, b: A) => A): Inbox<A> {
  const inbox = new Inbox(routes.ids.length, merge);
  for (const { from, at, values } of parcels) {
    const positions = routes.shared[from] as Int32Array;
    for (let i = 0; i < values.length; i++) inbox.add(positions[at ? at[i] : i], values[i]);
  }
  return inbox;
}

export function receiveMessages<A>(
  { args: merge }: Place<(a: A, b: A) => A>,
  routes: Routes,
  parcels: readonly Parcel<A>[],
): VertexBlock<A> {
  const { messages, has } = receive(routes, parcels, merge);
  const positions = markedPositions(has);
  return { ids: gatherNumbers(routes.ids, positions), values: pack(gather(messages, positions) as A[]) };
}

export interface PregelBlock<VD> extends VertexBlock<VD>, Active<VD> {
  readonly activeCount?: number;
}

export function runVertexProgram<VD, A>(
  { args: { program, merge } }: Place<{ program(id: VertexId, value: VD, message: A): VD; merge(a: A, b: A): A }>,
  routes: Routes,
  before: VertexBlock<VD>,
  parcels: readonly Parcel<A>[],
): PregelBlock<VD> {
  const { ids } = routes;
  const { messages, has } = receive(routes, parcels, merge);
  const values: VD[] = [];
  let activeCount = 0;
  for (let i = 0; i < ids.length; i++) {
    values.push(has[i] === 1 ? program(ids[i], before.values[i], messages[i]) : before.values[i]);
    activeCount += has[i];
  }
  return { ids, values: pack(values), active: has, activeCount };
}
