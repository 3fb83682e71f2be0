import { afterRevive, shipByName } from "../../core/internal.js";

class Applied<A, B, R> {
  constructor(
    readonly fn: (first: A, second: B) => R,
    readonly first: A,
  ) {}

  [afterRevive](): (second: B) => R {
    return (second) => this.fn(this.first, second);
  }
}

/**
 * A function with its first argument, which can be called only in tasks. Capturing a closure asks the inspector for
 * its scope, which takes milliseconds; if `fn` travels by name, this does not.
 */
export function applied<A, B, R>(fn: (first: A, second: B) => R, first: A): (second: B) => R {
  return new Applied(fn, first) as unknown as (second: B) => R;
}

shipByName("sql-applied", { Applied }, "sql-tasks");
