import type { ClassTable } from "../class-table.js";
import { chunks } from "../detach.js";
import { ByteReader, MalformedDataError } from "./byte-io.js";
import { ColumnKind, Layout, Presence } from "./column-kind.js";
import { buildRecords } from "./record-builder.js";
import { TaggedReader } from "./tagged-reader.js";
import { binaryFrom } from "./tags.js";

/** A column of strings that have not been cut apart: two objects for the collector, however many it holds. */
export class PackedStrings {
  constructor(
    readonly text: string,
    /** One more than there are strings. */
    readonly starts: Int32Array,
  ) {}

  static of(strings: readonly string[]): PackedStrings {
    const starts = new Int32Array(strings.length + 1);
    for (let i = 0; i < strings.length; i++) starts[i + 1] = starts[i] + strings[i].length;
    return new PackedStrings(strings.join(""), starts);
  }

  get length(): number {
    return this.starts.length - 1;
  }

  unpack(): string[] {
    const { text, starts } = this;
    const strings = new Array<string>(starts.length - 1);
    for (let i = 0; i < strings.length; i++) strings[i] = text.substring(starts[i], starts[i + 1]);
    return strings;
  }

  at(row: number): string {
    return this.text.substring(this.starts[row], this.starts[row + 1]);
  }
}

/** Reads what `writeColumns` wrote, a column at a time. For Spindle's own bytes only. */
export class ColumnReader {
  /** Values in each column. */
  readonly count: number;
  private readonly input: ByteReader;
  private readonly keepsIdentity: boolean;
  private tagged: TaggedReader | undefined;

  constructor(
    bytes: Uint8Array,
    private readonly classes: ClassTable,
  ) {
    this.input = new ByteReader(bytes);
    this.keepsIdentity = this.input.byte() === Layout.graph;
    this.count = this.input.varint();
  }

  /** Its strings are slices of one text, which each of them keeps alive. */
  next(): unknown[] {
    return this.column(this.count);
  }

  nextPacked(): unknown[] | PackedStrings {
    const { input } = this;
    if (input.bytes[input.position] !== ColumnKind.strings) return this.next();
    input.take(1);
    return this.strings(this.count);
  }

  private column(count: number): unknown[] {
    const kind = this.input.byte();
    switch (kind) {
      case ColumnKind.tagged:
        return this.taggedValues(count);
      case ColumnKind.bytes:
        return this.bytes(count);
      case ColumnKind.integers:
        return this.integers(count);
      case ColumnKind.doubles:
        return this.doubles(count);
      case ColumnKind.strings:
        return this.strings(count).unpack();
      case ColumnKind.tuples:
        return this.tuples(count);
      case ColumnKind.lists:
        return this.lists(count);
      case ColumnKind.records: {
        const prototype = this.input.byte() ? this.classes.prototypeOf(this.input.string()) : Object.prototype;
        return buildRecords(prototype, this.input.string(), () => this.column(count), count);
      }
      case ColumnKind.binaries:
        return this.binaries(count);
      case ColumnKind.booleans:
        return this.bytes(count).map((byte) => byte === 1);
      case ColumnKind.dates:
        return this.column(count).map((time) => new Date(time as number));
      case ColumnKind.sparse:
        return this.sparse(count);
    }
    throw new MalformedDataError(`${kind} is no known kind of column`);
  }

  private taggedValues(count: number): unknown[] {
    this.tagged ??= new TaggedReader(this.input, this.classes, this.keepsIdentity);
    const values: unknown[] = [];
    for (let i = 0; i < count; i++) values.push(this.tagged.read());
    return values;
  }

  private bytes(count: number): number[] {
    const start = this.input.take(count);
    const { bytes } = this.input;
    const values = new Array<number>(count);
    for (let i = 0; i < count; i++) values[i] = bytes[start + i];
    return values;
  }

  private integers(count: number): number[] {
    const start = this.input.take(4 * count);
    const { view } = this.input;
    const values = new Array<number>(count);
    for (let i = 0; i < count; i++) values[i] = view.getInt32(start + 4 * i, true);
    return values;
  }

  private doubles(count: number): number[] {
    const start = this.input.take(8 * count);
    const { view } = this.input;
    const values = new Array<number>(count);
    for (let i = 0; i < count; i++) values[i] = view.getFloat64(start + 8 * i, true);
    return values;
  }

  /** Reads a column of lengths as running totals. */
  private starts(count: number): Int32Array {
    const { input } = this;
    const narrow = input.byte() === ColumnKind.bytes;
    const first = input.take(narrow ? count : 4 * count);
    const { bytes, view } = input;
    const starts = new Int32Array(count + 1);
    let total = 0;
    for (let i = 0; i < count; i++) {
      total += narrow ? bytes[first + i] : view.getInt32(first + 4 * i, true);
      starts[i + 1] = total;
    }
    return starts;
  }

  private strings(count: number): PackedStrings {
    const starts = this.starts(count);
    chunks.length += starts[count];
    return new PackedStrings(this.input.string(), starts);
  }

  private tuples(count: number): unknown[][] {
    const columns = Array.from({ length: this.input.byte() }, () => this.column(count));
    const [first, second, third] = columns;
    const tuples = new Array<unknown[]>(count);
    if (columns.length === 2) for (let i = 0; i < count; i++) tuples[i] = [first[i], second[i]];
    else if (columns.length === 3) for (let i = 0; i < count; i++) tuples[i] = [first[i], second[i], third[i]];
    else for (let i = 0; i < count; i++) tuples[i] = columns.map((column) => column[i]);
    return tuples;
  }

  private lists(count: number): unknown[][] {
    const starts = this.starts(count);
    const elements = this.column(starts[count]);
    if (count === 1) return [elements];
    const lists = new Array<unknown[]>(count);
    for (let i = 0; i < count; i++) lists[i] = elements.slice(starts[i], starts[i + 1]);
    return lists;
  }

  private binaries(count: number): object[] {
    const type = this.input.byte();
    return this.column(count).map((length) => binaryFrom(type, this.input.raw(length as number)));
  }

  private sparse(count: number): unknown[] {
    const marks = this.column(count);
    const present = this.column(marks.filter((mark) => mark === Presence.value).length);
    let next = 0;
    return marks.map((mark) => (mark === Presence.value ? present[next++] : mark === Presence.null ? null : undefined));
  }
}
