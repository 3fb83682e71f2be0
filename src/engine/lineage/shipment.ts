import { capture } from "../../base/closures/index.js";
import { withRetention } from "../shared/retention.js";

/** Captured code and data, ready to be sent to executors. */
export interface Shipment {
  readonly bytes: Uint8Array;
  /** The broadcasts and accumulators that the bytes name, kept from the cleaner while a task may need them. */
  readonly retained: readonly object[];
}

/** Each RDD's code, by RDD id, with the values that its variables had when an action was called. */
export type Snapshot = ReadonlyMap<number, Shipment>;

export function ship(value: unknown, label: string): Shipment {
  const { result, retained } = withRetention(() => capture(value, { label }));
  return { bytes: result, retained };
}
