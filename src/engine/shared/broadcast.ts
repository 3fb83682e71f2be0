import { afterRevive, captureAs, revive, shipByName } from "../../base/closures/index.js";
import { currentTask } from "../../base/task/environment.js";
import { entryOf } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import { retain } from "./retention.js";

/** What stands behind a `Broadcast`: the driver's copy, or a thread's way to fetch one. */
export interface BroadcastSource<T> {
  load(): T;
  release(forGood: boolean): Promise<void>;
}

/**
 * A read-only value that each executor fetches once, however many tasks use it. Made by `sc.broadcast`.
 *
 * @example
 * ```ts
 * const names = sc.broadcast(new Map([[1, "one"]]));
 * await sc.parallelize([1]).map((n) => names.value.get(n)).collect(); // => ["one"]
 * ```
 */
export class Broadcast<T> {
  readonly #source: BroadcastSource<T>;
  #loaded = false;
  #destroyed = false;
  #value: T | undefined;

  /** @internal */
  constructor(
    readonly id: number,
    source: BroadcastSource<T>,
  ) {
    this.#source = source;
  }

  /** The tasks of one thread share this object, so they must not change it. */
  get value(): T {
    if (!this.#loaded) {
      this.#checkAlive();
      this.#value = this.#source.load();
      this.#loaded = true;
    }
    return this.#value as T;
  }

  /**
   * Drops the executors' copies. A later task fetches the value again.
   *
   * @example
   * ```ts
   * const limit = sc.broadcast(2);
   * await limit.unpersist();
   * await sc.parallelize([1, 2, 3]).filter((n) => n > limit.value).collect(); // => [3]
   * ```
   */
  unpersist(): Promise<void> {
    return this.#source.release(false);
  }

  /**
   * Drops every copy, the driver's too. Any later use is an error.
   *
   * @example
   * ```ts
   * await sc.broadcast([1, 2, 3]).destroy();
   * ```
   */
  destroy(): Promise<void> {
    this.#destroyed = true;
    this.#loaded = false;
    this.#value = undefined;
    return this.#source.release(true);
  }

  /** @internal */
  [captureAs](): unknown {
    this.#checkAlive();
    retain(this);
    return new BroadcastReference(this.id);
  }

  #checkAlive(): void {
    if (this.#destroyed) throw destroyedBroadcast(this.id);
  }
}

export function destroyedBroadcast(id: number): SpindleError {
  return new SpindleError(`Broadcast ${id} was used after destroy(). Use unpersist() if it is needed again.`);
}

const fetched = new Map<number, Broadcast<unknown>>();

class BroadcastReference {
  constructor(readonly id: number) {}

  [afterRevive](): Broadcast<unknown> {
    const { id } = this;
    const load = (): unknown => revive(currentTask()?.callHost<Uint8Array>("broadcasts.get", id) as Uint8Array);
    const release = (): never => {
      throw new SpindleError("A broadcast can be unpersisted or destroyed only on the driver, not inside a task.");
    };
    return entryOf(fetched, id, () => new Broadcast(id, { load, release }));
  }
}

/** Drops this thread's copy. */
export function forgetBroadcast(id: number): void {
  fetched.delete(id);
}

shipByName("broadcast", { BroadcastReference });
