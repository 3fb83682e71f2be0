import { SpindleError } from "../../../base/util/errors.js";
import { chunks as cutChunks } from "../../../base/values/detach.js";
import { showValue } from "../../../base/values/show.js";
import { ByteReader, noBytes } from "../bytes.js";
import { checkChoice } from "../errors.js";
import type { InputSplit } from "../format.js";
import { Bzip2Split } from "../input/bzip2-split.js";
import { type Encoding, encodingNamed, markedEncoding, utf8 } from "./encodings.js";
import { encodingAdvice, unmarkedUtf16 } from "./guess-encoding.js";
import { checkIsText, signatureBytes } from "./signatures.js";

export interface EncodingOptions {
  /** Such as `"gbk"`, `"shift_jis"`, `"windows-1252"` or `"utf-16le"`. A byte-order mark wins. Default: UTF-8. */
  encoding?: string;
  /** For bytes that are not valid in the encoding: U+FFFD and one warning for the file (default), or an error. */
  invalid?: "replace" | "error";
}

export function checkEncodingOptions({ encoding, invalid }: EncodingOptions): void {
  checkChoice("invalid", invalid, ["replace", "error"]);
  if (encoding !== undefined && typeof encoding !== "string") {
    throw new SpindleError(`The option encoding is ${showValue(encoding)}, but must be a name such as "gbk".`);
  }
}

/** Small enough that the string and its lines die in the young generation. */
const pieceBytes = 32 * 1024;

/** A split of a file that may have been appended to since it was listed. */
export interface GrowingSplit extends InputSplit {
  /** The same split, but its bytes go on past the listed length. */
  readonly grown?: InputSplit;
}

/** A split's file seen as text: its encoding, and where the text starts. */
export class TextFile {
  readonly split: InputSplit;
  /** Finite when more follows. The record that the listed length cuts is then read to its end, and no later one. */
  private readonly listedLength: number;
  readonly encoding: Encoding;
  /** The offset after the byte-order mark. */
  readonly textStart: number;
  private readonly head: Buffer;
  /** The stream that gave the head, kept for the first split to go on with. */
  private opened: ByteReader | undefined;
  private hasWarned = false;

  constructor(
    listed: GrowingSplit,
    private readonly options: EncodingOptions,
  ) {
    const split = listed.grown ?? listed;
    this.split = split;
    this.listedLength = listed.grown ? listed.fileLength : Infinity;
    const reader = new ByteReader(split.start === 0 ? split.bytes(0) : split.bytes(0, signatureBytes));
    reader.fill(signatureBytes);
    this.head = Buffer.from(reader.buffer.subarray(0, signatureBytes));
    try {
      checkIsText(this.head, split.path);
    } catch (error) {
      reader.close();
      throw error;
    }
    const marked = markedEncoding(this.head);
    this.encoding = marked?.encoding ?? (options.encoding ? encodingNamed(options.encoding, this.head) : utf8);
    this.textStart = marked?.mark.length ?? 0;
    reader.advance(this.textStart);
    if (split.start === 0) this.opened = reader;
    else reader.close();
    if (!marked && !options.encoding && unmarkedUtf16(this.head)) this.reportInvalid(this.head.indexOf(0), this.head);
  }

  /** The first offset from `offset` on at which a code unit of the text starts. */
  align(offset: number): number {
    return Math.max(this.textStart, Math.ceil(offset / this.encoding.unit) * this.encoding.unit);
  }

  /** Moves a split's edge so that a record whose terminator, of `markLength` bytes, ends the listed bytes is the last. */
  withinListed(offset: number, markLength: number): number {
    return Math.min(offset, Math.max(this.textStart, this.align(this.listedLength) - markLength));
  }

  /** The caller closes the reader. */
  readerAt(offset: number): ByteReader {
    const reader = this.opened?.position === offset ? this.opened : new ByteReader(this.split.bytes(offset), offset);
    if (reader === this.opened) this.opened = undefined;
    return reader;
  }

  close(): void {
    this.opened?.close();
  }

  /** Decodes `chunks`, which start at `offset` in the file, in pieces that may end anywhere in a line. */
  *decode(chunks: Iterable<Buffer>, offset: number): Generator<string> {
    let position = offset;
    const decode = this.encoding.decoder((bytes, index) => {
      const lineStart = bytes.lastIndexOf(0x0a, index) + 1;
      this.reportInvalid(position + index, bytes.subarray(lineStart, index + 4096));
    });
    let rest = noBytes;
    for (const chunk of chunks) {
      for (let start = 0; start < chunk.length; start += pieceBytes) {
        const fresh = chunk.subarray(start, start + pieceBytes);
        const piece = rest.length > 0 ? Buffer.concat([rest, fresh]) : fresh;
        const length = this.encoding.wholeLength(piece);
        const text = decode(piece.subarray(0, length), false);
        rest = piece.subarray(length);
        position += length;
        cutChunks.length += length;
        if (text !== "") yield text;
      }
    }
    const last = decode(rest, true);
    if (last !== "") yield last;
  }

  private placeOf(offset: number): string {
    const { split } = this;
    if (!(split instanceof Bzip2Split) || split.start === 0) return `byte ${offset}`;
    return `byte ${offset - split.start} of the blocks from compressed byte ${split.range.start}`;
  }

  private reportInvalid(offset: number, sample: Buffer): void {
    if (this.hasWarned) return;
    const fault = `${this.split.path} is not valid ${this.encoding.name} at ${this.placeOf(offset)}`;
    const advice =
      this.textStart > 0
        ? "Its byte-order mark names that encoding."
        : encodingAdvice(this.encoding.name, this.head, sample);
    if (this.options.invalid === "error") throw new SpindleError(`${fault}. ${advice}`);
    this.split.warn("encoding", `${fault}; invalid bytes are read as U+FFFD. ${advice}`);
    this.hasWarned = true;
  }
}
