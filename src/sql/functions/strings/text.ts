import { literal } from "../../plan/expression.js";
import { binaryType, type DataType, stringType } from "../../types/data-type.js";
import { bufferOf } from "../../types/text.js";
import type { MapValue, Value } from "../../types/value.js";
import type { Definition, Family, Run } from "../binding/family.js";
import { remember } from "../binding/remember.js";
import type { Site } from "../binding/site.js";
import { excerpt, fail } from "../errors.js";
import { partsOf } from "../typing/castable.js";
import { characterCount, offsetOfCharacter, sliceCharacters, substring, substringRange } from "./characters.js";

// Measuring, cutting, joining and searching text.

function subBytes(bytes: Uint8Array, position: number, length: number): Uint8Array {
  return bytes.subarray(...substringRange(bytes.length, position, length));
}

function textOrBytes(onText: Run, onBytes: Run): Definition["make"] {
  return ({ args }) => (args[0].type.kind === "binary" ? onBytes : onText);
}

/** Makes the arguments from `first` on all binary if they are, and else all strings. */
function allTextOrBytes(site: Site, first = 0, end = site.args.length): DataType {
  const types = site.types.slice(first, end);
  const keepsBytes =
    site.dialect.settings[
      `spark.sql.function.${site.name === "elt" ? "eltOutputAsString" : "concatBinaryAsString"}`
    ] !== "true";
  const type = keepsBytes && types.length > 0 && types.every(({ kind }) => kind === "binary") ? binaryType : stringType;
  for (let place = first; place < end; place++) site.coerce(place, [type.kind]);
  return type;
}

function trimmer(side: "BOTH" | "LEADING" | "TRAILING"): (text: string, chars?: string) => string {
  const setOf = remember((chars) => new Set(chars));
  return (text, chars = " ") => {
    const set = setOf(chars);
    const units = set.size === chars.length ? text : [...text];
    let [start, end] = [0, units.length];
    while (side !== "TRAILING" && start < end && set.has(units[start])) start++;
    while (side !== "LEADING" && end > start && set.has(units[end - 1])) end--;
    return typeof units === "string" ? units.slice(start, end) : units.slice(start, end).join("");
  };
}

function trimming(side: "BOTH" | "LEADING" | "TRAILING", where: string): Definition {
  return {
    doc: `Drops spaces, or the given characters, from ${where}. In SQL the characters come first.`,
    takes: "first: string, second?: string",
    exported: "text: string, chars?: string lit",
    exportsReversed: true,
    nulls: "arguments",
    label: (site) =>
      site.names.length === 1 ? site.printed() : `TRIM(${side} ${site.names[0]} FROM ${site.names[1]})`,
    gives: (site) => site.args.reverse()[0].type,
    make: () => trimmer(side),
  };
}

const locating: Definition = {
  doc: "Where the part first occurs at `from` or later, counted from 1, or 0.",
  takes: "part: string lit, text: string, from: int = 1",
  gives: "int",
  takesNulls: true,
  run: (part: string | null, text: string | null, from: number | null) =>
    from === null ? 0 : part === null || text === null ? null : locate(part, text, from),
};

function padding(isLeft: boolean): Definition {
  return {
    doc: `Pads on the ${isLeft ? "left" : "right"} to \`length\`, or cuts to it.`,
    takes: "text: string|binary, length: int, pad?: string|binary lit",
    nulls: "arguments",
    gives(site) {
      const isBinary = site.types[0].kind === "binary";
      if (site.args.length === 2) {
        site.args.push(isBinary ? literal(Buffer.of(0), binaryType) : literal(" ", stringType));
        site.names.push(isBinary ? "X'00'" : " ");
      }
      if (site.types[2].kind !== site.types[0].kind) for (const place of [0, 2]) site.cast(place, stringType);
      return site.types[0];
    },
    make: textOrBytes(
      (text: string, length: number, pad: string) => {
        const missing = length - characterCount(text);
        if (missing <= 0 || pad === "") return substring(text, 1, length);
        const fill = sliceCharacters(pad.repeat(Math.ceil(missing / characterCount(pad))), 0, missing);
        return isLeft ? fill + text : text + fill;
      },
      (bytes: Uint8Array, length: number, pad: Uint8Array) => {
        if (length <= bytes.length || pad.length === 0) return subBytes(bytes, 1, length);
        const fill = Buffer.alloc(length - bytes.length, pad);
        return Buffer.concat(isLeft ? [fill, bytes] : [bytes, fill]);
      },
    ),
  };
}

function searching(doc: string, test: (text: string, part: string) => boolean): Definition {
  const latin1 = (bytes: Uint8Array): string => bufferOf(bytes).toString("latin1");
  return {
    doc,
    takes: "text: any, part: any",
    nulls: "arguments",
    gives: (site) => allTextOrBytes(site) && { kind: "boolean" },
    make: textOrBytes(test, (bytes: Uint8Array, part: Uint8Array) => test(latin1(bytes), latin1(part))),
  };
}

function locate(part: string, text: string, from = 1): number {
  if (from < 1 || part === "") return from < 1 ? 0 : 1;
  const at = text.indexOf(part, offsetOfCharacter(text, from - 1));
  return at < 0 ? 0 : characterCount(text.slice(0, at)) + 1;
}

function findOccurrence(text: string, part: string, from = 1, occurrence = 1): number {
  if (occurrence < 1) fail("INVALID_PARAMETER_VALUE.OCCURRENCE", "Occurrences are counted from 1.");
  let position = from >= 0 ? from - 1 : characterCount(text) + from + 2;
  for (let left = occurrence; left > 0; left--) {
    if (from >= 0) position = locate(part, text, position + 1);
    else
      position =
        position < 2
          ? 0
          : characterCount(text.slice(0, text.lastIndexOf(part, offsetOfCharacter(text, position - 2)) + 1));
    if (position === 0) break;
  }
  return position;
}

function substringIndex(text: string, delimiter: string, count: number): string {
  if (delimiter === "" || count === 0) return "";
  let at = count > 0 ? -1 : text.length - delimiter.length + 1;
  for (let left = Math.abs(count); left > 0; left--) {
    at = count > 0 ? text.indexOf(delimiter, at + 1) : at > 0 ? text.lastIndexOf(delimiter, at - 1) : -1;
    if (at < 0) return text;
  }
  return count > 0 ? text.slice(0, at) : text.slice(at + delimiter.length);
}

function lengthFitter(type: DataType): (value: Value) => Value {
  const [first, second, ...rest] = (partsOf(type, type) ?? []).map(([part]) => lengthFitter(part));
  return (value) => {
    if (value === null) return null;
    if (type.kind === "array") return (value as Value[]).map(first);
    if (type.kind === "map")
      return { keys: (value as MapValue).keys.map(first), values: (value as MapValue).values.map(second) };
    if (type.kind === "struct") return (value as Value[]).map((field, place) => [first, second, ...rest][place](field));
    if (type.kind !== "string" || !type.limit) return value;
    const { length, padded } = type.limit;
    const text = value as string;
    const missing = length - characterCount(text);
    if (missing >= 0) return padded ? text + " ".repeat(missing) : text;
    if (text.endsWith(" ".repeat(-missing))) return text.slice(0, missing);
    return fail("EXCEED_LIMIT_LENGTH", `${excerpt(text)} is longer than the column's ${length} characters.`);
  };
}

const byteCount = (value: string | Uint8Array): number => Buffer.byteLength(value);
const measure = { takes: "text: string|binary", gives: "int", nulls: "arguments" } as const;

export const textFunctions: Family = {
  "length len char_length character_length": {
    ...measure,
    doc: "The number of characters, or of bytes in a binary value.",
    make: textOrBytes(characterCount, byteCount),
  },
  octet_length: { ...measure, doc: "The number of bytes.", run: byteCount },
  bit_length: { ...measure, doc: "The number of bits.", run: (value: string | Uint8Array) => 8 * byteCount(value) },
  "upper ucase": {
    doc: "The text in upper case.",
    takes: "text: string",
    nulls: "arguments",
    run: (text: string) => text.toUpperCase(),
  },
  "lower lcase": {
    doc: "The text in lower case.",
    takes: "text: string",
    nulls: "arguments",
    run: (text: string) => text.toLowerCase(),
  },
  "substring substr": {
    doc: "The part that starts at `position`, counted from 1, or from the end if it is negative.",
    takes: "text: string|binary, position: int, length: int = 2147483647",
    nulls: "arguments",
    make: textOrBytes(substring, subBytes),
  },
  left: {
    doc: "The first `length` characters or bytes.",
    takes: "text: string|binary, length: int",
    expand: (site) => site.call("substring", site.args[0], literal(1, { kind: "int" }), site.args[1]),
  },
  right: {
    doc: "The last `length` characters.",
    takes: "text: string, length: int",
    run: (text: string, length: number) => (length > 0 ? sliceCharacters(text, -length) : ""),
  },
  substring_index: {
    doc: "The text before delimiter number `count`, or after it, counting from the end, if `count` is negative.",
    takes: "text: string, delimiter: string lit, count: int",
    run: substringIndex,
  },
  split_part: {
    doc: "Part number `place` between the delimiters, from 1 or from the end, or the empty string.",
    takes: "text: string, delimiter: string, place: int",
    run(text: string, delimiter: string, place: number) {
      if (place === 0) fail("INVALID_INDEX_OF_ZERO", "Parts are counted from 1, or from -1 at the end.");
      return (delimiter === "" ? [text] : text.split(delimiter)).at(place > 0 ? place - 1 : place) ?? "";
    },
  },
  overlay: {
    doc: "Puts `replacement` at `position`, in place of `length` characters or of as many as it has.",
    takes: "text: string|binary, replacement: string|binary, position: int, length: int = -1",
    gives: (site) =>
      site.types[0].kind === site.types[1].kind
        ? site.types[0]
        : site.mismatch("DATA_DIFF_TYPES", "a string and a binary value cannot be mixed"),
    make: textOrBytes(
      (text: string, part: string, at: number, length: number) =>
        substring(text, 1, at - 1) + part + substring(text, at + (length < 0 ? characterCount(part) : length), 2 ** 31),
      (bytes: Uint8Array, part: Uint8Array, at: number, length: number) =>
        Buffer.concat([
          subBytes(bytes, 1, at - 1),
          part,
          subBytes(bytes, at + (length < 0 ? part.length : length), 2 ** 31),
        ]),
    ),
  },
  "concat ||": {
    doc: "Joins strings, binary values or arrays. Also written `a || b`.",
    takes: "...values: any",
    label: "concat",
    nulls: "arguments",
    gives: (site) =>
      site.types.length > 0 && site.types.every(({ kind }) => kind === "array") ? site.unify() : allTextOrBytes(site),
    make({ type }) {
      if (type.kind === "array") return (...arrays: Value[][]) => arrays.flat();
      return type.kind === "binary"
        ? (...parts: Uint8Array[]) => Buffer.concat(parts)
        : (...parts: string[]) => parts.join("");
    },
  },
  concat_ws: {
    doc: "Joins strings and arrays of strings with a separator, skipping nulls.",
    takes: "separator: string lit, ...values: array<string>|string",
    takesNulls: true,
    run: (separator: string | null, ...values: Value[]) =>
      separator === null
        ? null
        : values
            .flat()
            .filter((part) => part !== null)
            .join(separator),
  },
  elt: {
    doc: "Argument number `place` of those that follow.",
    takes: "place: int, first: any, ...more: any",
    gives: (site) => allTextOrBytes(site, 1),
    takesNulls: true,
    make:
      ({ dialect }) =>
      (place: number | null, ...values: Value[]) => {
        if (place === null || (place >= 1 && place <= values.length)) return place && values[place - 1];
        return dialect.ansi
          ? fail("INVALID_ARRAY_INDEX", `elt has ${values.length} values, and none is number ${place}.`)
          : null;
      },
  },
  trim: trimming("BOTH", "both ends"),
  ltrim: trimming("LEADING", "the start"),
  rtrim: trimming("TRAILING", "the end"),
  btrim: {
    doc: "Drops spaces, or the given characters, from both ends.",
    takes: "text: string, chars?: string",
    make: () => trimmer("BOTH"),
  },
  lpad: padding(true),
  rpad: padding(false),
  repeat: {
    doc: "The text `count` times over.",
    takes: "text: string, count: int",
    run: (text: string, count: number) => text.repeat(Math.max(count, 0)),
  },
  space: {
    doc: "That many spaces.",
    takes: "count: int",
    gives: "string",
    run: (count: number) => " ".repeat(Math.max(count, 0)),
  },
  replace: {
    doc: "Replaces every occurrence of `search`.",
    takes: "text: string, search: string, replacement: string = ''",
    run: (text: string, search: string, replacement: string) =>
      search === "" ? text : text.split(search).join(replacement),
  },
  contains: searching("Whether the text contains the part.", (text, part) => text.includes(part)),
  startswith: searching("Whether the text starts with the part.", (text, part) => text.startsWith(part)),
  endswith: searching("Whether the text ends with the part.", (text, part) => text.endsWith(part)),
  instr: {
    doc: "Where the part occurs, counted from 1, or 0. The search starts at `from`, and goes backwards if that is negative.",
    takes: "text: string, part: string lit, from?: int, occurrence?: int",
    gives: "int",
    label: (site) => site.printed(site.name, site.names.length === 3 ? [...site.names, "1"] : site.names),
    run: findOccurrence,
  },
  locate: locating,
  position: { ...locating, exported: "part: string, text: string, from: int = 1" },
  find_in_set: {
    doc: "The item's place in a list with commas, from 1, or 0.",
    takes: "item: string, list: string",
    gives: "int",
    run: (item: string, list: string) => list.split(",").indexOf(item) + 1,
  },
  $fit_length: { takes: "value: any", make: ({ options }) => lengthFitter(options as DataType) },
};
