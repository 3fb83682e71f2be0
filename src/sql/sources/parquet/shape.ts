import { CorruptDataError } from "../../../core/internal.js";
import { type Physical, physicalTypes, repetitions } from "./constants.js";
import { countIn, type Struct, structIn, textIn } from "./thrift.js";

// A file's schema, with the many ways of spelling a list or a map reduced to one.

export type TimeUnit = "millis" | "micros" | "nanos";

/** What a column's stored values stand for. */
export type Meaning =
  | { readonly kind: "none" | "text" | "date" | "float16" | "null" | "interval" }
  | { readonly kind: "integer"; readonly bits: number; readonly signed: boolean }
  | { readonly kind: "decimal"; readonly precision: number; readonly scale: number }
  | { readonly kind: "time" | "timestamp"; readonly unit: TimeUnit; readonly utc: boolean };

interface Levelled {
  /** The definition level from which a value is not null. */
  readonly defined: number;
}

export interface Leaf extends Levelled {
  readonly kind: "leaf";
  /** Its place among a row group's column chunks. */
  readonly index: number;
  readonly path: string;
  readonly physical: Physical;
  /** Of a `fixed` value. */
  readonly length: number;
  readonly meaning: Meaning;
  /** The highest repetition level. */
  readonly repeated: number;
}

export interface Member {
  readonly name: string;
  readonly id: number | undefined;
  readonly shape: Shape;
}

export interface Group extends Levelled {
  readonly kind: "struct";
  readonly members: readonly Member[];
}

/** A list has one part, and a map its keys and perhaps its values. An entry exists from level `defined + 1`. */
export interface Collection extends Levelled {
  readonly kind: "array" | "map";
  readonly parts: readonly Shape[];
}

export type Shape = Leaf | Group | Collection;

interface Element {
  readonly name: string;
  readonly fields: Struct;
  readonly children: readonly Element[] | undefined;
}

const deepest = 200;
const converted = { map: 1, mapEntry: 2, list: 3 };
const units: readonly TimeUnit[] = ["millis", "micros", "nanos"];

function logicalOf({ fields }: Element): Struct {
  return fields[10] === undefined ? [] : structIn(fields[10], "logical type");
}

function decimal(precision: number, scale: number): Meaning {
  if (precision < 1 || scale > precision) throw new CorruptDataError(`it has a decimal(${precision},${scale})`);
  return { kind: "decimal", precision, scale };
}

function meaningOf(element: Element): Meaning {
  const logical = logicalOf(element);
  if (logical[1] || logical[4] || logical[12]) return { kind: "text" };
  if (logical[6]) return { kind: "date" };
  if (logical[11]) return { kind: "null" };
  if (logical[15]) return { kind: "float16" };
  if (logical[5]) {
    const [, scale, precision] = structIn(logical[5], "decimal type");
    return decimal(countIn(precision, "precision"), countIn(scale, "scale"));
  }
  if (logical[7] || logical[8]) {
    const [, utc, choice] = structIn(logical[7] ?? logical[8], "time type");
    const unit = units[structIn(choice, "time unit").findIndex(Boolean) - 1];
    if (!unit) throw new CorruptDataError("it has an unknown unit of time");
    return { kind: logical[7] ? "time" : "timestamp", unit, utc: utc === true };
  }
  if (logical[10]) {
    const [, bits, signed] = structIn(logical[10], "integer type");
    return { kind: "integer", bits: countIn(bits, "integer width"), signed: signed === true };
  }
  const { fields } = element;
  const code = fields[6] === undefined ? -1 : countIn(fields[6], "converted type");
  if (code === 0 || code === 4 || code === 19) return { kind: "text" };
  if (code === 5) return decimal(countIn(fields[8], "precision"), countIn(fields[7] ?? 0, "scale"));
  if (code === 6) return { kind: "date" };
  if (code >= 7 && code <= 10) return { kind: code < 9 ? "time" : "timestamp", unit: units[1 - (code % 2)], utc: true };
  if (code >= 11 && code <= 18) return { kind: "integer", bits: 8 << ((code - 11) % 4), signed: code >= 15 };
  return { kind: code === 21 ? "interval" : "none" };
}

function treeOf(elements: readonly Struct[]): Element {
  let next = 0;
  function take(depth: number): Element {
    const fields = elements[next++];
    if (!fields || depth > deepest) throw new CorruptDataError("its schema is not valid");
    const count = countIn(fields[5] ?? 0, "number of fields");
    const children: Element[] | undefined = count > 0 || fields[1] === undefined || depth === 0 ? [] : undefined;
    while (children && children.length < count) children.push(take(depth + 1));
    return { name: textIn(fields[4], "field name"), fields, children };
  }
  return take(0);
}

function isRepeated({ fields }: Element): boolean {
  return fields[3] === repetitions.repeated;
}

export function shapeOf(elements: readonly Struct[]): { root: Group; leaves: Leaf[] } {
  const leaves: Leaf[] = [];

  /** The levels are those of the element's parent. */
  function field(element: Element, defined: number, repeated: number, path: string): Shape {
    if (!isRepeated(element)) {
      return content(element, element.fields[3] === repetitions.optional ? defined + 1 : defined, repeated, path);
    }
    return { kind: "array", defined, parts: [content(element, defined + 1, repeated + 1, path)] };
  }

  function content(element: Element, defined: number, repeated: number, path: string): Shape {
    const { children, fields } = element;
    if (!children) return leaf(element, defined, repeated, path);
    const logical = logicalOf(element);
    const [entry] = children;
    if (children.length === 1 && isRepeated(entry)) {
      const inner = entry.children ?? [];
      const parts = (): Shape[] => inner.map((part) => field(part, defined + 1, repeated + 1, `${path}.${part.name}`));
      if (logical[3] || fields[6] === converted.list) {
        // In the older layouts, the repeated field is itself the element.
        const isElement = inner.length !== 1 || entry.name === "array" || entry.name === `${element.name}_tuple`;
        return {
          kind: "array",
          defined,
          parts: isElement ? [content(entry, defined + 1, repeated + 1, path)] : parts(),
        };
      }
      const isMap = logical[2] || fields[6] === converted.map || fields[6] === converted.mapEntry;
      if (isMap && inner.length === 1) return { kind: "array", defined, parts: parts() };
      if (isMap && inner.length === 2) return { kind: "map", defined, parts: parts() };
    }
    if (children.length === 0) throw new CorruptDataError(`its group ${path} has no fields`);
    return { kind: "struct", defined, members: membersOf(children, defined, repeated, `${path}.`) };
  }

  function membersOf(children: readonly Element[], defined: number, repeated: number, prefix: string): Member[] {
    return children.map((child) => ({
      name: child.name,
      id: typeof child.fields[9] === "number" ? child.fields[9] : undefined,
      shape: field(child, defined, repeated, prefix + child.name),
    }));
  }

  function leaf(element: Element, defined: number, repeated: number, path: string): Leaf {
    const physical = physicalTypes[countIn(element.fields[1], "type")];
    const length = physical === "fixed" ? countIn(element.fields[2], "length of a type") : 0;
    if (!physical || (physical === "fixed" && length === 0)) throw new CorruptDataError(`${path} has an unknown type`);
    const meaning = meaningOf(element);
    leaves.push({ kind: "leaf", index: leaves.length, path, physical, length, meaning, defined, repeated });
    return leaves[leaves.length - 1];
  }

  return {
    root: { kind: "struct", defined: 0, members: membersOf(treeOf(elements).children ?? [], 0, 0, "") },
    leaves,
  };
}

export function firstLeaf(shape: Shape): Leaf {
  if (shape.kind === "leaf") return shape;
  return firstLeaf(shape.kind === "struct" ? shape.members[0].shape : shape.parts[0]);
}
