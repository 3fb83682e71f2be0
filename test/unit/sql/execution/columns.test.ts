import { expect, test } from "vitest";
import { createDriverClasses } from "../../../../src/base/closures/index.js";
import { concatenate } from "../../../../src/sql/columns/builder.js";
import { Chunk } from "../../../../src/sql/columns/chunk.js";
import { hashRows } from "../../../../src/sql/columns/hashing.js";
import { rowOrder } from "../../../../src/sql/columns/ordering.js";
import { decodePiece, encodePiece } from "../../../../src/sql/columns/pieces.js";
import { sortedRows } from "../../../../src/sql/columns/sorting.js";
import { KeyTable } from "../../../../src/sql/execution/keys/key-table.js";
import { bigintType } from "../../../../src/sql/types/data-type.js";
import { keyOf, presentComparatorOf } from "../../../../src/sql/types/order.js";
import { rowsOf, seeded, typeNames } from "./random-columns.js";

function forSeeds(count, check) {
  for (let seed = 0; seed < count; seed++) {
    const source = seeded(seed);
    const names = Array.from({ length: 1 + source.random.below(3) }, () => source.pick(typeNames));
    check(
      { ...source, names, tableOf: () => source.table(names, source.pick([1, 3, 20, 120])) },
      `seed ${seed}: ${names}`,
    );
  }
}

const textOf = (row, types) =>
  JSON.stringify(row.map((value, at) => value !== null && String(keyOf(types[at])(value))));

test("chunks keep their rows when they are joined, encoded and decoded", () => {
  const classes = createDriverClasses();
  forSeeds(100, ({ tableOf }, seed) => {
    const tables = [tableOf(), tableOf(), tableOf()];
    const { types } = tables[0];
    const decoded = tables.map(({ chunk }) => decodePiece(encodePiece(chunk, types, classes), classes));
    for (const chunks of [decoded, tables.map(({ chunk }) => chunk)]) {
      expect(rowsOf(concatenate(chunks, types), types), seed).toEqual(tables.flatMap(({ rows }) => rows));
    }
  });
});

test("equal rows have equal hashes in every form", () => {
  forSeeds(100, ({ tableOf }, seed) => {
    const hashes = new Map();
    for (const { chunk, types, rows } of [tableOf(), tableOf(), tableOf()]) {
      for (const [row, hash] of hashRows(chunk.views, types, chunk.length).entries()) {
        if (hash !== (hashes.get(textOf(rows[row], types)) ?? hash)) expect.fail(`${seed}: ${rows[row]}`);
        hashes.set(textOf(rows[row], types), hash);
      }
    }
    expect(new Set(hashes.values()).size, seed).toBeGreaterThan(0.9 * hashes.size);
  });
});

test("the radix sort and the comparison of rows agree with a stable sort of the values", () => {
  forSeeds(300, ({ tableOf, pick }, seed) => {
    const { chunk, types, rows } = tableOf();
    const keys = types.map((type, ordinal) => ({
      type,
      ordinal,
      ascending: pick([true, false]),
      nullsFirst: pick([true, false]),
    }));
    const compare = (a, b) => {
      for (const { type, ordinal, ascending, nullsFirst } of keys) {
        const [x, y] = [rows[a][ordinal], rows[b][ordinal]];
        const order =
          x === null || y === null
            ? ((y === null) - (x === null)) * (nullsFirst ? 1 : -1)
            : presentComparatorOf(type)(x, y) * (ascending ? 1 : -1);
        if (order !== 0) return order;
      }
      return 0;
    };
    const expected = [...rows.keys()].sort(compare);
    expect([...sortedRows(chunk, keys)], seed).toEqual(expected);
    expect([...rows.keys()].sort(rowOrder(chunk, chunk, keys)), seed).toEqual(expected);
  });
});

function checkNumbering(tables, seed) {
  const { types } = tables[0];
  const table = new KeyTable(types);
  const numbers = new Map();
  for (const { chunk, rows } of tables) {
    const out = new Int32Array(chunk.length);
    const texts = rows.map((row) => textOf(row, types));
    table.find(chunk.views, chunk.length, out);
    expect(String(out), seed).toBe(String(texts.map((text) => numbers.get(text) ?? -1)));
    table.add(chunk.views, chunk.length, out);
    for (const text of texts) if (!numbers.has(text)) numbers.set(text, numbers.size);
    expect(String(out), seed).toBe(String(texts.map((text) => numbers.get(text))));
  }
  const keys = rowsOf(Chunk.of({ length: table.size, columns: table.keys(0, table.size) }), types);
  expect(String(keys.map((row) => textOf(row, types))), seed).toBe(String([...numbers.keys()]));
}

test("a key table numbers distinct keys as they come", () => {
  forSeeds(150, ({ tableOf }, seed) => checkNumbering([tableOf(), tableOf(), tableOf(), tableOf()], seed));
});

test("a key table keeps its numbers as its range grows both ways and it turns to hashing", () => {
  const { random, chunkHolding } = seeded(1);
  const tables = [10, 1000, 50_000, 2 ** 40, 1000].map((spread) => {
    const keys = Array.from({ length: 5000 }, (_, row) => (row % 97 === 0 ? null : random.below(spread) - spread / 2));
    return { types: [bigintType], rows: keys.map((key) => [key]), chunk: chunkHolding([keys], [bigintType]) };
  });
  checkNumbering(tables, "seed 1");
});
