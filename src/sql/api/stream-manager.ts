import { log, messageOf } from "../../core/internal.js";
import type { StreamingQuery, StreamingQueryListener } from "./stream-types.js";

/** The streams of a session. */
export class StreamingQueryManager {
  private readonly running = new Set<StreamingQuery>();
  private readonly listeners = new Set<StreamingQueryListener>();
  private lastEnded: StreamingQuery | undefined;

  get active(): StreamingQuery[] {
    return [...this.running];
  }

  get(id: string): StreamingQuery | undefined {
    return this.active.find((query) => query.id === id);
  }

  /** Like `awaitTermination` of the first stream to end, since `resetTerminated`. */
  awaitAnyTermination(timeoutMs?: number): Promise<boolean> {
    const queries = this.lastEnded ? [this.lastEnded] : this.active;
    return queries.length > 0
      ? Promise.race(queries.map((query) => query.awaitTermination(timeoutMs)))
      : Promise.resolve(true);
  }

  resetTerminated(): void {
    this.lastEnded = undefined;
  }

  addListener(listener: StreamingQueryListener): void {
    this.listeners.add(listener);
  }

  removeListener(listener: StreamingQueryListener): void {
    this.listeners.delete(listener);
  }

  /** @internal */
  started(query: StreamingQuery): void {
    this.running.add(query);
    this.tell((listener) => listener.onQueryStarted?.({ id: query.id, runId: query.runId, name: query.name }));
  }

  /** @internal */
  ended(query: StreamingQuery, error: unknown): void {
    this.running.delete(query);
    if (this.lastEnded?.exception() === undefined) this.lastEnded = query;
    const exception = error === undefined ? undefined : messageOf(error);
    this.tell((listener) => listener.onQueryTerminated?.({ id: query.id, runId: query.runId, exception }));
  }

  /** @internal */
  tell(call: (listener: StreamingQueryListener) => unknown): void {
    for (const listener of this.listeners) {
      void (async () => call(listener))().catch((error) => log.warn(`A stream's listener failed: ${messageOf(error)}`));
    }
  }
}
