let retained: object[] | undefined;

/** Runs `capture`, and lists the broadcasts and accumulators that it met: its bytes are useless without them. */
export function withRetention<R>(capture: () => R): { result: R; retained: object[] } {
  const outer = retained;
  retained = [];
  try {
    return { result: capture(), retained };
  } finally {
    retained = outer;
  }
}

export function retain(shared: object): void {
  retained?.push(shared);
}
