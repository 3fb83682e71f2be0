import { CorruptDataError } from "../../../core/internal.js";
import { notSupported } from "../../types/errors.js";
import type { Reading } from "../files/stored-file.js";
import { magic } from "./constants.js";
import { type Group, type Leaf, shapeOf } from "./shape.js";
import { countIn, type Struct, structIn, structsIn, ThriftReader, textIn } from "./thrift.js";

/** One column of one row group. */
export interface Chunk {
  readonly start: number;
  readonly end: number;
  readonly codec: number;
  readonly values: number;
  /** 0 when it has no dictionary. */
  readonly dictionaryBytes: number;
  readonly nulls: number | undefined;
  readonly distinct: number | undefined;
  /** Bounds in the plain encoding. They may lie outside the values, and take no account of NaN. */
  readonly min: Buffer | undefined;
  readonly max: Buffer | undefined;
  /** False when the writer says that some pages do without the dictionary. */
  readonly isAllDictionary: boolean;
}

export interface RowGroup {
  readonly rows: number;
  /** How many of the file's rows come before it. */
  readonly firstRow: number;
  readonly start: number;
  readonly end: number;
  readonly chunks: readonly Chunk[];
}

export interface Footer {
  readonly root: Group;
  readonly rowGroups: readonly RowGroup[];
  readonly properties: ReadonlyMap<string, string>;
  readonly storedBytes: number;
}

const firstReadBytes = 64 * 1024;

/** The older pair of bounds was worked out as if everything were signed. */
function hasSignedOrder({ physical, meaning }: Leaf): boolean {
  return physical !== "bytes" && physical !== "fixed" && !(meaning.kind === "integer" && !meaning.signed);
}

function chunkOf(fields: Struct, leaf: Leaf, dataEnd: number, hasOrder: boolean, path: string): Chunk {
  if (fields[1] !== undefined) throw notSupported(`Parquet columns that are kept in another file, as in ${path}`);
  const meta = structIn(fields[3], "column chunk");
  const dataStart = countIn(meta[9], "page offset");
  const dictionaryStart = typeof meta[11] === "number" ? meta[11] : 0;
  const hasDictionary = dictionaryStart > 0 && (dictionaryStart < dataStart || dataStart === 0);
  const start = hasDictionary ? dictionaryStart : dataStart;
  const end = start + countIn(meta[7], "chunk size");
  if (end > dataEnd) throw new CorruptDataError(`the column ${leaf.path} lies outside its data`);
  const statistics = structIn(meta[12] ?? [], "statistics");
  const bound = (newer: number, older: number): Buffer | undefined => {
    const value = hasSignedOrder(leaf) ? (statistics[newer] ?? statistics[older]) : hasOrder && statistics[newer];
    return Buffer.isBuffer(value) && leaf.physical !== "int96" ? value : undefined;
  };
  const count = (id: number): number | undefined =>
    typeof statistics[id] === "number" && statistics[id] >= 0 ? statistics[id] : undefined;
  const pageKinds = structsIn(meta[13] ?? [], "page counts");
  return {
    start,
    end,
    codec: countIn(meta[4], "codec"),
    values: countIn(meta[5], "number of values"),
    dictionaryBytes: hasDictionary ? Math.max(0, dataStart - start) : 0,
    nulls: count(3),
    distinct: count(4),
    min: bound(6, 2),
    max: bound(5, 1),
    isAllDictionary: !pageKinds.some(([, page, encoding]) => page !== 2 && encoding !== 2 && encoding !== 8),
  };
}

function parseFooter(bytes: Buffer, dataEnd: number, path: string): Footer {
  const file = new ThriftReader(bytes, 0, bytes.length).struct();
  if (file[8] !== undefined) throw encrypted(path);
  const { root, leaves } = shapeOf(structsIn(file[2], "schema"));
  const orders = structsIn(file[7] ?? [], "column orders");
  let firstRow = 0;
  const rowGroups = structsIn(file[4], "row groups").map((group): RowGroup => {
    const columns = structsIn(group[1], "columns");
    if (columns.length !== leaves.length) throw new CorruptDataError("a row group does not have the schema's columns");
    const chunks = leaves.map((leaf, at) => chunkOf(columns[at], leaf, dataEnd, orders[at]?.[1] !== undefined, path));
    const rows = countIn(group[3], "number of rows");
    if (chunks.some(({ values }, at) => (leaves[at].repeated > 0 ? values < rows : values !== rows))) {
      throw new CorruptDataError("a row group and its columns differ in their number of rows");
    }
    const start = chunks.reduce((least, chunk) => Math.min(least, chunk.start), dataEnd);
    const end = chunks.reduce((most, chunk) => Math.max(most, chunk.end), start);
    firstRow += rows;
    return { rows, firstRow: firstRow - rows, start, end, chunks };
  });
  // Some writers leave the file's total at 0.
  if (file[3] !== 0 && file[3] !== firstRow) throw new CorruptDataError("its row groups do not add up to its rows");
  const pairs = structsIn(file[5] ?? [], "properties");
  const properties = new Map(pairs.map(([, key, value]) => [textIn(key, "key"), value ? textIn(value, "value") : ""]));
  return { root, rowGroups, properties, storedBytes: bytes.length };
}

function encrypted(path: string): Error {
  return notSupported(`encrypted Parquet files, such as ${path}`);
}

export function* readFooter({ path, length }: { path: string; length: number }): Reading<Footer> {
  const tailStart = Math.max(0, length - firstReadBytes);
  const tail = yield [tailStart, length];
  const ending = tail.toString("latin1", Math.max(0, tail.length - 4));
  if (ending === "PARE") throw encrypted(path);
  if (ending !== magic || length < 12) throw new CorruptDataError(`it does not end in ${magic}, as Parquet files do`);
  const size = tail.readUInt32LE(tail.length - 8);
  const start = length - 8 - size;
  if (start < 4) throw new CorruptDataError(`its footer claims ${size} bytes`);
  const bytes = start >= tailStart ? Buffer.from(tail.subarray(start - tailStart, -8)) : yield [start, length - 8];
  return parseFooter(bytes, start, path);
}
