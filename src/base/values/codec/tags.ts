/**
 * The tagged encoding: each value is one of these bytes and then its contents. Object files and checkpoints hold it,
 * so a number here never changes its meaning.
 */
export const Tag = {
  undefined: 0,
  null: 1,
  false: 2,
  true: 3,
  /** Zigzag varint. */
  integer: 4,
  double: 5,
  string: 6,
  /** Hexadecimal text, with a sign. */
  bigint: 7,
  array: 8,
  /** A shape's number, the shape itself if it is new, then one value for each of its names. */
  object: 9,
  map: 10,
  valueMap: 11,
  set: 12,
  date: 13,
  regExp: 14,
  /** An index into `binaryTypes`, a length in bytes, the bytes. */
  binary: 15,
  error: 16,
  boxed: 17,
  url: 18,
  /** An instance of a class that extends a built-in: the class, the built-in value, then its own properties. */
  subclass: 19,
  /** The number of an object met before. Only written for records with cycles. */
  reference: 20,
  /** An instance of a class with a codec: the class, then what the codec gave. */
  encoded: 21,
  /** An object, then further properties of it: a count, and for each a byte of `PropertyFlag`s, a name and a value. */
  extended: 22,
  /** A length in bytes, and an object as closures are captured. Never in a file that another application reads. */
  packed: 23,
  /** This and every byte above it is an integer from 0. */
  firstSmallInteger: 64,
} as const;

export const PropertyFlag = { enumerable: 1, symbol: 2 } as const;

export const ShapeKind = { plain: 0, bare: 1, instance: 2 } as const;

/** Levels of nesting. Both directions recurse, and must fit the stack. */
export const deepestValue = 1000;

export const binaryTypes = [
  Buffer,
  Uint8Array,
  Int8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
  ArrayBuffer,
] as const;

export const errorTypes = [Error, TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError] as const;

/** Copies `bytes` into a new value of `binaryTypes[type]`. */
export function binaryFrom(type: number, bytes: Uint8Array): object {
  const Type = binaryTypes[type];
  if (Type === Buffer) return Buffer.from(bytes);
  if (Type === Uint8Array) return new Uint8Array(bytes);
  const { buffer } = new Uint8Array(bytes);
  return Type === ArrayBuffer ? buffer : new (Type as new (buffer: ArrayBuffer) => object)(buffer);
}
