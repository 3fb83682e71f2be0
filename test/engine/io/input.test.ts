import { execFileSync } from "node:child_process";
import { truncateSync } from "node:fs";
import { basename } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ensureSystemPackages } from "../../../scripts/setup/system-packages.js";
import { sharedContext } from "../../support/context.js";
import { folderWith } from "../../support/formats.js";

const sc = sharedContext();

describe("paths", () => {
  const files = {
    "a/1.txt": "a1",
    "a/2.log": "a2",
    "a/_SUCCESS": "hidden",
    "a/.1.txt.crc": "hidden",
    "a/empty": "",
    "b/x/3.txt": "b3",
    "b/_temporary/4.txt": "staged",
    "c/100% a+b 中文,[1].txt": "odd",
  };

  test.each([
    ["a", {}, "a1 a2"],
    ["a/*.txt", {}, "a1"],
    ["a/[!1].???", {}, "a2"],
    ["{b/x,a,missing}/*.{txt,csv}", {}, "a1 b3"],
    ["b/*/*", {}, "b3"],
    ["b/x,ROOT/a/1.txt,ROOT/b/x", {}, "b3 a1 b3"],
    ["", { recursive: true }, "a1 a2 b3 odd"],
    ["a/_SUCCESS", { hidden: true }, "hidden"],
    ["b", { hidden: true, recursive: true }, "b3"],
    ["c/100% a+b 中文\\,\\[1].txt", {}, "odd"],
  ])("%s with %o", async (pattern, options, expected) => {
    const root = folderWith(files);
    expect((await sc.textFile(`${root}/${pattern.replaceAll("ROOT", root)}`, options).collect()).join(" ")).toBe(
      expected,
    );
  });

  test("in an array are not cut at commas", async () => {
    expect(await sc.textFile([`${folderWith(files)}/c/100% a+b 中文,[1].txt`]).collect()).toEqual(["odd"]);
  });

  test.each([
    ["missing", "Input path does not exist"],
    ["a/*.csv", "matches no files"],
    ["b", "{ recursive: true }"],
    ["a/_SUCCESS", "{ hidden: true }"],
  ])("%s is refused", async (pattern, message) => {
    await expect(sc.textFile(`${folderWith(files)}/${pattern}`).count()).rejects.toThrow(message);
  });

  test("many small files are combined, in order", async () => {
    const names = Array.from({ length: 10_000 }, (_, index) => String(index).padStart(5, "0"));
    const parts = await sc
      .textFile(folderWith(Object.fromEntries(names.map((name) => [name, name]))), 8, { combine: true })
      .glom()
      .collect();
    expect(parts.map((part) => part.length)).toEqual(Array(8).fill(1250));
    expect(parts.flat().join()).toBe(names.join());
  });

  test("a misspelt or wrong option is refused at once", () => {
    expect(() => sc.textFile("a", { recursve: true })).toThrow("Did you mean recursive?");
    expect(() => sc.csvFile("a", { delimiter: ";" })).toThrow("separator");
    expect(() => sc.csvFile("a", { header: "false" })).toThrow("true or false");
    expect(() => sc.textFile("a", 1.5)).toThrow("minPartitions");
  });
});

test("text is cut as Spark cuts it", async () => {
  const folder = folderWith({ a: "1\r\n2\r\n3" });
  expect(await sc.textFile(folder, 2).glom().collect()).toEqual([["1", "2"], ["3"], []]);
});

test("whole files, with empty and compressed ones", async () => {
  const folder = folderWith({ a: "\ufeffone\r\n", b: "", "c.gz": gzipSync("three") });
  expect(await sc.wholeTextFiles(folder).collect()).toEqual([
    [`file://${folder}/a`, "one\r\n"],
    [`file://${folder}/b`, ""],
    [`file://${folder}/c.gz`, "three"],
  ]);
  expect((await sc.binaryFiles(folder).collect()).map(([, bytes]) => bytes)).toEqual([
    Buffer.from("\ufeffone\r\n"),
    Buffer.alloc(0),
    gzipSync("three"),
  ]);
  expect((await sc.binaryRecords(`${folder}/a`, 4).collect()).map((bytes) => bytes.toString("hex"))).toEqual([
    "efbbbf6f",
    "6e650d0a",
  ]);
});

test("invalid bytes give one warning on the driver", async () => {
  const written = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  onTestFinished(() => written.mockRestore());
  const folder = folderWith({ "old.txt": Buffer.from("caf\xe9\n".repeat(50), "latin1") });
  expect(await sc.textFile(folder, 5).distinct().collect()).toEqual(["caf\ufffd"]);
  const warnings = written.mock.calls.map(String).filter((text) => text.includes("old.txt"));
  expect(warnings).toEqual([expect.stringMatching(/at byte \d+.*windows-1252/)]);
  expect(await sc.textFile(folder, { encoding: "windows-1252" }).first()).toBe("café");
});

test("a file that is cut short is named", async () => {
  const folder = folderWith({ "a.gz": gzipSync("text\n".repeat(1000)).subarray(0, -5), b: "1\n2\n" });
  await expect(sc.textFile(`${folder}/a.gz`).count()).rejects.toThrow(/a\.gz is truncated or corrupt/);
  const shrinking = sc.textFile(`${folder}/b`, 1);
  expect(await shrinking.count()).toBe(2);
  truncateSync(`${folder}/b`, 2);
  await expect(shrinking.count()).rejects.toThrow("is now shorter");
});

test("a bzip2 file is split at its blocks", async () => {
  ensureSystemPackages([{ name: "bzip2", provides: "bzip2" }]);
  const records = Array.from({ length: 30_000 }, (_, n) => ({ n, square: n * n }));
  const text = records.map((record) => `${JSON.stringify(record)}\r\n`).join("");
  const bzip2 = (input) => execFileSync("bzip2", ["-1"], { input });
  const good = Buffer.concat([bzip2(text.slice(0, 500_001)), bzip2(text.slice(500_001))]);
  const folder = folderWith({
    "good.bz2": good,
    "bad.bz2": bzip2(`${text}oops\n`),
    "damaged.bz2": Buffer.from(good).fill(0x55, good.length >> 1, (good.length >> 1) + 4),
  });
  for (const partitions of [4, 23]) {
    const parts = await sc.jsonFile(`${folder}/good.bz2`, partitions).glom().collect();
    expect(parts.filter((part) => part.length > 0).length).toBeGreaterThan(3);
    expect(JSON.stringify(parts.flat()) === JSON.stringify(records)).toBe(true);
    await expect(sc.textFile(`${folder}/damaged.bz2`, partitions).count()).rejects.toThrow("corrupt");
  }
  await expect(sc.jsonFile(`${folder}/bad.bz2`, 4).count()).rejects.toThrow("line 30001: ");
});

test("skipped records are counted in an accumulator", async () => {
  const folder = folderWith({ "a.csv": "n\n1\nx\n3\ny\n", "a.json": "1\n{\n3\n" });
  const skipped = sc.longAccumulator();
  const options = { badRecords: "skip", skipped };
  expect(await sc.csvFile(`${folder}/a.csv`, 3, { ...options, schema: { n: "integer" } }).collect()).toEqual([
    { n: 1 },
    { n: 3 },
  ]);
  expect(await sc.jsonFile(`${folder}/a.json`, options).collect()).toEqual([1, 3]);
  expect(skipped.value).toBe(3);
});

test("a format of the user's own is split, compressed and committed like the others", async () => {
  const width = 4;
  class Numbers {
    splittable = true;
    extension = ".i32";
    *read(split) {
      const [start, end] = [split.start, split.end].map((offset) => Math.ceil(offset / width) * width);
      const bytes = Buffer.concat([...split.bytes(start, end - start)]);
      yield Array.from({ length: bytes.length / width }, (_, index) => bytes.readInt32LE(index * width));
    }
    open(file) {
      return { write: (numbers) => file.write(new Uint8Array(Int32Array.from(numbers).buffer)) };
    }
  }
  const folder = folderWith({ "in/a": "x\ny", "in/b.gz": gzipSync("z") });
  for (const compression of [undefined, "gzip", "lz4"]) {
    await sc
      .parallelize([1, 2, 3, 4, 5], 2)
      .saveAsCustomFile(`${folder}/${compression}`, new Numbers(), { compression });
    expect(await sc.customFile(`${folder}/${compression}`, new Numbers(), 7).collect()).toEqual([1, 2, 3, 4, 5]);
  }
  const named = {
    async *read(split) {
      for (const lines of split.lines()) yield lines.map((line) => `${basename(split.path)} ${line}`);
    },
  };
  expect(await sc.customFile(`${folder}/in`, named, 1, { combine: true }).collect()).toEqual(["a x", "a y", "b.gz z"]);
});

test("sc.fs", async () => {
  const folder = folderWith({ "a/1.txt": "one", "a/inner/2.txt": "" });
  const names = async (...args) =>
    (await sc.fs.list(...args)).map(({ path }) => path.slice(`file://${folder}/`.length));
  expect(await names(folder, { recursive: true })).toEqual(["a", "a/1.txt", "a/inner", "a/inner/2.txt"]);
  await expect(sc.fs.write(`${folder}/a/1.txt`, "two")).rejects.toMatchObject({ code: "EEXIST" });
  await expect(sc.fs.rename(`${folder}/a/1.txt`, `${folder}/a/inner`)).rejects.toMatchObject({ code: "EEXIST" });
  await expect(sc.fs.delete(`${folder}/a`)).rejects.toMatchObject({ code: "ENOTEMPTY" });
  await expect(sc.fs.read(`${folder}/none`)).rejects.toMatchObject({ code: "ENOENT" });
  await expect(sc.fs.delete(`${folder}/a`, { recursive: "false" })).rejects.toThrow("true or false");
  await expect(sc.fs.write(`${folder}/a/1.txt`, "two", { overwite: true })).rejects.toThrow("Did you mean overwrite?");
  await sc.fs.rename(`${folder}/a`, `${folder}/b/c`);
  expect(await sc.fs.read(`${folder}/b/c/1.txt`)).toEqual(Buffer.from("one"));
  expect([await sc.fs.delete(`${folder}/b`, { recursive: true }), await sc.fs.delete(`${folder}/b`)]).toEqual([
    true,
    false,
  ]);
});
