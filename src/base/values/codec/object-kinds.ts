import { types } from "node:util";
import { codecOf } from "../class-codecs.js";
import { ValueMap } from "../value-map.js";
import { extrasOf, isPlainProperty } from "./extras.js";
import { binaryTypes, errorTypes, Tag } from "./tags.js";

const builtInPrototypes = new Set<unknown>(
  [Array, Map, ValueMap, Set, Date, RegExp, URL, Number, String, Boolean, BigInt, SharedArrayBuffer, AggregateError]
    .map((type): unknown => type.prototype)
    .concat([...binaryTypes, ...errorTypes].map((type) => type.prototype)),
);

/** Whether an object is no more than its prototype and its own properties. */
export function isOrdinary(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  return (
    prototype === Object.prototype || (builtInTag(value) === undefined && !isUnsendable(value) && !codecOf(prototype))
  );
}

export function builtInTag(value: object): number | undefined {
  if (Array.isArray(value)) return Tag.array;
  if (ArrayBuffer.isView(value)) return Tag.binary;
  if (value instanceof Error) return Tag.error;
  if (value instanceof URL) return Tag.url;
  if (types.isDate(value)) return Tag.date;
  if (types.isMap(value)) return value instanceof ValueMap ? Tag.valueMap : Tag.map;
  if (types.isSet(value)) return Tag.set;
  if (types.isRegExp(value)) return Tag.regExp;
  if (types.isAnyArrayBuffer(value)) return Tag.binary;
  if (types.isNativeError(value)) return Tag.error;
  return types.isBoxedPrimitive(value) ? Tag.boxed : undefined;
}

export function isUnsendable(value: object): boolean {
  const tag = (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
  return typeof tag === "string" && /^(Promise|Weak(Map|Set|Ref)|(Async)?Generator|.*Iterator.*)$/.test(tag);
}

/** True also for the built-ins of another realm, such as a `vm` context. */
export function isBuiltIn(prototype: object): boolean {
  if (builtInPrototypes.has(prototype)) return true;
  const maker = Object.hasOwn(prototype, "constructor") ? prototype.constructor : undefined;
  return typeof maker === "function" && !(prototype instanceof Object) && String(maker).includes("[native code]");
}

export const isEnumerable = (holder: object, key: PropertyKey): boolean =>
  Object.prototype.propertyIsEnumerable.call(holder, key);

/** Whether an error's property is code, or an object with some, as a package's errors often have. */
export function holdsCode(error: object, key: PropertyKey): boolean {
  if (!isPlainProperty(error, key)) return true;
  const value = Reflect.get(error, key);
  const isPlain = typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
  return isPlain && Object.values(value).some((part) => typeof part === "function");
}

/** The own properties that the usual encoding of a value with this tag leaves out. */
export function extrasFor(value: object, prototype: object | null, tag: number | undefined): readonly PropertyKey[] {
  if (tag === undefined) return isUnsendable(value) || value instanceof Promise ? [] : extrasOf(value, true);
  if (tag === Tag.binary || tag === Tag.boxed || tag === Tag.url || tag === Tag.valueMap) return [];
  if (tag === Tag.error) {
    return Reflect.ownKeys(value).filter((key) => {
      // Node marks its own errors with symbols.
      if (key === "stack" || (typeof key === "symbol" && !isEnumerable(value, key))) return false;
      const isCopied = typeof key === "string" && (isEnumerable(value, key) || errorFields.includes(key));
      return !isCopied || holdsCode(value, key);
    });
  }
  const all = extrasOf(value, false).filter((key) => !(tag === Tag.regExp && key === "lastIndex"));
  return isBuiltIn(prototype as object)
    ? all
    : all.filter((key) => typeof key === "symbol" || !isEnumerable(value, key));
}

export const errorFields = ["stack", "message", "cause", "errors"];
