import fc from "fast-check";
import { expect, test } from "vitest";
import { fastNumber, wrapText } from "../../../src/engine/worker/fast-text.js";
import { seeded } from "../base/values/arbitraries.js";

const text = (maxLength: number) =>
  fc.string({ unit: fc.constantFrom("a", ",", "中", "\ud83d"), maxLength, size: "max" });
const receiver = fc.oneof(
  text(12),
  fc.integer({ min: 2046, max: 2050 }).map((n) => ",".repeat(n)),
  fc.constant(Object("a,a")),
);
const separator = fc.oneof(
  { arbitrary: text(3), weight: 3 },
  fc.constantFrom(/,/, /(a)/, undefined, null, 0, { [Symbol.split]: () => ["own"] }),
);

test("the tasks' split gives what V8's gives", () => {
  const property = fc.property(
    receiver,
    separator,
    fc.option(fc.integer({ min: -1, max: 3 }), { nil: undefined, freq: 2 }),
    (given, at, limit) => {
      expect(wrapText(given).split(at, limit)).toStrictEqual(String.prototype.split.call(given, at, limit));
    },
  );
  fc.assert(property, seeded(2000));
});

test("the tasks' Number gives what V8's gives", () => {
  const given = fc.oneof(
    fc.stringMatching(/^-?\d{0,17}(\.\d{0,15})?$/),
    fc.string({ unit: fc.constantFrom(..."-+.e0x1 9") }),
    fc.constantFrom(null, undefined, true, 3n, [7], "-0"),
  );
  fc.assert(
    fc.property(given, (value) => void expect(fastNumber(value)).toBe(Number(value))),
    seeded(5000),
  );
});

test("fields that are split and mapped to numbers in one pass are V8's", () => {
  const field = fc.oneof(fc.stringMatching(/^-?\d{0,17}(\.\d{0,15})?$/), fc.stringMatching(/^[-+.e0x19 ]{0,5}$/));
  const property = fc.property(
    fc.array(field),
    fc.constantFrom(",", " ", ".", "-", "1", ", ", "", /,/),
    fc.array(fc.nat(6), { maxLength: 2 }),
    (fields, at, bounds) => {
      const line = fields.join(typeof at === "string" ? at : ",");
      const numbers = wrapText(line, "line", true)
        .split(at)
        .slice(...bounds)
        .map(fastNumber);
      const parts = line.split(at).slice(...bounds);
      expect(numbers).toStrictEqual(parts.map(Number));
    },
  );
  fc.assert(property, seeded(3000));
});
