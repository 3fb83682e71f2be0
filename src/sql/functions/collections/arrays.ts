import { type ArrayType, arrayType, booleanType, type DataType, intType, structType } from "../../types/data-type.js";
import { comparatorOf } from "../../types/order.js";
import type { MapValue, Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import { fail, quoted } from "../errors.js";
import { equalityOf } from "../operators/comparisons.js";
import { tightestType, widerTypeWithoutStrings } from "../typing/widening.js";

const longestArray = 2 ** 26;

export function checkLength(length: number): number {
  return length <= longestArray
    ? length
    : fail(
        "COLLECTION_SIZE_LIMIT_EXCEEDED.PARAMETER",
        `An array of ${length} elements is more than the limit of ${longestArray}.`,
      );
}

export function elementOf(type: DataType): DataType {
  return (type as ArrayType).element;
}

/** Gives the first argument's elements and the argument at `place` one type, and returns the array's. */
function meetElement(site: Site, place: number, meet = tightestType): ArrayType {
  const array = site.types[0] as ArrayType;
  const element = array.kind === "array" ? meet(array.element, site.types[place], site.dialect) : undefined;
  if (!element)
    return site.mismatch(
      "ARRAY_FUNCTION_DIFF_TYPES",
      `${quoted(site.types[place])} cannot be an element of ${quoted(array)}`,
    );
  site.cast(0, { ...array, element });
  site.cast(place, element);
  return arrayType(element);
}

function searching(
  doc: string,
  type: DataType | undefined,
  search: (items: Value[], isSought: (item: Value) => boolean) => Value,
): Definition {
  return {
    doc,
    takes: "array: any, value: any lit",
    gives(site) {
      if (type && site.types.some(({ kind }) => kind === "void"))
        site.mismatch("NULL_TYPE", "an argument is a NULL with no type");
      if (type && site.types[0].kind !== "array") site.wrongType(0, "an array");
      site.ordered(meetElement(site, 1, type === booleanType ? widerTypeWithoutStrings : tightestType));
      return type ?? site.types[0];
    },
    make({ args }) {
      const equals = equalityOf(args[1].type);
      return (items: Value[], value: Value) => search(items, (item) => equals(item, value));
    },
  };
}

function adding(doc: string, add: (items: Value[], value: Value) => Value[]): Definition {
  return {
    doc,
    takes: "array: array, value: any lit",
    gives: (site) => meetElement(site, 1),
    takesNulls: true,
    run: (items: Value[] | null, value: Value) => items && add(items, value),
  };
}

function insert(items: Value[], position: number, value: Value, isLegacy: boolean): Value[] {
  if (position === 0) fail("INVALID_INDEX_OF_ZERO", "Elements are counted from 1, or from -1 at the end.");
  const at = position > 0 ? position - 1 : items.length + position + (isLegacy ? 0 : 1);
  const gap = Array<Value>(checkLength(Math.max(-at, at - items.length, 0))).fill(null);
  return at < 0 ? [value, ...gap, ...items] : [...items.slice(0, at), ...gap, value, ...items.slice(at)];
}

function slice(items: Value[], start: number, length: number): Value[] {
  if (start === 0) fail("INVALID_PARAMETER_VALUE.START", "A slice starts at 1 or later, or at -1 or earlier.");
  if (length < 0) fail("INVALID_PARAMETER_VALUE.LENGTH", "A slice's length cannot be negative.");
  const from = start > 0 ? start - 1 : items.length + start;
  return from < 0 ? [] : items.slice(from, from + length);
}

function extreme(sign: number, doc: string): Definition {
  return {
    doc,
    takes: "array: array",
    gives: (site) => site.ordered(elementOf(site.types[0])),
    make({ type }) {
      const compare = comparatorOf(type);
      return (items: Value[]) =>
        items.reduce(
          (best, item) => (item !== null && (best === null || sign * compare(item, best) > 0) ? item : best),
          null,
        );
    },
  };
}

function zippedType(site: Site): DataType {
  const fields = site.args.map((arg, place) => {
    const struct = arg.kind === "field" ? arg.args[0].type : undefined;
    const field = arg.kind === "field" && struct?.kind === "struct" ? struct.fields[arg.ordinal].name : undefined;
    return {
      name: site.usage.ownNames?.[place] ?? field ?? String(place),
      type: elementOf(arg.type),
      nullable: true,
    };
  });
  return arrayType(structType(fields), false);
}

export const arrayFunctions: Family = {
  "size cardinality": {
    doc: "The number of elements or entries. For null it is null, or -1 outside ANSI mode.",
    takes: "collection: array|map",
    gives: "int",
    takesNulls: true,
    make({ dialect }) {
      const ofNull = dialect.ansi || dialect.settings["spark.sql.legacy.sizeOfNull"] === "false" ? null : -1;
      return (collection: Value[] | MapValue | null) =>
        collection === null ? ofNull : Array.isArray(collection) ? collection.length : collection.keys.length;
    },
  },
  array_size: {
    doc: "The number of elements.",
    takes: "array: array",
    gives: () => intType,
    run: (items: Value[]) => items.length,
  },
  array_contains: searching(
    "Whether the array holds the value. Null if it does not, but holds a null.",
    booleanType,
    (items, isSought) => items.some(isSought) || (items.includes(null) ? null : false),
  ),
  array_position: searching(
    "Where the value first occurs, from 1, or 0.",
    { kind: "bigint" },
    (items, isSought) => items.findIndex(isSought) + 1,
  ),
  array_remove: searching("The array without the elements that equal the value.", undefined, (items, isSought) =>
    items.filter((item) => !isSought(item)),
  ),
  array_append: adding("The array with the value at its end.", (items, value) => [...items, value]),
  array_prepend: adding("The array with the value at its start.", (items, value) => [value, ...items]),
  array_insert: {
    doc: "The array with the value at `position`, counted from 1 or from the end. Nulls fill a gap.",
    takes: "array: array, position: int, value: any lit",
    gives: (site) => meetElement(site, 2),
    takesNulls: true,
    make:
      ({ dialect }) =>
      (items: Value[] | null, position: number | null, value: Value) =>
        items === null || position === null
          ? null
          : insert(items, position, value, dialect.settings["spark.sql.legacy.negativeIndexInArrayInsert"] === "true"),
  },
  array_compact: {
    doc: "The array without its nulls.",
    takes: "array: array",
    run: (items: Value[]) => items.filter((item) => item !== null),
  },
  array_repeat: {
    doc: "An array that holds the value `count` times.",
    takes: "value: any, count: int",
    gives: ({ types }) => arrayType(types[0]),
    takesNulls: true,
    run: (value: Value, count: number | null) =>
      count === null ? null : Array<Value>(checkLength(Math.max(count, 0))).fill(value),
  },
  array_join: {
    doc: "Joins the elements with a separator. Nulls are skipped, unless `forNull` stands for them.",
    takes: "array: array<string>, separator: string lit, forNull?: string lit",
    gives: "string",
    run: (items: (string | null)[], separator: string, forNull?: string) =>
      items.flatMap((item) => item ?? forNull ?? []).join(separator),
  },
  array_min: extreme(-1, "The least element that is not null."),
  array_max: extreme(1, "The greatest element that is not null."),
  slice: {
    doc: "`length` elements from `start`, counted from 1 or from the end.",
    takes: "array: array, start: int, length: int",
    run: slice,
  },
  reverse: {
    doc: "The text or the array backwards.",
    takes: "value: string|binary|array",
    run: (value: string | Value[] | Uint8Array) =>
      typeof value === "string" ? [...value].reverse().join("") : value.toReversed(),
  },
  flatten: {
    doc: "Joins an array of arrays into one. Null if one of them is.",
    takes: "arrays: array<array>",
    isExact: true,
    gives: ({ types }) => elementOf(types[0]),
    run: (arrays: (Value[] | null)[]) => (arrays.includes(null) ? null : arrays.flat()),
  },
  sort_array: {
    doc: "The array in order, with nulls first if it ascends and last if not.",
    takes: "array: array, ascending: boolean = true",
    isExact: true,
    gives: (site) => site.ordered(site.types[0]),
    make({ type }) {
      const compare = comparatorOf(elementOf(type));
      return (items: Value[], ascending: boolean) => items.toSorted(ascending ? compare : (a, b) => compare(b, a));
    },
  },
  arrays_zip: {
    doc: "An array of structs, each with the elements at one place. Nulls fill the shorter arrays.",
    takes: "...arrays: array",
    gives: zippedType,
    run: (...arrays: Value[][]) =>
      Array.from({ length: Math.max(0, ...arrays.map(({ length }) => length)) }, (_, place) =>
        arrays.map((items) => items[place] ?? null),
      ),
  },
};
