import type { Vector } from "../../columns/batch.js";
import { briefDoubles, briefInts } from "../../columns/recycling.js";
import { coded, lengthOf, numbers, takeRows } from "../vectors.js";
import { badCode, HybridDecoder, type Region } from "./hybrid.js";
import type { ValueDecoder } from "./plain.js";

function lookUpDoubles(entries: Float64Array, codes: Int32Array, count: number): Float64Array {
  const size = entries.length;
  const values = briefDoubles(count);
  for (let row = 0; row < count; row++) {
    const code = codes[row];
    if (code >>> 0 >= size) throw badCode();
    values[row] = entries[code];
  }
  return values;
}

function checkCodes(codes: Int32Array, size: number): void {
  let faults = 0;
  for (let row = 0; row < codes.length; row++) faults |= codes[row] | (size - 1 - codes[row]);
  if (faults < 0) throw badCode();
}

/** For a page that holds codes of the dictionary's entries. */
export function dictionaryDecoder(dictionary: Vector, region: Region): ValueDecoder {
  const width = region.end > region.start ? region.bytes[region.start] : 0;
  const ints = dictionary.kind === "numbers" && dictionary.values instanceof Int32Array ? dictionary.values : undefined;
  const decoder = new HybridDecoder({ ...region, start: region.start + 1 }, width, ints);
  const size = lengthOf(dictionary);
  const valuesOf = (codes: Int32Array): Vector => {
    if (ints) return numbers(codes);
    if (dictionary.kind === "numbers")
      return numbers(lookUpDoubles(dictionary.values as Float64Array, codes, codes.length));
    if (size < 2 ** width) checkCodes(codes, size);
    return dictionary.kind === "bytes" ? coded(codes, dictionary) : takeRows(dictionary, codes);
  };
  const read = (from: HybridDecoder, count: number): Vector => {
    const codes = briefInts(count);
    from.read(codes, count);
    return valuesOf(codes);
  };
  const decode: ValueDecoder = (count) => read(decoder, count);
  decode.defer = (count) => {
    const start = decoder.fork();
    decoder.skip(count);
    return {
      all: () => read(start.fork(), count),
      some(rows) {
        const codes = briefInts(rows.length);
        start.fork().pick(rows, codes);
        return valuesOf(codes);
      },
    };
  };
  return decode;
}
