/** A bounded queue between one producer and one consumer of bytes. */
export class ChunkQueue {
  private chunks: Uint8Array[] = [];
  private bytes = 0;
  private ended = false;
  private failure: { error: unknown } | undefined;
  private brokenOff: { error: unknown } | undefined;
  private waiters: (() => void)[] = [];

  constructor(private readonly limitBytes: number) {}

  get isDrained(): boolean {
    return this.ended && !this.brokenOff && this.chunks.length === 0;
  }

  /** Resolves when there is room for more. */
  async put(chunk: Uint8Array): Promise<void> {
    this.chunks.push(chunk);
    this.bytes += chunk.length;
    this.wake();
    await this.until(() => this.bytes < this.limitBytes);
  }

  /** Everything that is queued, once that is `minBytes` or the producer has ended. */
  async take(minBytes = 1): Promise<Uint8Array[]> {
    await this.until(() => this.bytes >= minBytes || this.ended);
    if (this.brokenOff && this.chunks.length === 0) throw this.brokenOff.error;
    const taken = this.chunks;
    this.chunks = [];
    this.bytes = 0;
    this.wake();
    return taken;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    while (!this.isDrained) yield* await this.take();
  }

  end(): void {
    this.ended = true;
    this.wake();
  }

  /** The consumer gets what is queued and then `error`, so what it sees does not depend on its speed. */
  breakOff(error: unknown): void {
    this.brokenOff = { error };
    this.end();
  }

  /** Makes both sides throw `error`. */
  fail(error: unknown): void {
    this.failure ??= { error };
    this.wake();
  }

  private async until(isReady: () => boolean): Promise<void> {
    while (!this.failure && !isReady()) await new Promise<void>((resolve) => this.waiters.push(resolve));
    if (this.failure) throw this.failure.error;
  }

  private wake(): void {
    for (const resolve of this.waiters.splice(0)) resolve();
  }
}
