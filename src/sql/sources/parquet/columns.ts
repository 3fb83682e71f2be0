import { CorruptDataError } from "../../../core/internal.js";
import { batchRows, type Vector } from "../../columns/batch.js";
import { DeferredColumn, DeferredView } from "../../columns/deferred.js";
import { type View, whole } from "../../columns/view.js";
import { type DataType, type Field, isNested, voidType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import type { Value } from "../../types/value.js";
import { type Conversion, mismatch } from "../conversions.js";
import { findNamed } from "../schemas.js";
import { constantVector } from "../vectors.js";
import type { Entries, LeafReader } from "./leaf-reader.js";
import { firstLeaf, type Group, type Leaf, type Shape } from "./shape.js";
import { conversionOf, type TypeSettings } from "./types.js";

// Matches the wanted columns with a file's own, and puts nested values together from their leaves.

export interface BoundLeaf {
  readonly leaf: Leaf;
  readonly type: DataType;
  readonly convert: Conversion | undefined;
}

/** Gives a value for each entry that starts one: each from level `defined` that repeats at no more than `repeated`. */
type Assemble = (entries: readonly Entries[], defined: number, repeated: number) => Value[];

export interface BoundColumn {
  readonly type: DataType;
  /** None if the file lacks the column. */
  readonly leaves: readonly BoundLeaf[];
  /** Only for a nested column. */
  readonly assemble?: Assemble;
}

export interface Binding {
  readonly path: string;
  readonly dialect: Dialect;
  readonly settings: TypeSettings;
  readonly usesFieldIds: boolean;
}

function disagreement(): CorruptDataError {
  return new CorruptDataError("the parts of a nested column disagree");
}

function shapeFor(group: Group, field: Field, binding: Binding): Shape | undefined {
  const id = binding.usesFieldIds ? field.metadata?.["parquet.field.id"] : undefined;
  const member =
    id === undefined
      ? findNamed(group.members, field.name, binding.dialect, binding.path)
      : group.members.find((each) => each.id === id);
  return member?.shape;
}

function isAllNull(shape: Shape): boolean {
  return shape.kind === "leaf" && shape.meaning.kind === "null";
}

export function bindColumn(root: Group, field: Field, binding: Binding): BoundColumn {
  const leaves: BoundLeaf[] = [];

  /** For a part that gives only nulls, or whose levels alone are needed. */
  function levelsOnly(shape: Shape): Assemble {
    const place = leaves.push({ leaf: firstLeaf(shape), type: voidType, convert: undefined }) - 1;
    return (entries, defined, repeated) => {
      const { definitions, repetitions } = entries[place];
      return definitions.filter((level, at) => level >= defined && repetitions[at] <= repeated).map(() => null);
    };
  }

  function bind(shape: Shape, type: DataType): Assemble {
    if (isAllNull(shape) || type.kind === "void") return levelsOnly(shape);
    const first = leaves.length;
    if (shape.kind === "leaf" && !isNested(type)) {
      leaves.push({ leaf: shape, type, convert: conversionOf(shape, type, binding.settings, binding.path) });
      return (entries, defined) => leafValues(entries[first], shape, defined);
    }
    if (shape.kind === "struct" && type.kind === "struct") {
      const members = type.fields.map((inner) => {
        const found = shapeFor(shape, inner, binding);
        return found && bind(found, inner.type);
      });
      if (leaves.length === first) levelsOnly(shape);
      return (entries, defined, repeated) => {
        const columns = members.map((member) => member?.(entries, defined, repeated));
        return structValues(entries[first], shape.defined, columns, defined, repeated);
      };
    }
    if (shape.kind !== type.kind || !("parts" in shape)) {
      const stored = shape.kind === "leaf" ? shape.physical : `a value of the kind ${shape.kind}`;
      throw mismatch({ path: binding.path, column: field.name }, stored, type);
    }
    const types = type.kind === "map" ? [type.key, type.value] : type.kind === "array" ? [type.element] : [];
    const parts = shape.parts.map((part, at) => bind(part, types[at]));
    return (entries, defined, repeated) => {
      const [items, values] = parts.map((part) => part(entries, shape.defined + 1, repeated + 1));
      const lists = listValues(entries[first], shape.defined, items, defined, repeated);
      if (!values) return lists;
      if (items.includes(null)) throw new CorruptDataError("a map has a null key");
      const valueLists = listValues(entries[first], shape.defined, values, defined, repeated);
      return lists.map((keys, row) => keys && { keys, values: valueLists[row] as Value[] });
    };
  }

  const shape = shapeFor(root, field, binding);
  if (!shape || isAllNull(shape) || field.type.kind === "void") return { type: field.type, leaves };
  const assemble = bind(shape, field.type);
  return { type: field.type, leaves, assemble: shape.kind === "leaf" ? undefined : assemble };
}

function leafValues({ definitions, values }: Entries, leaf: Leaf, defined: number): Value[] {
  if (values.length === definitions.length) return values;
  const all: Value[] = [];
  let next = 0;
  for (const level of definitions) if (level >= defined) all.push(level === leaf.defined ? values[next++] : null);
  return all;
}

function structValues(
  { definitions, repetitions }: Entries,
  own: number,
  columns: readonly (Value[] | undefined)[],
  defined: number,
  repeated: number,
): Value[] {
  const structs: Value[] = [];
  for (let at = 0; at < definitions.length; at++) {
    if (definitions[at] < defined || repetitions[at] > repeated) continue;
    const row = structs.length;
    structs.push(definitions[at] < own ? null : columns.map((column) => (column ? column[row] : null)));
  }
  if (columns.some((column) => column && column.length !== structs.length)) throw disagreement();
  return structs;
}

function listValues(
  { definitions, repetitions }: Entries,
  own: number,
  items: readonly Value[],
  defined: number,
  repeated: number,
): (Value[] | null)[] {
  const lists: (Value[] | null)[] = [];
  let list: Value[] | null = null;
  let next = 0;
  for (let at = 0; at < definitions.length; at++) {
    const level = definitions[at];
    if (level < defined || repetitions[at] > repeated + 1) continue;
    if (repetitions[at] <= repeated) {
      list = level < own ? null : [];
      lists.push(list);
    }
    if (level > own) list?.push(items[next++]);
  }
  if (next !== items.length) throw disagreement();
  return lists;
}

const eagerReadsAfterWaste = 7;

/** One wanted column of one row group. */
export class ColumnReader {
  private deferred: DeferredColumn | undefined;
  private eagerReads = 0;

  constructor(
    private readonly column: BoundColumn,
    private readonly readers: readonly LeafReader[],
  ) {}

  /** How many rows can be read without copying. */
  available(): number {
    return this.readers.length === 0 || this.column.assemble ? Number.POSITIVE_INFINITY : this.readers[0].available();
  }

  skip(rows: number): void {
    for (const reader of this.readers) {
      if (!this.column.assemble) reader.skip(rows);
      else for (let rest = rows; rest > 0; rest -= batchRows) reader.readEntries(Math.min(rest, batchRows));
    }
  }

  /** With `explain`, which names the file in an error that comes later, decoding may be deferred. */
  view(rows: number, explain?: (error: unknown) => unknown): View {
    // Deferring only adds work for a column of which all rows are wanted.
    if (this.deferred?.vector) this.eagerReads = eagerReadsAfterWaste;
    this.deferred = undefined;
    if (!explain || this.column.assemble || this.readers.length === 0 || this.eagerReads-- > 0)
      return whole(this.read(rows));
    const values = this.readers[0].readLater(rows);
    if ("kind" in values) return whole(values);
    this.deferred = new DeferredColumn(values, rows, explain);
    return new DeferredView(this.deferred, null);
  }

  private read(rows: number): Vector {
    const { assemble, type } = this.column;
    if (this.readers.length === 0) return constantVector(null, type, rows);
    if (!assemble) return this.readers[0].read(rows);
    const entries = this.readers.map((reader) => reader.readEntries(rows));
    return { kind: "values", values: assemble(entries, 0, 0) };
  }
}
