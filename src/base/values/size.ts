const pointerBytes = 8;
export const objectHeaderBytes = 24;
export const binaryBytes = 184;
/** Objects looked at for one estimate, shared out among a value's parts. It also ends the walk of a cycle. */
const visitsPerEstimate = 4096;
const mostSamples = 64;
const deepest = 24;

/** Roughly the bytes that a value keeps alive, on the heap or behind it. Large collections are sampled. */
export function estimateSize(value: unknown): number {
  return Math.round(sizeOf(value, visitsPerEstimate, []));
}

/** V8 copies a shorter substring; from this length on it points into the string that it was cut from. */
export const shortestSlice = 13;

/** Searching a string that was built with `+` also makes V8 join its pieces, after which this size is true. */
export function stringBytes(text: string): number {
  if (text.length < 2) return 0;
  return (text.length < shortestSlice ? 20 : 44) + text.length * (/[^\0-\xff]/.test(text) ? 2 : 1);
}

function sizeOf(value: unknown, visits: number, ancestors: object[]): number {
  if (typeof value === "string") return stringBytes(value);
  if (typeof value === "number") return (value | 0) === value ? 0 : 16;
  if (typeof value === "bigint") return 32;
  if (typeof value !== "object" || value === null || ancestors.includes(value)) return 0;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return binaryBytes + value.byteLength;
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
