import assert from "node:assert";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { SpindleError } from "../../../../src/base/util/errors.js";
import {
  decodeBatch,
  decodePortable,
  encodeBatch,
  encodePortable,
  ValueMap,
} from "../../../../src/base/values/index.js";
import { anyBatch, classes, Path, Point, Refusal, seeded, Tally } from "./arbitraries.js";

const oddities = () => [
  [undefined, null, true, false, 0, -0, 191, 192, -1, 2 ** 31, -(2 ** 31), 0.1, Number.NaN, -(2n ** 70n)],
  ["", "é", "漢", "\ud800", new Date(86_400_000), /a+/giu, new URL("hdfs://node/a%20b"), Object(1), Object("s")],
  [Buffer.from([1]), Uint8Array.of(2), Float32Array.of(0.5), BigUint64Array.of(3n), new ArrayBuffer(2)],
  new DataView(new ArrayBuffer(3)),
  JSON.parse('{"__proto__": {"polluted": true}}'),
  Object.assign(Object.create(null), { bare: 1 }),
  new Map([[{ k: 1 }, new Set([1])]]),
  new ValueMap([[["a", 1], 2]]),
  new Point(1, new Point(2, 3)),
  new Tally([["a", 1]]),
  Path.of("a", "b"),
];

describe.each([
  ["batches", encodeBatch, decodeBatch],
  ["the portable encoding", encodePortable, decodePortable],
])("%s", (_, encode, decode) => {
  const copy = (records) => decode(encode(records, classes), classes);

  test("any batch comes back unchanged, and shares nothing with the bytes", () => {
    const property = fc.property(anyBatch, (records) => {
      const bytes = encode(records, classes);
      expect(bytes.buffer.byteLength).toBe(bytes.length);
      const unaligned = Buffer.concat([Buffer.of(0), bytes]).subarray(1);
      const decoded = decode(unaligned, classes);
      unaligned.fill(0);
      assert.deepStrictEqual(decoded, records);
    });
    fc.assert(property, seeded(400));
  });

  test("odd values come back unchanged, alone and in columns", () => {
    assert.deepStrictEqual(copy(oddities()), oddities());
    for (const value of oddities().flatMap((entry) => (entry.constructor === Array ? entry : [entry]))) {
      assert.deepStrictEqual(copy(Array(40).fill(value)), Array(40).fill(value));
    }
    expect({}.polluted).toBeUndefined();
    expect(copy([new Date(Number.NaN)])[0].getTime()).toBeNaN();
    expect(copy([new Point(1, 2)])[0].describe()).toBe("1,2");
    expect(copy([new ValueMap([[["a", 1], 2]])])[0].get(["a", 1])).toBe(2);
  });

  test("errors keep their class, stack, cause and fields", () => {
    const errors = [new TypeError("wrong", { cause: new Error("inner") }), new Refusal("no")];
    const copies = copy(errors);
    assert.deepStrictEqual(copies, errors);
    expect(copies.map((error) => error.stack)).toEqual(errors.map((error) => error.stack));
    expect(copies[0].cause.message).toBe("inner");
  });

  test("values from another realm become this realm's", () => {
    const foreign = runInNewContext("[{ a: [1] }, { a: [2] }, new Map([[1, new Date(5)]]), Uint8Array.of(1)]");
    assert.deepStrictEqual(copy([foreign[0], foreign[1]]), [{ a: [1] }, { a: [2] }]);
    assert.deepStrictEqual(copy([foreign[2], foreign[3]]), [new Map([[1, new Date(5)]]), Uint8Array.of(1)]);
  });

  test("cycles survive, in a dense graph too", () => {
    const nodes = Array.from({ length: 200 }, (_, id) => ({ id, links: [] }));
    for (const node of nodes) node.links.push(...nodes);
    const copies = copy(nodes);
    expect(copies[3].links[7]).toBe(copies[7]);
    expect(copies[7].id).toBe(7);
    const loop = [];
    loop.push(loop);
    const [looped] = copy([loop]);
    expect(looped[0]).toBe(looped);
  });

  test.each([
    [{ name: "x", run: () => 1 }, /a function.*\[Function: run\] in \{ name: 'x'/],
    [["k", Symbol("s")], /a symbol.*Symbol\(s\)/],
    [["k", Promise.resolve(1)], /a promise.*mapAsync/],
    [new Map().keys(), /an iterator/],
    [new WeakMap(), /weak collection/],
    [new (class Socket {})(), /Socket cannot travel/],
    [Array.from({ length: 5000 }).reduce((next) => ({ next }), null), /more than 1000 levels/],
  ])("what cannot travel is refused by name (%#)", (record, message) => {
    expect(() => encode([record], classes)).toThrow(message);
    expect(() => encode([record, record], classes)).toThrow(message);
  });
});

describe("the portable encoding", () => {
  test("reads what version 1 wrote", () => {
    const written =
      "AQALCA4AAQMCQAUAAAAAAAAAgP8EgAMEAQUAAAAAAADgQQT/////DwWamZmZmZm5PwUAAAAAAAD4fwcmLTQwMDAwMDAwMDAwMDAw" +
      "MDAwMAgJBgAGAukGAyJvBgMA2A0AAAAAcJmUQQ4EYSsGZ2l1EiJoZGZzOi8vbm9kZS9hJTIwYhFBEQYCcwgFDwABAQ8BAQIPCAQA" +
      "AAA/DwsIAwAAAAAAAAAPDQIAAA8MAwAAAAkAAAESX19wcm90b19fCQEAARBwb2xsdXRlZAMJAgEBCGJhcmVBCgEJAwABAmtBDAFB" +
      "CwEIAgYCYUFCCQQCClBvaW50AgJ4AnlBCQRCQxMKVGFsbHkKAQYCYUEBCmxhYmVsBgp0YWxseRMIUGF0aAgCBgJhBgJiAA==";
    assert.deepStrictEqual(decodePortable(Buffer.from(written, "base64"), classes), oddities());
  });

  test("names a version that it does not know", () => {
    expect(() => decodePortable(Uint8Array.of(2, 0, 0), classes)).toThrow(/encoding 2.*newer Spindle/);
  });

  test.each([
    ["a huge count", [1, 0, 255, 255, 255, 255, 15]],
    ["a huge string", [1, 0, 1, 6, 254, 255, 255, 255, 15]],
    ["a huge typed array", [1, 0, 1, 15, 1, 255, 255, 255, 255, 7]],
    ["endless nesting", [1, 0, 1, ...Array(50_000).fill([8, 1]).flat(), 0]],
    ["a key that contains itself", [1, 1, 1, 11, 1, 8, 2, 20, 1, 20, 1, 0]],
  ])("refuses %s", (_, bytes) => {
    expect(() => decodePortable(Uint8Array.from(bytes), classes)).toThrow(/records are damaged/);
  });

  test("damaged bytes give records or a plain error", () => {
    const valid = encodePortable([...oddities(), new Refusal("no")], classes);
    for (let length = 0; length < valid.length; length++) {
      expect(() => decodePortable(valid.subarray(0, length), classes)).toThrow(SpindleError);
    }
    const edits = fc.array(fc.tuple(fc.nat(valid.length - 1), fc.oneof(fc.nat(20), fc.nat(255))), { minLength: 1 });
    const property = fc.property(edits, (changes) => {
      const bytes = valid.slice();
      for (const [at, byte] of changes) bytes[at] = byte;
      try {
        return Array.isArray(decodePortable(bytes, classes));
      } catch (error) {
        return error instanceof SpindleError;
      }
    });
    fc.assert(property, seeded(3000));
  });
});
