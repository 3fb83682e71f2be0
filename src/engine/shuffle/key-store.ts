import { endianness } from "node:os";
import { detach } from "../../base/values/detach.js";
import { estimateSize } from "../../base/values/size.js";
import { integerKind, integerMark, longestInline, mostWords, objectMark, tupleMark } from "./key-queue.js";
import { doubled } from "./memory.js";

const isBigEndian = endianness() === "BE";

/**
 * A table's keys, by slot. Short strings, integers and tuples of them are packed into one typed array, where they cost
 * the collector nothing, pin no input, and are compared without following a pointer.
 */
export class KeyStore {
  size = 0;
  /** Its length is a power of two, and leaves room for one more key. */
  words = new Int32Array(2 * mostWords);
  private used = 0;
  private starts = new Int32Array(8);
  private readonly objects: unknown[] = [];
  private objectBytes = 0;
  private usualObjectBytes = 0;

  get bytes(): number {
    return this.words.byteLength + this.starts.byteLength + this.objectBytes;
  }

  /** No key's words are the start of another's, so lengths need no check of their own. */
  holds(place: number, source: Int32Array, start: number, end: number): boolean {
    const { words } = this;
    for (let from = start, at = place; from < end; from++, at++) if (source[from] !== words[at]) return false;
    return true;
  }

  /** Copies a key's words, and returns their place. `addSlot` or `addObject` must follow. */
  keep(source: Int32Array, start: number, end: number): number {
    const { words, used } = this;
    for (let from = start, at = used; from < end; from++, at++) words[at] = source[from];
    this.used += end - start;
    return used;
  }

  keepInline(kind: number, first: number, second: number): number {
    const { words, used } = this;
    if (kind <= integerKind) {
      const isString = kind <= longestInline;
      words[used] = isString ? kind : integerMark;
      words[used + 1] = first;
      words[used + 2] = second;
      this.used += isString ? 1 + ((kind + 3) >> 2) : 2;
    } else {
      words[used] = tupleMark - 2;
      words[used + 1] = words[used + 3] = integerMark;
      words[used + 2] = first;
      words[used + 4] = second;
      this.used += 5;
    }
    return used;
  }

  /** Adds a key as it is. Returns its index, for `objectAt`. */
  addObject(key: unknown): number {
    const index = this.objects.push(detach(key)) - 1;
    if (typeof key === "string") this.objectBytes += 68 + 2 * key.length;
    else {
      if (index < 64 || index % 61 === 0) this.usualObjectBytes = 12 + estimateSize(key);
      this.objectBytes += this.usualObjectBytes;
    }
    this.words[this.used] = objectMark;
    this.words[this.used + 1] = index;
    this.used += 2;
    this.addSlot(this.used - 2);
    return index;
  }

  objectAt(index: number): unknown {
    return this.objects[index];
  }

  addSlot(place: number): void {
    if (this.size === this.starts.length) this.starts = doubled(this.starts);
    this.starts[this.size++] = place;
    if (this.used + mostWords + 2 > this.words.length) this.words = doubled(this.words);
  }

  private textOf(start: number, end: number): string {
    const bytes = Buffer.from(this.words.buffer, 4 * start, 4 * (end - start));
    return (isBigEndian ? Buffer.from(bytes).swap32() : bytes).toString("latin1");
  }

  /** The keys of some neighbouring slots. Their strings are slices of one text, so ask for a batch at a time. */
  between(firstSlot: number, endSlot: number): unknown[] {
    const { words, starts } = this;
    const keys = new Array<unknown>(endSlot - firstSlot);
    const base = starts[firstSlot];
    let text: string | undefined;
    let at = 0;
    const nextPart = (): unknown => {
      const mark = words[at++];
      if (mark < 0) return mark === integerMark ? words[at++] : this.objects[words[at++]];
      text ??= this.textOf(base, endSlot < this.size ? starts[endSlot] : this.used);
      const from = 4 * (at - base);
      at += (mark + 3) >> 2;
      return text.substring(from, from + mark);
    };
    for (let i = 0; i < keys.length; i++) {
      at = starts[firstSlot + i];
      const width = tupleMark - words[at];
      if (width >= 0) at++;
      if (width < 0) keys[i] = nextPart();
      else keys[i] = width === 2 ? [nextPart(), nextPart()] : Array.from({ length: width }, nextPart);
    }
    return keys;
  }
}
