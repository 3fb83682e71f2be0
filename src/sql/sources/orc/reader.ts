import { ByteReader, CorruptDataError } from "../../../core/internal.js";
import { type Batch, batchRows } from "../../columns/batch.js";
import { valueAt } from "../../columns/values.js";
import type { Statistics } from "../../plan/relation.js";
import { type DataType, isNested, type StructType } from "../../types/data-type.js";
import { parseDecimal, rescale } from "../../types/decimal.js";
import type { Dialect } from "../../types/dialect.js";
import { SqlError } from "../../types/errors.js";
import { findZone } from "../../types/zones.js";
import { valueOfBound } from "../estimates.js";
import { readInTask, readRange, type StoredFile, withRangesGathered } from "../files/stored-file.js";
import type { FilePart, ScanContext } from "../format.js";
import { type Bound, type Bounds, boundOf, boundsOf, mayPass } from "../skipping.js";
import { exactVector } from "../vectors.js";
import { columnReader, conversionOf, type StripeSource, storedField } from "./columns.js";
import { machineZone } from "./constants.js";
import { Message } from "./protobuf.js";
import { decompressed, messageIn, type OrcType, type Stripe, type Tail, tailOf } from "./tail.js";

function storedExtreme(statistics: Message, id: 1 | 2, stored: OrcType, tail: Tail): Bound | undefined {
  const part = (field: number): Message | undefined => statistics.messages(field).at(-1);
  switch (stored.kind) {
    case "tinyint":
    case "smallint":
    case "int":
    case "bigint":
      return part(2)?.signed(id);
    case "date":
      return part(7)?.signed(id);
    case "float":
    case "double":
      return boundOf(part(3)?.double(id));
    case "string":
    case "varchar":
      // A long string has a shorter bound in its place.
      return (
        part(4)?.buffers(id).at(-1) ??
        part(4)
          ?.buffers(id + 3)
          .at(-1)
      );
    case "decimal": {
      const parsed = parseDecimal(part(6)?.text(id) ?? "");
      const isSound = parsed && Math.abs(parsed.scale) < 100 && (!tail.isJavaWriter || tail.writerVersion >= 7);
      return isSound ? rescale(parsed.unscaled, parsed.scale, stored.scale) : undefined;
    }
    default:
      return undefined;
  }
}

function summaryOf(
  encoded: Buffer | undefined,
  stored: OrcType,
  type: DataType,
  rows: number,
  tail: Tail,
  path: string,
): { min?: Bound; max?: Bound; nulls?: number } {
  // Before this version, writers merged bounds wrongly.
  if (!encoded || isNested(type) || tail.writerVersion < 1) return {};
  const statistics = new Message(encoded);
  const [min, max] = ([1, 2] as const).map((id) => {
    const bound = storedExtreme(statistics, id, stored, tail);
    try {
      const convert = conversionOf(stored, type, path, tail.isProleptic);
      return convert && bound !== undefined
        ? boundOf(valueAt(convert(exactVector([bound as number])), type, 0))
        : bound;
    } catch (error) {
      // If the column is read, that will say so.
      if (error instanceof SqlError) return undefined;
      throw error;
    }
  });
  return { min, max, nulls: statistics.has(1) ? rows - statistics.count(1) : undefined };
}

function* storedChunks(file: () => StoredFile, start: number, end: number): Generator<Buffer> {
  const step = file().isRemote ? 2 * 1024 * 1024 : 256 * 1024;
  for (let at = start; at < end; at += step) yield readRange(file(), at, Math.min(end, at + step));
}

function* readStripe(
  file: StoredFile,
  tail: Tail,
  stripe: Stripe,
  columns: readonly (OrcType | undefined)[],
  { schema, ordinals, dialect }: ScanContext,
): Generator<Batch> {
  const footer = messageIn(readRange(file, stripe.footerStart, stripe.end), tail);
  const ranges = new Map<string, { start: number; end: number }>();
  let position = stripe.start;
  for (const stream of footer.messages(1)) {
    const end = position + stream.count(3);
    if (end > position) ranges.set(`${stream.count(2)} ${stream.count(1)}`, { start: position, end });
    position = end;
  }
  if (position !== stripe.footerStart) throw new CorruptDataError("a stripe's streams do not add up to its length");
  const encodings = footer.messages(2);
  const used: { start: number; end: number }[] = [];
  let gathered: StoredFile | undefined;
  const gatheredFile = (): StoredFile => {
    gathered ??= withRangesGathered(file, used);
    return gathered;
  };
  const source: StripeSource = {
    path: file.path,
    dialect,
    isProleptic: tail.isProleptic,
    largestBlock: file.largestBlock,
    writerZone() {
      const zone = footer.text(3) ? findZone(footer.text(3) as string) : machineZone();
      if (zone) return zone;
      throw new CorruptDataError(`it names the unknown time zone ${footer.text(3)}`);
    },
    has: (column, kind) => ranges.has(`${column} ${kind}`),
    stream(column, kind) {
      const range = ranges.get(`${column} ${kind}`);
      if (range) used.push(range);
      return new ByteReader(range ? decompressed(storedChunks(gatheredFile, range.start, range.end), tail) : []);
    },
    encoding(column) {
      if (!encodings[column] || encodings[column].count(1) > 3)
        throw new CorruptDataError("a column has no known encoding");
      return { kind: encodings[column].count(1), dictionarySize: encodings[column].count(2) };
    },
  };
  const readers = columns.map((stored, at) => columnReader(source, stored, schema.fields[ordinals[at]].type));
  // Long values would make a full batch very large.
  const most = Math.max(
    1,
    Math.min(batchRows, Math.floor((16 * 1024 * 1024 * stripe.rows) / (stripe.end - stripe.start))),
  );
  for (let left = stripe.rows; left > 0; left -= most) {
    const length = Math.min(most, left);
    yield { length, columns: readers.map((read) => read(length)) };
  }
}

export function* readPart(file: StoredFile, part: FilePart, context: ScanContext): Generator<Batch> {
  const { schema, ordinals, dialect, test } = context;
  const tail = readInTask(file, tailOf(file));
  const columns = ordinals.map((ordinal) => storedField(tail.root, schema.fields, ordinal, file.path, dialect));
  const summaries = test ? messageIn(readRange(file, ...tail.metadata), tail).buffers(1) : [];
  for (const [index, stripe] of tail.stripes.entries()) {
    const middle = (stripe.start + stripe.end) / 2;
    if (middle < part.start || middle >= part.end) continue;
    const encoded = summaries.length === tail.stripes.length ? new Message(summaries[index]).buffers(1) : [];
    const boundsAt = (place: number): Bounds => {
      const stored = columns[place];
      if (!stored) return { hasOnlyNulls: true };
      const { type } = schema.fields[ordinals[place]];
      const { min, max, nulls } = summaryOf(encoded[stored.id], stored, type, stripe.rows, tail, file.path);
      return boundsOf(type, min, max, nulls, stripe.rows);
    };
    if (mayPass(test, boundsAt)) yield* readStripe(file, tail, stripe, columns, context);
  }
}

export function statisticsOf(tail: Tail, schema: StructType, path: string, dialect: Dialect): Statistics {
  const columns = schema.fields.map(({ type }, place) => {
    const stored = storedField(tail.root, schema.fields, place, path, dialect);
    const { min, max, nulls } = stored
      ? summaryOf(tail.statistics[stored.id], stored, type, tail.rows, tail, path)
      : {};
    return { min: valueOfBound(min, type), max: valueOfBound(max, type), nulls };
  });
  return { rows: tail.rows, columns };
}
