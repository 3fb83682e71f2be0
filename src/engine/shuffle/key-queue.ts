import { scramble } from "../../base/values/equality.js";

// A packed key is a run of 32-bit words, the first of which says what follows:
//
//   0 or more   a Latin-1 string of that length, lowest byte first, padded with zeros to whole words
//   -1          an integer
//   -2          an index into the store's objects
//   -3 or less  a tuple of (-3 - word) strings and integers
export const integerMark = -1;
export const objectMark = -2;
export const tupleMark = -3;
export const mostWords = 32;

// A key's head is its hash, with its kind in the lowest four bits. The kinds 0 to 8 are Latin-1 strings of that length.
// They, integers and pairs of integers are inline: two words hold all of the key.
export const longestInline = 8;
export const integerKind = 9;
export const integerPairKind = 10;
export const packedKind = 14;
export const objectKind = 15;
export const multiplier = 0x2c9277b5;

export const queueLength = 128;

/** Not -0, which equals the key 0 but must come back as it was. */
function isPlainInteger(value: unknown): value is number {
  return typeof value === "number" && (value | 0) === value && (value !== 0 || 1 / value > 0);
}

/**
 * Keys that are packed and hashed, and wait to be looked up together. A large table is mostly outside the processor's
 * caches, and the processor waits for many reads at once in little more time than for one.
 */
export class KeyQueue {
  size = 0;
  /** For each key: | head | first word | second word | - | if inline, or else | head | hash | start | end | in `words`. */
  readonly rows = new Int32Array(4 * queueLength);
  readonly words = new Int32Array(8 * queueLength);
  /** Where the table writes its answers. */
  readonly slots = new Int32Array(queueLength);
  usedWords = 0;

  get isFull(): boolean {
    return this.size === queueLength || this.usedWords + mostWords > this.words.length;
  }

  clear(): void {
    this.size = 0;
    this.usedWords = 0;
  }

  /** False if the key cannot be made again from words. The queue keeps no reference to it. */
  push(key: unknown): boolean {
    if (typeof key === "string") return key.length <= longestInline ? this.pushShort(key) : this.pushLong(key);
    if (isPlainInteger(key)) return this.pushInline(integerKind, key | 0, 0);
    return Array.isArray(key) && key.constructor === Array && this.pushTuple(key);
  }

  private pushShort(key: string): boolean {
    const { length } = key;
    let first = 0;
    let second = 0;
    let bits = 0;
    for (let i = length - 1; i >= 0; i--) {
      const unit = key.charCodeAt(i);
      bits |= unit;
      second = (second << 8) | (first >>> 24);
      first = (first << 8) | unit;
    }
    return bits < 256 && this.pushInline(length, first, second);
  }

  private pushLong(key: string): boolean {
    return this.pushPacked(this.packString(key, this.usedWords));
  }

  private pushTuple(key: readonly unknown[]): boolean {
    const { words, usedWords } = this;
    if (key.length === 2) {
      const first = key[0];
      const second = key[1];
      if (isPlainInteger(first) && isPlainInteger(second)) {
        return this.pushInline(integerPairKind, first | 0, second | 0);
      }
    }
    let end = usedWords;
    words[end++] = tupleMark - key.length;
    for (let i = 0; i < key.length && end >= 0; i++) {
      const part = key[i];
      if (typeof part === "string") end = this.packString(part, end);
      else if (!isPlainInteger(part) || end + 2 - usedWords > mostWords) return false;
      else {
        words[end++] = integerMark;
        words[end++] = part;
      }
    }
    return this.pushPacked(end);
  }

  /** Returns where the string ends, or -1. */
  private packString(text: string, start: number): number {
    const { words } = this;
    const { length } = text;
    const end = start + 1 + ((length + 3) >> 2);
    if (end - this.usedWords > mostWords) return -1;
    words[start] = length;
    let bits = 0;
    let word = 0;
    for (let i = length - 1; i >= 0; i--) {
      const unit = text.charCodeAt(i);
      bits |= unit;
      word = (word << 8) | unit;
      words[start + 1 + (i >> 2)] = word;
    }
    return bits < 256 ? end : -1;
  }

  private pushInline(kind: number, first: number, second: number): true {
    const { rows } = this;
    const row = 4 * this.size++;
    rows[row] = (scramble(first ^ Math.imul(second, multiplier)) & ~15) | kind;
    rows[row + 1] = first;
    rows[row + 2] = second;
    return true;
  }

  private pushPacked(end: number): boolean {
    if (end < 0) return false;
    const { rows, words, usedWords: start } = this;
    let hash = 0;
    for (let at = start; at < end; at++) {
      hash = Math.imul(hash ^ words[at], 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    const row = 4 * this.size++;
    rows[row] = (scramble(hash) & ~15) | packedKind;
    rows[row + 1] = hash;
    rows[row + 2] = start;
    rows[row + 3] = end;
    this.usedWords = end;
    return true;
  }
}
