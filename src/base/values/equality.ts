import { types } from "node:util";
import { SpindleError } from "../util/errors.js";
import { bytesOf, isRawBytes, isTypedArray, typedArrayName } from "./bytes.js";
import { rulesOf } from "./class-codecs.js";
import { showValue } from "./show.js";

const deepestKey = 500;
const double = new Float64Array(1);
const doubleWords = new Int32Array(double.buffer);

/** The hash that partitions keys: Java's `hashCode` for strings, 32-bit integers, doubles and booleans. */
export function hashKey(key: unknown): number {
  if (typeof key === "string") return hashString(key, 31);
  if (typeof key === "number") return hashNumber(key, 31);
  return hashValue(key, 31, 0);
}

/**
 * One of a family of hashes that agree with `keysEqual`. Keys that collide under one odd `multiplier`, as "Aa" and
 * "BB" do under Java's 31, part under another.
 */
export function hashKeyWith(key: unknown, multiplier: number): number {
  return hashValue(key, multiplier, 0);
}

/** Spreads every bit of a hash over all the others. */
export function scramble(hash: number): number {
  const first = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}

function hashString(text: string, multiplier: number): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, multiplier) + text.charCodeAt(i)) | 0;
  return hash;
}

function hashNumber(value: number, multiplier: number): number {
  if ((value | 0) === value) return value | 0;
  if (Number.isNaN(value)) return 0x7ff80000;
  double[0] = value;
  return hashWords(doubleWords[0], doubleWords[1], multiplier);
}

function hashWords(low: number, high: number, multiplier: number): number {
  return multiplier === 31 ? low ^ high : (Math.imul(high, multiplier) + low) | 0;
}

function hashBigint(value: bigint, multiplier: number): number {
  let hash = Number(BigInt.asIntN(32, value));
  for (let rest = value >> 32n; ; rest >>= 32n) {
    hash = hashWords(hash, Number(BigInt.asIntN(32, rest)), multiplier);
    if (BigInt.asIntN(32, rest) === rest) return hash;
    hash = scramble(hash);
  }
}

function hashValue(key: unknown, multiplier: number, depth: number): number {
  if (typeof key === "string") return hashString(key, multiplier);
  if (typeof key === "number") return hashNumber(key, multiplier);
  if (key === null || key === undefined) return 0;
  if (typeof key === "boolean") return key ? 1231 : 1237;
  if (typeof key === "bigint") return hashBigint(key, multiplier);
  if (typeof key !== "object") throw new SpindleError(`A ${typeof key} cannot be part of a key: ${showValue(key)}.`);
  if (depth > deepestKey) throw new SpindleError(`A key cannot contain itself: ${showValue(key)}.`);
  if (Array.isArray(key)) return hashElements(key, multiplier, depth + 1);
  return hashObject(key, multiplier, depth + 1);
}

function hashElements(elements: ArrayLike<unknown>, multiplier: number, depth: number): number {
  let hash = elements.length;
  for (let i = 0; i < elements.length; i++) {
    hash = (Math.imul(hash, 0x9e3779b1) + hashValue(elements[i], multiplier, depth)) | 0;
    hash ^= hash >>> 15;
  }
  return scramble(hash);
}

function hashObject(key: object, multiplier: number, depth: number): number {
  // Sums, so that the order of properties and entries does not matter.
  let hash = 0;
  if (Object.getPrototypeOf(key) !== Object.prototype) {
    if (key instanceof Uint8Array) return hashBytes(key, multiplier);
    const keyOf = rulesOf(Object.getPrototypeOf(key))?.key;
    if (keyOf) return scramble(hashValue(keyOf(key as never), multiplier, depth));
    if (isTypedArray(key)) return hashElements(key, multiplier, depth);
    if (key instanceof Date) return scramble(hashNumber(key.getTime(), multiplier));
    if (key instanceof Map || key instanceof Set) {
      for (const entry of key) hash = (hash + scramble(hashValue(entry, multiplier, depth))) | 0;
      return hash;
    }
    if (isRawBytes(key)) return hashBytes(bytesOf(key), multiplier);
    hash = hashValue(hiddenState(key), multiplier, depth);
  }
  for (const name of Object.keys(key)) {
    const field = hashValue((key as Record<string, unknown>)[name], multiplier, depth);
    hash = (hash + scramble(scramble(hashString(name, multiplier)) ^ field)) | 0;
  }
  return hash;
}

function hashBytes(bytes: Uint8Array, multiplier: number): number {
  let hash = 1;
  for (let i = 0; i < bytes.length; i++) hash = (Math.imul(hash, multiplier) + bytes[i]) | 0;
  return hash;
}

/** What a built-in object holds outside its enumerable properties. */
function hiddenState(value: object): unknown {
  if (value instanceof RegExp || value instanceof URL || value instanceof Error) return String(value);
  if (value instanceof Promise) throw new SpindleError("A promise cannot be part of a key. Await it in mapAsync.");
  return types.isBoxedPrimitive(value) ? value.valueOf() : undefined;
}

/** Equality by value. `NaN` equals itself, `0` equals `-0`, and a `Buffer` equals a `Uint8Array` of the same bytes. */
export function keysEqual(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object") return Number.isNaN(a) && Number.isNaN(b);
  if (a === null || b === null) return false;
  if (Array.isArray(a)) return Array.isArray(b) && elementsEqual(a, b);
  return !Array.isArray(b) && objectsEqual(a, b);
}

function elementsEqual(a: ArrayLike<unknown>, b: ArrayLike<unknown>): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i] && !keysEqual(a[i], b[i])) return false;
  return true;
}

function objectsEqual(a: object, b: object): boolean {
  if (Object.getPrototypeOf(a) !== Object.prototype || Object.getPrototypeOf(b) !== Object.prototype) {
    const [keyOfA, keyOfB] = [rulesOf(Object.getPrototypeOf(a))?.key, rulesOf(Object.getPrototypeOf(b))?.key];
    if (keyOfA || keyOfB) {
      return !!keyOfA && !!keyOfB && className(a) === className(b) && keysEqual(keyOfA(a as never), keyOfB(b as never));
    }
    if (isTypedArray(a)) return isTypedArray(b) && typedArrayName(a) === typedArrayName(b) && elementsEqual(a, b);
    if (a instanceof Date) return b instanceof Date && Object.is(a.getTime(), b.getTime());
    if (a instanceof Map) return b instanceof Map && sameMembers([...a], [...b]);
    if (a instanceof Set) return b instanceof Set && sameMembers([...a], [...b]);
    // By name, because each thread has its own copy of a class.
    if (className(a) !== className(b)) return false;
    if (isRawBytes(a)) return isRawBytes(b) && elementsEqual(bytesOf(a), bytesOf(b));
    if (!keysEqual(hiddenState(a), hiddenState(b))) return false;
  }
  const names = Object.keys(a);
  if (names.length !== Object.keys(b).length) return false;
  for (const name of names) {
    if (!Object.hasOwn(b, name)) return false;
    if (!keysEqual((a as Record<string, unknown>)[name], (b as Record<string, unknown>)[name])) return false;
  }
  return true;
}

export function className(value: object): string {
  return Object.getPrototypeOf(value)?.constructor?.name ?? "Object";
}

function sameMembers(a: unknown[], b: unknown[]): boolean {
  if (a.length !== b.length) return false;
  const unmatched = new Map<number, unknown[]>();
  for (const member of b) {
    const hash = hashKey(member);
    const bucket = unmatched.get(hash);
    if (bucket) bucket.push(member);
    else unmatched.set(hash, [member]);
  }
  return a.every((member) => {
    const bucket = unmatched.get(hashKey(member)) ?? [];
    const index = bucket.findIndex((other) => keysEqual(member, other));
    return index >= 0 && bucket.splice(index, 1).length > 0;
  });
}
