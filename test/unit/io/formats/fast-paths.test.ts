import fc from "fast-check";
import { expect, test } from "vitest";
import { dialectOf } from "../../../../src/io/formats/csv/dialect.js";
import { CsvParser, isBlank } from "../../../../src/io/formats/csv/parser.js";
import { plainRowsOf } from "../../../../src/io/formats/csv/plain-rows.js";
import { rowMaker } from "../../../../src/io/formats/csv/rows.js";
import { ShapeReader } from "../../../../src/io/formats/json/shapes.js";
import { seeded } from "../../base/values/arbitraries.js";

const pick = (record, fields) => Object.entries(record).filter(([name]) => fields.has(name));
const mutations = (units) => fc.array(fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom(...units)), { maxLength: 2 });
const mutate = (text, changes) =>
  changes.reduce((all, [at, cut, unit]) => {
    const index = at % (all.length + 1);
    return all.slice(0, index) + unit + all.slice(index + cut);
  }, text);

test("a line that the plain CSV reader takes gives the parser's row", () => {
  const names = ["a", "__proto__", "n", "i"];
  const cell = fc.constantFrom("x", "", " y ", '"p,q"', '""', "é中");
  const digits = fc.stringMatching(/^-?\d{0,9}(\.\d{0,8})?$/);
  const lines = fc.tuple(cell, cell, digits, fc.integer()).map((cells) => cells.join());
  const changes = mutations(["", ",", '"', "\\", "\r", "\n", " ", "\t", ".", "-", "e", "0"]);
  const settings = fc.record({ trim: fc.boolean(), escape: fc.constantFrom('"', "\\") });
  let taken = 0;
  const property = fc.property(lines, changes, settings, fc.subarray(names), (line, changed, given, wanted) => {
    const options = { ...given, schema: { n: "number", i: "integer" } };
    const [dialect, fields, text] = [dialectOf(",", given), new Set(wanted), `${mutate(line, changed)}\n`];
    const rows = [];
    const end = plainRowsOf(names, dialect, options, fields)(text, 0, text.length - 1, rows);
    const parser = new CsvParser(dialect);
    parser.push(text.slice(0, end));
    const expected = [];
    while (parser.next(true)) {
      expect([parser.problem, isBlank(parser), parser.breaksInRecord]).toEqual([undefined, false, 0]);
      const row = rowMaker(names, options)(parser.fields);
      expect(Object.keys(row)).toEqual(names);
      expected.push(pick(row, fields));
    }
    expect(rows.map(Object.entries)).toStrictEqual(expected);
    taken += rows.length;
  });
  fc.assert(property, seeded(3000));
  expect(taken).toBeGreaterThan(500);
});

test("a line that matches a JSON shape gives JSON.parse's fields", () => {
  const keys = ["id", "__proto__", 'a"(b.', "rest"];
  const lineOf = (values) => JSON.stringify(Object.fromEntries(keys.map((key, n) => [key, values[n]])));
  const fields = new Set(keys.slice(0, 3));
  const reader = new ShapeReader(fields);
  for (let n = 0; n < 64; n++) reader.learn(JSON.parse(lineOf([1, "a", [[1]], { a: [1] }])));
  const scalar = fc.oneof(
    fc.string({ unit: "binary", maxLength: 3 }),
    fc.string(),
    fc.double(),
    fc.integer(),
    fc.boolean(),
  );
  const nested = fc.jsonValue({ maxDepth: 2 });
  const changes = mutations(["", ",", '"', "\\", "]", "}", "[", ":", " ", "\t", ".", "-", "e", "0"]);
  let matched = 0;
  const property = fc.property(fc.tuple(scalar, scalar, nested, nested), changes, (values, changed) => {
    const line = mutate(lineOf(values), changed);
    const record = reader.read(line);
    if (record === undefined) return;
    matched++;
    expect(Object.entries(record)).toEqual(pick(JSON.parse(line), fields));
  });
  fc.assert(property, seeded(4000));
  expect(matched).toBeGreaterThan(500);
  expect(reader.read(lineOf([1, 2, 3, 2 ** 60]))).toBeUndefined();
});

test("a JSON shape with many wanted texts refuses a line that differs only at its end", () => {
  const record = Object.fromEntries(Array.from({ length: 60 }, (_, n) => [`f${n}`, "text"]));
  const reader = new ShapeReader(new Set(Object.keys(record)));
  for (let n = 0; n < 64; n++) reader.learn(record);
  expect(reader.read(JSON.stringify(record))).toEqual(record);
  expect(reader.read(JSON.stringify({ ...record, extra: 1 }))).toBeUndefined();
});

test("wide JSON records that nest are left to the parser", () => {
  const record = Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`f${n}`, { a: [{ b: n }] }]));
  const reader = new ShapeReader(new Set(["f1"]));
  for (let n = 0; n < 64; n++) reader.learn(record);
  expect(reader.read(JSON.stringify(record))).toBeUndefined();
});
