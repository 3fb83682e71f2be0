/** Maps with a bounded number of calls in flight. After a failure it starts no more, and waits for those running. */
export async function mapConcurrently<T, R>(
  items: readonly T[],
  call: (item: T) => Promise<R>,
  callsAtOnce = 16,
): Promise<R[]> {
  const results = new Array<R>(items.length);
  const failures: unknown[] = [];
  let next = 0;
  async function work(): Promise<void> {
    while (next < items.length && failures.length === 0) {
      const index = next++;
      try {
        results[index] = await call(items[index]);
      } catch (error) {
        failures.push(error);
      }
    }
  }
  await Promise.all(Array.from({ length: Math.min(callsAtOnce, items.length) }, work));
  if (failures.length > 0) throw failures[0];
  return results;
}
