import type { ByteReader } from "../bytes.js";
import type { Encoding } from "./encodings.js";

/** What ends a record, as bytes. */
export interface Terminator {
  /** A record belongs to the split that holds the byte this far before it. */
  readonly markLength: number;
  /** Streams the bytes up to the end of the next terminator. */
  through(reader: ByteReader): Generator<Buffer>;
}

function indexOfAligned(reader: ByteReader, bytes: Buffer, unit: number): number {
  let index = reader.buffer.indexOf(bytes, reader.offset);
  while (index >= 0 && (index - reader.offset) % unit !== 0) index = reader.buffer.indexOf(bytes, index + 1);
  return index < 0 ? Infinity : index;
}

/** Streams up to the end of the first of `marks`, which are equally long, and returns the one it found. */
export function* throughAny(reader: ByteReader, marks: Buffer[], unit: number): Generator<Buffer, Buffer | undefined> {
  const { length } = marks[0];
  while (reader.fill(length)) {
    const indexes = marks.map((mark) => indexOfAligned(reader, mark, unit));
    const first = Math.min(...indexes);
    if (first !== Infinity) {
      yield reader.bytes(first + length - reader.offset);
      return marks[indexes.indexOf(first)];
    }
    yield reader.bytes((Math.floor((reader.available - length) / unit) + 1) * unit);
  }
  yield reader.bytes(reader.available);
  return undefined;
}

function lineEnd({ encode, unit }: Encoding): Terminator {
  const [cr, lf] = [encode("\r"), encode("\n")];
  return {
    markLength: unit,
    *through(reader) {
      if ((yield* throughAny(reader, [cr, lf], unit)) !== cr || !reader.fill(unit)) return;
      if (lf.compare(reader.buffer, reader.offset, reader.offset + unit) === 0) yield reader.bytes(unit);
    },
  };
}

/** In a run of `\n\n\n`, only a reader that saw its start knows which two are the delimiter. */
export function overlapsItself(delimiter: string): boolean {
  for (let length = 1; length < delimiter.length; length++) {
    if (delimiter.endsWith(delimiter.slice(0, length))) return true;
  }
  return false;
}

/** Undefined when the ends of records cannot be found from the middle of a file. */
export function terminatorOf(encoding: Encoding, delimiter: string | undefined): Terminator | undefined {
  if (delimiter === undefined) return lineEnd(encoding);
  if (overlapsItself(delimiter) || !encoding.canSearch(delimiter)) return undefined;
  const mark = encoding.encode(delimiter);
  return { markLength: mark.length, through: (reader) => throughAny(reader, [mark], encoding.unit) };
}
