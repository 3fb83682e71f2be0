import fc from "fast-check";
import { expect, test } from "vitest";
import { keysEqual } from "../../../../src/base/values/equality.js";
import { KeyQueue } from "../../../../src/engine/shuffle/key-queue.js";
import { KeyTable } from "../../../../src/engine/shuffle/key-table.js";
import { anyNumber, narrowText, Path, seeded, wideText } from "../../base/values/arbitraries.js";

// Around each limit of the inline and packed forms.
const longText = fc
  .tuple(fc.integer({ min: 110, max: 130 }), fc.constantFrom("a", "b", "Ā"))
  .map(([n, end]) => "x".repeat(n) + end);
const part = fc.oneof(narrowText, wideText, longText, anyNumber, fc.constantFrom(0, -0, -1, -2, -3, "", null));
const tuple = fc.oneof(fc.array(part, { maxLength: 3 }), fc.array(fc.nat(1), { minLength: 14, maxLength: 17 }));
const key = fc.oneof(
  part,
  tuple,
  tuple.map((parts) => Path.from(parts)),
  fc.tuple(tuple),
  fc.record({ part }),
);

function slotsOf(table, keys, insert) {
  const queue = new KeyQueue();
  const slots = [];
  const settle = () => slots.push(...queue.slots.subarray(0, table.lookUp(queue, insert)));
  for (const given of keys) {
    if (!queue.push(given)) {
      settle();
      slots.push(table.slotOfRefused(given, insert));
    } else if (queue.isFull) settle();
  }
  settle();
  return slots;
}

test.each([1, 20, 120])("keys of %i characters fill many queues and are all found again", (length) => {
  const keys = Array.from({ length: 1000 }, (_, index) => String(index).padStart(length, "é"));
  const table = new KeyTable();
  expect(slotsOf(table, [...keys, ...keys], true)).toEqual([...keys.keys(), ...keys.keys()]);
  expect(table.keysFrom(0)).toEqual(keys);
});

test("keys of mixed kinds get the slots that a plain search gives, and come back as first seen", () => {
  const property = fc.property(
    fc.array(key, { maxLength: 80, size: "max" }),
    fc.integer({ min: 1, max: 9 }),
    (keys, batch) => {
      const table = new KeyTable();
      const distinct = [];
      const plainCopies = keys.map((given) => (Array.isArray(given) ? [...given] : given));
      const placeOf = (given) => distinct.findIndex((other) => keysEqual(other, given));
      for (const all = [...keys, ...plainCopies]; all.length > 0; ) {
        const some = all.splice(0, batch);
        expect(slotsOf(table, some, false)).toEqual(some.map(placeOf));
        for (const given of some) if (placeOf(given) < 0) distinct.push(given);
        expect(slotsOf(table, some, true)).toEqual(some.map(placeOf));
      }
      const back = [];
      while (back.length < table.size) back.push(...table.keysFrom(back.length, batch));
      expect(back).toStrictEqual(distinct);
    },
  );
  fc.assert(property, seeded(200));
});
