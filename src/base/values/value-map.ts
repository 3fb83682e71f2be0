import { entryOf } from "../util/collections.js";
import { hashKeyWith, keysEqual } from "./equality.js";

/** For each map, its object keys by hash. Kept outside the map, which so has no state that a plain `Map` lacks. */
const objectKeys = new WeakMap<object, Map<number, unknown[]>>();

const hashOf = (key: unknown): number => hashKeyWith(key, 0x01000193) >> 1;

/** Built at first use, because a map that arrives in a closure is filled without its own `set`. */
function bucketsOf(map: Map<unknown, unknown>): Map<number, unknown[]> {
  let buckets = objectKeys.get(map);
  if (!buckets) {
    buckets = new Map();
    for (const key of map.keys())
      if (typeof key === "object" && key !== null) entryOf(buckets, hashOf(key), () => []).push(key);
    objectKeys.set(map, buckets);
  }
  return buckets;
}

function storedKey<K>(map: Map<K, unknown>, key: K): K {
  if (typeof key !== "object" || key === null) return key;
  const bucket = bucketsOf(map).get(hashOf(key));
  return (bucket?.find((other) => keysEqual(key, other)) as K | undefined) ?? key;
}

/**
 * A `Map` whose lookups go by value, as the keys of an RDD do.
 */
export class ValueMap<K, V> extends Map<K, V> {
  override get(key: K): V | undefined {
    return super.get(storedKey(this, key));
  }

  override has(key: K): boolean {
    return super.has(storedKey(this, key));
  }

  override set(key: K, value: V): this {
    if (typeof key !== "object" || key === null) return super.set(key, value);
    const buckets = bucketsOf(this);
    const hash = hashOf(key);
    const bucket = buckets.get(hash);
    const stored = bucket?.find((other) => keysEqual(key, other));
    if (stored) return super.set(stored as K, value);
    if (bucket) bucket.push(key);
    else buckets.set(hash, [key]);
    return super.set(key, value);
  }

  override delete(key: K): boolean {
    const stored = storedKey(this, key);
    if (!super.delete(stored)) return false;
    if (typeof stored === "object" && stored !== null) {
      const hash = hashOf(stored);
      const buckets = objectKeys.get(this);
      const rest = buckets?.get(hash)?.filter((other) => other !== stored) ?? [];
      if (rest.length > 0) buckets?.set(hash, rest);
      else buckets?.delete(hash);
    }
    return true;
  }

  override clear(): void {
    objectKeys.delete(this);
    super.clear();
  }
}

// Assertion libraries compare constructors, and a result should equal the plain Map that a test writes down.
Object.defineProperty(ValueMap.prototype, "constructor", { value: Map });
