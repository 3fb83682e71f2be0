import { ByteReader, CorruptDataError } from "../../../core/internal.js";
import { notSupported } from "../../types/errors.js";
import { type BlockCodec, decompress } from "../codecs/blocks.js";
import { FileCache, type ListedFile, type Reading } from "../files/stored-file.js";
import { codecs, type Kind, kinds, magic, prolepticCalendar, sparkTypeAttribute } from "./constants.js";
import { Message } from "./protobuf.js";

export interface Compression {
  readonly codec: BlockCodec;
  readonly blockBytes: number;
}

export interface OrcType {
  /** The number of its column. */
  readonly id: number;
  readonly kind: Kind;
  /** Its name in its parent, if that is a struct. */
  readonly name: string;
  readonly children: readonly OrcType[];
  readonly precision: number;
  readonly scale: number;
  readonly sparkType: string | undefined;
}

export interface Stripe {
  readonly start: number;
  readonly footerStart: number;
  readonly end: number;
  readonly rows: number;
}

export interface Tail extends Compression {
  readonly root: OrcType;
  readonly rows: number;
  readonly stripes: readonly Stripe[];
  /** Each column's, still encoded. */
  readonly statistics: readonly Buffer[];
  /** Where the stripes' statistics are. */
  readonly metadata: readonly [start: number, end: number];
  /** Says which of a writer's faults were mended. */
  readonly writerVersion: number;
  readonly isJavaWriter: boolean;
  readonly isProleptic: boolean;
  readonly storedBytes: number;
}

const firstReadBytes = 32 * 1024;
const largestBlock = 2 ** 23;
const deepest = 200;

/** Each block starts with three bytes: its length, and whether it is stored as it is. */
export function* decompressed(stored: Iterable<Buffer>, { codec, blockBytes }: Compression): Generator<Buffer> {
  if (codec === "none") return yield* stored;
  for (const reader = new ByteReader(stored); reader.fill(1); ) {
    const header = reader.bytes(3).readUIntLE(0, 3);
    const block = reader.bytes(header >> 1);
    yield header & 1 ? block : decompress(codec, block, blockBytes);
  }
}

export function messageIn(stored: Buffer, compression: Compression): Message {
  return new Message(Buffer.concat([...decompressed([stored], compression)]));
}

function typeTree(types: readonly Message[]): OrcType {
  let next = 0;
  function take(id: number, name: string, depth: number): OrcType {
    const type = types[id];
    const kind = type && kinds[type.count(1)];
    if (id !== next++ || !kind || depth > deepest) throw new CorruptDataError("its schema is not valid");
    const names = type.buffers(3).map(String);
    const children = type.counts(2).map((child, at) => take(child, names[at] ?? "", depth + 1));
    const expected = kind === "struct" ? names.length : kind === "map" ? 2 : kind === "array" ? 1 : 0;
    if (children.length !== expected && kind !== "union") throw new CorruptDataError("its schema is not valid");
    const sparkType = type
      .messages(7)
      .find((pair) => pair.text(1) === sparkTypeAttribute)
      ?.text(2);
    // Hive 0.11's decimals had no fixed scale.
    const [precision, scale] = type.count(5) > 0 ? [type.count(5), type.count(6)] : [38, 10];
    if (kind === "decimal" && (precision > 38 || scale > precision))
      throw new CorruptDataError("a decimal type is not valid");
    return { id, kind, name, children, precision, scale, sparkType };
  }
  return take(0, "", 0);
}

function postscriptOf(last: Buffer): Message {
  const size = last[last.length - 1];
  const stored = last.subarray(Math.max(0, last.length - 1 - size), -1);
  const isMarked = stored.toString("latin1").endsWith(magic);
  try {
    // Hive 0.11 marked only the start of a file.
    const postscript = new Message(stored);
    if (isMarked || (postscript.has(1) && postscript.has(2) && !postscript.has(8000) && size < 24)) return postscript;
  } catch (error) {
    if (isMarked) throw error;
  }
  throw new CorruptDataError("it does not end as ORC files do");
}

function* readTail({ path, length }: ListedFile): Reading<Tail> {
  const lastStart = Math.max(0, length - firstReadBytes);
  const last = yield [lastStart, length];
  const postscript = postscriptOf(last);
  const compression = { codec: codecs[postscript.count(2)], blockBytes: postscript.count(3) || 256 * 1024 };
  const end = length - 1 - last[last.length - 1];
  const start = end - postscript.count(1);
  const dataEnd = start - postscript.count(5);
  if (!compression.codec || compression.blockBytes > largestBlock || dataEnd < 0)
    throw new CorruptDataError("its postscript is not valid");
  if (postscript.counts(4)[0] > 0) throw notSupported(`ORC files of a version after 0.12, such as ${path}`);
  const footer = messageIn(
    start >= lastStart ? last.subarray(start - lastStart, end - lastStart) : yield [start, end],
    compression,
  );
  if (footer.has(10)) throw notSupported(`encrypted ORC files, such as ${path}`);
  const stripes = footer.messages(3).map((stripe): Stripe => {
    const footerStart = stripe.count(1) + stripe.count(2) + stripe.count(3);
    return { start: stripe.count(1), footerStart, end: footerStart + stripe.count(4), rows: stripe.count(5) };
  });
  const rows = footer.count(6);
  if (stripes.some((stripe) => stripe.end > dataEnd)) throw new CorruptDataError("a stripe lies outside its data");
  if (stripes.reduce((sum, stripe) => sum + stripe.rows, 0) !== rows)
    throw new CorruptDataError("its stripes do not add up to its rows");
  const root = typeTree(footer.messages(4));
  if (root.kind !== "struct") throw notSupported(`ORC files whose rows are not structs, such as ${path}`);
  return {
    ...compression,
    root,
    rows,
    stripes,
    statistics: footer.buffers(7),
    metadata: [dataEnd, start],
    writerVersion: postscript.count(6),
    isJavaWriter: footer.count(9) === 0,
    isProleptic: footer.count(11) === prolepticCalendar,
    storedBytes: end - start,
  };
}

const tails = new FileCache<Tail>(1024 * 1024);

export function tailOf(file: ListedFile): Reading<Tail> {
  return tails.get(file, readTail);
}
