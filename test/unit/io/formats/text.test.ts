import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { TextInputFormat, TextOutputFormat } from "../../../../src/io/formats/text/formats.js";
import { BinaryRecordsInputFormat, WholeTextInputFormat } from "../../../../src/io/formats/whole-files.js";
import { readAll, readSplits, writeAll } from "../../../support/formats.js";

const seed = 20240101;
const textOf = (...units) => fc.array(fc.constantFrom(...units), { maxLength: 24 }).map((parts) => parts.join(""));

function recordsOf(text, delimiter) {
  const records = text.split(delimiter ?? /\r\n|\r|\n/);
  return records.at(-1) === "" ? records.slice(0, -1) : records;
}

describe("splits", () => {
  test("are cut as in Spark", async () => {
    expect(await readSplits(new TextInputFormat(), "1\r\n2\r\n3", 3)).toEqual([["1", "2"], ["3"], []]);
  });

  test.each([
    ["utf-8", false],
    ["utf-8", true],
    ["utf-16le", true],
    ["utf-16be", true],
    ["utf-16be", false],
    ["utf-32le", true],
    ["gb18030", false],
  ])("of every size give each line once in %s (mark: %s)", async (encoding, addBOM) => {
    // In UTF-16, 上, 不, ਅ and Ā hold the bytes of LF and CR. In GBK, 亅 ends in that of "|".
    const text = textOf("a", "b", "\n", "\r", "\r\n", "é", "上", "不", "ਅ", "Ā", "😀", "|", "亅", "<>", "<");
    const delimiter = fc.constantFrom(undefined, undefined, "|", "<>", "\r\n", "\n\n", "a|a", "😀");
    await fc.assert(
      fc.asyncProperty(text, delimiter, fc.constantFrom(1, 3, 1000), async (text, delimiter, chunkSize) => {
        const content = iconv.encode(text, encoding, { addBOM });
        const format = new TextInputFormat({ delimiter, encoding: addBOM ? undefined : encoding, invalid: "error" });
        for (let size = 1; size <= content.length; size++) {
          expect(await readAll(format, content, size, { chunkSize })).toEqual(recordsOf(text, delimiter));
        }
      }),
      { seed, numRuns: 45 },
    );
  });

  test("share fixed-length records, and refuse a partial one", async () => {
    for (let size = 1; size <= 12; size++) {
      const records = await readAll(new BinaryRecordsInputFormat(3), "abcdefghijkl", size, { chunkSize: 2 });
      expect(records.map(String)).toEqual(["abc", "def", "ghi", "jkl"]);
    }
    await expect(readAll(new BinaryRecordsInputFormat(3), "abcd")).rejects.toThrow(/sample ends in a partial record/);
  });
});

describe("encodings", () => {
  const samples = [
    ["windows-1252", "Zoë paid 5 € for a café in Köln, größer"],
    ["gbk", "北京市朝阳区的天气很好，我们去公园散步"],
    ["gbk", "衬疵篙匆衬疵篙"], // Nearly valid as UTF-8.
    ["shift_jis", "東京の天気はとても良いです、カタカナ"],
    ["euc-kr", "서울의 날씨가 아주 좋습니다 공원에 갑시다"],
    ["big5", "台北市的天氣很好，我們去公園散步"],
    ["windows-1251", "Привет, как дела в Москве"],
  ];

  test.each(samples)("%s is read when named, and suggested when not", async (encoding, line) => {
    const content = iconv.encode(`plain\n${line}\n`, encoding);
    expect(await readAll(new TextInputFormat({ encoding }), content, 5)).toEqual(["plain", line]);

    const warnings = [];
    expect((await readAll(new TextInputFormat(), content, Infinity, { warnings }))[1]).toContain("\ufffd");
    expect(warnings).toEqual([expect.stringContaining(`{ encoding: "${encoding}" }`)]);
  });

  test.each([
    ["61 0a 62 ff 63", undefined, 3],
    ["61 ef bf bd e2 82", undefined, 4],
    ["61 ef bf 41", undefined, 1],
    ["ff fe 61 00 00 d8 62 00", undefined, 4],
    ["ff fe 61 00 62", undefined, 4],
    ["61 0a d6 d0 ff 0a", "gbk", 4],
  ])("the first invalid byte of %s is found", async (hex, encoding, offset) => {
    const format = new TextInputFormat({ encoding, invalid: "error" });
    await expect(readAll(format, Buffer.from(hex.replaceAll(" ", ""), "hex"))).rejects.toThrow(
      new RegExp(`file:///data/sample is not valid .* at byte ${offset}\\.`),
    );
  });

  test("UTF-16 without a mark, and files that are not text, are named", async () => {
    const format = new TextInputFormat({ invalid: "error" });
    await expect(readAll(format, Buffer.from("hello\n", "utf16le"))).rejects.toThrow('{ encoding: "utf-16le" }');
    await expect(readAll(format, Buffer.from("1f8b0800", "hex"))).rejects.toThrow("holds gzip data");
    await expect(readAll(format, Buffer.from("c3a9ffc3b60a", "hex"))).rejects.toThrow("probably damaged");
    await expect(readAll(new TextInputFormat({ encoding: "klingon" }), "a")).rejects.toThrow("not an encoding");
  });

  test("a mark wins over the option, and is not part of a whole file", async () => {
    const content = iconv.encode("é\r\n", "utf-16be", { addBOM: true });
    expect(await readAll(new WholeTextInputFormat({ encoding: "gbk" }), content)).toEqual([
      ["file:///data/sample", "é\r\n"],
    ]);
  });
});

test("a line may be as long as the limit, and no longer", async () => {
  const read = (length) =>
    readAll(new TextInputFormat(), `a\n${"é".repeat(length)}\nb`, Infinity, { maxRecordSize: 100_000 });
  expect((await read(50_000)).map((line) => line.length)).toEqual([1, 50_000, 1]);
  await expect(read(50_001)).rejects.toThrow(/line in file:\/\/\/data\/sample .* spindle.files.maxRecordSize/);
});

test("values are written as text or JSON, and nothing is dropped", async () => {
  const records = ["a", 1.5, 2n, true, null, undefined, ["k", 2n ** 70n], { set: new Set([1]) }, new Map([["a", {}]])];
  expect(String(await writeAll(new TextOutputFormat(), records)).split("\n")).toEqual([
    ...["a", "1.5", "2", "true", "null", "null"],
    ...['["k",1180591620717411303424]', '{"set":[1]}', '[["a",{}]]', ""],
  ]);
  const cycle = new Set();
  await expect(writeAll(new TextOutputFormat(), [cycle.add(cycle)])).rejects.toThrow(/Cannot write .* circular/);
});
