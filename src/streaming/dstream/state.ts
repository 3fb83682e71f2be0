import { checkFunction, checkPartitionCount, type RDD, SpindleError, showValue } from "../../core/internal.js";

/** What `mapWithState` keeps for one key. */
export class State<S> {
  /** @internal */
  constructor(
    private value: S | undefined,
    private isThere: boolean,
    private readonly timingOut: boolean,
  ) {}

  exists(): boolean {
    return this.isThere;
  }

  /** Throws if the key has no state. */
  get(): S {
    if (!this.isThere) throw new SpindleError("This key has no state. Ask exists() first, or use getOption().");
    return this.value as S;
  }

  /** Undefined if the key has no state. */
  getOption(): S | undefined {
    return this.value;
  }

  update(value: S): void {
    if (this.timingOut)
      throw new SpindleError("A state that is timing out cannot be updated. Ask isTimingOut() first.");
    [this.value, this.isThere] = [value, true];
  }

  remove(): void {
    [this.value, this.isThere] = [undefined, false];
  }

  /** True in the last call for a key that has been idle for too long. That call has no value. */
  isTimingOut(): boolean {
    return this.timingOut;
  }
}

/** `time` is the batch's. The value is undefined only when the state is timing out. */
export type StateFunction<K, V, S, M> = (key: K, value: V | undefined, state: State<S>, time: number) => M;

/** A function for `mapWithState`, with its options. */
export class StateSpec<K, V, S, M> {
  /** @internal */
  readonly options: { initial?: RDD<[K, S]>; partitions?: number; timeoutMs?: number } = {};

  private constructor(
    /** @internal */
    readonly fn: StateFunction<K, V, S, M>,
  ) {}

  static function<K, V, S, M>(fn: StateFunction<K, V, S, M>): StateSpec<K, V, S, M> {
    return new StateSpec(checkFunction(fn));
  }

  /** The states that the first batch starts from. */
  initialState(states: RDD<[K, S]>): this {
    this.options.initial = states;
    return this;
  }

  /** Fixed once a checkpoint holds the state. */
  numPartitions(count: number): this {
    this.options.partitions = checkPartitionCount(count);
    return this;
  }

  /** Removes a key that has had no record for longer than this. */
  timeout(milliseconds: number): this {
    if (!(milliseconds > 0))
      throw new SpindleError(`A time-out is a number of milliseconds above 0, not ${showValue(milliseconds)}.`);
    this.options.timeoutMs = milliseconds;
    return this;
  }
}
