import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ByteWriter } from "../../../../src/io/formats/bytes.js";
import { Field, readVLong, writeVLong } from "../../../../src/io/formats/sequence/fields.js";
import { SequenceInputFormat, SequenceOutputFormat } from "../../../../src/io/formats/sequence/formats.js";
import { fullClassName } from "../../../../src/io/formats/sequence/inference.js";
import { expectCleanError, mutations, readAll, writeAll } from "../../../support/formats.js";

const seed = 20240103;
const layouts = [
  {},
  ...["gzip", "deflate", "snappy", "lz4"].flatMap((compression) =>
    ["record", "block"].map((compressionType) => ({ compression, compressionType })),
  ),
];

function write(key, value, records, layout = {}, writables = {}) {
  const classes = { keyClass: fullClassName(key), valueClass: fullClassName(value) };
  return writeAll(new SequenceOutputFormat({ ...classes, ...layout }, writables), records);
}

test("variable-length integers are Hadoop's", () => {
  const encode = (value) => {
    const output = new ByteWriter();
    writeVLong(output, value);
    return output.take();
  };
  expect([127, 128, 256, -112, -113].map((value) => encode(value).toString("hex"))).toEqual([
    "7f",
    "8f80",
    "8e0100",
    "90",
    "8770",
  ]);
  fc.assert(
    fc.property(fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.maxSafeInteger(), fc.integer()), (value) => {
      expect(BigInt(readVLong(new Field().at(encode(value))))).toBe(BigInt(value));
    }),
    { seed, numRuns: 500 },
  );
});

test.each(layouts)("every split size gives each record once with %o", async (layout) => {
  const pairs = fc.array(fc.tuple(fc.string({ unit: "grapheme", maxLength: 3 }), fc.constantFrom(-1, 7)), {
    maxLength: 8,
  });
  await fc.assert(
    fc.asyncProperty(
      pairs,
      fc.integer({ min: 1, max: 40 }),
      fc.constantFrom(7, 1000),
      async (records, spacing, chunkSize) => {
        const content = await write("Text", "IntWritable", records, { ...layout, spacing });
        for (let size = 1; size <= content.length; size += layout.compression ? 1 + (size >> 3) : 1) {
          expect(await readAll(new SequenceInputFormat(), content, size, { chunkSize })).toEqual(records);
        }
      },
    ),
    { seed, numRuns: layout.compression ? 4 : 12 },
  );
});

describe("Writables", () => {
  test.each([
    ["Text", ["", "é", "a".repeat(127), "é".repeat(100), `${"a".repeat(30)}😀`, "😀".repeat(50_000)]],
    ["BytesWritable", [Buffer.alloc(0), Buffer.from([0, 255])]],
    ["BooleanWritable", [true, false]],
    ["ByteWritable", [-128, 127]],
    ["ShortWritable", [-32768, 32767]],
    ["IntWritable", [-(2 ** 31), 2 ** 31 - 1]],
    ["LongWritable", [-1, Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER]],
    ["VIntWritable", [-113, 2 ** 31 - 1]],
    ["VLongWritable", [Number.MIN_SAFE_INTEGER, 2 ** 40]],
    ["FloatWritable", [0.5, Number.NaN]],
    ["DoubleWritable", [0.1, -0, Infinity]],
    [
      "MapWritable",
      [
        new Map(),
        new Map([
          ["a", 1.5],
          [1, new Map([[true, null]])],
        ]),
      ],
    ],
    ["com.example.Unknown", [Buffer.from("raw")]],
  ])("%s keeps its values", async (name, values) => {
    const records = values.map((value) => [null, value]);
    expect(await readAll(new SequenceInputFormat(), await write("NullWritable", name, records))).toEqual(records);
  });

  test.each([{}, { compression: "lz4" }])("runs of ASCII and other text are kept apart with %o", async (layout) => {
    const run = fc.tuple(
      fc.constantFrom(1, 127, 300),
      fc.constantFrom(0, 3, 8, 13, 130, 1100),
      fc.constantFrom("", "", "", "\0", "\x80", "é", "Ā", "😀"),
    );
    const column = fc
      .array(run, { minLength: 1, maxLength: 4 })
      .map((runs) =>
        runs.flatMap(([count, length, last]) =>
          Array.from({ length: count }, (_, n) => String(n).padEnd(length, "ab").slice(0, length) + last),
        ),
      );
    await fc.assert(
      fc.asyncProperty(column, column, async (keys, values) => {
        const records = values.map((value, index) => [keys[index % keys.length], value]);
        const content = await write("Text", "Text", records, layout);
        const read = await readAll(new SequenceInputFormat(), content, Infinity, { chunkSize: 10_000 });
        expect(JSON.stringify(read) === JSON.stringify(records)).toBe(true);
      }),
      { seed, numRuns: 40 },
    );
  });

  test("Text that is not UTF-8 gives a warning", async () => {
    const warnings = [];
    const content = await write("NullWritable", "Text", [[null, "caf?"]]);
    content[content.length - 1] = 0xe9;
    expect(await readAll(new SequenceInputFormat(), content, Infinity, { warnings })).toEqual([[null, "caf\ufffd"]]);
    expect(warnings).toEqual([expect.stringContaining("not valid UTF-8")]);
  });

  test("a long that a number cannot hold names the option", async () => {
    const content = await write("LongWritable", "VLongWritable", [[1, 2n ** 53n + 1n]]);
    await expect(readAll(new SequenceInputFormat(), content)).rejects.toThrow(/9007199254740993.*\{ bigint: true \}/);
    expect(await readAll(new SequenceInputFormat({ bigint: true }), content)).toEqual([[1n, 2n ** 53n + 1n]]);
  });

  test("a value that does not fit is refused", async () => {
    await expect(write("Text", "IntWritable", [["a", 2 ** 31]])).rejects.toThrow(
      "does not fit org.apache.hadoop.io.IntWritable",
    );
    await expect(write("Text", "LongWritable", [["a", 0.5]])).rejects.toThrow("valueClass");
    await expect(write("Text", "Text", ["ab"])).rejects.toThrow('a record is "ab"');
    expect(() => fullClassName("IntWriteable")).toThrow("Did you mean IntWritable?");
  });

  test("the user's codec is used both ways", async () => {
    const writables = {
      "com.example.Point": { encode: ({ x, y }) => Uint8Array.of(x, y), decode: ([x, y]) => ({ x, y }) },
    };
    const content = await write("Text", "com.example.Point", [["p", { x: 1, y: 2 }]], {}, writables);
    expect(await readAll(new SequenceInputFormat({ writables }), content)).toEqual([["p", { x: 1, y: 2 }]]);
  });
});

describe("damage", () => {
  const records = Array.from({ length: 12 }, (_, index) => [`key${index}`, new Map([["n", index / 2]])]);

  test.each(layouts)("gives only clean errors with %o", async (layout) => {
    const content = await write("Text", "MapWritable", records, { ...layout, spacing: 150 });
    let failures = 0;
    await fc.assert(
      fc.asyncProperty(mutations(content), fc.constantFrom(200, Infinity), async (damaged, size) => {
        await readAll(new SequenceInputFormat(), damaged, size).catch((error) => {
          expectCleanError(error);
          failures++;
        });
      }),
      { seed, numRuns: 400 },
    );
    expect(failures).toBeGreaterThan(200);
  });

  test("a length that lies is refused before anything is read for it", async () => {
    const content = await write("Text", "Text", [["a", "b"]]);
    content.writeInt32BE(200_000_000, content.length - 12);
    await expect(readAll(new SequenceInputFormat(), content)).rejects.toThrow(
      "claims 200000000 bytes, but only 4 are left",
    );
  });

  test.each(layouts)("a record beyond the limit is refused with %o", async (layout) => {
    const content = await write("Text", "Text", [["a", "b".repeat(2_000_000)]], layout);
    await expect(readAll(new SequenceInputFormat(), content, Infinity, { maxRecordSize: 1_000_000 })).rejects.toThrow(
      "maxRecordSize",
    );
  });
});
