import { ByteReader } from "../bytes.js";
import { overLimit } from "../errors.js";
import { textLimit } from "../text/lines.js";
import type { TextFile } from "../text/text-file.js";
import type { Dialect } from "./dialect.js";

/*
 * Whether a line break ends a record depends on all that came before it. So a task runs the parser's states over
 * the bytes just before its split, from every state at once. Ordinary quotes soon bring them all to the same state,
 * which is then certain. If they do not, it looks further back, as far as the header if need be.
 */
const fieldStart = 0;
const unquoted = 1;
const quoted = 2;
const afterQuote = 3;
const afterEscape = 4;

const firstWindowBytes = 16 * 1024;

function step(state: number, code: number, dialect: Dialect): number {
  if (state === afterEscape) return quoted;
  if (state === quoted) return code === dialect.quote ? afterQuote : code === dialect.escape ? afterEscape : quoted;
  if (code === dialect.quote) return state === unquoted ? unquoted : quoted;
  if (code === dialect.padding && state === fieldStart) return fieldStart;
  return code === dialect.separator || code === 10 || code === 13 ? fieldStart : unquoted;
}

export class RecordFinder {
  private readonly unit: number;
  private readonly isBigEndian: boolean;

  /** Records start at `dataStart`. After `lookBack` bytes with no lone quote, the text counts as unquoted. */
  constructor(
    private readonly file: TextFile,
    private readonly dialect: Dialect,
    private readonly dataStart: number,
    private readonly lookBack: number,
  ) {
    this.unit = file.encoding.unit;
    this.isBigEndian = file.encoding.encode("\n")[0] === 0;
  }

  /** Where the first record that starts after `offset` does. Neighbouring splits get the same answer. */
  boundaryAfter(offset: number): number {
    const { split } = this.file;
    if (offset <= this.dataStart) return this.dataStart;
    if (offset >= split.fileLength) return split.fileLength;
    const start = this.file.align(offset);
    let state = this.dialect.quote < 0 ? unquoted : this.stateAt(start);
    const reader = new ByteReader(split.bytes(start), start);
    const limit = textLimit(split);
    try {
      for (let checked = reader.buffer; reader.fill(this.unit); ) {
        if (reader.buffer !== checked) {
          checked = reader.buffer;
          if (reader.position - start > limit * this.unit) throw overLimit("A record", split.path, limit);
          const isPlain = this.unit === 1 && ![10, 13, this.dialect.quote].some((code) => checked.includes(code));
          if (isPlain && state !== afterEscape) this.skipPlainText(reader);
        }
        const code = this.nextCode(reader);
        state = step(state, code, this.dialect);
        if (state !== fieldStart || (code !== 10 && code !== 13)) continue;
        const end = reader.position;
        return code === 13 && reader.fill(this.unit) && this.nextCode(reader) === 10 ? reader.position : end;
      }
      return split.fileLength;
    } finally {
      reader.close();
    }
  }

  private nextCode(reader: ByteReader): number {
    const at = reader.advance(this.unit);
    if (this.unit === 1) return reader.buffer[at];
    return this.isBigEndian ? reader.buffer.readUIntBE(at, this.unit) : reader.buffer.readUIntLE(at, this.unit);
  }

  private stateAt(offset: number): number {
    for (let window = Math.min(firstWindowBytes, this.lookBack); ; ) {
      const start = Math.max(this.dataStart, this.file.align(offset - window));
      const { states, hasLoneQuote } = this.run(start, offset);
      const isCertain = start === this.dataStart || states.every((state) => state === states[0]);
      if (isCertain || (window >= this.lookBack && !hasLoneQuote)) return states[0];
      window = window < this.lookBack ? Math.min(window * 32, this.lookBack) : window * 4;
    }
  }

  /** The state at `end` for each state at `start`, `fieldStart` first. */
  private run(start: number, end: number): { states: number[]; hasLoneQuote: boolean } {
    const { dialect, unit } = this;
    const states = [fieldStart, unquoted, quoted, afterQuote, afterEscape];
    const reader = new ByteReader(this.file.split.bytes(start, end - start), start);
    // The window must not start between the two quotes of a pair.
    while (start > this.dataStart && reader.fill(unit) && this.nextCode(reader) === dialect.quote);
    let quotesInRow = 0;
    let hasLoneQuote = !reader.fill(unit);
    while (reader.fill(unit)) {
      const code = this.nextCode(reader);
      for (let index = 0; index < states.length; index++) states[index] = step(states[index], code, dialect);
      if (code === dialect.quote) {
        quotesInRow++;
        continue;
      }
      hasLoneQuote ||= quotesInRow % 2 === 1;
      quotesInRow = 0;
      if (unit === 1 && code !== dialect.escape) this.skipPlainText(reader);
    }
    return { states, hasLoneQuote };
  }

  /** Between quotes only the last character matters, and any escapes or padding after it. */
  private skipPlainText(reader: ByteReader): void {
    const { buffer } = reader;
    const found = buffer.indexOf(this.dialect.quote, reader.offset);
    let last = (found < 0 ? buffer.length : found) - 1;
    while (last > reader.offset && (buffer[last] === this.dialect.escape || buffer[last] === this.dialect.padding))
      last--;
    reader.offset = Math.max(reader.offset, last);
  }
}
