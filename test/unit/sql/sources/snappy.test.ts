import fc from "fast-check";
import { compress, uncompress } from "snappyjs";
import { describe, expect, test } from "vitest";
import { assembleSnappy } from "../../../../scripts/assemble-wasm.js";
import { CorruptDataError } from "../../../../src/io/formats/errors.js";
import { decodeSnappyElements, encodeSnappy, slack } from "../../../../src/sql/sources/codecs/snappy.js";
import { snappyBinary } from "../../../../src/sql/sources/codecs/snappy-binary.js";
import { SnappyModule, snappyModule } from "../../../../src/sql/sources/codecs/snappy-wasm.js";

const module = new SnappyModule();
const coders = {
  JavaScript: { decode: decodeSnappyElements, encode: encodeSnappy },
  WebAssembly: { decode: (...args) => module.decode(...args), encode: (input) => module.encode(input) },
};

/** Pieces that repeat, so that there are copies of every length and distance. */
const content = fc
  .array(
    fc.tuple(
      fc.uint8Array({ minLength: 1, maxLength: 300, size: "max" }),
      fc.constantFrom(1, 2, 3, 5, 9, 17, 300),
      fc.nat(300),
    ),
  )
  .map((runs) => Buffer.concat(runs.flatMap(([bytes, length, times]) => Array(times).fill(bytes.subarray(0, length)))));

describe.each(Object.entries(coders))("in %s", (_, { decode, encode }) => {
  function decoded(block: Buffer, length: number) {
    const output = Buffer.alloc(length + slack);
    const start = Math.max(1, Math.ceil(Math.log2(length + 1) / 7));
    decode(Buffer.concat([block], block.length + slack), start, block.length, output, length);
    return output.subarray(0, length);
  }

  test("agrees with snappyjs both ways", () => {
    const agrees = (raw) =>
      decoded(compress(raw), raw.length).equals(raw) && raw.equals(uncompress(Buffer.from(encode(raw))));
    fc.assert(fc.property(content, agrees), { seed: 1, numRuns: 40 });
  });

  test("refuses a damaged block exactly when it is not valid, and never reads outside it", () => {
    const raw = Buffer.from(Array.from({ length: 300 }, (_, n) => `row ${n % 37} of ${n}`).join());
    const block = compress(raw);
    let refused = 0;
    for (let at = 2; at < block.length; at++) {
      const damaged = Buffer.from(block);
      damaged[at] ^= 1 << (at % 8);
      try {
        expect(decoded(damaged, raw.length).equals(uncompress(damaged))).toBe(true);
      } catch (error) {
        expect(error).toBeInstanceOf(CorruptDataError);
        refused++;
      }
    }
    expect(refused).toBeGreaterThan(100);
  });
});

test("WebAssembly leaves a block that its memory cannot hold to JavaScript", () => {
  expect(module.encode(Buffer.alloc(9 * 1024 * 1024))).toBeUndefined();
});

test("WebAssembly is not started where it would reserve gigabytes of address space", () => {
  expect(snappyModule()).toBeNull();
});

test("the checked-in binary is that of the text (npm run wasm)", async () => {
  expect(snappyBinary).toBe(await assembleSnappy());
});
