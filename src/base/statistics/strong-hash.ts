import { hashKey } from "../values/index.js";
import { mix32 } from "./random.js";

const asDouble = new Float64Array(1);
const asWords = new Int32Array(asDouble.buffer);

/** 32 well-mixed bits that are equal for equal keys. Java's hash, which places keys, collides too much for statistics. */
export function strongHash(value: unknown, seed: number): number {
  if (typeof value === "string") {
    let hash = mix32(seed + 1);
    for (let index = 0; index < value.length; index++) hash = mix32(hash + value.charCodeAt(index));
    return mix32(hash + value.length);
  }
  if (typeof value === "number") {
    if (Number.isNaN(value)) return mix32(seed + 2);
    asDouble[0] = value + 0;
    return mix32(mix32(mix32(seed + 3) ^ asWords[0]) ^ asWords[1]);
  }
  if (typeof value === "bigint") return strongHash(String(value), seed + 4);
  if (typeof value !== "object" || value === null) return strongHash(String(value), seed + 5);
  if (value instanceof Date) return strongHash(value.getTime(), seed + 6);
  if (Array.isArray(value) || (ArrayBuffer.isView(value) && Symbol.iterator in value)) {
    let hash = mix32(seed + 7);
    for (const item of value as Iterable<unknown>) hash = strongHash(item, hash);
    return hash;
  }
  // A sum, because the order of entries does not matter to equality.
  let sum = mix32(seed + hashKey(value));
  for (const entry of value instanceof Map || value instanceof Set ? value : Object.entries(value)) {
    sum = (sum + strongHash(entry, seed)) | 0;
  }
  return sum;
}
