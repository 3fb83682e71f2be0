import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { JsonInputFormat, JsonOutputFormat } from "../../../../src/io/formats/json/formats.js";
import { readAll, writeAll } from "../../../support/formats.js";

test("values come back as they were written", async () => {
  const records = [
    { a: "x\ny", n: 1e20 },
    ["k", 1],
    "text",
    5,
    null,
    { id: -(2n ** 63n) + 1n, s: " 12345678901234567890" },
  ];
  const content = await writeAll(new JsonOutputFormat(), records);
  expect(await readAll(new JsonInputFormat({ bigint: true }), content, 4)).toEqual([
    { a: "x\ny", n: 10n ** 20n },
    ...records.slice(1),
  ]);
});

test("an integer is never rounded silently", async () => {
  await expect(readAll(new JsonInputFormat(), '{"id":9007199254740993}')).rejects.toThrow("{ bigint: true }");
  expect(await readAll(new JsonInputFormat(), "[100000000000000000000, 0.12345678901234567890]")).toEqual([
    [1e20, Number("0.1234567890123456789")],
  ]);
});

test("NaN and Infinity are read as Python writes them, and only as values", async () => {
  const content = '{"a": NaN, "b": [Infinity, -Infinity], "NaN": "NaN", "id": 9007199254740993}\nNaN';
  expect(await readAll(new JsonInputFormat({ bigint: true }), content)).toEqual([
    { a: Number.NaN, b: [Infinity, -Infinity], NaN: "NaN", id: 9007199254740993n },
    Number.NaN,
  ]);
  for (const line of ["{NaN: 1}", "[1Infinity]", "[Infinity0]", "-NaN", '{"a": NaN']) {
    await expect(readAll(new JsonInputFormat(), line)).rejects.toThrow("line 1: ");
  }
});

test("files saved on Windows read as the clean one", async () => {
  const text = '{"a":"é"}\r\n\r\n  \r\n\ufeff{"a":2}\r\n\x1a';
  for (const encoding of ["utf-8", "utf-16le"]) {
    const content = iconv.encode(text, encoding, { addBOM: true });
    expect(await readAll(new JsonInputFormat(), content, 3)).toEqual([{ a: "é" }, { a: 2 }]);
  }
});

test("a bad line is named in any split, or skipped", async () => {
  const content = '1\r\n\r\n2\r\n{"a":\r\n4\r\n';
  for (const size of [1, 4, Infinity]) {
    await expect(readAll(new JsonInputFormat(), content, size)).rejects.toThrow("file:///data/sample, line 4: ");
    expect(await readAll(new JsonInputFormat({ badRecords: "skip" }), content, size)).toEqual([1, 2, 4]);
  }
  for (const line of ["// exported today", '{"a":1,}', '{"a":1}{"a":2}']) {
    await expect(readAll(new JsonInputFormat(), `1\n${line}\n`)).rejects.toThrow("line 2: ");
  }
  await expect(readAll(new JsonInputFormat(), '[\n  {"a": 1}\n]')).rejects.toThrow("one whole value on each line");
});
