/** A writer that holds rows back to make large blocks of them. */
export interface Buffering {
  readonly heldBytes: number;
  /** Writes what it holds as one block. */
  flush(): void;
}

const mostHeldBytes = 80 * 1024 * 1024;

/** Bounds what all the open files of one task hold together, since `partitionBy` may open thousands. */
export class SharedBuffer {
  private readonly held = new Map<Buffering, number>();
  private total = 0;

  /** Call whenever what a writer holds has changed. */
  update(writer: Buffering): void {
    this.measure(writer);
    if (this.total <= mostHeldBytes) return;
    for (const [largest] of [...this.held].sort((a, b) => b[1] - a[1])) {
      largest.flush();
      this.measure(largest);
      if (this.total <= mostHeldBytes * 0.75) return;
    }
  }

  private measure(writer: Buffering): void {
    const bytes = writer.heldBytes;
    this.total += bytes - (this.held.get(writer) ?? 0);
    if (bytes > 0) this.held.set(writer, bytes);
    else this.held.delete(writer);
  }
}
