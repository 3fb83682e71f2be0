import type { BytesVector, Vector } from "../columns/batch.js";
import type { Exact } from "../types/value.js";
import { bytesOfValues } from "./vectors.js";

function compareRange(bytes: Buffer, start: number, end: number, other: Buffer): number {
  const shared = Math.min(end - start, other.length);
  for (let at = 0; at < shared; at++) if (bytes[start + at] !== other[at]) return bytes[start + at] - other[at];
  return end - start - other.length;
}

/** The least and greatest of the values that a writer has seen. */
export class Extremes {
  min: Exact | Buffer | undefined;
  max: Exact | Buffer | undefined;
  hasNaN = false;

  /** Takes numbers or ranges, none of which is null. */
  add(vector: Vector): void {
    if (vector.kind === "bytes") this.addRanges(vector);
    else if (vector.kind === "values")
      for (const value of vector.values) this.addNumbers(value as Exact, value as Exact);
    else if (vector.kind === "numbers") {
      const { values } = vector;
      let min = Infinity;
      let max = -Infinity;
      for (let row = 0; row < values.length; row++) {
        const value = values[row];
        if (value < min) min = value;
        if (value > max) max = value;
        if (Number.isNaN(value)) this.hasNaN = true;
      }
      if (min <= max) this.addNumbers(min, max);
    }
  }

  include({ min, max, hasNaN }: Extremes): void {
    this.hasNaN ||= hasNaN;
    if (typeof min === "object") this.addRanges(bytesOfValues([min, max as Buffer]));
    else if (min !== undefined) this.addNumbers(min, max as Exact);
  }

  private addNumbers(min: Exact, max: Exact): void {
    if (this.min === undefined || min < (this.min as Exact)) this.min = min;
    if (this.max === undefined || max > (this.max as Exact)) this.max = max;
  }

  private addRanges({ bytes, starts, ends }: BytesVector): void {
    let min = this.min as Buffer | undefined;
    let max = this.max as Buffer | undefined;
    for (let row = 0; row < starts.length; row++) {
      const start = starts[row];
      const end = ends[row];
      if (!min || compareRange(bytes, start, end, min) < 0) min = bytes.subarray(start, end);
      if (!max || compareRange(bytes, start, end, max) > 0) max = bytes.subarray(start, end);
    }
    // Copies, so as not to keep the vector's memory.
    if (min && min !== this.min) this.min = Buffer.from(min);
    if (max && max !== this.max) this.max = Buffer.from(max);
  }
}
