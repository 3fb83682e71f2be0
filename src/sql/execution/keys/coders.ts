import type { BytesVector, Vector } from "../../columns/batch.js";
import { sizeOfValues } from "../../columns/builder.js";
import { wordsOf } from "../../columns/bytes.js";
import { keyTexts } from "../../columns/hashing.js";
import { briefInts } from "../../columns/recycling.js";
import { StringTable } from "../../columns/string-table.js";
import { storageOf, vectorOf } from "../../columns/values.js";
import {
  compact,
  gather,
  type NumberView,
  numbersOf,
  stringsOf,
  type View,
  valuesIn,
  whole,
} from "../../columns/view.js";
import { type DataType, isFloating } from "../../types/data-type.js";
import type { Value } from "../../types/value.js";

/** What a table of keys stores for null. Every other code is a whole number. */
export const nullCode = 0.5;

/** Turns one column of keys into numbers that are equal when the keys are. */
export interface Coder {
  readonly bytes: number;
  /** Unless it `adds`, a key that it has not met gets a code that no other has. */
  encode(view: View, count: number, adds: boolean): NumberView;
  decode(codes: Float64Array): Vector;
}

/** Beyond the safe integers, where doubles are four apart. */
const firstWideCode = 2 ** 54;

/** Whole numbers stand for themselves, unless they are too large for that. */
class WholeCoder implements Coder {
  private readonly wideCodes = new Map<bigint, number>();
  private readonly wide: bigint[] = [];

  constructor(private readonly type: DataType) {}

  get bytes(): number {
    return 80 * this.wide.length;
  }

  encode(given: View, count: number, adds: boolean): NumberView {
    const view = compact(given, this.type, count);
    if (view.vector.kind === "numbers") return view as NumberView;
    const codes = valuesIn(view, this.type, count).map((key) =>
      typeof key === "bigint" ? this.codeOf(key, adds) : key,
    );
    return whole(vectorOf(codes, this.type)) as NumberView;
  }

  private codeOf(key: bigint, adds: boolean): number {
    let code = this.wideCodes.get(key);
    if (code !== undefined || !adds) return code ?? -firstWideCode;
    code = firstWideCode + 4 * (this.wide.push(key) - 1);
    this.wideCodes.set(key, code);
    return code;
  }

  decode(codes: Float64Array): Vector {
    if (this.wide.length > 0 || codes.includes(nullCode)) {
      const keyOf = (code: number): Value => (code >= firstWideCode ? this.wide[(code - firstWideCode) / 4] : code);
      return vectorOf(
        Array.from(codes, (code) => (code === nullCode ? null : keyOf(code))),
        this.type,
      );
    }
    return numbersOf(storageOf(this.type) === "narrow" ? new Int32Array(codes) : codes);
  }
}

/** Numbers strings from 1 as they come. 0 is null. */
class StringCoder implements Coder {
  private readonly table = new StringTable();
  private entries: BytesVector | undefined;
  private dictionary: BytesVector | undefined;
  /** The codes of that dictionary's entries, or 0 where not yet known. */
  private known: Int32Array = new Int32Array(0);
  private knowsAll = false;
  private wasAdding = false;

  constructor() {
    this.table.add(wordsOf(Buffer.alloc(0)), 0, 0);
  }

  get bytes(): number {
    return this.table.bytes;
  }

  encode(view: View, count: number, adds: boolean): NumberView {
    const { entries, places, nulls } = stringsOf(view, count);
    const { starts, ends } = entries;
    const { table } = this;
    const words = wordsOf(entries.bytes);
    const isNew = entries !== this.dictionary || adds !== this.wasAdding;
    if (view.vector.kind === "dictionary" && isNew && starts.length <= 64 * (count + 1024)) {
      this.dictionary = entries;
      this.wasAdding = adds;
      this.knowsAll = starts.length <= count;
      this.known = this.knowsAll
        ? starts.map((start, place) => table.numberOf(words, start, ends[place], adds))
        : new Int32Array(starts.length);
    }
    const known = entries === this.dictionary && adds === this.wasAdding ? this.known : undefined;
    if (known && this.knowsAll && !nulls) return { vector: numbersOf(known), rows: places };
    const codes = briefInts(count);
    if (!known) table.numberAll({ entries, places, nulls }, count, adds, codes);
    else {
      for (let i = 0; i < count; i++) {
        const place = places[i];
        const isNull = nulls !== null && nulls[i] !== 0;
        if (known[place] === 0 && !isNull) known[place] = table.numberOf(words, starts[place], ends[place], adds);
        codes[i] = isNull ? 0 : known[place];
      }
    }
    return whole(numbersOf(codes));
  }

  decode(codes: Float64Array): Vector {
    if (this.entries?.starts.length !== this.table.size) this.entries = this.table.entries();
    const nulls = codes.includes(0) ? Uint8Array.from(codes, (code) => (code === 0 ? 1 : 0)) : null;
    return { kind: "dictionary", codes: new Int32Array(codes), dictionary: this.entries, nulls };
  }
}

/** Takes a double as its eight bytes, with one form for NaN and one for zero. */
class DoubleCoder implements Coder {
  private readonly strings = new StringCoder();

  constructor(private readonly type: DataType) {}

  get bytes(): number {
    return this.strings.bytes;
  }

  encode(view: View, count: number, adds: boolean): NumberView {
    const { values, nulls } = gather(compact(view, this.type, count), count) as NumberView["vector"];
    const doubles = new Float64Array(count);
    const offsets = new Int32Array(count + 1);
    for (let i = 0; i < count; i++) {
      doubles[i] = Number.isNaN(values[i]) ? Number.NaN : values[i] + 0;
      offsets[i + 1] = 8 * (i + 1);
    }
    const [bytes, starts, ends] = [Buffer.from(doubles.buffer), offsets.subarray(0, count), offsets.subarray(1)];
    return this.strings.encode(whole({ kind: "bytes", bytes, starts, ends, nulls }), count, adds);
  }

  decode(codes: Float64Array): Vector {
    const { entries, nulls } = stringsOf(whole(this.strings.decode(codes)), codes.length);
    const doubles = new Float64Array(entries.bytes.buffer, 0, entries.starts.length - 1);
    return numbersOf(
      codes.map((code) => (code === 0 ? 0 : doubles[code - 1])),
      nulls,
    );
  }
}

/** For nested values and the like. The first value with each code stands for all. */
class ValueCoder implements Coder {
  private readonly strings = new StringCoder();
  private readonly values: Value[] = [null];

  constructor(private readonly type: DataType) {}

  get bytes(): number {
    return this.strings.bytes + sizeOfValues(this.values);
  }

  encode(view: View, count: number, adds: boolean): NumberView {
    const codes = this.strings.encode(keyTexts(view, this.type, count), count, adds);
    if (!adds) return codes;
    for (const [i, value] of valuesIn(view, this.type, count).entries()) {
      if (codes.vector.values[i] === this.values.length) this.values.push(value);
    }
    return codes;
  }

  decode(codes: Float64Array): Vector {
    return { kind: "values", values: Array.from(codes, (code) => this.values[code]) };
  }
}

export function coderOf(type: DataType): Coder {
  const storage = storageOf(type);
  if (storage === "bytes") return new StringCoder();
  if (storage === "values") return new ValueCoder(type);
  return isFloating(type) ? new DoubleCoder(type) : new WholeCoder(type);
}
