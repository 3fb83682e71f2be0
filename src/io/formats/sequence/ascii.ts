// A call into Node costs more than copying a short string. These classes make one call for many ASCII strings.
import { type ByteWriter, noBytes, viewOf } from "../bytes.js";
import { writeText, writeVLong } from "./fields.js";

/** Small, since a string that is kept also keeps the window that it was sliced from. */
const windowBytes = 4096;
const maxTextBytes = windowBytes / 4;

/** Slices texts out of a stretch of a buffer that is decoded once. */
export class AsciiWindow {
  private buffer = noBytes;
  private view = viewOf(noBytes);
  private text = "";
  private start = 0;

  /** Undefined for bytes that are not ASCII, or too many. */
  slice(buffer: Buffer, start: number, end: number): string | undefined {
    if (end - start > maxTextBytes) return undefined;
    if (buffer !== this.buffer) {
      this.buffer = buffer;
      this.view = viewOf(buffer);
      this.text = "";
    }
    const { view } = this;
    let allBits = 0;
    let at = start;
    for (; at + 4 <= end; at += 4) allBits |= view.getInt32(at, true);
    for (; at < end; at++) allBits |= buffer[at];
    if ((allBits & 0x80808080) !== 0) return undefined;
    if (start < this.start || end > this.start + this.text.length) {
      this.start = start;
      this.text = buffer.toString("latin1", start, start + windowBytes);
    }
    return this.text.slice(start - this.start, end - this.start);
  }
}

const maxRunBytes = 64 * 1024;
/** Text that was not ASCII is usually followed by more, so this many runs after it are not tried. */
const runsAfterMiss = 16;
const wordBytes = 8;

/** One for a thread, since a job with `partitionBy` may have thousands of writers. Key and value each have a half. */
let scratch: { bytes: Buffer; view: DataView } | undefined;

/** Encodes the texts of some records together, and then writes them one by one as `Text`. */
export class AsciiRun {
  /** Where the next text is in the scratch buffer, or -1 if the run is not there. */
  private next = -1;
  private runsToPass = 0;

  /** Must be followed by a `write` of each record's text, in order, before another writer loads the same side. */
  load(records: readonly (readonly unknown[])[], side: number): void {
    this.next = -1;
    if (this.runsToPass > 0) {
      this.runsToPass--;
      return;
    }
    const texts = records.map((record) => record[side] as string);
    let length = 0;
    for (const text of texts) length += text.length;
    if (length > maxRunBytes - wordBytes) return;
    if (!scratch) {
      const bytes = Buffer.allocUnsafeSlow(2 * maxRunBytes);
      scratch = { bytes, view: viewOf(bytes) };
    }
    // With room for one more character, any that is not ASCII makes the count differ.
    if (scratch.bytes.write(texts.join(""), side * maxRunBytes, length + 4) === length) this.next = side * maxRunBytes;
    else this.runsToPass = runsAfterMiss;
  }

  write(output: ByteWriter, text: string): void {
    const { next } = this;
    if (next < 0 || !scratch) {
      writeText(output, text);
      return;
    }
    const { length } = text;
    writeVLong(output, length);
    output.reserve(length + wordBytes);
    const from = scratch.view;
    const { view: to, length: start } = output;
    for (let at = 0; at < length; at += wordBytes) {
      to.setInt32(start + at, from.getInt32(next + at, true), true);
      to.setInt32(start + at + 4, from.getInt32(next + at + 4, true), true);
    }
    output.length = start + length;
    this.next = next + length;
  }
}
