import { readFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { registerClasses } from "../../../../src/io/formats/objects/class-names.js";
import { ObjectInputFormat, ObjectOutputFormat } from "../../../../src/io/formats/objects/formats.js";
import { SequenceInputFormat, SequenceOutputFormat } from "../../../../src/io/formats/sequence/formats.js";
import { fullClassName } from "../../../../src/io/formats/sequence/inference.js";
import { expectCleanError, mutations, readAll, sparkValues, writeAll } from "../../../support/formats.js";

const seed = 20240105;
const fixture = (name) => readFileSync(new URL(`../../../fixtures/object-files/${name}`, import.meta.url));

class Point {
  constructor(
    readonly x: number,
    readonly y: number,
  ) {}
}
const classes = new Map([["Point", Point]]);
const values = [
  ...[undefined, null, true, -0, Number.NaN, 1.5, 2 ** 40, "é😀\ud800", -(2n ** 70n)],
  ...[new Date("2024-01-31T12:00:00Z"), /a+/giu, Buffer.from("bytes"), Float32Array.of(0.5), BigInt64Array.of(-1n)],
  ...[["key", [1, undefined]], { a: { b: [] } }, new Map([[{ k: 1 }, new Set([1n])]]), new Point(1, 2)],
];

function container(payloads, metadata = new Map()) {
  const layout = { keyClass: fullClassName("NullWritable"), valueClass: fullClassName("BytesWritable"), metadata };
  return writeAll(
    new SequenceOutputFormat(layout),
    payloads.map((payload) => [null, payload]),
  );
}

const payloadsOf = async (content) => (await readAll(new SequenceInputFormat(), content)).map(([, payload]) => payload);

describe("Spindle's object files", () => {
  test.each([undefined, "gzip", "lz4"])("keep every kind of value (compression: %s)", async (compression) => {
    const content = await writeAll(new ObjectOutputFormat(classes, { compression }), values);
    expect(await readAll(new ObjectInputFormat(classes), content, 100)).toStrictEqual(values);
  });

  test("of version 1 stay readable", async () => {
    expect(await readAll(new ObjectInputFormat(classes), fixture("version-1"))).toStrictEqual(values);
  });

  test("of a later version are refused", async () => {
    const content = await container([], new Map([["spindle.objects.version", "2"]]));
    await expect(readAll(new ObjectInputFormat(classes), content)).rejects.toThrow("object file of version 2");
  });

  test("keep large records in groups that a reader accepts", async () => {
    const records = [...Array(100).fill("small"), ...Array.from({ length: 20 }, (_, n) => Buffer.alloc(300_000, n))];
    const content = await writeAll(new ObjectOutputFormat(classes), records);
    const read = await readAll(new ObjectInputFormat(classes), content, 500_000, { maxRecordSize: 2_000_000 });
    expect(read.map((record) => record[0])).toEqual(records.map((record) => record[0]));
  });

  test("never confuse two classes of one name", async () => {
    const other = new (class Point {})();
    await expect(writeAll(new ObjectOutputFormat(new Map()), [new Point(1, 2), other])).rejects.toThrow(
      'Two classes are named "Point"',
    );
    expect(() => registerClasses(new Map(classes), [[other.constructor]])).toThrow("Two classes");
  });

  test("give the right records or a clean error when damaged", async () => {
    const content = fixture("version-1");
    await fc.assert(
      fc.asyncProperty(mutations(content), async (damaged) => {
        const read = await readAll(new ObjectInputFormat(classes), damaged).catch(expectCleanError);
        // The container has no footer, so a file that is cut between records is a shorter, valid one.
        if (read) expect(read).toStrictEqual(damaged.length < content.length ? values.slice(0, read.length) : values);
      }),
      { seed, numRuns: 1500 },
    );
  });

  test("give only clean errors when the damage has a matching checksum", async () => {
    const [payload] = await payloadsOf(fixture("version-1"));
    await fc.assert(
      fc.asyncProperty(mutations(payload.subarray(4)), async (damaged) => {
        const forged = Buffer.concat([Buffer.alloc(4), damaged]);
        forged.writeUInt32BE(crc32(damaged));
        const content = await container([forged], new Map([["spindle.objects.version", "1"]]));
        await readAll(new ObjectInputFormat(classes), content).catch(expectCleanError);
      }),
      { seed, numRuns: 1500 },
    );
  });
});

describe("Spark's object files", () => {
  const format = new ObjectInputFormat(new Map());

  test("give strings, boxed primitives, arrays and tuples", async () => {
    expect(await readAll(format, fixture("spark-values"), 100)).toStrictEqual(sparkValues);
  });

  test("give only clean errors when damaged", async () => {
    const payloads = await payloadsOf(fixture("spark-values"));
    let failures = 0;
    await fc.assert(
      fc.asyncProperty(fc.oneof(...payloads.map(mutations)), async (damaged) => {
        await readAll(format, await container([damaged])).catch((error) => {
          expectCleanError(error);
          failures++;
        });
      }),
      { seed, numRuns: 1500 },
    );
    expect(failures).toBeGreaterThan(750);
  });
});
