import { storageOf } from "../../columns/values.js";
import { type NumberView, type View, valuesIn } from "../../columns/view.js";
import { allOf } from "../../plan/build.js";
import { type Column, type Expr, literal } from "../../plan/expression.js";
import { booleanType, type DataType, intType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import type { Value } from "../../types/value.js";
import { rangeOf } from "../keys/key-loops.js";
import { addToBloom, bitmapOf, chunkOfWords, emptyBloom, isWhole } from "../keys/key-set.js";
import { Parcel } from "./parcel.js";
import type { Stream } from "./stream.js";

const mostListedKeys = 64;

export function isFilterable(type: DataType): boolean {
  return type.kind !== "boolean" && (isWhole(type) || (type.kind === "string" && storageOf(type) === "bytes"));
}

function parcelOf(words: Int32Array): Parcel {
  return Parcel.ofChunks([chunkOfWords(words)], [intType]);
}

/** The keys of one side of a join, in brief: a list, a bitmap, or a range and a Bloom filter. Null never passes. */
export class KeyFilter {
  private list: readonly Value[] | undefined;
  private range: { least: number; greatest: number } | undefined;
  private bitmap: Parcel | undefined;
  private bloom: Parcel | undefined;

  private constructor(
    private readonly type: DataType,
    private readonly dialect: Dialect,
  ) {}

  static of(view: View, count: number, type: DataType, dialect: Dialect): KeyFilter {
    const filter = new KeyFilter(type, dialect);
    if (count <= 16 * mostListedKeys) {
      const distinct = [...new Set(valuesIn(view, type, count))].filter((key) => key !== null);
      if (distinct.length <= mostListedKeys) filter.list = distinct;
    }
    if (view.vector.kind === "numbers") {
      const [least, greatest] = rangeOf(view as NumberView, count);
      if (least <= greatest) filter.range = { least, greatest };
      else filter.list = [];
    }
    const bitmap = bitmapOf(view, type, count);
    if (bitmap) filter.bitmap = parcelOf(bitmap.words);
    else if (!filter.list) {
      const words = emptyBloom(count);
      addToBloom(words, view, type, count);
      filter.bloom = parcelOf(words);
    }
    return filter;
  }

  static ofBloom(words: Int32Array, type: DataType, dialect: Dialect): KeyFilter {
    const filter = new KeyFilter(type, dialect);
    filter.bloom = parcelOf(words);
    return filter;
  }

  get isEmpty(): boolean {
    return this.list?.length === 0;
  }

  /** For a source to skip by. They pass all that `apply` does. */
  conditionsOn(column: Column): Expr[] {
    const { list, range, dialect } = this;
    const result = { type: booleanType, nullable: column.nullable };
    const bound = (name: string, value: number): Expr => ({
      kind: "call",
      name,
      args: [column, literal(value, column.type)],
      dialect,
      ...result,
    });
    const bounds = range ? [bound(">=", range.least), bound("<=", range.greatest)] : [];
    return list
      ? [...bounds, { kind: "in", args: [column, ...list.map((key) => literal(key, column.type))], ...result }]
      : bounds;
  }

  apply(stream: Stream, column: Column, isStrict: boolean): Stream {
    const { type, range, bitmap, bloom } = this;
    const parcel = bitmap ?? bloom;
    if (this.isEmpty) return stream.followedBy({ kind: "limit", offset: 0, count: 0 });
    const inRange =
      !bitmap && (!bloom || (range && isStrict)) ? stream.filtered(allOf(this.conditionsOn(column))) : stream;
    if (!parcel) return inRange;
    return inRange.alsoReading({ kind: "parcel", parcel }).testingKeys({
      ordinal: stream.ordinalOf(column),
      type,
      input: stream.inputs.length,
      range: bitmap && range && { least: range.least, span: range.greatest - range.least + 1 },
      isStrict,
    });
  }
}
