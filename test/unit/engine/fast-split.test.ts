import fc from "fast-check";
import { expect, test } from "vitest";
import { split } from "../../../src/engine/worker/fast-split.js";
import { seeded } from "../base/values/arbitraries.js";

const text = (maxLength: number) =>
  fc.string({ unit: fc.constantFrom("a", ",", "中", "\ud83d"), maxLength, size: "max" });
const receiver = fc.oneof(
  text(12),
  fc.integer({ min: 2046, max: 2050 }).map((n) => ",".repeat(n)),
  fc.constantFrom(101, Object("a,a")),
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
      expect(split.call(given, at, limit)).toStrictEqual(String.prototype.split.call(given, at, limit));
    },
  );
  fc.assert(property, seeded(2000));
  expect(() => split.call(null, ",")).toThrow(TypeError);
});
