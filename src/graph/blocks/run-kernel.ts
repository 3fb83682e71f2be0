import { andThen, type Batches, type Eventually, inTurn, type PartitionInput } from "../../core/internal.js";
import type { Outbox, Place } from "./place.js";

/** How a kernel is handed each of its inputs, and what it gives. */
export interface KernelCall {
  readonly kernel: (place: Place<unknown>, ...inputs: unknown[]) => unknown;
  readonly args: unknown;
  readonly takes: readonly ("block" | "parcels" | "batches")[];
  readonly gives: "block" | "parcels" | "batches";
}

export function runKernel(call: KernelCall, input: PartitionInput<number>): Eventually<Batches<unknown>> {
  const inputs: unknown[] = [];
  const open = (edge: number): Eventually<unknown> => {
    if (call.takes[edge] === "parcels") {
      const parcels: unknown[] = [];
      inputs.push(parcels);
      return input.pushPairs(edge, { add: (_to, parcel) => parcels.push(parcel) });
    }
    return andThen(input.read(edge), (records) => {
      if (call.takes[edge] === "batches") return inputs.push(records.batches());
      const only = records.fold<unknown>(undefined, (_, block) => block);
      return andThen(only, (block) => inputs.push(block));
    });
  };
  const place = { index: input.index, count: input.data, args: call.args, task: input.task };
  const result = andThen(inTurn(call.takes.length, open), () => call.kernel(place, ...inputs));
  return andThen(result, (made): Batches<unknown> => {
    if (call.gives === "batches") return made as Batches<unknown>;
    return call.gives === "block" ? [[made]] : (made as Outbox<unknown>).map((pair) => [pair]);
  });
}

export function postToSelf<T>({ index }: Place, block: T): Outbox<T> {
  return [[index, block]];
}

export function openOwnParcel<T>(_place: Place, [block]: readonly T[]): T {
  return block;
}
