import { SpindleError } from "../../util/errors.js";
import { bytesOf, isTypedArray, typedArrayName } from "../bytes.js";
import { type Codec, codecOf, encodeInstance } from "../class-codecs.js";
import type { ClassTable } from "../class-table.js";
import { className } from "../equality.js";
import { showValue } from "../show.js";
import type { ByteWriter } from "./byte-io.js";
import { hasExpectedExtra, isDueForCheck, isPlainProperty, noteExtras } from "./extras.js";
import {
  builtInTag,
  errorFields,
  extrasFor,
  holdsCode,
  isBuiltIn,
  isEnumerable,
  isUnsendable,
} from "./object-kinds.js";
import { binaryTypes, deepestValue, errorTypes, PropertyFlag, ShapeKind, Tag } from "./tags.js";

/** Thrown by a writer that does not track identity, so that its caller starts again with one that does. */
export class CycleFound extends Error {}

/** A node in the tree of shapes: the path from the root is a prototype and then property names. */
interface ShapeNode {
  id: number;
  next?: Map<unknown, ShapeNode>;
}

/** Writes any value in the tagged encoding. */
export class TaggedWriter {
  private readonly shapes: ShapeNode = { id: -1 };
  private shapeCount = 0;
  private readonly ancestors: object[] = [];
  private readonly unfinished: object[] = [];
  private readonly ordinaryPrototypes = new Set<unknown>([null]);
  private readonly identities: Map<object, number> | undefined;

  constructor(
    private readonly out: ByteWriter,
    private readonly classes: ClassTable,
    keepsIdentity: boolean,
  ) {
    this.identities = keepsIdentity ? new Map() : undefined;
  }

  write(value: unknown): void {
    const { out } = this;
    if (typeof value === "string") {
      out.byte(Tag.string);
      out.string(value);
    } else if (typeof value === "number") this.number(value);
    else if (value === null) out.byte(Tag.null);
    else if (typeof value === "object") this.nested(value);
    else if (value === undefined) out.byte(Tag.undefined);
    else if (typeof value === "boolean") out.byte(value ? Tag.true : Tag.false);
    else if (typeof value === "bigint") {
      out.byte(Tag.bigint);
      out.string(value.toString(16));
    } else this.refuse(value, `a ${typeof value}`, "Records hold data; pass a name or use a class with methods.");
  }

  private number(value: number): void {
    const { out } = this;
    if ((value | 0) !== value || Object.is(value, -0)) {
      out.byte(Tag.double);
      out.double(value);
    } else if (value >= 0 && value < 256 - Tag.firstSmallInteger) out.byte(Tag.firstSmallInteger + value);
    else {
      out.byte(Tag.integer);
      out.varint(((value << 1) ^ (value >> 31)) >>> 0);
    }
  }

  private nested(value: object): void {
    const { ancestors, identities } = this;
    if (identities) {
      const known = identities.get(value);
      if (known !== undefined) {
        if (this.unfinished.includes(value))
          this.refuse(value, "an instance that contains itself", "Its codec must leave the cycle out.");
        this.out.byte(Tag.reference);
        this.out.varint(known);
        return;
      }
      identities.set(value, identities.size);
    } else if (ancestors.includes(value)) throw new CycleFound();
    if (ancestors.length >= deepestValue) {
      throw new SpindleError(`A record is nested more than ${deepestValue} levels deep. Hold long chains in arrays.`);
    }
    ancestors.push(value);
    this.object(value);
    ancestors.pop();
  }

  private object(value: object): void {
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Array.prototype && Array.isArray(value)) {
      if ((hasExpectedExtra(value) || isDueForCheck(value)) && this.withExtras(value, prototype, Tag.array)) return;
      this.builtIn(Tag.array, value);
    } else if (prototype === Object.prototype || this.ordinaryPrototypes.has(prototype)) {
      if (isDueForCheck(value) && this.withExtras(value, prototype, undefined)) return;
      this.fields(value, prototype, Object.keys(value));
    } else {
      const codec = codecOf(prototype);
      const tag = codec ? undefined : builtInTag(value);
      if (codec) this.encoded(value, prototype, codec);
      else if (!this.withExtras(value, prototype, tag)) this.exotic(value, prototype, tag);
    }
  }

  private encoded(value: object, prototype: object, codec: Codec): void {
    this.out.byte(Tag.encoded);
    this.out.string(this.classes.idOf(prototype));
    // The instance does not exist until its data has been read, so nothing in that can refer to it.
    this.unfinished.push(value);
    this.write(encodeInstance(value, codec));
    this.unfinished.pop();
  }

  /** Writes an object that has more than its kind usually has. False if it has not. */
  private withExtras(value: object, prototype: object | null, tag: number | undefined): boolean {
    const extras = extrasFor(value, prototype, tag);
    if (extras.length === 0) return false;
    noteExtras(value);
    const { out, classes } = this;
    const hasCode = extras.some((key) => (tag === Tag.error ? holdsCode(value, key) : !isPlainProperty(value, key)));
    if (hasCode && classes.pack) {
      // This refuses a class that cannot travel, in a record's words.
      if (tag === undefined && prototype !== null && prototype !== Object.prototype && !isBuiltIn(prototype))
        classes.idOf(prototype);
      const bytes = classes.pack(value);
      out.byte(Tag.packed);
      out.varint(bytes.length);
      out.raw(bytes);
      return true;
    }
    // A file holds no code, so it gets the values that getters have now.
    const stored = extras.filter((key) => tag !== undefined || typeof key === "symbol" || !isEnumerable(value, key));
    out.byte(Tag.extended);
    this.exotic(value, prototype as object, tag);
    out.varint(stored.length);
    for (const key of stored) {
      const name = typeof key === "symbol" ? Symbol.keyFor(key) : String(key);
      if (name === undefined) this.refuse(key, "a property named by a symbol", "Name it with a string or Symbol.for.");
      out.byte(
        (isEnumerable(value, key) ? PropertyFlag.enumerable : 0) | (typeof key === "symbol" ? PropertyFlag.symbol : 0),
      );
      out.string(name);
      this.write(Reflect.get(value, key));
    }
    return true;
  }

  private exotic(value: object, prototype: object, tag: number | undefined): void {
    if (tag === undefined) {
      if (value instanceof Promise) this.refuse(value, "a promise", "Await it first, with mapAsync.");
      if (isUnsendable(value)) this.refuse(value, "an iterator or a weak collection", "Copy it into an array first.");
      const isPlain = prototype !== null && Object.getPrototypeOf(prototype) === null && isBuiltIn(prototype);
      if (!isPlain) this.ordinaryPrototypes.add(prototype);
      this.fields(value, isPlain ? Object.prototype : prototype, Object.keys(value));
    } else if (isBuiltIn(prototype)) this.builtIn(tag, value);
    else {
      this.out.byte(Tag.subclass);
      this.out.string(this.classes.idOf(prototype));
      this.builtIn(tag, value);
      const elements = Array.isArray(value) || isTypedArray(value);
      const names = tag === Tag.error ? [] : Object.keys(value).filter((name) => !(elements && /^\d+$/.test(name)));
      this.properties(value, names);
    }
  }

  private fields(value: object, prototype: object | null, names: string[]): void {
    const { out } = this;
    let node = childOf(this.shapes, prototype);
    for (const name of names) node = childOf(node, name);
    const isNew = node.id < 0;
    if (isNew) node.id = this.shapeCount++;
    out.byte(Tag.object);
    out.varint(node.id);
    if (isNew) {
      if (prototype === null) out.byte(ShapeKind.bare);
      else if (prototype === Object.prototype) out.byte(ShapeKind.plain);
      else {
        out.byte(ShapeKind.instance);
        out.string(this.classes.idOf(prototype));
      }
      out.varint(names.length);
      for (const name of names) out.string(name);
    }
    for (const name of names) this.write((value as Record<string, unknown>)[name]);
  }

  private properties(value: object, names: string[]): void {
    this.out.varint(names.length);
    for (const name of names) {
      this.out.string(name);
      this.write((value as Record<string, unknown>)[name]);
    }
  }

  private builtIn(tag: number, value: object): void {
    const { out } = this;
    out.byte(tag);
    if (tag === Tag.array) {
      const elements = value as unknown[];
      out.varint(elements.length);
      for (let i = 0; i < elements.length; i++) this.write(elements[i]);
    } else if (tag === Tag.map || tag === Tag.valueMap) {
      out.varint(Reflect.get(Map.prototype, "size", value));
      Map.prototype.forEach.call(value, (entry, key) => {
        this.write(key);
        this.write(entry);
      });
    } else if (tag === Tag.set) {
      out.varint(Reflect.get(Set.prototype, "size", value));
      Set.prototype.forEach.call(value, (member) => this.write(member));
    } else if (tag === Tag.date) out.double(Date.prototype.getTime.call(value));
    else if (tag === Tag.regExp) {
      out.string((value as RegExp).source);
      out.string((value as RegExp).flags);
    } else if (tag === Tag.binary) this.binary(value as ArrayBufferView | ArrayBuffer);
    else if (tag === Tag.error) this.error(value as Error);
    else if (tag === Tag.url) out.string((value as URL).href);
    else this.write(value.valueOf());
  }

  private binary(value: ArrayBufferView | ArrayBuffer): void {
    let name = ArrayBuffer.isView(value) ? "DataView" : "ArrayBuffer";
    if (isTypedArray(value)) name = Buffer.isBuffer(value) ? "Buffer" : typedArrayName(value);
    const type = binaryTypes.findIndex((candidate) => candidate.name === name);
    if (type < 0) this.refuse(value, `a ${className(value)}`, "Copy it into another kind of typed array.");
    this.out.byte(type);
    this.out.varint(value.byteLength);
    this.out.raw(bytesOf(value));
  }

  private error(error: Error): void {
    const type = errorTypes.findLastIndex((candidate) => error instanceof candidate);
    this.out.byte(Math.max(0, type));
    const visible = Object.keys(error);
    const hidden = errorFields.filter((name) => Object.hasOwn(error, name) && !visible.includes(name));
    this.properties(error, hidden);
    this.properties(error, visible);
  }

  private refuse(value: unknown, what: string, fix: string): never {
    const holder = this.ancestors.findLast((ancestor) => ancestor !== value);
    const where = holder ? ` in ${showValue(holder)}` : "";
    throw new SpindleError(
      `A record holds ${what}, which cannot be sent or stored: ${showValue(value)}${where}. ${fix}`,
    );
  }
}

function childOf(node: ShapeNode, step: unknown): ShapeNode {
  node.next ??= new Map();
  let child = node.next.get(step);
  if (!child) {
    child = { id: -1 };
    node.next.set(step, child);
  }
  return child;
}
