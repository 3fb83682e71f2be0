import { SpindleError } from "../../util/errors.js";
import { bytesOf } from "../bytes.js";
import type { ClassTable } from "../class-table.js";
import type { ByteWriter } from "./byte-io.js";
import { ColumnKind, Layout, Presence } from "./column-kind.js";
import { hasExpectedExtra, someHaveExtras } from "./extras.js";
import { isOrdinary } from "./object-kinds.js";
import { CycleFound, TaggedWriter } from "./tagged-writer.js";
import { binaryTypes } from "./tags.js";

type Values = readonly unknown[];

const deepestColumn = 8;
const longestTuple = 8;
const widestRecord = 64;
const longestText = 1 << 27;
/** Flattening lists within lists multiplies, without end if they form a cycle. */
const mostNestedElements = 1 << 21;

/** Writes equally long columns. Values of one type and shape are stored together, the rest one by one. */
export function writeColumns(out: ByteWriter, columns: readonly Values[], classes: ClassTable): void {
  const start = out.length;
  try {
    out.byte(Layout.columns);
    out.varint(columns[0].length);
    const writer = new ColumnWriter(out, classes);
    for (const column of columns) writer.write(column, 0);
  } catch (error) {
    // A refusal is repeated on whole records, so that its message shows one.
    if (!(error instanceof CycleFound || error instanceof SpindleError)) throw error;
    out.length = start;
    out.byte(Layout.graph);
    out.varint(columns[0].length);
    const writer = new TaggedWriter(out, classes, true);
    for (const column of columns) {
      out.byte(ColumnKind.tagged);
      for (const value of column) writer.write(value);
    }
  }
}

/** Each method for a kind of column returns false on meeting a value that does not fit. */
class ColumnWriter {
  private tagged: TaggedWriter | undefined;
  private nestedElements = 0;

  constructor(
    private readonly out: ByteWriter,
    private readonly classes: ClassTable,
  ) {}

  write(values: Values, depth: number): void {
    const { out } = this;
    const start = out.length;
    if (values.length > 0 && depth < deepestColumn) {
      if (this.uniform(values, depth)) return;
      out.length = start;
      if (this.sparse(values, depth)) return;
    }
    out.byte(ColumnKind.tagged);
    this.tagged ??= new TaggedWriter(out, this.classes, false);
    for (let i = 0; i < values.length; i++) this.tagged.write(values[i]);
  }

  private uniform(values: Values, depth: number): boolean {
    const first = values[0];
    if (typeof first === "string") return this.strings(values);
    if (typeof first === "number") return this.numbers(values);
    if (typeof first === "boolean") return this.booleans(values);
    if (typeof first !== "object" || first === null) return false;
    if (Array.isArray(first)) return this.arrays(values, depth + 1);
    if (ArrayBuffer.isView(first)) return this.binaries(values, Object.getPrototypeOf(first));
    if (first instanceof Date) return this.dates(values);
    return values.length > 1 && isOrdinary(first) && this.records(values, first, depth + 1);
  }

  private numbers(values: Values): boolean {
    const { out } = this;
    const count = values.length;
    const start = out.claim(1 + 4 * count);
    const { view } = out;
    let bits = 0;
    for (let i = 0; i < count; i++) {
      const value = values[i];
      if (typeof value !== "number") return false;
      if ((value | 0) !== value || (value === 0 && 1 / value < 0)) {
        out.length = start;
        return this.doubles(values);
      }
      bits |= value;
      view.setInt32(start + 1 + 4 * i, value, true);
    }
    this.endIntegers(start, count, bits);
    return true;
  }

  /** Marks the 32-bit integers just written, and narrows them if each fits a byte. */
  private endIntegers(start: number, count: number, bits: number): void {
    const { bytes } = this.out;
    bytes[start] = ColumnKind.integers;
    if (bits >>> 8 !== 0) return;
    bytes[start] = ColumnKind.bytes;
    for (let i = 1; i < count; i++) bytes[start + 1 + i] = bytes[start + 1 + 4 * i];
    this.out.length = start + 1 + count;
  }

  private doubles(values: Values): boolean {
    this.out.byte(ColumnKind.doubles);
    const start = this.out.claim(8 * values.length);
    const { view } = this.out;
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (typeof value !== "number") return false;
      if (Number.isNaN(value)) view.setBigUint64(start + 8 * i, 0x7ff8000000000000n, true);
      else view.setFloat64(start + 8 * i, value, true);
    }
    return true;
  }

  private booleans(values: Values): boolean {
    if (!values.every((value) => typeof value === "boolean")) return false;
    this.out.byte(ColumnKind.booleans);
    for (const value of values) this.out.byte(value ? 1 : 0);
    return true;
  }

  private strings(values: Values): boolean {
    const { out } = this;
    const count = values.length;
    out.byte(ColumnKind.strings);
    const start = out.claim(1 + 4 * count);
    const { view } = out;
    let bits = 0;
    let total = 0;
    for (let i = 0; i < count; i++) {
      const value = values[i];
      if (typeof value !== "string") return false;
      bits |= value.length;
      total += value.length;
      view.setInt32(start + 1 + 4 * i, value.length, true);
    }
    if (total > longestText) return false;
    this.endIntegers(start, count, bits);
    out.string(values.join(""));
    return true;
  }

  private dates(values: Values): boolean {
    const times: number[] = [];
    for (const value of values) {
      if (!(value instanceof Date) || Object.getPrototypeOf(value) !== Date.prototype) return false;
      times.push(value.getTime());
    }
    if (someHaveExtras(values, false) || (values as Date[]).some(hasExpectedExtra)) return false;
    this.out.byte(ColumnKind.dates);
    return this.doubles(times);
  }

  private binaries(values: Values, prototype: object): boolean {
    const type = binaryTypes.findIndex((candidate) => candidate.prototype === prototype);
    if (type < 0) return false;
    const lengths: number[] = [];
    for (const value of values) {
      if (!ArrayBuffer.isView(value) || Object.getPrototypeOf(value) !== prototype) return false;
      lengths.push(value.byteLength);
    }
    this.out.byte(ColumnKind.binaries);
    this.out.byte(type);
    this.numbers(lengths);
    for (const value of values) this.out.raw(bytesOf(value as ArrayBufferView));
    return true;
  }

  private arrays(values: Values, depth: number): boolean {
    const arrays = values as readonly Values[];
    const width = arrays[0].length;
    let total = 0;
    let ragged = false;
    for (let i = 0; i < arrays.length; i++) {
      const array = arrays[i];
      if (!Array.isArray(array) || array.constructor !== Array || hasExpectedExtra(array)) return false;
      total += array.length;
      if (array.length !== width) ragged = true;
    }
    if (someHaveExtras(arrays, false) || (depth > 1 && !this.mayFlatten(total))) return false;
    if (!ragged && width > 0 && width <= longestTuple) this.tuples(arrays, width, depth);
    else this.lists(arrays, total, depth);
    return true;
  }

  private mayFlatten(elements: number): boolean {
    this.nestedElements += elements;
    return this.nestedElements <= mostNestedElements;
  }

  private tuples(arrays: readonly Values[], width: number, depth: number): void {
    this.out.byte(ColumnKind.tuples);
    this.out.byte(width);
    const column = new Array<unknown>(arrays.length);
    for (let position = 0; position < width; position++) {
      for (let i = 0; i < arrays.length; i++) column[i] = arrays[i][position];
      this.write(column, depth);
    }
  }

  private lists(arrays: readonly Values[], total: number, depth: number): void {
    this.out.byte(ColumnKind.lists);
    this.numbers(arrays.map((array) => array.length));
    const elements = arrays.length === 1 ? arrays[0] : (flattenNumbers(arrays, total) ?? flatten(arrays, total));
    this.write(elements, depth);
  }

  private records(values: Values, first: object, depth: number): boolean {
    const prototype = Object.getPrototypeOf(first);
    const names = Object.keys(first);
    if (!(first instanceof Object) || names.length > widestRecord || names.some((name) => name in prototype))
      return false;
    if (depth > 2 && !this.mayFlatten(names.length * values.length)) return false;
    const columns = names.map(() => new Array<unknown>(values.length));
    for (let i = 0; i < values.length; i++) {
      const record = values[i] as Record<string, unknown>;
      if (typeof record !== "object" || record === null || Object.getPrototypeOf(record) !== prototype) return false;
      let position = 0;
      for (const name in record) {
        if (name !== names[position]) return false;
        columns[position++][i] = record[name];
      }
      if (position !== names.length) return false;
    }
    if (someHaveExtras(values, true)) return false;
    const { out } = this;
    out.byte(ColumnKind.records);
    out.byte(Number(prototype !== Object.prototype));
    if (prototype !== Object.prototype) out.string(this.classes.idOf(prototype));
    out.string(JSON.stringify(names));
    for (const column of columns) this.write(column, depth);
    return true;
  }

  private sparse(values: Values, depth: number): boolean {
    const present: unknown[] = [];
    const marks: number[] = [];
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      marks.push(value === null ? Presence.null : value === undefined ? Presence.undefined : Presence.value);
      if (value !== null && value !== undefined) present.push(value);
    }
    if (present.length === values.length) return false;
    this.out.byte(ColumnKind.sparse);
    this.numbers(marks);
    this.write(present, depth);
    return true;
  }
}

/** Apart from `flatten`, because V8 boxes the numbers of every array that passes code which has also met objects. */
function flattenNumbers(arrays: readonly Values[], total: number): Values | undefined {
  if (typeof arrays.find((array) => array.length > 0)?.at(0) !== "number") return undefined;
  const elements = new Float64Array(total);
  let next = 0;
  for (const array of arrays) {
    for (let i = 0; i < array.length; i++) {
      const element = array[i];
      if (typeof element !== "number") return undefined;
      elements[next++] = element;
    }
  }
  return elements as unknown as Values;
}

function flatten(arrays: readonly Values[], total: number): Values {
  const elements = new Array<unknown>(total);
  let next = 0;
  for (const array of arrays) for (let i = 0; i < array.length; i++) elements[next++] = array[i];
  return elements;
}
