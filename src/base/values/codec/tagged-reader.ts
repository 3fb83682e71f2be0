import { decodeInstance } from "../class-codecs.js";
import type { ClassTable } from "../class-table.js";
import { untypedArray } from "../untyped-array.js";
import { ValueMap } from "../value-map.js";
import { type ByteReader, MalformedDataError } from "./byte-io.js";
import { noteExtras } from "./extras.js";
import { binaryFrom, binaryTypes, deepestValue, errorTypes, PropertyFlag, ShapeKind, Tag } from "./tags.js";

interface Shape {
  readonly prototype: object | null;
  readonly names: string[];
  /** Whether assigning would meet an inherited property, such as `__proto__` or a setter. */
  readonly shadows: boolean;
}

function define(target: object, name: PropertyKey, value: unknown, enumerable: boolean): void {
  if (!Reflect.defineProperty(target, name, { value, enumerable, writable: true, configurable: true })) {
    throw new MalformedDataError("a property cannot be set");
  }
}

/** Reads the tagged encoding. It trusts nothing: what it allocates is in proportion to the bytes it has read. */
export class TaggedReader {
  private readonly shapes: Shape[] = [];
  private readonly identities: object[] | undefined;
  private depth = 0;

  constructor(
    private readonly input: ByteReader,
    private readonly classes: ClassTable,
    keepsIdentity: boolean,
  ) {
    this.identities = keepsIdentity ? [] : undefined;
  }

  read(): unknown {
    const { input } = this;
    const tag = input.byte();
    if (tag >= Tag.firstSmallInteger) return tag - Tag.firstSmallInteger;
    switch (tag) {
      case Tag.undefined:
        return undefined;
      case Tag.null:
        return null;
      case Tag.false:
        return false;
      case Tag.true:
        return true;
      case Tag.integer: {
        const zigzag = input.varint();
        return (zigzag >>> 1) ^ -(zigzag & 1);
      }
      case Tag.double:
        return input.double();
      case Tag.string:
        return input.string();
      case Tag.bigint: {
        const digits = input.string();
        return parsed("a bigint", () => (digits[0] === "-" ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`)));
      }
      case Tag.reference:
        return this.identities?.[input.varint()] ?? malformed("a reference points nowhere");
    }
    if (++this.depth > deepestValue) malformed("they are nested too deeply");
    const value = tag === Tag.object ? this.object() : this.other(tag);
    this.depth--;
    return value;
  }

  private other(tag: number): object {
    if (tag < Tag.subclass) return this.builtIn(tag);
    if (tag === Tag.subclass) return this.subclass();
    if (tag === Tag.encoded) return this.encoded();
    if (tag === Tag.extended) return this.extended();
    if (tag !== Tag.packed || !this.classes.unpack) return malformed(`${tag} is no known tag`);
    const value = this.met(this.classes.unpack(this.input.raw(this.input.varint())));
    noteExtras(value);
    return value;
  }

  private encoded(): object {
    const prototype = this.classes.prototypeOf(this.input.string());
    const place = (this.identities?.push({}) ?? 0) - 1;
    const value = decodeInstance(prototype, this.read());
    if (this.identities) this.identities[place] = value;
    return value;
  }

  private extended(): object {
    const { input } = this;
    const tag = input.byte();
    const value = tag === Tag.object ? this.object() : tag === Tag.subclass ? this.subclass() : this.builtIn(tag);
    for (let left = input.count(); left > 0; left--) {
      const [flags, name] = [input.byte(), input.string()];
      if (Array.isArray(value) && /^(length|\d{1,9})$/.test(name))
        malformed("an array has an element among its properties");
      define(
        value,
        flags & PropertyFlag.symbol ? Symbol.for(name) : name,
        this.read(),
        (flags & PropertyFlag.enumerable) !== 0,
      );
    }
    noteExtras(value);
    return value;
  }

  /** Numbers an object before its contents are read, as the writer did. */
  private met<T extends object>(value: T): T {
    this.identities?.push(value);
    return value;
  }

  private object(): object {
    const id = this.input.varint();
    if (id === this.shapes.length) this.shapes.push(this.shape());
    const { prototype, names, shadows } = this.shapes[id] ?? malformed("an object has no shape");
    const value = this.met(prototype === Object.prototype ? {} : Object.create(prototype));
    for (const name of names) {
      if (shadows) define(value, name, this.read(), true);
      else value[name] = this.read();
    }
    return value;
  }

  private shape(): Shape {
    const { input } = this;
    const kind = input.byte();
    let prototype: object | null = kind === ShapeKind.bare ? null : Object.prototype;
    if (kind === ShapeKind.instance) prototype = this.classes.prototypeOf(input.string());
    else if (kind > ShapeKind.instance) malformed("a shape is of no known kind");
    const names: string[] = [];
    for (let left = input.count(); left > 0; left--) names.push(input.string());
    return { prototype, names, shadows: names.some((name) => prototype !== null && name in prototype) };
  }

  private subclass(): object {
    const prototype = this.classes.prototypeOf(this.input.string());
    const value = Object.setPrototypeOf(this.builtIn(this.input.byte()), prototype);
    this.properties(value, true);
    return value;
  }

  private properties(target: object, enumerable: boolean): void {
    for (let left = this.input.count(); left > 0; left--) {
      const name = this.input.string();
      if (name === "length" && Array.isArray(target)) malformed("an array has a second length");
      define(target, name, this.read(), enumerable);
    }
  }

  private builtIn(tag: number): object {
    const { input } = this;
    switch (tag) {
      case Tag.array: {
        const count = input.count();
        // Short arrays are mostly tuples, which would change their kind on the way.
        const elements = this.met<unknown[]>(count > 4 ? untypedArray() : []);
        for (let left = count; left > 0; left--) elements.push(this.read());
        return elements;
      }
      case Tag.map:
      case Tag.valueMap: {
        const map = this.met(tag === Tag.map ? new Map() : new ValueMap());
        for (let left = input.count(); left > 0; left--) map.set(this.key(tag === Tag.valueMap), this.read());
        return map;
      }
      case Tag.set: {
        const set = this.met(new Set());
        for (let left = input.count(); left > 0; left--) set.add(this.read());
        return set;
      }
      case Tag.date:
        return this.met(new Date(input.double()));
      case Tag.regExp:
        return this.met(parsed("a regular expression", () => new RegExp(input.string(), input.string())));
      case Tag.url:
        return this.met(parsed("a URL", () => new URL(input.string())));
      case Tag.binary: {
        const type = input.byte();
        if (type >= binaryTypes.length) malformed("a typed array is of no known kind");
        const bytes = input.raw(input.varint());
        return this.met(parsed("a typed array", () => binaryFrom(type, bytes)));
      }
      case Tag.error: {
        const error = this.met(new (errorTypes[input.byte()] ?? malformed("an error is of no known kind"))());
        delete error.stack;
        this.properties(error, false);
        this.properties(error, true);
        return error;
      }
      case Tag.boxed: {
        const primitive = this.read();
        if (primitive === undefined || typeof primitive === "object") malformed("a box holds no primitive");
        return this.met(Object(primitive));
      }
    }
    return malformed(`${tag} is no known tag`);
  }

  /** A key that will be hashed must be a tree: a few references could make its walk take for ever. */
  private key(hashed: boolean): unknown {
    const key = this.read();
    if (hashed && this.identities) checkWalk(key, { steps: 1 << 20 }, 0);
    return key;
  }
}

function checkWalk(value: unknown, budget: { steps: number }, depth: number): void {
  if (--budget.steps < 0 || depth > deepestValue) malformed("a key contains itself");
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return;
  const parts = value instanceof Map || value instanceof Set ? value : Object.values(value);
  for (const part of parts) checkWalk(part, budget, depth + 1);
}

function malformed(problem: string): never {
  throw new MalformedDataError(problem);
}

function parsed<T>(what: string, parse: () => T): T {
  try {
    return parse();
  } catch {
    return malformed(`${what} is not valid`);
  }
}
