import { Encoder } from "cassandra-driver";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseAddress } from "../../../src/stores/cassandra/address.js";
import { decoderOf } from "../../../src/stores/cassandra/decoding.js";
import { encoderOf } from "../../../src/stores/cassandra/encoding.js";
import { holdersOf, splitRing } from "../../../src/stores/cassandra/ring.js";
import { parseCqlType } from "../../../src/stores/cassandra/types.js";

const typeOf = (text: string) => parseCqlType(text, new Map([["point", [["x", "int"]]]]));

test("a Cassandra URL has several hosts, and one that is wrong is not repeated", () => {
  expect(parseAddress("cassandra://u:p%40w@a,[::1]:9142/shop?localDataCenter=east&retryTimeout=5")).toMatchObject({
    hosts: ["a", "[::1]"],
    port: 9142,
    keyspace: "shop",
    user: "u",
    password: "p@w",
    localDataCenter: "east",
    retryTimeoutMs: 5000,
    tls: "disable",
  });
  for (const url of [
    "cassandra://u:s3/cr@a",
    "cassandra://u:s3cr",
    "cassandra://a:1,b:2?password=s3cr",
    "cassandra://a?password=x&s3cr",
    "cassandra://a?user=u;password=s3cr",
    "cassandra://a/k&password=s3cr",
    "http://u:s3cr@a",
  ]) {
    expect(() => parseAddress(url), url).toThrow(/^(?!.*s3).*Cassandra URL/);
  }
});

test("splits hold every token once, in equal shares", () => {
  const tokens = fc.uniqueArray(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), { minLength: 2, maxLength: 30 });
  const byStart = (a, b) => (a.start < b.start ? -1 : 1);
  fc.assert(
    fc.property(tokens, fc.integer({ min: 1, max: 40 }), (given, count) => {
      const ends = given.toSorted((a, b) => (a < b ? -1 : 1));
      const ring = ends.slice(1).map((end, at) => ({ start: ends[at], end, replicas: [`n${at % 3}:1`] }));
      const splits = splitRing(ring, count);
      const pieces = splits.flat().sort(byStart);
      expect([...pieces.map(({ start }) => start), ends.at(-1)]).toEqual([ends[0], ...pieces.map(({ end }) => end)]);
      for (const { start, end, replicas } of pieces) {
        expect(ring.find((range) => range.start <= start && end <= range.end).replicas).toEqual(replicas);
      }
      const share = (ends.at(-1) - ends[0]) / BigInt(count);
      for (const split of splits)
        expect([0n, 1n]).toContain(split.reduce((sum, { start, end }) => sum + end - start, -share));
    }),
    { seed: 1 },
  );
});

test("a split is of the same nodes, though their ranges alternate", () => {
  const ring = [0n, 1n, 2n, 3n].map((at) => ({
    start: at * 9n,
    end: at * 9n + 9n,
    replicas: [`n${at % 2n}:9042`, "all:9042"],
  }));
  expect(splitRing(ring, 2).map(holdersOf)).toEqual([
    ["n0", "all"],
    ["n1", "all"],
  ]);
});

test("the driver reads back what is encoded", () => {
  const driver = new Encoder(4, { encoding: { useBigIntAsVarint: true } });
  const large = fc.tuple(fc.bigInt(), fc.bigInt(0n, 256n)).map(([value, shift]) => value >> shift);
  const decimal = fc.tuple(large, fc.integer({ min: 1, max: 1e9 })).map(([digits, power]) => `${digits}E+${power}`);
  const duration = fc.record(
    { months: fc.integer(), days: fc.integer(), nanoseconds: large.map((value) => BigInt.asIntN(64, value)) },
    { noNullPrototype: true },
  );
  const day = fc.date({ min: new Date("0000-01-01"), max: new Date("9999-12-31"), noInvalidDate: true });
  const time = day.map((date) => `${date.toISOString().slice(11, 23)}000007`);
  for (const [name, code, values] of [
    ["varint", 14, large],
    ["decimal", 6, decimal],
    ["duration", 21, duration],
    ["date", 17, day.map((date) => date.toISOString().slice(0, 10))],
    ["time", 18, time],
  ]) {
    const [encode, decode] = [encoderOf(typeOf(name)), decoderOf(typeOf(name))];
    fc.assert(
      fc.property(values, (value) => void expect(decode(driver.decode(encode(value), { code }))).toEqual(value)),
      { seed: 1, numRuns: 500 },
    );
  }
});

test.each([
  ["int", 1.5],
  ["tinyint", 128],
  ["bigint", 2n ** 63n],
  ["bigint", 2 ** 53],
  ["float", 1e39],
  ["boolean", "false"],
  ["ascii", "é"],
  ["text", "\ud83d"],
  ["text", 1],
  ["date", "2023-02-29"],
  ["timestamp", "2024-01-01 00:00:00"],
  ["timestamp", "2023-02-30T00:00:00Z"],
  ["time", "24:00:00"],
  ["inet", "1.2.3"],
  ["timeuuid", "123e4567-e89b-42d3-a456-426614174000"],
  ["list<int>", [null]],
  ["map<int, int>", [1]],
  ["tuple<int, int>", [1]],
  ["vector<float, 2>", [1, 2, 3]],
  ["frozen<point>", { y: 1 }],
])("%s refuses %s, which it would change", (type, value) => {
  expect(() => encoderOf(typeOf(type))(value)).toThrow(" is not ");
});
