import { SpindleError } from "../../../base/util/errors.js";
import type { SparkEvent } from "../events.js";
import { EventDecoder } from "./decode.js";

const newline = 10;

/** Reads an event log that may still be growing, or may have been cut off in the middle of a line. */
export class EventLogReader {
  /** Where the next `read` must begin. */
  offset = 0;
  /** Whole lines that could not be understood. */
  damagedLines = 0;
  private readonly decoder = new EventDecoder();
  private unfinishedLine: Uint8Array[] = [];

  /** Stops early once `onEvent` returns true; the reader is then spent. */
  async read(chunks: AsyncIterable<Uint8Array>, onEvent: (event: SparkEvent) => unknown): Promise<void> {
    for await (const chunk of chunks) {
      let start = 0;
      for (let end = chunk.indexOf(newline); end >= 0; end = chunk.indexOf(newline, start)) {
        const event = this.decode(Buffer.concat([...this.unfinishedLine, chunk.subarray(start, end)]).toString());
        this.unfinishedLine = [];
        start = end + 1;
        if (event && onEvent(event) === true) return;
      }
      if (start < chunk.length) this.unfinishedLine.push(chunk.subarray(start));
      this.offset += chunk.length;
    }
  }

  private decode(line: string): SparkEvent | undefined {
    try {
      return line.trim() === "" ? undefined : this.decoder.decode(line);
    } catch (error) {
      if (error instanceof SpindleError) throw error;
      this.damagedLines++;
      return undefined;
    }
  }
}
