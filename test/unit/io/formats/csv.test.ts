import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { CsvInputFormat } from "../../../../src/io/formats/csv/input-format.js";
import { CsvOutputFormat } from "../../../../src/io/formats/csv/output-format.js";
import { readAll, readSplits, writeAll } from "../../../support/formats.js";

const seed = 20240102;
const csv = (options = {}, lookBack = 1 << 24) => new CsvInputFormat(options, lookBack);
const cell = fc
  .array(fc.constantFrom("a", '"', ",", ";", "\n", "\r", "\r\n", "\\", " ", "上", "😀"), { maxLength: 5 })
  .map((parts) => parts.join(""));

describe("splits", () => {
  test.each([
    [{}, "utf-8"],
    [{ escape: "\\" }, "utf-8"],
    [{ separator: ";" }, "utf-16le"],
    [{ separator: "|" }, "gb18030"],
  ])("of every size give each row once with %o in %s", async (dialect, encoding) => {
    const rows = fc.array(fc.record({ x: cell, "y\nz": cell }, { noNullPrototype: true }), { maxLength: 5 });
    await fc.assert(
      fc.asyncProperty(
        rows,
        fc.constantFrom("\n", "\r\n"),
        fc.constantFrom(2, 1000),
        async (rows, lineEnd, chunkSize) => {
          const text = await writeAll(new CsvOutputFormat({ ...dialect, lineEnd, columns: ["x", "y\nz"] }), rows);
          const content = iconv.encode(String(text), encoding);
          for (let size = 1; size <= content.length; size++) {
            // A short look back, so that the state must be worked out from the middle of the file.
            const format = csv({ escape: dialect.escape, encoding }, 24);
            expect(await readAll(format, content, size, { chunkSize })).toEqual(rows);
          }
        },
      ),
      { seed, numRuns: 15 },
    );
  });

  test("agree on text with stray quotes", async () => {
    const text = fc.array(fc.constantFrom("a", '"', '""', ",", "\n", "\r", "\\", " "), { maxLength: 40 });
    await fc.assert(
      fc.asyncProperty(
        text,
        fc.constantFrom('"', "\\"),
        fc.integer({ min: 1, max: 9 }),
        async (parts, escapeChar, lookBack) => {
          const format = csv(
            { header: false, separator: ",", escape: escapeChar, trim: lookBack % 2 === 0, badRecords: "skip" },
            lookBack,
          );
          const read = (size) => readAll(format, parts.join(""), size).catch((error) => error.message);
          const whole = await read(Infinity);
          for (let size = 1; size < 12; size++) {
            const split = await read(size);
            if (!String(split).includes("csvLookBack")) expect(split).toEqual(whole);
          }
        },
      ),
      { seed, numRuns: 200 },
    );
  });

  test("are right inside a field that looks like rows, or say that it is too long", async () => {
    const inner = "1,2\n".repeat(20_000);
    const content = `a,b\n1,"${inner}"\n3,4\n`;
    expect(await readSplits(csv(), content, 30_000)).toEqual([[{ a: "1", b: inner }], [], [{ a: "3", b: "4" }]]);
    await expect(readAll(csv({}, 1000), content, 30_000)).rejects.toThrow(/is too long .* spindle.files.csvLookBack/);
  });
});

describe("files as people save them", () => {
  const clean = [
    { name: "Zoë", city: "Köln", n: "1" },
    { name: "Bo", city: "Oslo", n: "2" },
  ];
  const plain = "name,city,n\nZoë,Köln,1\nBo,Oslo,2\n";

  test.each([
    ["a byte-order mark and CRLF", `\ufeff${plain.replaceAll("\n", "\r\n")}`],
    ["CR", plain.replaceAll("\n", "\r")],
    ["mixed line ends", plain.replace("n\n", "n\r\n").replace("1\n", "1\r")],
    ["no last line break", plain.trimEnd()],
    ["semicolons", plain.replaceAll(",", ";")],
    ["bars", plain.replaceAll(",", "|")],
    ["Excel's Unicode text", iconv.encode(plain.replaceAll(",", "\t"), "utf-16le", { addBOM: true })],
    ["a sep= line", `sep=:\r\n${plain.replaceAll(",", ":")}`],
    ["blank rows", `\n,,\n${plain.replace("\nBo", "\n\n,,\n \nBo")},,\n\x1a`],
    ["an empty last column", plain.replaceAll("\n", ",\n")],
    ["every field quoted", plain.replace(/[^,\n]+/g, '"$&"')],
    ["a space after each separator", plain.replaceAll(",", ", ").replace("Oslo", '"Oslo"')],
    ["spaces in the header", plain.replace("name,city", "name , city")],
  ])("%s", async (_, content) => {
    for (const size of [1, 7, Infinity]) expect(await readAll(csv(), content, size)).toEqual(clean);
  });

  test.each([
    ["Sales report\n", 1],
    ["Sales report,,\n,,\n", 2],
    ["Sales, 2024\n\n", 2],
    ["# Exported: 2024-04-12\n# Source: shop\n", 2],
    ["Customer,,\n", 1],
  ])("the title %j is named, even when bad records are skipped", async (title, skipLines) => {
    for (const content of [title + plain, title.replaceAll(",,", ";;") + plain.replaceAll(",", ";")]) {
      await expect(readAll(csv({ badRecords: "skip" }), content)).rejects.toThrow(`{ skipLines: ${skipLines} }`);
      expect(await readAll(csv({ skipLines }), content, 5)).toEqual(clean);
    }
  });

  test("a legacy code page is read when named, and suggested when not", async () => {
    const content = iconv.encode(plain, "windows-1252");
    expect(await readAll(csv({ encoding: "windows-1252" }), content, 7)).toEqual(clean);
    await expect(readAll(csv({ invalid: "error" }), content)).rejects.toThrow('{ encoding: "windows-1252" }');
  });

  test("a separator is not guessed when two fit", async () => {
    await expect(readAll(csv({ header: false }), "a;1,5\nb;2,5\n")).rejects.toThrow('could be "," or ";"');
    expect(await readAll(csv(), "k;v\na;1,5\n")).toEqual([{ k: "a", v: "1,5" }]);
    expect(await readAll(csv(), "k\na\nb;c\n")).toEqual([{ k: "a" }, { k: "b;c" }]);
  });

  test("odd column names are kept or refused", async () => {
    const [row] = await readAll(csv(), ",__proto__,constructor\n1,2,3\n");
    expect(Object.entries(row).flat()).toEqual(["_c0", "1", "__proto__", "2", "constructor", "3"]);
    await expect(readAll(csv(), "a,a\n1,2\n")).rejects.toThrow('two columns named "a"');
    expect(await readAll(csv({ columns: ["a", "b"] }), "a,a\n1,2\n")).toEqual([{ a: "1", b: "2" }]);
  });
});

describe("schemas and bad records", () => {
  test("convert values", async () => {
    const schema = { i: "integer", x: "number", b: "bigint", t: "boolean", d: "date", f: (text) => text.length };
    const content = "i;x;b;t;d;f;s\n-1; 1,5e1 ;9007199254740993;TRUE;2024-02-29 10:00+01:00;abc;007\n;;;;;;z\n";
    expect(await readAll(csv({ schema, decimal: "," }), content)).toEqual([
      { i: -1, x: 15, b: 9007199254740993n, t: true, d: new Date("2024-02-29T09:00Z"), f: 3, s: "007" },
      { i: null, x: null, b: null, t: null, d: null, f: 0, s: "z" },
    ]);
    const fromPython = csv({ schema: { i: "integer", x: "number" } });
    expect(await readAll(fromPython, "i,x\n12.0,-inf\n")).toEqual([{ i: 12, x: -Infinity }]);
    await expect(readAll(csv({ schema: { prise: "number" } }), "price\n1\n")).rejects.toThrow('Did you mean "price"?');
  });

  test.each([
    ["number", '"1,5"', 'decimal: ","'],
    ["number", '"1,234.5"', "not a plain number"],
    ["number", "#DIV/0!", "not a plain number"],
    ["number", "$12", "not a plain number"],
    ["integer", "Total", "not a plain integer"],
    ["date", "45322", "ISO date"],
    ["number", "0x10", "not a plain number"],
    ["integer", "9007199254740993", "bigint"],
    ["date", "01/02/2024", "ISO date"],
    ["date", "2023-02-30", "ISO date"],
    ["boolean", "yes", "true or false"],
    ["string", "1,2", "3 fields, not 2"],
    ["string", '"say \\"hi\\""', "escape"],
    ["string", '"open', "never closed"],
  ])("a %s of %s fails with its line in any split", async (type, text, advice) => {
    for (const size of [3, Infinity]) {
      const reading = readAll(csv({ schema: { b: type } }), `a,b\r\n"x\r\ny",\r\n\r\nz,${text}\r\n`, size);
      await expect(reading).rejects.toThrow("Bad record in file:///data/sample, line 5: ");
      await expect(reading).rejects.toThrow(advice);
    }
  });

  test("are skipped and counted by option", async () => {
    let count = 0;
    const warnings = [];
    const format = csv({ schema: { a: "integer" }, badRecords: "skip", skipped: { add: (n) => (count += n) } });
    expect(await readAll(format, "a,b\n1,x\nno,y\n3\n4,z\n", Infinity, { warnings })).toEqual([
      { a: 1, b: "x" },
      { a: 4, b: "z" },
    ]);
    expect(count).toBe(2);
    expect(warnings).toEqual([expect.stringContaining("Skipped 2 bad records in file:///data/sample")]);
  });

  test("a record beyond the limit is refused", async () => {
    const content = `a\n"${"x\n".repeat(100_000)}"\n`;
    await expect(readAll(csv(), content, Infinity, { maxRecordSize: 100_000 })).rejects.toThrow("maxRecordSize");
  });
});

test("writing escapes formulas on request, but not numbers", async () => {
  const rows = [{ a: "=1+1", b: -2 }, { a: "@x,y", b: new Date(0) }, { a: null }, { a: [1], b: "\tz" }];
  const write = async (options) =>
    String(await writeAll(new CsvOutputFormat({ columns: ["a", "b"], ...options }), rows));
  expect(await write({})).toBe('a,b\n=1+1,-2\n"@x,y",1970-01-01T00:00:00.000Z\n"",\n[1],"\tz"\n');
  expect(await write({ escapeFormulas: true, bom: true, header: false })).toBe(
    `\ufeff'=1+1,-2\n"'@x,y",1970-01-01T00:00:00.000Z\n"",\n[1],"'\tz"\n`,
  );
  await expect(write({ quote: "" })).rejects.toThrow("cannot be written without quotes");
});
