import { Random } from "../../../../src/base/statistics/random.js";
import { Chunk } from "../../../../src/sql/columns/chunk.js";
import { vectorOf } from "../../../../src/sql/columns/values.js";
import { bytesOfValues, valuesIn } from "../../../../src/sql/columns/view.js";
import { parseType } from "../../../../src/sql/syntax/parser/index.js";

const safe = Number.MAX_SAFE_INTEGER;

/** For each type, ordinary values and then extreme ones. */
const pools = {
  boolean: [[true, false], []],
  tinyint: [
    [0, 1, -3, 7],
    [127, -128],
  ],
  int: [
    [0, 1, 2, -1, -7, 15, 100],
    [2 ** 31 - 1, -(2 ** 31), 46341],
  ],
  bigint: [
    [0, 1, 3, -2, 15, 2 ** 33],
    [safe, -safe, 2n ** 53n, -(2n ** 63n), 2n ** 63n - 1n, 94906267],
  ],
  "decimal(5,2)": [
    [0, 5, 150, -250, 1, -15],
    [99999, -99999],
  ],
  "decimal(38,10)": [
    [0, 5, 15e9, -25e9, 1e10],
    [safe, 10n ** 37n, -(10n ** 20n)],
  ],
  double: [
    [0, 1, -1.5, 2.5, 0.1],
    [-0, Number.NaN, Infinity, -Infinity, 1e300, 5e-324, -1e19],
  ],
  float: [
    [0, 1.5, -2.25],
    [Number.NaN, Math.fround(3e38), -0],
  ],
  date: [
    [0, 59, 19000, -1],
    [-719162, 2932896],
  ],
  string: [
    ["", "a", "ab", "abc", "abcd", "abcabd", "b", "12", "Zz@[`{"],
    ["é", "a\0", "a\0\0\0", "😀x", "\uffff", "a%_", "abc".repeat(90)],
  ],
  binary: [[Buffer.from([]), Buffer.from([0]), Buffer.from([1, 2, 3, 4])], [Buffer.from([255, 0])]],
  "array<int>": [
    [[], [1], [1, 2]],
    [[null], [1, null]],
  ],
};

export const typeNames = Object.keys(pools);

export function seeded(seed) {
  const random = new Random(seed);
  const pick = (items) => items[random.below(items.length)];

  function valuesOf(name, count) {
    const [ordinary, extreme] = pools[name];
    const pool = [...ordinary, ...(random.below(3) === 0 ? extreme : []), ...(random.below(2) === 0 ? [null] : [])];
    return Array.from({ length: count }, () => pick(pool));
  }

  /** The values in any of the forms that a source may give. */
  function vectorHolding(values, type) {
    const form = random.below(4);
    if (form === 0) return { kind: "values", values };
    if (type.kind === "string" || type.kind === "binary") {
      const plain = bytesOfValues(values);
      if (form === 1) return plain;
      const entries = [
        ...new Set(values.filter((value) => value !== null)),
        type.kind === "string" ? "x!" : Buffer.from("x"),
      ];
      const codes = Int32Array.from(values, (value) => Math.max(0, entries.indexOf(value)));
      return { kind: "dictionary", codes, dictionary: bytesOfValues(entries), nulls: plain.nulls };
    }
    const vector = vectorOf(values, type);
    const fits = vector.kind === "numbers" && vector.values.every((value) => Object.is(value | 0, value));
    return fits && form === 1 ? { ...vector, values: new Int32Array(vector.values) } : vector;
  }

  /** A chunk with these rows, which half of the time are picked from vectors that hold them in reverse. */
  function chunkHolding(columns, types) {
    const { length } = columns[0];
    const isPicked = random.below(2) === 0;
    const vectors = columns.map((values, at) => vectorHolding(isPicked ? values.toReversed() : values, types[at]));
    const chunk = Chunk.of({ length, columns: vectors });
    return isPicked ? chunk.take(Int32Array.from(columns[0], (_, row) => length - 1 - row)) : chunk;
  }

  function table(names, count) {
    const types = names.map((name) => parseType(name));
    const columns = names.map((name) => valuesOf(name, count));
    return {
      types,
      columns,
      rows: columns[0].map((_, row) => columns.map((values) => values[row])),
      chunk: chunkHolding(columns, types),
    };
  }

  return { random, pick, table, chunkHolding };
}

export function rowsOf({ views, length }, types) {
  const columns = views.map((view, at) => valuesIn(view, types[at], length));
  return Array.from({ length }, (_, row) => columns.map((values) => values[row]));
}
