import { binaryBytes, objectHeaderBytes, shortestSlice, stringBytes } from "./size.js";

// Records are cut from chunks of text or bytes, and each piece keeps its whole chunk alive. What is kept while its
// neighbours are dropped must be copied out first.

/** The length of all the chunks that this thread has cut records from. */
export const chunks = { length: 0 };

export function detachString(text: string): string {
  // Slicing flattens the concatenation into a new string, which is then all that the slice keeps alive.
  return text.length < shortestSlice ? text : ` ${text}`.slice(1);
}

const deepest = 200;
/** Objects are remembered, in case they are shared or form a cycle, only from this size or depth on. */
const manyParts = 16;
const shallow = 3;
const mostRemembered = 1 << 14;

/** Copies the strings and Buffers in records out of their chunks, in place, and adds up the records' size. */
export class Detacher {
  bytes = 0;
  /** By length, so that a string that many records share stays one string. */
  private readonly recentStrings: string[] = new Array(64).fill("");
  private readonly seen = new Map<object, object>();
  private visits = 0;

  /** The record itself, unless it is a string, a Buffer, a Map or a Set. */
  detach<T>(record: T): T {
    if (this.seen.size > mostRemembered) this.seen.clear();
    this.visits = 0;
    return this.value(record, 0) as T;
  }

  forget(): void {
    if (this.seen.size > 0) this.seen.clear();
  }

  private value(value: unknown, depth: number): unknown {
    if (typeof value === "string") return this.string(value);
    if (typeof value === "object") return value === null || depth > deepest ? value : this.object(value, depth + 1);
    if (typeof value === "number") this.bytes += (value | 0) === value ? 0 : 16;
    else if (typeof value === "bigint") this.bytes += 32;
    return value;
  }

  private string(text: string): string {
    const slot = text.length & 63;
    if (text.length >= shortestSlice && text === this.recentStrings[slot]) return this.recentStrings[slot];
    const copy = detachString(text);
    if (text.length >= shortestSlice) this.recentStrings[slot] = copy;
    this.bytes += stringBytes(copy);
    return copy;
  }

  private object(value: object, depth: number): object {
    if (ArrayBuffer.isView(value)) return this.binary(value);
    const isArray = Array.isArray(value);
    if (isArray && value.length <= 1024 && holdsOnlyNumbers(value)) {
      this.bytes += 48 + 8 * value.length;
      return value;
    }
    if (value instanceof Map || value instanceof Set) return this.seen.get(value) ?? this.collection(value, depth);
    const names = isArray ? undefined : Object.keys(value);
    const count = (names ?? (value as unknown[])).length;
    if (count > manyParts || depth > shallow || ++this.visits > 256) {
      if (this.seen.has(value)) return value;
      this.seen.set(value, value);
    }
    const parts = value as Record<string | number, unknown>;
    if (names) this.bytes += (value instanceof Date ? 112 : objectHeaderBytes) + (count > 128 ? 64 : 8) * count;
    else this.bytes += 48 + 8 * count;
    if (value instanceof ArrayBuffer) this.bytes += value.byteLength;
    if (isArray && count > 1024 && holdsOnlyNumbers(value)) return value;
    for (let index = 0; index < count; index++) {
      const name = names ? names[index] : index;
      const part = parts[name];
      const copy = this.value(part, depth);
      const isNew = typeof part === "string" ? part.length >= shortestSlice : typeof part === "object" && copy !== part;
      if (isNew) replace(parts, name, copy);
    }
    return value;
  }

  private binary(view: ArrayBufferView): object {
    const isLarge = view.byteLength > 4096;
    const known = isLarge && this.seen.get(view);
    if (known) return known;
    const isCut =
      Buffer.isBuffer(view) && view.buffer.byteLength > 2 * view.length && view.buffer instanceof ArrayBuffer;
    const copy = isCut ? ownCopy(view) : view;
    if (isLarge) this.seen.set(view, copy);
    this.bytes += binaryBytes + view.byteLength;
    return copy;
  }

  /** A key can be replaced only by filling a new collection: the old one may be in the middle of a loop. */
  private collection(old: Map<unknown, unknown> | Set<unknown>, depth: number): object {
    this.seen.set(old, old);
    this.bytes += 200 + 40 * old.size;
    let hasLongKey = false;
    for (const key of old.keys()) hasLongKey ||= typeof key === "string" && key.length >= shortestSlice;
    const isPlain = old.constructor === Map || old.constructor === Set;
    const target = !hasLongKey || !isPlain ? old : old instanceof Map ? new Map() : new Set();
    for (const [oldKey, value] of old.entries()) {
      const detached = this.value(oldKey, depth);
      const key = typeof oldKey === "string" ? detached : oldKey;
      if (target instanceof Set) {
        if (target !== old) target.add(key);
        continue;
      }
      const copy = this.value(value, depth);
      if (target !== old || (isPlain && typeof value !== "number")) target.set(key, copy);
    }
    this.seen.set(old, target);
    return target;
  }
}

function holdsOnlyNumbers(array: readonly unknown[]): boolean {
  // Unlike an index, `at` does not make V8 box the numbers of an array when other kinds have been seen here.
  for (let index = 0; index < array.length; index++) if (typeof array.at(index) !== "number") return false;
  return true;
}

function ownCopy(bytes: Buffer): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  bytes.copy(copy);
  return copy;
}

function replace(owner: Record<string | number, unknown>, name: string | number, value: unknown): void {
  try {
    owner[name] = value;
  } catch {
    // A frozen record stays as it is.
  }
}

const shared = new Detacher();

/** For one record, when its size is not needed. */
export function detach<T>(record: T): T {
  if (typeof record === "string") return detachString(record) as T;
  if (typeof record !== "object") return record;
  const detached = shared.detach(record);
  shared.forget();
  return detached;
}

/** Whether a glance at the value, and at the newest parts of its collections, shows anything that `detach` would copy. */
export function mayPinChunks(value: unknown, depth = 4): boolean {
  if (typeof value === "string") return value.length >= shortestSlice;
  if (typeof value !== "object" || value === null || depth === 0) return false;
  if (ArrayBuffer.isView(value)) return Buffer.isBuffer(value);
  if (value instanceof Map || value instanceof Set) return true;
  const parts = Array.isArray(value) ? value.slice(-16) : Object.values(value).slice(-16);
  return parts.some((part) => mayPinChunks(part, depth - 1));
}
