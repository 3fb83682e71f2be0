import { estimateSize } from "../../core/internal.js";
import type { DataType } from "../types/data-type.js";
import type { Value } from "../types/value.js";
import type { Batch, BytesVector, Nulls, Vector } from "./batch.js";
import { withRoom, wordsOf } from "./bytes.js";
import { Chunk } from "./chunk.js";
import { StringList } from "./string-table.js";
import { storageOf } from "./values.js";
import { compact, numbersOf, pickNulls, stringsOf, type View, valuesIn, whole } from "./view.js";

interface ColumnBuilder {
  readonly bytes: number;
  /** Gives itself, or the builder that has taken over because these rows did not fit its form. */
  append(view: View, at: number, count: number): ColumnBuilder;
  build(length: number): Vector;
}

class NullsBuilder {
  private nulls: Nulls = null;

  append(nulls: Nulls, at: number, count: number): void {
    if (!nulls) return;
    this.nulls = withRoom(this.nulls ?? new Uint8Array(0), at + count);
    this.nulls.set(nulls, at);
  }

  build(length: number): Nulls {
    return this.nulls && withRoom(this.nulls, length).subarray(0, length);
  }
}

function copyInts(from: Int32Array, rows: Int32Array, count: number, to: Int32Array, at: number): void {
  for (let i = 0; i < count; i++) to[at + i] = from[rows[i]];
}

function copyDoubles(from: Int32Array | Float64Array, rows: Int32Array, count: number, to: Float64Array, at: number) {
  for (let i = 0; i < count; i++) to[at + i] = from[rows[i]];
}

class NumbersBuilder implements ColumnBuilder {
  private values: Int32Array | Float64Array = new Int32Array(0);
  private readonly nulls = new NullsBuilder();

  constructor(private readonly type: DataType) {}

  get bytes(): number {
    return this.values.byteLength;
  }

  append(given: View, at: number, count: number): ColumnBuilder {
    const { vector, rows } = compact(given, this.type, count);
    if (vector.kind !== "numbers") {
      return new ValuesBuilder(this.type).append(whole(this.build(at)), 0, at).append(given, at, count);
    }
    const from = vector.values;
    if (from instanceof Float64Array && this.values instanceof Int32Array) this.values = new Float64Array(this.values);
    const to = withRoom(this.values, at + count);
    if (!rows) to.set(from, at);
    else if (to instanceof Int32Array) copyInts(from as Int32Array, rows, count, to, at);
    else copyDoubles(from, rows, count, to, at);
    this.values = to;
    this.nulls.append(pickNulls(vector.nulls, rows, count), at, count);
    return this;
  }

  build(length: number): Vector {
    return numbersOf(this.values.subarray(0, length), this.nulls.build(length));
  }
}

/** A larger dictionary is copied row by row, since a table for its entries would cost more than it saves. */
const mostEntriesPerRow = 16;

/** Copies each entry of a dictionary once, and only if a row uses it. */
class StringsBuilder implements ColumnBuilder {
  private readonly list = new StringList();
  private readonly nulls = new NullsBuilder();
  private codes: Int32Array = new Int32Array(0);
  private dictionary: BytesVector | undefined;
  /** For each entry of `dictionary`, its code here plus one. */
  private copied = new Int32Array(0);

  get bytes(): number {
    return this.list.bytes + this.codes.byteLength;
  }

  append(view: View, at: number, count: number): ColumnBuilder {
    const { entries, places, nulls } = stringsOf(view, count);
    const { starts, ends } = entries;
    const { list } = this;
    const words = wordsOf(entries.bytes);
    const codes = withRoom(this.codes, at + count);
    this.codes = codes;
    this.nulls.append(nulls, at, count);
    const isWorthMapping = view.vector.kind === "dictionary" && starts.length <= mostEntriesPerRow * (count + 256);
    if (isWorthMapping && this.dictionary !== entries) {
      this.dictionary = entries;
      this.copied = new Int32Array(starts.length);
    }
    if (this.dictionary === entries) {
      const { copied } = this;
      for (let i = 0; i < count; i++) {
        const place = places[i];
        if (copied[place] === 0) copied[place] = list.add(words, starts[place], ends[place]) + 1;
        codes[at + i] = copied[place] - 1;
      }
      return this;
    }
    for (let i = 0; i < count; i++) {
      const start = starts[places[i]];
      codes[at + i] = list.add(words, start, nulls?.[i] ? start : ends[places[i]]);
    }
    return this;
  }

  build(length: number): Vector {
    const [dictionary, nulls] = [this.list.entries(), this.nulls.build(length)];
    if (this.list.size === length && (!nulls || !this.dictionary)) return { ...dictionary, nulls };
    return { kind: "dictionary", codes: this.codes.subarray(0, length), dictionary, nulls };
  }
}

/** From a few of them. */
export function sizeOfValues(values: readonly unknown[]): number {
  const step = Math.ceil(values.length / 16);
  let bytes = 0;
  for (let row = 0; row < values.length; row += step) bytes += 8 + estimateSize(values[row]);
  return bytes * step;
}

class ValuesBuilder implements ColumnBuilder {
  bytes = 0;
  private readonly values: Value[] = [];

  constructor(private readonly type: DataType) {}

  append(view: View, _at: number, count: number): ColumnBuilder {
    const values = valuesIn(view, this.type, count);
    for (let i = 0; i < count; i++) this.values.push(values[i]);
    this.bytes += sizeOfValues(values);
    return this;
  }

  build(): Vector {
    return { kind: "values", values: this.values };
  }
}

function builderOf(type: DataType): ColumnBuilder {
  const storage = storageOf(type);
  if (storage === "bytes") return new StringsBuilder();
  return storage === "values" ? new ValuesBuilder(type) : new NumbersBuilder(type);
}

/** Joins chunks into one batch in compact form, which keeps none of their pages alive. */
export class BatchBuilder {
  length = 0;
  private columns: ColumnBuilder[];

  constructor(private readonly types: readonly DataType[]) {
    this.columns = types.map(builderOf);
  }

  get bytes(): number {
    return this.columns.reduce((sum, column) => sum + column.bytes, 0);
  }

  append({ views, length }: Chunk): void {
    if (length === 0) return;
    const { columns } = this;
    for (let place = 0; place < columns.length; place++) {
      columns[place] = columns[place].append(views[place], this.length, length);
    }
    this.length += length;
  }

  /** Leaves the builder empty. */
  build(): Batch {
    const { length, columns } = this;
    this.columns = this.types.map(builderOf);
    this.length = 0;
    return { length, columns: columns.map((column) => column.build(length)) };
  }
}

export function concatenate(chunks: Iterable<Chunk>, types: readonly DataType[]): Chunk {
  const builder = new BatchBuilder(types);
  for (const chunk of chunks) builder.append(chunk);
  return Chunk.of(builder.build());
}

/** About what the chunk's rows would take in a batch of their own. */
export function sizeOfChunk({ views, length }: Chunk): number {
  let bytes = 0;
  for (const { vector, rows } of views) {
    if (vector.kind === "numbers") bytes += length * vector.values.BYTES_PER_ELEMENT;
    else if (vector.kind === "values") bytes += (length * sizeOfValues(vector.values)) / (vector.values.length || 1);
    else {
      const { starts, ends } = vector.kind === "bytes" ? vector : vector.dictionary;
      const step = Math.ceil(length / 64);
      for (let i = 0; i < length; i += step) {
        const row = rows ? rows[i] : i;
        const place = vector.kind === "bytes" ? row : vector.codes[row];
        bytes += step * (4 + ends[place] - starts[place]);
      }
    }
  }
  return bytes;
}
