import { createHash } from "node:crypto";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { sharedContext } from "../../support/context.js";

// Public files from other projects, which are kept outside this repository.
const samples = join(import.meta.dirname, "../../../../shared/data/hadoop-files");
if (!existsSync(samples)) console.warn(`${samples} does not exist, so the public samples are not read.`);

const sc = sharedContext();

const digestOf = (parts) =>
  parts
    .reduce((hash, part) => hash.update(part), createHash("sha256"))
    .digest("hex")
    .slice(0, 16);

/** Reads at each number of partitions, checks that all agree, and returns the records. */
async function atEveryCount(read) {
  const [first, ...others] = await Promise.all([1, 2, 7, 50].map((count) => read(count).collect()));
  for (const other of others) expect(JSON.stringify(other) === JSON.stringify(first)).toBe(true);
  return first;
}

const mark = (name) => [`colinmarc/${name}.sequencefile`, 2, "Alice Practice", "Bob Hope", "ff1a9450aeabe495"];
const sequenceFiles = [
  mark("uncompressed"),
  ...["bzip2", "gzip", "snappy", "zlib", "zstd"].flatMap((codec) => [
    mark(`record_compressed_${codec}`),
    mark(`block_compressed_${codec}`),
  ]),
  ["hadoop/lz4.sequencefile", 2000, "key0 value0", "key1999 value1999", "3a95b59a6ea3b52d"],
  ["hadoop-formats/text-int.seq", 100_000, "F0000000 27", "F0099999 79", "f1c7fe8d117897d4"],
  ["spark/kv1.seq", 500, "\x00 238\x01val_238", "\x00 97\x01val_97", "04b8191d1785e234"],
];

const textFiles = [
  ["hadoop/concat.gz", 6, "4b5c600938271775"],
  ["hadoop/testCompressThenConcat.txt.gz", 84, "f4590f3ed793d0e4"],
  ["hadoop/concat.bz2", 6, "161948a1d088d7ae"],
  ["hadoop/blockEndingInCR.txt.bz2", 41052, "199356adf74b474b"],
  ["hadoop/blockEndingInCRThenLF.txt.bz2", 41052, "90c42b30fcab3923"],
  ["hadoop/compressedMultibyteDelimiter.txt.bz2", 120, "2db4ebff6c27972e"],
  ["hadoop/recordSpanningMultipleSplits.txt.bz2", 4, "7204245e8ff304fb"],
  ["hadoop/test_file.txt.zst", 71, "4dd4ea9e10ad1d9a"],
  ["hadoop/testBOM.txt", 2, "ffdc0f81d14d529f"],
  ["spark/lt100.txt.deflate", 84, "446bc4e403e66ab0"],
  ["snzip/alice29.txt.snappy", 3609, "7467306ee0feed49"],
];
const pickleFile = "sparkpickle/test.3.bin";

describe.runIf(existsSync(samples))("public samples", () => {
  test("are all listed here", () => {
    const files = readdirSync(samples, { recursive: true }).filter((name) => name.includes("/"));
    expect([...sequenceFiles, ...textFiles, [pickleFile]].map(([name]) => name).sort()).toEqual(files.sort());
  });

  test.each(sequenceFiles)("%s", async (name, count, first, last, digest) => {
    const records = await atEveryCount((partitions) => sc.sequenceFile(join(samples, name), partitions));
    expect([records.length, records[0].join(" "), records.at(-1).join(" ")]).toEqual([count, first, last]);

    const asHex = { decode: (bytes) => bytes.toString("hex") };
    const writables = Object.fromEntries(
      ["Text", "IntWritable", "BytesWritable"].map((type) => [`org.apache.hadoop.io.${type}`, asHex]),
    );
    const raw = await sc.sequenceFile(join(samples, name), 7, { writables }).collect();
    expect(digestOf(raw.flat().map((field) => Buffer.from(field, "hex")))).toBe(digest);
  });

  test.each(textFiles)("%s", async (name, count, digest) => {
    const [[, text]] = await sc.wholeTextFiles(join(samples, name)).collect();
    expect(digestOf([name.includes("BOM") ? "\ufeff" : "", text])).toBe(digest);
    const lines = await atEveryCount((partitions) => sc.textFile(join(samples, name), partitions));
    expect(lines.length).toBe(count);
    expect(digestOf([lines.join("\n")])).toBe(digestOf([text.replace(/\r\n?/g, "\n").replace(/\n$/, "")]));
  });

  test("a delimiter of many bytes, across bzip2 blocks", async () => {
    const path = join(samples, "hadoop/compressedMultibyteDelimiter.txt.bz2");
    const records = await atEveryCount((partitions) => sc.textFile(path, partitions, { delimiter: "<E-LINE>\r\r\n" }));
    expect([records.length, records[0].length, records[59].length, records[59].slice(0, 3)]).toEqual([
      60,
      6057,
      6605,
      "60\t",
    ]);
  });

  test("the pickle file is refused as objects, and readable as a SequenceFile", async () => {
    const path = join(samples, pickleFile);
    for (const partitions of [1, 2, 7, 50]) {
      await expect(sc.objectFile(path, partitions).collect()).rejects.toThrow(/test\.3\.bin holds Python pickles/);
    }
    const [[key, value]] = await atEveryCount((partitions) => sc.sequenceFile(path, partitions));
    expect([key, value.length, value.toString("hex", 0, 4)]).toEqual([null, 459, "aced0005"]);
  });
});
