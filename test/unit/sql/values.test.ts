import fc from "fast-check";
import { expect, test } from "vitest";
import { likeMatcher } from "../../../src/sql/functions/strings/like.js";
import { civilOf, daysOf, weekdayOf } from "../../../src/sql/types/calendar.js";
import {
  arrayType,
  bigintType,
  dateType,
  decimalType,
  mapType,
  stringType,
  structType,
  timestampType,
} from "../../../src/sql/types/data-type.js";
import { decimalText, parseDecimal } from "../../../src/sql/types/decimal.js";
import { add, divide, floorDiv, multiply, quotient, remainder, subtract } from "../../../src/sql/types/exact.js";
import { typeFromJson, typeToJson } from "../../../src/sql/types/json.js";
import { floatText } from "../../../src/sql/types/numbers.js";
import { compareStrings, keyOf } from "../../../src/sql/types/order.js";
import { fromUser, toUser } from "../../../src/sql/types/rows.js";
import { exact } from "../../../src/sql/types/value.js";
import { zoneOf } from "../../../src/sql/types/zones.js";

const seeded = { seed: 20240229, numRuns: 500 };
const dialect = { ansi: true, caseSensitive: false, timeZone: "America/Los_Angeles", now: 0, settings: {} };

/** Many lie near 2^53, where a number gives way to a bigint. */
const whole = fc.oneof(
  fc.bigInt(-1000n, 1000n),
  fc.bigInt(-(2n ** 27n), 2n ** 27n),
  fc.bigInt(-5n, 5n).map((offset) => 2n ** 53n + offset),
  fc.bigInt(-5n, 5n).map((offset) => offset - 2n ** 53n),
  fc.bigInt(-(10n ** 38n), 10n ** 38n),
);

test("exact arithmetic agrees with BigInt, and gives each value in its one form", () => {
  const property = fc.property(whole, whole, (a, b) => {
    const [x, y] = [exact(a), exact(b)];
    expect([add(x, y), subtract(x, y), multiply(x, y)]).toEqual([a + b, a - b, a * b].map(exact));
    expect(floorDiv(x, 1000)).toBe(exact((a - (((a % 1000n) + 1000n) % 1000n)) / 1000n));
    if (b === 0n) return;
    const halfUp = (2n * a + (a < 0n === b < 0n ? b : -b)) / (2n * b);
    expect([quotient(x, y), remainder(x, y), divide(x, y)]).toEqual([a / b, a % b, halfUp].map(exact));
  });
  fc.assert(property, seeded);
});

test("decimals and floats read back from their text", () => {
  const property = fc.property(whole, fc.nat(38), fc.float(), (unscaled, scale, float) => {
    expect(parseDecimal(decimalText(exact(unscaled), scale))).toMatchObject({ unscaled: exact(unscaled), scale });
    expect(Math.fround(Number(floatText(float)))).toBe(float);
  });
  fc.assert(property, seeded);
});

test("the calendar agrees with Date", () => {
  const property = fc.property(fc.integer({ min: -1e8, max: 1e8 }), (days) => {
    const date = new Date(days * 86_400_000);
    const [year, month, day] = [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()];
    expect([civilOf(days), daysOf(year, month, day), (weekdayOf(days) + 1) % 7]).toEqual([
      { year, month, day },
      days,
      date.getUTCDay(),
    ]);
  });
  fc.assert(property, seeded);
});

test.each(["America/Los_Angeles", "Australia/Lord_Howe", "Pacific/Apia", "Africa/Casablanca"])(
  "the remembered offsets of %s are Intl's",
  (timeZone) => {
    const clock = new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short", timeStyle: "medium" });
    const zone = zoneOf(timeZone);
    const property = fc.property(fc.integer({ min: -2e9, max: 2e9 }), (second) => {
      const local = Date.parse(`${clock.format(second * 1000).replace(" ", "T")}Z`) * 1000;
      expect(zone.toLocal(second * 1e6)).toBe(local);
      expect(zone.toLocal(zone.toInstant(local))).toBe(local);
    });
    fc.assert(property, seeded);
  },
);

test("strings sort as their UTF-8 does", () => {
  const text = fc.string({ unit: fc.constantFrom("a", "é", "\ud7ff", "\ue000", "\uffff", "😀", "\u{10ffff}") });
  const property = fc.property(
    text,
    text,
    (a, b) => Math.sign(compareStrings(a, b)) === Buffer.compare(Buffer.from(a), Buffer.from(b)),
  );
  fc.assert(property, seeded);
});

test("LIKE agrees with a regular expression", () => {
  const made = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
  const property = fc.property(made("a", "b", "😀"), made("a", "b", "%", "%", "_"), (text, pattern) => {
    expect(likeMatcher(pattern)(text)).toBe(
      new RegExp(`^${pattern.replaceAll("%", ".*").replaceAll("_", ".")}$`, "u").test(text),
    );
  });
  fc.assert(property, { ...seeded, numRuns: 1500 });
});

test("nested values that differ have different keys", () => {
  const values = [
    [],
    [[]],
    [[], []],
    [null],
    [[null]],
    [["null,"]],
    [[""]],
    [["", ""]],
    [["a", "b"]],
    [["a"], ["b"]],
    [["1:a1:b"]],
  ];
  expect(new Set(values.map(keyOf(arrayType(arrayType(stringType))))).size).toBe(values.length);
});

const types = { id: bigintType, price: decimalType(30, 2), day: dateType, times: mapType(stringType, timestampType) };
const rowType = structType(Object.entries(types).map(([name, type]) => ({ name, type, nullable: true })));

test("a user's row loses nothing on the way in and out, even in an hour that the clocks repeat", () => {
  const times = new Map([
    ["first", "2021-11-07 01:30:00.000001"],
    ["second", "2021-11-07 01:30:00.000001-08:00"],
  ]);
  const row = { id: 2n ** 63n - 1n, price: "-1234567890123456789012345678.90", day: "0001-01-01", times };
  expect(toUser(rowType, dialect)(fromUser(rowType, dialect)(row))).toEqual(row);
});

test.each([{ id: 1.5 }, { id: 2 ** 60 }, { id: 2n ** 63n }, { price: "1e40" }, { day: "2021-02-30" }])(
  "%o is refused, not changed",
  (row) => {
    expect(() => fromUser(rowType, dialect)(row)).toThrow(/INVALID_EXTERNAL_TYPE/);
  },
);

test("a type reads back from Spark's JSON", () => {
  expect(typeFromJson(JSON.parse(JSON.stringify(typeToJson(rowType))))).toEqual(rowType);
});
