import fc from "fast-check";

export const seeded = (numRuns: number) => ({ seed: 20_261_218, numRuns });

export class Point {
  constructor(
    public x: unknown,
    public y: unknown,
  ) {}

  describe() {
    return `${this.x},${this.y}`;
  }
}
export class Tally extends Map {
  label = "tally";
}
export class Path extends Array {}
export class Refusal extends RangeError {
  code = "REFUSED";
}

const known = { Point, Tally, Path, Refusal };

export const classes = {
  idOf(prototype: object) {
    const id = Object.keys(known).find((name) => known[name].prototype === prototype);
    if (!id) throw new Error(`${prototype.constructor.name} cannot travel`);
    return id;
  },
  prototypeOf(id: string) {
    if (!Object.hasOwn(known, id)) throw new Error(`no class ${id}`);
    return known[id].prototype;
  },
};

const units = (...codes: number[]) => fc.constantFrom(...codes.map((code) => String.fromCharCode(code)));

/** Few distinct units, so that equal strings and long common prefixes are common. */
export const narrowText = fc.string({ unit: units(0, 97, 98, 255), maxLength: 20, size: "max" });
export const wideText = fc.string({ unit: units(0, 97, 256, 0xd800, 0xdc00, 0xffff), maxLength: 10 });
/** All of one length have one Java hash. */
export const collidingText = fc.array(fc.constantFrom("Aa", "BB"), { maxLength: 7 }).map((parts) => parts.join(""));
export const anyNumber = fc.oneof(
  fc.integer({ min: -3, max: 300 }),
  fc.integer(),
  fc.double(),
  fc.constantFrom(-0, Number.NaN, 2 ** 31, -(2 ** 31), 2 ** 53, Number.NEGATIVE_INFINITY, 0.5),
);
const propertyName = fc.constantFrom("a", "b", "0", "__proto__", "constructor", "toString", "\ud800", '"; throw 1; "');

const leaves = [
  narrowText,
  wideText,
  fc.nat(255),
  fc.integer(),
  anyNumber,
  fc.boolean(),
  fc.constantFrom(null, undefined),
  fc.bigInt(),
  fc.date({ noInvalidDate: true }),
  fc.constantFrom(/a.\//gi, /(?<x>\p{L})/u),
  fc.uint8Array(),
  fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  fc.float64Array().map((numbers) => numbers.subarray(1)),
  fc.bigInt64Array(),
  fc.uint8Array().map((bytes) => bytes.buffer),
];

/** A recipe for values of one shape, as the records of a real batch are. */
function shapes(depth: number): fc.Arbitrary<fc.Arbitrary<unknown>> {
  const leaf = fc.constantFrom<fc.Arbitrary<unknown>>(...leaves);
  if (depth === 0) return leaf;
  const inner = shapes(depth - 1);
  return fc.oneof(
    leaf,
    fc.array(inner, { maxLength: 4 }).map((parts) => fc.tuple(...parts)),
    inner.map((part) => fc.array(part, { maxLength: 10 })),
    inner.map((part) => fc.oneof(part, fc.constantFrom(null, undefined))),
    inner.map((part) => fc.array(part, { maxLength: 3 }).map((members) => new Set(members))),
    fc.tuple(inner, inner).map(([a, b]) => fc.oneof(a, b)),
    fc.tuple(inner, inner).map(([a, b]) => fc.tuple(a, b).map(([x, y]) => new Point(x, y))),
    fc.tuple(inner, inner).map(([a, b]) => fc.array(fc.tuple(a, b), { maxLength: 3 }).map((pairs) => new Map(pairs))),
    fc.tuple(inner, inner).map(([a, b]) => fc.tuple(a, b).map(([id, rest]) => ({ id, rest }))),
    inner.map((part) => fc.array(fc.tuple(propertyName, part), { maxLength: 3 }).map(Object.fromEntries)),
  );
}

/** Records of one shape, sometimes followed by records of another. */
export const anyBatch = fc
  .array(shapes(3), { minLength: 1, maxLength: 2 })
  .chain((parts) => fc.tuple(...parts.map((part) => fc.array(part, { maxLength: 40, size: "max" }))))
  .map((parts) => parts.flat(1));

const small = fc.integer({ min: -2, max: 3 });

export const keyKinds: fc.Arbitrary<unknown>[] = [
  fc.string({ unit: units(0, 97), maxLength: 10 }),
  narrowText,
  wideText,
  collidingText,
  fc.integer({ min: -40, max: 40 }),
  anyNumber,
  fc.tuple(small, fc.oneof(small, fc.constant(-0))),
  fc.tuple(fc.constantFrom("a", "", "a long province name", "\u0100"), fc.oneof(small, collidingText)),
  fc.tuple(fc.constantFrom(null, undefined, 0), small),
  fc.constantFrom("__proto__", "constructor", "1", 1, 1n, true, null, undefined, Number.NaN, 0, -0, ""),
  fc.tuple(small, small, fc.boolean()).map(([a, b, flip]) => (flip ? { a, b } : { b, a })),
  small.map((time) => new Date(time)),
  fc.tuple(small, small).map(([x, y]) => new Point(x, y)),
];

/** Keys whose kind changes along the stream. */
export function keyStreams(kinds: fc.Arbitrary<unknown>[], longestPart = 150) {
  const part = fc.constantFrom(...kinds).chain((kind) => fc.array(kind, { maxLength: longestPart, size: "max" }));
  return fc.array(part, { minLength: 1, maxLength: 3 }).map((parts) => parts.flat(1));
}
