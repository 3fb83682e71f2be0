import type { DataType } from "./data-type.js";
import { bufferOf } from "./text.js";
import type { CalendarInterval, MapValue, Value } from "./value.js";
import { type Variant, variantText } from "./variant.js";
import { utc } from "./zones.js";

export type Comparator = (a: Value, b: Value) => number;

/** By code point, which is the order of UTF-8's bytes. JavaScript's own `<` misplaces surrogates. */
export function compareStrings(a: string, b: string): number {
  if (a === b) return 0;
  const shared = Math.min(a.length, b.length);
  for (let at = 0; at < shared; at++) {
    const x = a.charCodeAt(at);
    const y = b.charCodeAt(at);
    if (x === y) continue;
    if (x < 0xd800 || y < 0xd800) return x - y;
    return (x < 0xe000 ? x + 0x2800 : x) - (y < 0xe000 ? y + 0x2800 : y);
  }
  return a.length - b.length;
}

/** NaN equals itself and is greater than all else. The two zeros are equal. */
export function compareDoubles(a: number, b: number): number {
  return a < b ? -1 : a > b ? 1 : a === b ? 0 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

function compareLists(a: readonly Value[], b: readonly Value[], at: (place: number) => Comparator): number {
  const shared = Math.min(a.length, b.length);
  for (let place = 0; place < shared; place++) {
    const order = at(place)(a[place], b[place]);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

/** For values that are not null. */
export function presentComparatorOf(type: DataType): Comparator {
  switch (type.kind) {
    case "string":
      return compareStrings as Comparator;
    case "float":
    case "double":
      return compareDoubles as Comparator;
    case "binary":
      return Buffer.compare as Comparator;
    case "array": {
      const element = comparatorOf(type.element);
      const at = (): Comparator => element;
      return (a, b) => compareLists(a as Value[], b as Value[], at);
    }
    case "struct": {
      const fields = type.fields.map((field) => comparatorOf(field.type));
      const at = (place: number): Comparator => fields[place];
      return (a, b) => compareLists(a as Value[], b as Value[], at);
    }
    case "map":
    case "interval":
    case "variant": {
      // SQL gives these no order, but grouping by sorting needs one.
      const key = keyOf(type);
      return (a, b) => compareStrings(String(key(a)), String(key(b)));
    }
    default:
      return (a, b) => ((a as number) < (b as number) ? -1 : (a as number) > (b as number) ? 1 : 0);
  }
}

/** Ascending, with nulls first. */
export function comparatorOf(type: DataType): Comparator {
  const compare = presentComparatorOf(type);
  return (a, b) => (a === null ? (b === null ? 0 : -1) : b === null ? 1 : compare(a, b));
}

export function someType(type: DataType, test: (type: DataType) => boolean): boolean {
  if (test(type)) return true;
  if (type.kind === "array") return someType(type.element, test);
  if (type.kind === "map") return someType(type.key, test) || someType(type.value, test);
  return type.kind === "struct" && type.fields.some((field) => someType(field.type, test));
}

export function isOrderable(type: DataType): boolean {
  return !someType(type, ({ kind }) => kind === "map" || kind === "interval" || kind === "variant");
}

export type Key = null | boolean | number | bigint | string;

function delimitedKeyOf(type: DataType): (value: Value) => string {
  const key = keyOf(type);
  return (value) => {
    const part = key(value);
    return typeof part === "string" ? `${part.length}:${part}` : `${part},`;
  };
}

/** Gives equal values the same key for a `Map` or a `Set`, and unequal values different keys. */
export function keyOf(type: DataType): (value: Value) => Key {
  const nullOr =
    <T>(key: (value: T) => Key) =>
    (value: Value): Key =>
      value === null ? null : key(value as T);
  switch (type.kind) {
    case "binary":
      return nullOr((bytes: Uint8Array) => bufferOf(bytes).toString("latin1"));
    case "variant":
      return nullOr((variant: Variant) => variantText(variant, utc));
    case "interval":
      return nullOr(({ months, days, micros }: CalendarInterval) => `${months},${days},${micros}`);
    case "array": {
      const element = delimitedKeyOf(type.element);
      return nullOr((items: Value[]) => items.map(element).join(""));
    }
    case "struct": {
      const fields = type.fields.map((field) => delimitedKeyOf(field.type));
      return nullOr((items: Value[]) => fields.map((field, place) => field(items[place])).join(""));
    }
    case "map": {
      const [key, item] = [delimitedKeyOf(type.key), delimitedKeyOf(type.value)];
      return nullOr(({ keys, values }: MapValue) =>
        keys
          .map((k, place) => key(k) + item(values[place]))
          .sort()
          .join(""),
      );
    }
    default:
      return (value) => value as Key;
  }
}
