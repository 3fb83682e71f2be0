import { batchSize } from "../../base/task/batches.js";
import { hashKeyWith, keysEqual, scramble } from "../../base/values/equality.js";
import { KeyQueue, multiplier, objectKind, packedKind } from "./key-queue.js";
import { KeyStore } from "./key-store.js";

// An entry is four 32-bit words: | head | slot + 1, or 0 if free | two words of the key |
// So finding an inline key touches a single cache line. For other keys the words are the whole hash and the key's place
// in the store.

const fitsInCache = 2048;
const loneKey = new KeyQueue();

const isMinusZero = (value: unknown): boolean => Object.is(value, -0);

/** For a -0 or a subclass of Array, the equal key that a queue might take. */
function plainFormOf(key: unknown): unknown {
  if (!Array.isArray(key)) return isMinusZero(key) ? 0 : undefined;
  if (key.constructor === Array && !key.some(isMinusZero)) return undefined;
  return Array.from(key, (part) => (isMinusZero(part) ? 0 : part));
}

/**
 * Numbers distinct keys from 0, in the order they are first seen. Keys are equal as `keysEqual` says. An absent key
 * gets the next slot if `insert`, and otherwise gives -1.
 */
export class KeyTable {
  size = 0;
  /** What was read only to bring it into the cache. V8 drops a read whose result goes nowhere. */
  touched = 0;
  private readonly store = new KeyStore();
  private entries = new Int32Array(4 * 16);
  private shift = 28;

  get bytes(): number {
    return this.entries.byteLength + this.store.bytes;
  }

  /** The keys of the next batch of slots. */
  keysFrom(firstSlot: number, most = batchSize): unknown[] {
    return this.store.between(firstSlot, Math.min(this.size, firstSlot + most));
  }

  /** Empties the queue, and returns how many of its `slots` were filled. */
  lookUp(queue: KeyQueue, insert: boolean): number {
    const { size, slots, rows } = queue;
    if (size > 1 && this.size > fitsInCache) this.touch(queue);
    let { entries, shift } = this;
    for (let i = 0, row = 0; i < size; i++, row += 4) {
      // Most keys are inline and in their first place, and need no call.
      const head = rows[row];
      const at = (head >>> shift) << 2;
      const differences = (entries[at] ^ head) | (entries[at + 2] ^ rows[row + 1]) | (entries[at + 3] ^ rows[row + 2]);
      const slot = entries[at + 1] - 1;
      if (differences === 0 && slot >= 0 && (head & 15) !== packedKind) slots[i] = slot;
      else {
        slots[i] = this.find(queue, row, insert, undefined);
        ({ entries, shift } = this);
      }
    }
    queue.clear();
    return size;
  }

  /** The slot of a key that a queue has refused. */
  slotOfRefused(key: unknown, insert: boolean): number {
    const plain = plainFormOf(key);
    loneKey.clear();
    return plain !== undefined && loneKey.push(plain)
      ? this.find(loneKey, 0, insert, key)
      : this.findObject(key, insert);
  }

  private touch({ rows, size, usedWords }: KeyQueue): void {
    const { entries, shift } = this;
    let touched = 0;
    for (let row = 0; row < 4 * size; row += 4) touched ^= entries[(rows[row] >>> shift) << 2];
    if (usedWords > 0) {
      const { words } = this.store;
      for (let row = 0; row < 4 * size; row += 4) {
        if ((rows[row] & 15) !== packedKind) continue;
        touched ^= words[entries[((rows[row] >>> shift) << 2) + 3] & (words.length - 1)];
      }
    }
    this.touched = touched & 0xff;
  }

  /** `original`, if given, is what a new key is to come back as. */
  private find(queue: KeyQueue, row: number, insert: boolean, original: unknown): number {
    const { entries } = this;
    const { rows } = queue;
    const head = rows[row];
    const first = rows[row + 1];
    const second = rows[row + 2];
    for (let at = (head >>> this.shift) << 2; ; at = (at + 4) & (entries.length - 1)) {
      const slot = entries[at + 1] - 1;
      if (slot < 0) return insert ? this.insertQueued(at, queue, row, original) : -1;
      if (entries[at] !== head || entries[at + 2] !== first) continue;
      const held = entries[at + 3];
      if ((head & 15) === packedKind ? this.store.holds(held, queue.words, second, rows[row + 3]) : held === second) {
        return slot;
      }
    }
  }

  private findObject(key: unknown, insert: boolean): number {
    const { entries, store } = this;
    const hash = hashKeyWith(key, multiplier);
    const head = scramble(hash) | objectKind;
    for (let at = (head >>> this.shift) << 2; ; at = (at + 4) & (entries.length - 1)) {
      const slot = entries[at + 1] - 1;
      if (slot < 0) return insert ? this.insert(at, head, hash, store.addObject(key)) : -1;
      if (entries[at] !== head || entries[at + 2] !== hash) continue;
      if (keysEqual(store.objectAt(entries[at + 3]), key)) return slot;
    }
  }

  private insertQueued(at: number, { rows, words }: KeyQueue, row: number, original: unknown): number {
    const { store } = this;
    const head = rows[row];
    const first = rows[row + 1];
    const second = rows[row + 2];
    const isPacked = (head & 15) === packedKind;
    const place = isPacked ? store.keep(words, second, rows[row + 3]) : store.keepInline(head & 15, first, second);
    if (original === undefined) store.addSlot(place);
    else store.addObject(original);
    return this.insert(at, head, first, isPacked ? place : second);
  }

  private insert(at: number, head: number, first: number, second: number): number {
    const { entries } = this;
    entries[at] = head;
    entries[at + 1] = ++this.size;
    entries[at + 2] = first;
    entries[at + 3] = second;
    // Four words an entry, and at most five eighths full.
    if (this.size * 32 > entries.length * 5) this.grow();
    return this.size - 1;
  }

  private grow(): void {
    const old = this.entries;
    // A page that is read before it is written costs the kernel two faults instead of one.
    const entries = new Int32Array(old.length * 2).fill(0);
    const shift = --this.shift;
    for (let from = 0; from < old.length; from += 4) {
      if (old[from + 1] === 0) continue;
      let at = (old[from] >>> shift) << 2;
      while (entries[at + 1] !== 0) at = (at + 4) & (entries.length - 1);
      entries[at] = old[from];
      entries[at + 1] = old[from + 1];
      entries[at + 2] = old[from + 2];
      entries[at + 3] = old[from + 3];
    }
    this.entries = entries;
  }
}
