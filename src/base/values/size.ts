const pointerBytes = 8;
const objectHeaderBytes = 24;
/** Objects looked at for one estimate, shared out among a value's parts. It also ends the walk of a cycle. */
const visitsPerEstimate = 4096;
const mostSamples = 64;
const deepest = 24;

/** Roughly the bytes that a value keeps alive, on the heap or behind it. Large collections are sampled. */
export function estimateSize(value: unknown): number {
  return Math.round(sizeOf(value, visitsPerEstimate, []));
}

function sizeOf(value: unknown, visits: number, ancestors: object[]): number {
  if (typeof value === "string") return 24 + value.length * (/[^\0-\xff]/.test(value) ? 2 : 1);
  if (typeof value === "number") return (value | 0) === value ? 0 : 16;
  if (typeof value === "bigint") return 32;
  if (typeof value !== "object" || value === null || ancestors.includes(value)) return 0;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return 184 + value.byteLength;
  if (value instanceof Date) return 112;
  if (ancestors.length > deepest || visits < 1 / mostSamples) return 64;
  ancestors.push(value);
  const bytes = containerSize(value, visits, ancestors);
  ancestors.pop();
  return bytes;
}

function containerSize(value: object, visits: number, ancestors: object[]): number {
  if (Array.isArray(value)) {
    const contents = elementsSize(value, visits, ancestors);
    // An array of nothing but numbers holds them unboxed.
    const unboxed = contents <= 16 * value.length && typeof value.at(0) === "number";
    return 48 + pointerBytes * value.length + (unboxed ? 0 : contents);
  }
  if (value instanceof Map || value instanceof Set) {
    const sample: unknown[] = [];
    let sampled = 0;
    for (const entry of value) {
      if (value instanceof Map) sample.push(entry[0], entry[1]);
      else sample.push(entry);
      if (++sampled === mostSamples / 2) break;
    }
    return 200 + value.size * (40 + elementsSize(sample, visits, ancestors) / Math.max(1, sampled));
  }
  const fields = Object.values(value);
  const bytesPerField = fields.length > 128 ? 64 : pointerBytes;
  return objectHeaderBytes + bytesPerField * fields.length + elementsSize(fields, visits, ancestors);
}

function elementsSize(elements: readonly unknown[], visits: number, ancestors: object[]): number {
  const samples = Math.min(elements.length, mostSamples, Math.max(4, Math.floor(visits)));
  const stride = elements.length / samples;
  let bytes = 0;
  for (let i = 0; i < samples; i++) {
    // An irregular step, so that data with a period is not always sampled at one phase.
    const index = stride === 1 ? i : Math.floor((i + ((i * 0.618034) % 1)) * stride);
    bytes += sizeOf(elements.at(index), visits / samples, ancestors);
  }
  return samples === 0 ? 0 : bytes * stride;
}

/** V8 copies a shorter substring; from this length on it points into the string that it was cut from. */
const shortestSlice = 13;

export function detachString(text: string): string {
  // Slicing flattens the concatenation into a new string, which is then all that the slice keeps alive.
  return text.length < shortestSlice ? text : ` ${text}`.slice(1);
}

/**
 * Replaces the substrings in a record, in place, with equal strings that do not keep the whole of their input chunk
 * alive. For records that are kept while their neighbours are dropped.
 */
export function detach<T>(record: T, depth = 3): T {
  if (typeof record === "string") return detachString(record) as T;
  if (typeof record !== "object" || record === null || depth === 0) return record;
  if (Array.isArray(record)) {
    if (record.length > 8 && typeof record.at(0) === "number") return record;
    for (let i = 0; i < record.length; i++) detachField(record, i, record.at(i), depth);
  } else if (Object.getPrototypeOf(record) === Object.prototype) {
    for (const name in record) detachField(record, name, record[name], depth);
  }
  return record;
}

function detachField(owner: object, name: string | number, field: unknown, depth: number): void {
  if (typeof field === "object") detach(field, depth - 1);
  // Reflect.set leaves a frozen record alone instead of throwing.
  else if (typeof field === "string" && field.length >= shortestSlice) Reflect.set(owner, name, detachString(field));
}
