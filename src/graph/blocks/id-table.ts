import { hashId } from "../model/partition-strategy.js";

/** Numbers vertex ids in the order in which they are first seen. */
export class IdTable {
  size = 0;
  private ids = new Float64Array(512);
  /** One more than an id's number; zero is free. */
  private slots = new Int32Array(1024);
  private shift = 22;

  numberOf(id: number): number {
    const { slots, ids } = this;
    const mask = slots.length - 1;
    let slot = hashId(id) >>> this.shift;
    for (let held = slots[slot]; held !== 0; held = slots[slot]) {
      if (ids[held - 1] === id) return held - 1;
      slot = (slot + 1) & mask;
    }
    ids[this.size] = id;
    slots[slot] = ++this.size;
    if (this.size === ids.length) this.grow();
    return this.size - 1;
  }

  sortedIds(): Float64Array {
    return this.ids.slice(0, this.size).sort();
  }

  /** For each id's number, its position in `ordered`. */
  positionsIn(ordered: Float64Array): Int32Array {
    const positions = new Int32Array(this.size);
    for (let i = 0; i < ordered.length; i++) positions[this.numberOf(ordered[i])] = i;
    return positions;
  }

  private grow(): void {
    const ids = new Float64Array(this.ids.length * 2);
    ids.set(this.ids);
    const slots = new Int32Array(ids.length * 2);
    this.shift--;
    for (let number = 0; number < this.size; number++) {
      let slot = hashId(ids[number]) >>> this.shift;
      while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = number + 1;
    }
    this.ids = ids;
    this.slots = slots;
  }
}
