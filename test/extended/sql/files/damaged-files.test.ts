import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Random } from "../../../../src/base/statistics/random.js";
import { LocalFileSystem } from "../../../../src/io/fs/local.js";
import { batchOfRows, rowsOfBatch } from "../../../../src/sql/columns/values.js";
import { readParts } from "../../../../src/sql/sources/files/read-task.js";
import { loadFormat } from "../../../../src/sql/sources/formats.js";
import { Options } from "../../../../src/sql/sources/options.js";
import { asRead } from "../../../../src/sql/sources/schemas.js";
import { parseSchema } from "../../../../src/sql/syntax/parser/index.js";
import { SqlError } from "../../../../src/sql/types/errors.js";
import { tempFolder } from "../../../support/context.js";

const seed = Number(process.env.FUZZ_SEED ?? 1);
const rounds = Number(process.env.FUZZ_ROUNDS ?? 400);
const dialect = { ansi: true, caseSensitive: false, timeZone: "UTC", now: 0, settings: {} };
const schema = asRead(
  parseSchema(
    "n int, big bigint, d decimal(30,2), s string, k string, t timestamp, b boolean, m map<string,array<struct<x:double>>>",
  ),
);
const types = schema.fields.map(({ type }) => type);
const rows = Array.from({ length: 60 }, (_, n) => [
  n % 5 ? n : null,
  n % 2 ? 2n ** 62n + BigInt(n) : 0 - n,
  n % 3 ? n * 101 : -(10n ** 25n),
  `text ${n}`,
  `kind ${n % 3}`,
  n * 86_400_123_456,
  n % 4 === 0,
  n % 7 ? { keys: ["a", "b"], values: [[[n + 0.5], null, [null]], n % 2 ? [] : null] } : null,
]);

async function written(name: string, options: object) {
  const format = await loadFormat(name);
  const context = { dialect, options: new Options(options) };
  await format.prepare(context);
  const chunks = [];
  const writer = format.output(schema, context).open({ path: "", write: (data) => chunks.push(Buffer.from(data)) });
  writer.write([batchOfRows(rows, types)]);
  writer.close?.();
  return Buffer.concat(chunks);
}

/** As a query does it: the schema on the driver, then all of its columns in a task. */
async function read(name: string, localPath: string, bytes: Buffer) {
  writeFileSync(localPath, bytes);
  const file = { path: `file://${localPath}`, length: bytes.length, modificationTime: Date.now() };
  const format = await loadFormat(name);
  const context = { dialect, options: new Options({}), fileSystems: { get: async () => new LocalFileSystem() } };
  await format.prepare(context);
  const found = (await format.inferSchema([file], context)) ?? schema;
  const ordinals = found.fields.map((_, place) => place);
  const test = {
    kind: "or",
    tests: ordinals.flatMap((column) => [
      { kind: "present", column },
      { kind: "null", column },
    ]),
  };
  const scan = {
    format: name,
    options: {},
    dialect,
    schema: found,
    ordinals,
    test,
    leeway: 0,
    output: ordinals.map((place) => ({ place })),
  };
  const task = { settings: { get: () => 0 }, metrics: {}, onEnd() {}, poll() {} };
  const batches = await readParts(scan, { data: [{ ...file, start: 0, end: file.length, constants: [] }], task });
  return [...batches].flatMap(([batch]) =>
    rowsOfBatch(
      batch,
      found.fields.map(({ type }) => type),
    ),
  );
}

function damage(whole: Buffer, random: Random) {
  const below = (limit: number) => random.below(limit);
  const bytes = Buffer.from(whole);
  for (let left = 1 + below(3); left > 0; left--) {
    const at = below(bytes.length);
    const how = below(3);
    if (how === 0) bytes[at] ^= 1 << below(8);
    else bytes.fill(how === 1 ? below(256) : 255, at, Math.min(bytes.length, at + 1 + below(5)));
  }
  return bytes;
}

/** Returns how many of the damaged files were refused. */
async function fuzz(name: string, whole: Buffer, count: number, label: string) {
  const random = new Random(seed);
  const path = join(tempFolder(), "damaged");
  let refused = 0;
  for (let round = 0; round < count; round++) {
    await read(name, path, damage(whole, random)).catch((error) => {
      const isClear = error instanceof SqlError && error.message.includes(path);
      if (!isClear) throw new Error(`${label}, FUZZ_SEED=${seed}, round ${round}: ${error.stack}`);
      refused++;
    });
  }
  return refused;
}

const variants = [
  ["parquet", "none"],
  ["parquet", "snappy"],
  ["orc", "none"],
  ["orc", "zlib"],
  ["avro", "uncompressed"],
  ["avro", "snappy"],
];

test.each(variants)("damaged %s (%s) gives rows or an error that names the file", async (name, compression) => {
  const whole = await written(name, { compression });
  expect(await read(name, join(tempFolder(), "whole"), whole)).toEqual(rows);
  expect(await fuzz(name, whole, rounds, name)).toBeGreaterThan(rounds / 10);
});

test.each(["parquet", "orc", "avro"])("truncated %s is never taken for a shorter file", async (name) => {
  const whole = await written(name, {});
  const path = join(tempFolder(), "cut");
  for (let length = whole.length - 1; length > 0; length -= 53) {
    await expect(read(name, path, whole.subarray(0, length))).rejects.toThrow(`${path} is truncated or corrupt`);
  }
});

test("a changed byte in a page of our Parquet is caught by its checksum", async () => {
  const whole = await written("parquet", { compression: "none" });
  whole[whole.indexOf("text 31")] ^= 1;
  await expect(read("parquet", join(tempFolder(), "flipped"), whole)).rejects.toThrow("does not match its checksum");
});

const samples = "../shared/data";

test.skipIf(!existsSync(samples)).each(["parquet", "orc"])(
  "damaged %s of other writers does the same",
  async (name) => {
    const files = readdirSync(join(samples, name)).filter((file) => file.endsWith(name));
    let refused = 0;
    for (const file of files) {
      const whole = readFileSync(join(samples, name, file));
      if (whole.length < 6000) refused += await fuzz(name, whole, rounds / 10, file);
    }
    expect(refused).toBeGreaterThan(10);
  },
);
