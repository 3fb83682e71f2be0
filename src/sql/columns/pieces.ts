import { decodeBatch, encodeBatch, type TaskEnvironment } from "../../core/internal.js";
import { type DataType, isFloating } from "../types/data-type.js";
import type { Value } from "../types/value.js";
import type { BytesVector, Nulls, NumberVector, Vector } from "./batch.js";
import { copyBytes, wordsOf } from "./bytes.js";
import { Chunk } from "./chunk.js";
import {
  compact,
  identity,
  numbersOf,
  pickNulls,
  type Strings,
  stringsOf,
  type View,
  valuesIn,
  whole,
} from "./view.js";

// A piece is a chunk as bytes, for shuffles, spills, broadcasts and the cache. It never outlives its application.
// It is read where it lies, so every part starts at a multiple of 8, and numbers are in the machine's byte order.
//
//   | i32 rows | i32 columns | for each column: i32 form, start of its nulls or 0, start of its data, size | parts |
//
// Strings are offsets and then bytes. A dictionary, whose size is its number of entries, has codes before those.

type Classes = TaskEnvironment["classes"];

const Form = { ints: 0, doubles: 1, strings: 2, dictionary: 3, values: 4 } as const;

interface Part {
  readonly form: number;
  readonly nulls: Nulls;
  readonly bytes: number;
  readonly size?: number;
  write(buffer: ArrayBuffer, at: number): void;
}

function padded(bytes: number): number {
  return Math.ceil(bytes / 8) * 8;
}

function areInts(values: Float64Array, rows: Int32Array, count: number): boolean {
  for (let i = 0; i < count; i++) if ((values[rows[i]] | 0) !== values[rows[i]]) return false;
  return true;
}

function writeInts(from: Int32Array | Float64Array, rows: Int32Array, to: Int32Array): void {
  for (let i = 0; i < to.length; i++) to[i] = from[rows[i]];
}

function writeDoubles(from: Float64Array, rows: Int32Array, to: Float64Array): void {
  for (let i = 0; i < to.length; i++) to[i] = from[rows[i]];
}

function numbersPart({ values, nulls }: NumberVector, picked: Int32Array | null, type: DataType, count: number): Part {
  const rows = picked ?? identity(count);
  const isNarrow = values instanceof Int32Array || (!isFloating(type) && areInts(values, rows, count));
  return {
    form: isNarrow ? Form.ints : Form.doubles,
    nulls: pickNulls(nulls, picked, count),
    bytes: count * (isNarrow ? 4 : 8),
    write(buffer, at) {
      if (isNarrow) writeInts(values, rows, new Int32Array(buffer, at, count));
      else writeDoubles(values as Float64Array, rows, new Float64Array(buffer, at, count));
    },
  };
}

function stringsPart({ entries, places, nulls }: Strings, count: number): Part {
  const { starts, ends } = entries;
  let total = 0;
  for (let i = 0; i < count; i++) if (!nulls?.[i]) total += ends[places[i]] - starts[places[i]];
  const head = padded(4 * (count + 1));
  return {
    form: Form.strings,
    nulls,
    bytes: head + total,
    write(buffer, at) {
      const offsets = new Int32Array(buffer, at, count + 1);
      const [from, to] = [wordsOf(entries.bytes), new DataView(buffer, at + head)];
      for (let i = 0; i < count; i++) {
        const length = nulls?.[i] ? 0 : ends[places[i]] - starts[places[i]];
        copyBytes(from, starts[places[i]], length, to, offsets[i]);
        offsets[i + 1] = offsets[i] + length;
      }
    },
  };
}

function dictionaryPart({ entries, places, nulls }: Strings, count: number): Part {
  const size = entries.starts.length;
  const dictionary = stringsPart({ entries, places: identity(size), nulls: null }, size);
  const head = padded(4 * count);
  return {
    form: Form.dictionary,
    nulls,
    bytes: head + dictionary.bytes,
    size,
    write(buffer, at) {
      new Int32Array(buffer, at, count).set(places.subarray(0, count));
      dictionary.write(buffer, at + head);
    },
  };
}

function partOf(given: View, type: DataType, count: number, classes: Classes): Part {
  const view = compact(given, type, count);
  const { vector } = view;
  if (vector.kind === "numbers") return numbersPart(vector, view.rows, type, count);
  if (vector.kind === "values") {
    const encoded = encodeBatch(valuesIn(view, type, count), classes);
    const write = (buffer: ArrayBuffer, at: number): void => new Uint8Array(buffer).set(encoded, at);
    return { form: Form.values, nulls: null, bytes: encoded.length, size: encoded.length, write };
  }
  const repeats = vector.kind === "dictionary" && 2 * vector.dictionary.starts.length <= count;
  return (repeats ? dictionaryPart : stringsPart)(stringsOf(view, count), count);
}

/** Equal chunks give equal bytes, by which the scheduler knows that a task which ran again gave the same. */
export function encodePiece({ views, length }: Chunk, types: readonly DataType[], classes: Classes): Uint8Array {
  const parts = types.map((type, place) => partOf(views[place], type, length, classes));
  let at = 8 + 16 * parts.length;
  const buffer = new ArrayBuffer(parts.reduce((sum, p) => sum + padded(p.bytes) + (p.nulls ? padded(length) : 0), at));
  const piece = new Uint8Array(buffer);
  const header = new Int32Array(buffer, 0, at / 4);
  header.set([length, parts.length]);
  for (const [place, part] of parts.entries()) {
    const entry = 2 + 4 * place;
    if (part.nulls) {
      piece.set(part.nulls, at);
      header[entry + 1] = at;
      at += padded(length);
    }
    header[entry] = part.form;
    header[entry + 2] = at;
    header[entry + 3] = part.size ?? 0;
    part.write(buffer, at);
    at += padded(part.bytes);
  }
  return piece;
}

function readStrings(buffer: ArrayBufferLike, at: number, count: number, nulls: Nulls): BytesVector {
  const offsets = new Int32Array(buffer, at, count + 1);
  const bytes = Buffer.from(buffer, at + padded(4 * (count + 1)), offsets[count]);
  return { kind: "bytes", bytes, starts: offsets.subarray(0, count), ends: offsets.subarray(1), nulls };
}

export function rowsInPiece(piece: Uint8Array): number {
  return new Int32Array(Uint8Array.from(piece.subarray(0, 4)).buffer)[0];
}

/** Decodes the columns at `ordinals`, or all of them. The result shares the piece's memory. */
export function decodePiece(piece: Uint8Array, classes: Classes, ordinals?: readonly number[]): Chunk {
  const { buffer, byteOffset: base } = piece.byteOffset % 8 === 0 ? piece : new Uint8Array(piece);
  const [length, columns] = new Int32Array(buffer, base, 2);
  const header = new Int32Array(buffer, base + 8, 4 * columns);
  const read = (place: number): Vector => {
    const nulls = header[4 * place + 1] === 0 ? null : new Uint8Array(buffer, base + header[4 * place + 1], length);
    const at = base + header[4 * place + 2];
    const size = header[4 * place + 3];
    switch (header[4 * place]) {
      case Form.ints:
        return numbersOf(new Int32Array(buffer, at, length), nulls);
      case Form.doubles:
        return numbersOf(new Float64Array(buffer, at, length), nulls);
      case Form.strings:
        return readStrings(buffer, at, length, nulls);
      case Form.dictionary: {
        const dictionary = readStrings(buffer, at + padded(4 * length), size, null);
        return { kind: "dictionary", codes: new Int32Array(buffer, at, length), dictionary, nulls };
      }
      default:
        return { kind: "values", values: decodeBatch(new Uint8Array(buffer, at, size), classes) as Value[] };
    }
  };
  const places = ordinals ?? Array.from({ length: columns }, (_, place) => place);
  return new Chunk(
    length,
    places.map((place) => whole(read(place))),
  );
}
