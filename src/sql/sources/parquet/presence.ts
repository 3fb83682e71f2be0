import type { Vector } from "../../columns/batch.js";
import { countBits } from "../../columns/bytes.js";
import type { Undecoded } from "../../columns/deferred.js";
import { briefInts } from "../../columns/recycling.js";
import type { DataType } from "../../types/data-type.js";
import { constantVector, spread } from "../vectors.js";

/** Which of some rows have a value. A page stores only those values. */
export class Presence {
  /** A bit for each row. */
  readonly words: Int32Array;
  private present = 0;

  constructor(private readonly length: number) {
    this.words = briefInts((length + 31) >> 5).fill(0);
  }

  /** Call it once `words` are filled. */
  countAll(): number {
    const { words } = this;
    for (let word = 0; word < words.length; word++) this.present += countBits(words[word]);
    return this.present;
  }

  spread(values: Vector): Vector {
    const { words, length } = this;
    if (this.present === length) return values;
    const nulls = new Uint8Array(length);
    for (let word = 0; word < words.length; word++) {
      for (let missing = ~words[word]; missing !== 0; missing &= missing - 1) {
        const row = 32 * word + 31 - Math.clz32(missing & -missing);
        if (row < length) nulls[row] = 1;
      }
    }
    return spread(values, nulls);
  }

  spreadLater(values: Undecoded, type: DataType): Undecoded {
    if (this.present === this.length) return values;
    return { all: () => this.spread(values.all()), some: (rows) => this.pick(values, rows, type) };
  }

  private pick(values: Undecoded, rows: Int32Array, type: DataType): Vector | undefined {
    const { words } = this;
    const [places, nulls] = [briefInts(rows.length), new Uint8Array(rows.length)];
    let found = 0;
    for (let i = 0, word = 0, before = 0; i < rows.length; i++) {
      const row = rows[i];
      while (word < row >> 5) before += countBits(words[word++]);
      if ((words[word] >>> row) & 1) places[found++] = before + countBits(words[word] & ~(-1 << row));
      else nulls[i] = 1;
    }
    if (found === 0) return constantVector(null, type, rows.length);
    const picked = values.some(places.subarray(0, found));
    return picked && found < rows.length ? spread(picked, nulls) : picked;
  }
}
