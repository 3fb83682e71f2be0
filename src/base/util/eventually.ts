/** A value now or later. Task code stays synchronous until something really has to wait. */
export type Eventually<T> = T | Promise<T>;

export function andThen<T, U>(value: Eventually<T>, next: (value: T) => Eventually<U>): Eventually<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Runs `step` for 0 to `count - 1`, each after the one before has finished. */
export function inTurn(count: number, step: (index: number) => Eventually<unknown>, from = 0): Eventually<void> {
  for (let index = from; index < count; index++) {
    const outcome = step(index);
    if (outcome instanceof Promise) return outcome.then(() => inTurn(count, step, index + 1));
  }
}

export interface Deferred<T> {
  readonly promise: Promise<T>;
  resolve(value: T): void;
  reject(error: unknown): void;
}

export function deferred<T = void>(): Deferred<T> {
  let settle!: Omit<Deferred<T>, "promise">;
  const promise = new Promise<T>((resolve, reject) => {
    settle = { resolve, reject };
  });
  return { promise, ...settle };
}
