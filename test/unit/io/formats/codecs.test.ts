import { execFileSync } from "node:child_process";
import { deflateSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { ensureSystemPackages } from "../../../../scripts/setup/system-packages.js";
import { Random } from "../../../../src/base/statistics/random.js";
import { compressBuffer, decompress } from "../../../../src/io/formats/codecs/libraries.js";
import { encodeLz4 } from "../../../../src/io/formats/codecs/lz4.js";
import { inflateStream } from "../../../../src/io/formats/host/zlib-streams.js";
import { expectCleanError, mutations } from "../../../support/formats.js";

const seed = 20240104;
const file = { path: "file:///data/sample", maxRecordSize: 1 << 28 };
const tool = (command, args, input) => execFileSync(command, args, { input, maxBuffer: 1 << 26 });
const noise = Buffer.from(fc.sample(fc.noBias(fc.nat(255)), { seed, numRuns: 20_000 }));
const prose = Buffer.from(Array.from({ length: 20_000 }, (_, n) => `line ${(n * n) % 977} of ${n}\n`).join(""));
const contents = [Buffer.alloc(0), Buffer.from("a"), noise, Buffer.concat([prose, Buffer.alloc(300_000, 7), noise])];

const encoders = {
  gzip: (raw) => gzipSync(raw),
  deflate: (raw) => deflateSync(raw),
  snappy: (raw) => compressBuffer("snappy", raw),
  lz4: (raw) => compressBuffer("lz4", raw),
  bzip2: (raw) => tool("bzip2", ["-1"], raw),
  zstd: (raw) => tool("zstd", ["-c", "--check"], raw),
};

async function decode(codec, stored, chunkSize = 5000) {
  const chunks = [];
  for (let at = 0; at < stored.length; at += chunkSize) chunks.push(stored.subarray(at, at + chunkSize));
  if (codec !== "gzip" && codec !== "deflate") return Buffer.concat([...decompress(codec, chunks, file)]);
  async function* source() {
    yield* chunks;
  }
  const output = [];
  for await (const chunk of inflateStream(source(), codec, file.path)) output.push(chunk);
  return Buffer.concat(output);
}

beforeAll(() => ensureSystemPackages(["bzip2", "zstd", "lz4"].map((name) => ({ name, provides: name }))), 300_000);

describe.each(Object.entries(encoders))("%s", (codec, encode) => {
  test("reads streams, alone and joined", async () => {
    const streams = contents.map(encode);
    for (const [index, stream] of streams.entries())
      expect((await decode(codec, stream)).equals(contents[index])).toBe(true);
    expect((await decode(codec, Buffer.concat(streams))).equals(Buffer.concat(contents))).toBe(true);
    const short = encode(Buffer.from("abc"));
    for (const chunkSize of [1, short.length, short.length + 1]) {
      expect(String(await decode(codec, Buffer.concat([short, short, short]), chunkSize))).toBe("abcabcabc");
    }
  });

  test("refuses a file cut anywhere, or followed by something else", async () => {
    const stored = encode(prose.subarray(0, 200));
    const cuts = Array.from({ length: stored.length - 1 }, (_, index) => stored.subarray(0, index + 1));
    for (const damaged of [...cuts, Buffer.concat([stored, Buffer.from("some more text")])]) {
      await decode(codec, damaged).then(() => expect.unreachable(`read ${damaged.length} bytes`), expectCleanError);
    }
  });

  test("gives a clean error for damage, or the right content where there is a checksum", async () => {
    const raw = prose.subarray(0, 3000);
    await fc.assert(
      fc.asyncProperty(mutations(encode(raw)), async (damaged) => {
        const decoded = await decode(codec, damaged).catch(expectCleanError);
        if (decoded && damaged.length > 0 && codec !== "snappy" && codec !== "lz4")
          expect(decoded.equals(raw)).toBe(true);
      }),
      { seed, numRuns: 200 },
    );
  });
});

test("gzip members after zero padding are read", async () => {
  const padded = Buffer.concat([gzipSync("a"), Buffer.alloc(9000), gzipSync("b"), Buffer.alloc(3)]);
  expect(String(await decode("gzip", padded))).toBe("ab");
});

test("zstd frames of a known size are read, and skippable ones passed over", async () => {
  for (const raw of [prose.subarray(0, 45), prose.subarray(0, 700), prose]) {
    const frame = tool("zstd", ["-c", "-9", `--stream-size=${raw.length}`], raw);
    const skippable = Buffer.from("502a4d1802000000abcd", "hex");
    expect((await decode("zstd", Buffer.concat([skippable, frame, skippable]))).equals(raw)).toBe(true);
  }
});

test("the lz4 tool reads our blocks, and its own frames are named", async () => {
  const blocks = [...contents.slice(1), ...[12, 13, 17, 19, 274].map((length) => Buffer.alloc(length, 1))];
  const framed = blocks.map(encodeLz4).flatMap((block) => [Buffer.from(Uint32Array.of(block.length).buffer), block]);
  const legacyFrame = Buffer.concat([Buffer.from("02214c18", "hex"), ...framed]);
  expect(tool("lz4", ["-dc"], legacyFrame).equals(Buffer.concat(blocks))).toBe(true);
  await expect(decode("lz4", tool("lz4", ["-c"], prose))).rejects.toThrow("own frame format");
});

test("the zstd command reads what is written, whatever the alphabet and the size", () => {
  const random = new Random(7);
  const skewed = (length, letters) => Buffer.from(Array.from({ length }, () => random.next() ** 4 * letters));
  const inputs = [0, 1, 63, 64, 300, 5000, 140_000].flatMap((size) => [1, 2, 40, 256].map((n) => skewed(size, n)));
  inputs.push(Buffer.from(Array.from({ length: 60_000 }, (_, i) => `row,${i},é${i % 7}\n`).join("")));
  const frames = inputs.map((raw) => compressBuffer("zstd", raw));
  expect(tool("zstd", ["-dc"], Buffer.concat(frames)).equals(Buffer.concat(inputs))).toBe(true);
  expect(frames.at(-1).length).toBeLessThan(inputs.at(-1).length / 4);
});
