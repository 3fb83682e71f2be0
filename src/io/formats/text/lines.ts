import { constants } from "node:buffer";
import type { ByteReader } from "../bytes.js";
import { overLimit } from "../errors.js";
import type { InputSplit } from "../format.js";
import { Bzip2Split } from "../input/bzip2-split.js";
import { type Terminator, terminatorOf } from "./terminators.js";
import { type EncodingOptions, TextFile } from "./text-file.js";

export interface LineOptions extends EncodingOptions {
  /** Ends a record instead of LF, CRLF and CR. */
  delimiter?: string;
}

/**
 * Hadoop's rule: a split skips through the first terminator from its start, and reads through the first from its
 * end. `onStart` learns the offset of the first line.
 */
export function* readLines(
  split: InputSplit,
  options: LineOptions,
  onStart?: (file: TextFile, offset: number) => void,
): Generator<string[]> {
  const file = new TextFile(split, options);
  const isUnaligned = split instanceof Bzip2Split && file.encoding.unit > 1;
  const terminator = isUnaligned ? undefined : terminatorOf(file.encoding, options.delimiter);
  if (!terminator && split.start > 0) return;
  // A bzip2 split learns its end as it is read.
  const end = (): number => file.withinListed(file.align(split.end), terminator?.markLength ?? 0);
  const reader = file.readerAt(file.align(split.start));
  try {
    if (terminator && split.start > 0) {
      for (const _ of terminator.through(reader)) if (reader.position - terminator.markLength >= end()) return;
    }
    onStart?.(file, reader.position);
    const chunks = terminator ? ownBytes(reader, end, terminator) : reader.upTo(Infinity);
    yield* splitRecords(file.decode(chunks, reader.position), options.delimiter, file);
  } finally {
    reader.close();
  }
}

function* ownBytes(reader: ByteReader, end: () => number, terminator: Terminator): Generator<Buffer> {
  while (reader.fill(1) && reader.position < end()) {
    yield reader.bytes(Math.min(reader.available, end() - reader.position));
  }
  yield* terminator.through(reader);
}

/** The limit for text, which must also fit in one string. */
export function textLimit(split: InputSplit): number {
  return Math.min(split.maxRecordSize, constants.MAX_STRING_LENGTH - 1024 * 1024);
}

function* splitRecords(pieces: Iterable<string>, delimiter: string | undefined, file: TextFile): Generator<string[]> {
  const limit = textLimit(file.split);
  const sizeOf = (text: string): number => file.encoding.encode(text).length;
  /** The unfinished record is `open + held`; `held` may be the start of a terminator. */
  let open = "";
  let held = "";
  let openBytes = 0;
  for (const piece of pieces) {
    const text = held + piece;
    const endsInCr = delimiter === undefined && text.endsWith("\r");
    const records = delimiter === undefined ? splitLines(endsInCr ? text.slice(0, -1) : text) : text.split(delimiter);
    const last = records.pop() as string;
    const kept = delimiter === undefined ? last.length : Math.max(0, last.length - delimiter.length + 1);
    if (records.length > 0) {
      const isTooLong = (record: string, index: number): boolean => sizeOf(record) + (index ? 0 : openBytes) > limit;
      if (openBytes + text.length * 4 > limit && records.some(isTooLong)) {
        throw overLimit("A line", file.split.path, limit);
      }
      records[0] = open + records[0];
      open = "";
      openBytes = 0;
      yield records;
    }
    held = endsInCr ? "\r" : last.slice(kept);
    open += last.slice(0, kept);
    openBytes += sizeOf(last.slice(0, kept));
    if (openBytes > limit) throw overLimit("A line", file.split.path, limit);
  }
  if (open + held !== "") yield [delimiter === undefined ? open : open + held];
}

function splitLines(text: string): string[] {
  return text.includes("\r") ? text.split(/\r\n?|\n/) : text.split("\n");
}

/** How many lines end before `offset`. It reads the file up to there, so it is for error messages only. */
export function linesBefore(file: TextFile, offset: number): number {
  const { split } = file;
  const chunks = split instanceof Bzip2Split ? split.bytesBefore(offset) : split.bytes(0, offset);
  let count = 0;
  let afterCr = false;
  for (const piece of file.decode(chunks, 0)) {
    count += splitLines(piece).length - (afterCr && piece.startsWith("\n") ? 2 : 1);
    afterCr = piece.endsWith("\r");
  }
  return count;
}
