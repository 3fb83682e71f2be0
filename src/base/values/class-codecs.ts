import { SpindleError } from "../util/errors.js";
import { packageCodecFor } from "./package-codecs.js";

// A class names these with `Symbol.for`, so it needs no import, and can live in a package that knows nothing of Spindle.
const encodeMethod = Symbol.for("spindle.encode");
const decodeMethod = Symbol.for("spindle.decode");
const keyMethod = Symbol.for("spindle.key");

/** How a class's instances become plain data and back. `type` is the class. */
export interface Codec {
  encode(value: never, type: never): unknown;
  decode(data: never, type: never): object;
}

/** What a class says about its instances, in place of their fields. */
export interface ClassRules {
  readonly codec?: Codec;
  /** The value by which an instance is hashed and compared, and ordered unless there is a `compare`. */
  key?(value: never): unknown;
  compare?(a: never, b: never): number;
}

type Methods = Record<symbol, (data?: unknown) => object>;

const ownCodec: Codec = {
  encode: (value: Methods) => value[encodeMethod](),
  decode: (data: unknown, type: Methods) => type[decodeMethod](data),
};

const rules = new WeakMap<object, ClassRules | null>();
const classes = new WeakMap<object, object>();

/** Some packages share a prototype among constructors, so it does not say which class is its own. */
export function noteClass(type: { readonly prototype: object }): void {
  if (!classes.has(type.prototype)) classes.set(type.prototype, type);
}

export function classOf(prototype: object): object {
  return classes.get(prototype) ?? prototype.constructor;
}

function findRules(prototype: object): ClassRules | null {
  const hasCodec = encodeMethod in prototype;
  if (hasCodec && !(decodeMethod in prototype.constructor)) {
    throw new SpindleError(
      `The class ${prototype.constructor.name} has [Symbol.for("spindle.encode")], so it also needs a static ` +
        '[Symbol.for("spindle.decode")](data) that makes an instance.',
    );
  }
  const method = keyMethod in prototype ? keyMethod : hasCodec ? encodeMethod : undefined;
  if (!method) return packageCodecFor(prototype) ?? null;
  return { codec: hasCodec ? ownCodec : undefined, key: (value: Methods) => value[method]() };
}

export function rulesOf(prototype: object | null): ClassRules | undefined {
  if (prototype === null || prototype === Object.prototype) return undefined;
  let found = rules.get(prototype);
  if (found === undefined) {
    found = findRules(prototype);
    rules.set(prototype, found);
  }
  return found ?? undefined;
}

export function codecOf(prototype: object | null): Codec | undefined {
  return rulesOf(prototype)?.codec;
}

export function encodeInstance(value: object, codec: Codec): unknown {
  const prototype = Object.getPrototypeOf(value);
  const data = codec.encode(value as never, classOf(prototype) as never);
  if (typeof data !== "object" || data === null || Object.getPrototypeOf(data) !== prototype) return data;
  throw new SpindleError(`The codec of ${prototype.constructor.name} must give plain data, not an instance again.`);
}

export function decodeInstance(prototype: object, data: unknown): object {
  const codec = codecOf(prototype);
  if (codec) return codec.decode(data as never, classOf(prototype) as never);
  throw new SpindleError(
    `A ${prototype.constructor.name} was stored by its class's codec, but the class has none now. ` +
      'Give it back [Symbol.for("spindle.encode")] and static [Symbol.for("spindle.decode")].',
  );
}
