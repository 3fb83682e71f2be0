import { afterRevive, captureAs, shipByName } from "../../base/closures/index.js";
import { entryOf } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import { retain } from "./retention.js";

type AnyAccumulator = AccumulatorV2<unknown, unknown>;

/** Kept outside the object, so that a subclass's `copy()` cannot copy it. */
const registrations = new WeakMap<AnyAccumulator, { id: number; name: string | undefined }>();
/** Empty copies on their way to an executor. */
const travelling = new WeakSet<AnyAccumulator>();

/**
 * A value that tasks add to and the driver reads. Subclass it, keep the state in ordinary fields, and pass an
 * instance to `sc.register`. A retried, speculated or recomputed task counts once.
 *
 * @example
 * ```ts
 * class Longest extends AccumulatorV2<string, string> {
 *   word = "";
 *   get value() { return this.word; }
 *   isZero() { return this.word === ""; }
 *   copy() { return Object.assign(new Longest(), { word: this.word }); }
 *   reset() { this.word = ""; }
 *   add(word: string) { if (word.length > this.word.length) this.word = word; }
 *   merge(other: Longest) { this.add(other.word); }
 * }
 * const longest = sc.register(new Longest(), "longest word");
 * await sc.parallelize(["a", "ccc", "bb"]).foreach((word) => longest.add(word));
 * longest.value; // => "ccc"
 * ```
 */
export abstract class AccumulatorV2<In, Out> {
  abstract readonly value: Out;
  abstract isZero(): boolean;
  abstract copy(): AccumulatorV2<In, Out>;
  abstract reset(): void;
  abstract add(value: In): void;
  abstract merge(other: AccumulatorV2<In, Out>): void;

  /** Undefined until it is registered. */
  get id(): number | undefined {
    return registrations.get(this)?.id;
  }

  /** A named accumulator is shown in the web UI. */
  get name(): string | undefined {
    return registrations.get(this)?.name;
  }

  get isRegistered(): boolean {
    return registrations.has(this);
  }

  /**
   * An empty accumulator of the same kind. Override it if `copy()` is costly.
   *
   * @example
   * ```ts
   * const total = sc.longAccumulator();
   * total.add(5);
   * total.copyAndReset().value; // => 0
   * ```
   */
  copyAndReset(): AccumulatorV2<In, Out> {
    const copy = this.copy();
    copy.reset();
    return copy;
  }

  /** @internal */
  [captureAs](): unknown {
    if (travelling.has(this)) return this;
    const kind = this.constructor.name;
    const registration = registrations.get(this);
    if (!registration) throw new SpindleError(`A task uses a ${kind} that is not registered. Pass it to sc.register.`);
    const empty = this.copyAndReset();
    if (empty === this || !empty.isZero()) {
      throw new SpindleError(`${kind}.copy() must return a new accumulator, and reset() must make its isZero() true.`);
    }
    travelling.add(empty);
    retain(this);
    return new AccumulatorReference(registration.id, registration.name, empty);
  }
}

export function markRegistered(accumulator: AnyAccumulator, id: number, name: string | undefined): void {
  if (registrations.has(accumulator)) throw new SpindleError("This accumulator is already registered.");
  registrations.set(accumulator, { id, name });
}

/** One copy per thread, emptied after each task: every closure of a task then adds to the same object. */
const inThread = new Map<number, AnyAccumulator>();

class AccumulatorReference {
  constructor(
    readonly id: number,
    readonly name: string | undefined,
    readonly empty: AnyAccumulator,
  ) {}

  [afterRevive](): AnyAccumulator {
    return entryOf(inThread, this.id, () => {
      registrations.set(this.empty, { id: this.id, name: this.name });
      return this.empty;
    });
  }
}

/** An accumulator's id, and a copy that holds what was added to it. */
export type AccumulatorUpdate = [id: number, added: AnyAccumulator];

/** Takes what this thread's accumulators have gathered, leaving them empty. */
export function drainAccumulators(): AccumulatorUpdate[] {
  const updates: AccumulatorUpdate[] = [];
  for (const [id, accumulator] of inThread) {
    if (accumulator.isZero()) continue;
    updates.push([id, accumulator.copy()]);
    accumulator.reset();
  }
  return updates;
}

export function refillAccumulators(updates: readonly AccumulatorUpdate[]): void {
  for (const [id, added] of updates) inThread.get(id)?.merge(added);
}

export function forgetAccumulator(id: number): void {
  inThread.delete(id);
}

/** An update as data. Functions, such as a comparator, stay behind: the driver's copy has them. */
export function stateOf([id, added]: AccumulatorUpdate): [id: number, fields: object] {
  return [id, Object.fromEntries(Object.entries(added).filter(([, field]) => typeof field !== "function"))];
}

export function mergeState(accumulator: AnyAccumulator, fields: object): void {
  accumulator.merge(Object.assign(accumulator.copyAndReset(), fields));
}

shipByName("accumulator", { AccumulatorReference });
