/** Longer texts give V8's own split enough work to repay the call into C++. */
const longestText = 2048;

const { split: builtInSplit, indexOf, substring } = String.prototype;
const ends = new Int32Array(longestText + 1);

/**
 * `String.prototype.split`, with the same results. Nearly every ETL task splits each line at a string, which in V8
 * costs a call into its C++ runtime; in JavaScript it is compiled into the task's loop, and about twice as fast.
 */
export function split(this: unknown, separator: unknown, limit?: unknown): string[] {
  const isPlain = typeof this === "string" && typeof separator === "string" && limit === undefined;
  if (!isPlain || separator === "" || this.length > longestText) {
    return Reflect.apply(builtInSplit, this, [separator, limit]);
  }
  const { length } = this;
  const unit = separator.length === 1 ? separator.charCodeAt(0) : -1;
  let count = 0;
  for (let at = 0; at < length; at += separator.length) {
    // Runs of separators are common, and need no search.
    if (this.charCodeAt(at) !== unit) at = indexOf.call(this, separator, at);
    if (at < 0) break;
    ends[count++] = at;
  }
  ends[count] = length;
  // Counted first, so that an array that is kept has no spare room.
  const parts = new Array<string>(count + 1);
  for (let i = 0, start = 0; i <= count; start = ends[i++] + separator.length) {
    parts[i] = ends[i] === start ? "" : substring.call(this, start, ends[i]);
  }
  return parts;
}

export function useFastSplit(): void {
  Object.defineProperty(String.prototype, "split", { value: split });
}
