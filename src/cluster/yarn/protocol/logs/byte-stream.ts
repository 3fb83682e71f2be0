import { SpindleError } from "../../../../base/util/errors.js";

/** Reads counted pieces from a stream, without holding more of it than is asked for. */
export class ByteStream {
  private readonly chunks: AsyncIterator<Uint8Array> | Iterator<Uint8Array>;
  private held: Buffer = Buffer.alloc(0);

  constructor(
    source: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
    private readonly name: string,
  ) {
    this.chunks = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  }

  async hasMore(): Promise<boolean> {
    while (this.held.length === 0) {
      const { done, value } = await this.chunks.next();
      if (done) return false;
      this.held = Buffer.from(value.buffer, value.byteOffset, value.length);
    }
    return true;
  }

  /** The next `count` bytes, as they come. */
  async *pieces(count: number): AsyncGenerator<Buffer> {
    for (let left = count; left > 0; ) {
      if (!(await this.hasMore())) throw new SpindleError(`${this.name} ends too soon.`);
      const piece = this.held.subarray(0, left);
      this.held = this.held.subarray(piece.length);
      left -= piece.length;
      yield piece;
    }
  }

  async bytes(count: number): Promise<Buffer> {
    const pieces: Buffer[] = [];
    for await (const piece of this.pieces(count)) pieces.push(piece);
    return Buffer.concat(pieces);
  }

  async skip(count: number): Promise<void> {
    for await (const _ of this.pieces(count));
  }

  async skipRest(): Promise<void> {
    while (await this.hasMore()) await this.skip(this.held.length);
  }

  /** Without its line feed. For short lines of ASCII. */
  async line(): Promise<string> {
    let line = "";
    while (!line.endsWith("\n")) line += await this.bytes(1);
    return line.slice(0, -1);
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
