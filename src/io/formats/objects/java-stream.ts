import { SpindleError } from "../../../base/util/errors.js";
import { CorruptDataError } from "../errors.js";
import type { Field } from "../sequence/fields.js";
import { longValue, type ReadContext } from "../sequence/writables.js";

const streamMagic = 0xaced0005 | 0;
const firstHandle = 0x7e0000;
const maxDepth = 500;

const tags = {
  null: 0x70,
  reference: 0x71,
  classDescription: 0x72,
  object: 0x73,
  string: 0x74,
  array: 0x75,
  endOfBlock: 0x78,
  longString: 0x7c,
  enum: 0x7e,
};

const boxedClass = /^java\.lang\.(Boolean|Byte|Character|Short|Integer|Long|Float|Double)$/;
/** Tuples of primitives have subclasses such as `Tuple2$mcII$sp`, with fields such as `_1$mcI$sp`. */
const tupleClass = /^scala\.Tuple(\d\d?)(\$mc[A-Z]+\$sp)?$/;

class JavaClass {
  /** Each field's name and type code, those of superclasses first. */
  fields: (readonly [name: string, type: string])[] = [];

  constructor(readonly name: string) {}
}

export function isJavaStream({ buffer, offset, end }: Field): boolean {
  return end - offset >= 4 && buffer.readInt32BE(offset) === streamMagic;
}

/** Reads Java's serialization of strings, boxed primitives, arrays and Scala tuples. It is only ever data. */
export class JavaStream {
  private readonly handles: unknown[] = [];

  constructor(
    private readonly input: Field,
    private readonly context: ReadContext,
  ) {
    input.advance(4);
  }

  value(depth = 0): unknown {
    const value = this.item(depth);
    if (value instanceof JavaClass || value === undefined) throw invalid("a value");
    return value;
  }

  private item(depth: number): unknown {
    if (depth > maxDepth) throw new CorruptDataError("Java objects are nested too deeply");
    const { input } = this;
    const tag = input.uint8();
    switch (tag) {
      case tags.null:
        return null;
      case tags.reference:
        return this.handles[input.int32() - firstHandle];
      case tags.string:
        return this.remember(this.text(input.uint16()));
      case tags.longString:
        return this.remember(this.text(Number(input.int64())));
      case tags.classDescription:
        return this.classDescription(depth);
      case tags.array:
        return this.array(this.javaClass(depth), depth);
      case tags.object:
        return this.object(this.javaClass(depth), depth);
      case tags.enum:
        throw this.unsupported(this.javaClass(depth).name);
      default:
        throw invalid(`the tag ${tag}`);
    }
  }

  private remember<T>(value: T): T {
    this.handles.push(value);
    return value;
  }

  /** Java's "modified UTF-8" encodes each UTF-16 unit by itself, and NUL in two bytes. */
  private text(length: number): string {
    const bytes = this.input.bytes(length);
    const plain = bytes.toString();
    if (!plain.includes("\ufffd")) return plain;
    const units = new Uint16Array(length);
    let count = 0;
    for (let at = 0; at < length; ) {
      const first = bytes[at++];
      const more = first < 0x80 ? 0 : first >>> 5 === 6 ? 1 : first >>> 4 === 14 ? 2 : -1;
      if (more < 0) throw invalid("a string");
      let unit = more === 0 ? first : first & (0x3f >>> more);
      for (let index = 0; index < more; index++) {
        if (bytes[at] >>> 6 !== 2) throw invalid("a string");
        unit = (unit << 6) | (bytes[at++] & 0x3f);
      }
      units[count++] = unit;
    }
    return Buffer.from(units.buffer, 0, count * 2).toString("utf16le");
  }

  private javaClass(depth: number): JavaClass {
    const item = this.item(depth + 1);
    if (item instanceof JavaClass) return item;
    throw invalid("a class");
  }

  private classDescription(depth: number): JavaClass {
    const { input } = this;
    const described = this.remember(new JavaClass(this.text(input.uint16())));
    const { name } = described;
    if (!name.startsWith("[") && name !== "java.lang.Number" && !boxedClass.test(name) && !tupleClass.test(name)) {
      throw this.unsupported(name);
    }
    // The serialVersionUID and the flags.
    input.advance(9);
    const fields: [string, string][] = [];
    for (let count = input.uint16(); count > 0; count--) {
      const type = String.fromCharCode(input.uint8());
      fields.push([this.text(input.uint16()), type]);
      if (type === "L" || type === "[") this.value(depth + 1);
    }
    if (input.uint8() !== tags.endOfBlock) throw invalid("a class");
    const parent = this.item(depth + 1);
    if (parent !== null && !(parent instanceof JavaClass)) throw invalid("a superclass");
    described.fields = [...(parent?.fields ?? []), ...fields];
    if (described.fields.length > 64) throw invalid("a class");
    return described;
  }

  private array({ name }: JavaClass, depth: number): unknown {
    const length = this.input.int32();
    if (name === "[B") return this.remember(this.input.copy(length));
    if (length < 0 || !name.startsWith("[")) throw invalid("an array");
    const items = this.remember<unknown[]>([]);
    while (items.length < length) items.push(this.typed(name[1], depth));
    return items;
  }

  private object({ name, fields }: JavaClass, depth: number): unknown {
    const handle = this.handles.push(undefined) - 1;
    const values = fields.map(([, type]) => this.typed(type, depth));
    const arity = Number(tupleClass.exec(name)?.[1]);
    if (arity > 0) {
      this.handles[handle] = Array.from({ length: arity }, (_, index) => {
        const at = fields.findLastIndex(([field]) => field.split("$")[0] === `_${index + 1}`);
        if (at < 0) throw invalid("a tuple");
        return values[at];
      });
    } else if (boxedClass.test(name) && values.length === 1) this.handles[handle] = values[0];
    return this.handles[handle];
  }

  private typed(type: string, depth: number): unknown {
    const { input } = this;
    switch (type) {
      case "L":
      case "[":
        return this.value(depth + 1);
      case "Z":
        return input.uint8() !== 0;
      case "B":
        return input.buffer.readInt8(input.advance(1));
      case "C":
        return String.fromCharCode(input.uint16());
      case "S":
        return input.buffer.readInt16BE(input.advance(2));
      case "I":
        return input.int32();
      case "J":
        return longValue(input.int64(), this.context);
      case "F":
        return input.buffer.readFloatBE(input.advance(4));
      case "D":
        return input.buffer.readDoubleBE(input.advance(8));
      default:
        throw invalid("a field's type");
    }
  }

  private unsupported(className: string): SpindleError {
    return new SpindleError(
      `${this.context.split.path} holds the Java class ${className.slice(0, 200)}. Spindle reads strings, boxed ` +
        "numbers, arrays and tuples from Spark's object files: map the records to those in Spark, or save JSON.",
    );
  }
}

function invalid(what: string): CorruptDataError {
  return new CorruptDataError(`${what} in a Java object stream is not valid`);
}
