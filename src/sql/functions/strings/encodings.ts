import { isUtf8 } from "node:buffer";
import type { Expr } from "../../plan/expression.js";
import { binaryType, stringType } from "../../types/data-type.js";
import { bufferOf, hexOf } from "../../types/text.js";
import type { Exact } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import { castTo } from "../coercion.js";
import { excerpt, fail } from "../errors.js";
import { unsignedText } from "../math/bits.js";

// Between text and bytes.

interface Charset {
  /** Matches what the charset cannot hold. */
  readonly beyond?: RegExp;
  encode(text: string): Buffer;
  isValid(bytes: Buffer): boolean;
  decode(bytes: Buffer): string;
}

const bigEndian: Charset = {
  encode: (text) => Buffer.from(text, "utf16le").swap16(),
  isValid: (bytes) => bytes.length % 2 === 0,
  decode: (bytes) =>
    Buffer.from(bytes.subarray(0, bytes.length & ~1))
      .swap16()
      .toString("utf16le"),
};
const latin1: Charset = {
  beyond: /[^\0-\xff]/gu,
  encode: (text) => Buffer.from(text, "latin1"),
  isValid: () => true,
  decode: (bytes) => bytes.toString("latin1"),
};

function wordsOf(bytes: Buffer): number[] {
  return Array.from({ length: bytes.length >> 2 }, (_, place) => bytes.readUInt32BE(4 * place));
}

const charsets = new Map<string, Charset>([
  ["UTF-8", { encode: (text) => Buffer.from(text), isValid: isUtf8, decode: (bytes) => bytes.toString() }],
  ["ISO-8859-1", latin1],
  [
    "US-ASCII",
    {
      ...latin1,
      beyond: /\P{ASCII}/gu,
      isValid: (bytes) => bytes.every((byte) => byte < 128),
      decode: (bytes) => latin1.decode(bytes).replace(/\P{ASCII}/gu, "\ufffd"),
    },
  ],
  ["UTF-16BE", bigEndian],
  [
    "UTF-16LE",
    { ...bigEndian, encode: (text) => Buffer.from(text, "utf16le"), decode: (bytes) => bytes.toString("utf16le") },
  ],
  [
    "UTF-16",
    {
      ...bigEndian,
      encode: (text) => bigEndian.encode(text && `\ufeff${text}`),
      decode: (bytes) =>
        (bytes[0] === 0xff && bytes[1] === 0xfe ? bytes.toString("utf16le") : bigEndian.decode(bytes)).replace(
          /^\ufeff/,
          "",
        ),
    },
  ],
  [
    "UTF-32",
    {
      encode: (text) =>
        Buffer.from(Uint32Array.from([...text], (char) => char.codePointAt(0) as number).buffer).swap32(),
      isValid: (bytes) => bytes.length % 4 === 0 && wordsOf(bytes).every((code) => code <= 0x10ffff),
      decode: (bytes) =>
        wordsOf(bytes)
          .map((code) => String.fromCodePoint(code > 0x10ffff ? 0xfffd : code))
          .join("")
          .replace(/^\ufeff/, ""),
    },
  ],
]);

function charsetOf(name: string): Charset {
  return (
    charsets.get(name.toUpperCase()) ??
    fail("INVALID_PARAMETER_VALUE.CHARSET", `${excerpt(name)} is not one of ${[...charsets.keys()].join(", ")}.`)
  );
}

function checkCoding(isValid: boolean, charset: string, { settings }: Site["dialect"]): void {
  if (!isValid && settings["spark.sql.legacy.codingErrorAction"] !== "true")
    fail("MALFORMED_CHARACTER_CODING", `The value has characters that are not ${charset}.`);
}

function bindDecode(site: Site): Expr {
  const [value, ...rest] = site.args;
  if (rest.length === 1) return site.call("$decode", value, rest[0]);
  return site.call(
    "when",
    ...rest.map((arg, place) => (place % 2 === 0 && place < rest.length - 1 ? site.call("<=>", value, arg) : arg)),
  );
}

function unhex(text: string): Uint8Array | null {
  return /^[\da-f]*$/i.test(text) ? Buffer.from(text.length % 2 ? `0${text}` : text, "hex") : null;
}

function strictBase64(written: string): Uint8Array | null {
  if (/=\s+=/.test(written)) return null;
  const text = written.replace(/\s/g, "");
  return /^[A-Za-z\d+/]*={0,2}$/.test(text) && (text.includes("=") ? text.length % 4 === 0 : text.length % 4 !== 1)
    ? Buffer.from(text, "base64")
    : null;
}

const binaryFormats = new Map([
  ["hex", unhex],
  ["base64", strictBase64],
  ["utf-8", (text: string) => Buffer.from(text)],
  ["utf8", (text: string) => Buffer.from(text)],
]);

function toBinary(isTry: boolean, doc: string): Definition {
  return {
    doc,
    takes: "text: string, format?: string",
    gives(site) {
      const format = site.args[1] ? site.constant(1) : "hex";
      if (format !== null && !isTry && !binaryFormats.has(String(format).toLowerCase()))
        site.mismatch("INVALID_ARG_VALUE", "the format must be 'hex', 'base64' or 'utf-8'");
      return binaryType;
    },
    run: (text: string, format = "hex") =>
      binaryFormats.get(format.toLowerCase())?.(text) ??
      (isTry
        ? null
        : fail(
            "CONVERSION_INVALID_INPUT",
            `${excerpt(text)} is not ${format}. Use try_to_binary to get NULL instead.`,
          )),
  };
}

const base32Digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";

/** Regroups bits. What is left over makes one more group if `pads`. */
function regroup(groups: Iterable<number>, from: number, to: number, pads: boolean): number[] {
  const result: number[] = [];
  let [held, count] = [0, 0];
  for (const group of groups) {
    held = (held << from) | group;
    for (count += from; count >= to; count -= to) result.push((held >> (count - to)) & ((1 << to) - 1));
  }
  return pads && count > 0 ? [...result, (held << (to - count)) & ((1 << to) - 1)] : result;
}

/** Strings here are always valid, so these see bad bytes only in a binary argument, or one just cast to a string. */
function onBytes(doc: string, gives: string, run: (bytes: Buffer) => string | boolean | null): Definition {
  return {
    doc,
    takes: "text: string",
    gives(site) {
      const [arg] = site.args;
      site.args[0] =
        arg.kind === "cast" && arg.args[0].type.kind === "binary" ? arg.args[0] : castTo(arg, binaryType, site.dialect);
      return gives === "string" ? stringType : { kind: "boolean" };
    },
    run: (bytes: Uint8Array) => run(bufferOf(bytes)),
  };
}

export const encodingFunctions: Family = {
  encode: {
    doc: "The text's bytes in UTF-8, UTF-16, UTF-16BE, UTF-16LE, UTF-32, ISO-8859-1 or US-ASCII.",
    takes: "text: string, charset: string lit",
    gives: "binary",
    make:
      ({ dialect }) =>
      (text: string, name: string) => {
        const { beyond, encode } = charsetOf(name);
        const held = beyond ? text.replace(beyond, "?") : text;
        checkCoding(held === text, name, dialect);
        return encode(held);
      },
  },
  decode: {
    doc: "Reads bytes in a charset. With more arguments, the result that follows the first search value equal to `value`, or else the last argument.",
    takes: "value: any, charset: any lit, ...more: any lit",
    expand: bindDecode,
  },
  $decode: {
    takes: "bytes: binary, charset: string",
    gives: "string",
    make:
      ({ dialect }) =>
      (bytes: Uint8Array, name: string) => {
        checkCoding(charsetOf(name).isValid(bufferOf(bytes)), name, dialect);
        return charsetOf(name).decode(bufferOf(bytes));
      },
  },
  hex: {
    doc: "A number or bytes in hexadecimal.",
    takes: "value: bigint|binary|string",
    gives: "string",
    run: (value: Exact | string | Uint8Array) =>
      typeof value === "string" || typeof value === "object"
        ? hexOf(Buffer.from(value))
        : unsignedText(value, 16).toUpperCase(),
  },
  unhex: {
    doc: "The bytes that hexadecimal text stands for, or null.",
    takes: "text: string",
    gives: "binary",
    run: unhex,
  },
  base64: {
    doc: "The bytes in Base64, in lines of 76 characters.",
    takes: "bytes: binary",
    gives: "string",
    make:
      ({ dialect }) =>
      (bytes: Uint8Array) => {
        const text = bufferOf(bytes).toString("base64");
        return dialect.settings["spark.sql.chunkBase64String.enabled"] === "false"
          ? text
          : text.replace(/.{76}(?!$)/g, "$&\r\n");
      },
  },
  unbase64: {
    doc: "The bytes that Base64 text stands for. Other characters are skipped.",
    takes: "text: string",
    gives: "binary",
    run: (text: string) =>
      strictBase64(text.replace(/[^A-Za-z\d+/=]/g, "")) ??
      fail("CONVERSION_INVALID_INPUT", `${excerpt(text)} is not Base64. Use try_to_binary to get NULL instead.`),
  },
  to_base32: {
    doc: "The bytes in Base32.",
    takes: "bytes: binary",
    gives: "string",
    run: (bytes: Uint8Array) =>
      regroup(bytes, 8, 5, true)
        .map((digit) => base32Digits[digit])
        .join("")
        .padEnd(8 * Math.ceil(bytes.length / 5), "="),
  },
  from_base32: {
    doc: "The bytes that Base32 text stands for. Other characters are skipped.",
    takes: "text: string",
    gives: "binary",
    run: (text: string) =>
      Buffer.from(
        regroup(
          Array.from(text.toUpperCase(), (char) => base32Digits.indexOf(char)).filter((digit) => digit >= 0),
          5,
          8,
          false,
        ),
      ),
  },
  to_binary: toBinary(false, "Reads text as `hex` (the default), `base64` or `utf-8`."),
  try_to_binary: toBinary(true, "As `to_binary`, but null for bad text."),
  is_valid_utf8: onBytes("Whether the bytes are valid UTF-8.", "boolean", isUtf8),
  make_valid_utf8: onBytes("The text, with U+FFFD for bytes that are not UTF-8.", "string", (bytes) =>
    bytes.toString(),
  ),
  validate_utf8: onBytes("The text, or an error if its bytes are not UTF-8.", "string", (bytes) =>
    isUtf8(bytes) ? bytes.toString() : fail("INVALID_UTF8_STRING", `${excerpt(hexOf(bytes))} is not UTF-8.`),
  ),
  try_validate_utf8: onBytes("The text, or null if its bytes are not UTF-8.", "string", (bytes) =>
    isUtf8(bytes) ? bytes.toString() : null,
  ),
};
