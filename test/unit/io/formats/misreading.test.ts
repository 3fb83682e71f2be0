import { execFileSync } from "node:child_process";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { zipSync } from "fflate";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { ByteReader } from "../../../../src/io/formats/bytes.js";
import { gunzip, tarEntries, zipEntries } from "../../../../src/io/formats/codecs/libraries.js";
import { CsvInputFormat } from "../../../../src/io/formats/csv/input-format.js";
import { JsonInputFormat } from "../../../../src/io/formats/json/formats.js";
import { TextInputFormat } from "../../../../src/io/formats/text/formats.js";
import { throughAny } from "../../../../src/io/formats/text/terminators.js";
import { expectCleanError, folderWith, memorySplit, mutations, readAll } from "../../../support/formats.js";

const seed = 20240611;
const csv = (options = {}) => new CsvInputFormat(options, 1 << 24);
const splitOf = (content) => memorySplit(content, 0, content.length);

describe("CSV", () => {
  test.each(['9,"x"', '9,",x"', '9,x",y'])("a quote left open up to %s never hides rows", async (later) => {
    const content = `id,text\n1,a\n2,"cut off\n3,b\n4,c\n${later}\n10,d\n`;
    await expect(readAll(csv({ badRecords: "skip" }), content)).rejects.toThrow("lines 3 to 6");
  });

  test("the extension decides between separators that fit equally, and otherwise that is an error", async () => {
    const content = Buffer.from("site\tlat,lon,alt\nx\t1,2,3\n");
    const rows = [...csv().read({ ...splitOf(content), path: "file:///geo.tsv" })].flat();
    expect(rows).toEqual([{ site: "x", "lat,lon,alt": "1,2,3" }]);
    await expect(readAll(csv(), content)).rejects.toThrow('could be "," or "\\t"');
  });

  test("one column may hold other separators", async () => {
    expect(await readAll(csv(), "tags\na|b\nc|d\n")).toEqual([{ tags: "a|b" }, { tags: "c|d" }]);
    expect(await readAll(csv(), "all tags\na;b\nc;d;e\nf;g;h;i\n")).toHaveLength(3);
  });

  test("a zone may be only an hour, and a long id is no number", async () => {
    const rows = await readAll(csv({ schema: { t: "date" } }), "t\n2024-03-10 02:30:00+00\n2024-03-10 02:30:00-05\n");
    expect(rows.map(({ t }) => t.toISOString())).toEqual(["2024-03-10T02:30:00.000Z", "2024-03-10T07:30:00.000Z"]);
    await expect(readAll(csv({ schema: { id: "number" } }), "id\n912345678901234600\n")).rejects.toThrow('"bigint"');
  });

  test.each(["", "a,b\n"])("a line over the limit is refused by name, after %j", async (top) => {
    for (const size of [100_000, Infinity]) {
      const reading = readAll(csv(), top + "x,".repeat(300_000), size, { maxRecordSize: 200_000 });
      await expect(reading).rejects.toThrow("in file:///data/sample is longer than the limit");
    }
  });

  test("damage gives rows or a clean error, and the same rows however the file is split", async () => {
    const content = Buffer.from(`id,text,n\n${'1,"a ""b""\nc",2\r\n3,é,4\n'.repeat(6)}`);
    const marks = fc.array(fc.tuple(fc.nat(content.length - 1), fc.constantFrom(...Buffer.from('",\r\n;\\'))), {
      maxLength: 3,
    });
    const marked = marks.map((edits) =>
      edits.reduce((bytes, [at, byte]) => bytes.fill(byte, at, at + 1), Buffer.from(content)),
    );
    await fc.assert(
      fc.asyncProperty(
        fc.oneof(mutations(content), marked),
        fc.constantFrom("error", "skip"),
        async (damaged, badRecords) => {
          const read = (size) => readAll(csv({ badRecords }), damaged, size).catch(expectCleanError);
          expect(await read(37)).toEqual(await read(Infinity));
        },
      ),
      { seed, numRuns: 400 },
    );
  });
});

test("JSON refuses an id that only prints exactly, and reads a line of millions of escapes", async () => {
  await expect(readAll(new JsonInputFormat(), '{"id":912345678901234600}')).rejects.toThrow("cannot hold");
  const [record] = await readAll(new JsonInputFormat(), `{"n":1234567890123456,"s":"${"\\n".repeat(4e6)}"}`);
  expect([record.n, record.s.length]).toEqual([1234567890123456, 4e6]);
  const schema = { "user.ids": "string", t: "number" };
  const content = '{"user":{"ids":[1,912345678901234567,null]},"t":912345678901234600}';
  expect(await readAll(new JsonInputFormat({ schema }), content)).toEqual([
    { user: { ids: ["1", "912345678901234567", null] }, t: 9.123456789012346e17 },
  ]);
});

test("a long delimiter is searched for a chunk at a time", () => {
  const reader = new ByteReader(Array(10).fill(Buffer.alloc(10_000, "a")));
  expect([...throughAny(reader, [Buffer.from("~xyz")], 1)].length).toBeLessThan(60);
});

test.each([
  ["euc-kr", "배송이 완료되었습니다"],
  ["euc-kr", "서울특별시 강남구"],
  ["euc-kr", "오늘 날씨가 좋네요"],
  ["gbk", "您的订单已经发货"],
  ["gbk", "北京市朝阳区"],
  ["big5", "您的訂單已經出貨"],
  ["big5", "台北市中山區"],
  ["shift_jis", "ご注文ありがとうございます"],
  ["euc-jp", "ご注文ありがとうございます"],
  ["windows-1252", "Größe, café, façade"],
  ["windows-1251", "ваш заказ доставлен"],
])("%s is named for %s", async (encoding, text) => {
  const reading = readAll(new TextInputFormat({ invalid: "error" }), iconv.encode(`1,${text}\n`, encoding));
  await expect(reading).rejects.toThrow(`probably ${encoding};`);
});

test("a damaged zip file, or gzip inside one, gives the right content or a clean error", () => {
  const text = Buffer.from(Array.from({ length: 60 }, (_, n) => `line ${n * n}\n`).join(""));
  const unzip = (stored) => [...zipEntries(splitOf(stored))].flatMap((entry) => [...entry.content()]);
  for (const [stored, read] of [
    [Buffer.from(zipSync({ a: text }, { mtime: "2024-01-01" })), unzip],
    [gzipSync(text), (stored) => [...gunzip([stored])]],
  ]) {
    expect(Buffer.concat(read(stored))).toEqual(text);
    const property = fc.property(mutations(stored), (damaged) => {
      let chunks = [text];
      try {
        chunks = read(damaged);
      } catch (error) {
        expectCleanError(error);
      }
      return Buffer.concat(chunks).equals(text);
    });
    fc.assert(property, { seed, numRuns: 500 });
  }
});

test("a damaged tar archive gives files or a clean error", () => {
  const name = "n".repeat(120);
  const cwd = folderWith({ a: "one", [name]: "two" });
  const stored = execFileSync("tar", ["--format=pax", "--blocking-factor=1", "-cf", "-", "a", name], { cwd });
  const read = (bytes) => Array.from(tarEntries(splitOf(bytes)), (entry) => `${entry.name} ${[...entry.content()]}`);
  expect(read(stored)).toEqual(["a one", `${name} two`]);
  const property = fc.property(mutations(stored), (damaged) => {
    try {
      read(damaged);
    } catch (error) {
      expectCleanError(error);
    }
  });
  fc.assert(property, { seed, numRuns: 300 });
});
