import { capture } from "../../base/closures/index.js";
import { withRetention } from "../shared/retention.js";

/** Captured code and data, ready to be sent to executors. */
export interface Shipment {
  readonly bytes: Uint8Array;
  /** The broadcasts and accumulators that the bytes name, kept from the cleaner while a task may need them. */
  readonly retained: readonly object[];
  /** Only for a persisted RDD: its ancestors' code in the same stage, up to and including other persisted ones. */
  readonly ancestors?: Snapshot;
}

/** The code from which all of a persisted RDD's blocks are computed, whenever that happens. */
export interface FrozenShipment extends Shipment {
  readonly ancestors: Map<number, Shipment>;
  /** Actions under way that may compute blocks from it. */
  users: number;
  /** An action has used it without failing. Until then, the next action may replace it. */
  isProven: boolean;
}

/** Each RDD's code, by RDD id, with the values that its variables had when an action was called. */
export type Snapshot = ReadonlyMap<number, Shipment>;

export function ship(value: unknown, label: string): Shipment {
  const { result, retained } = withRetention(() => capture(value, { label }));
  return { bytes: result, retained };
}
