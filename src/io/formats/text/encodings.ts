import { isAscii, isUtf8 } from "node:buffer";
import { SpindleError } from "../../../base/util/errors.js";

export interface Encoding {
  readonly name: string;
  /** Bytes in a code unit. */
  readonly unit: 1 | 2 | 4;
  /** Whether the bytes of `text`, found at the start of a code unit, can only mean `text`. */
  canSearch(text: string): boolean;
  encode(text: string): Buffer;
  /** How many of these bytes to decode now; the rest may be the start of a character. */
  wholeLength(bytes: Buffer): number;
  /** The decoder calls `onInvalid` with the index of the first byte that it had to replace. */
  decoder(onInvalid: (bytes: Buffer, index: number) => void): (bytes: Buffer, isLast: boolean) => string;
}

const replacement = "\ufffd";

function firstDifference(a: Buffer, b: Buffer): number {
  return Math.max(
    0,
    a.findIndex((byte, index) => byte !== b[index]),
  );
}

export const utf8: Encoding = {
  name: "utf-8",
  unit: 1,
  canSearch: () => true,
  encode: (text) => Buffer.from(text),
  wholeLength(bytes) {
    for (let back = 1; back <= 3 && back <= bytes.length; back++) {
      const byte = bytes[bytes.length - back];
      if (byte < 0x80) break;
      if (byte >= 0xc0) return bytes.length - back;
    }
    return bytes.length;
  },
  decoder: (onInvalid) => (bytes) => {
    if (isAscii(bytes)) return bytes.toString("latin1");
    const text = bytes.toString();
    if (!isUtf8(bytes)) {
      const again = Buffer.from(text);
      let index = again.subarray(0, bytes.length).equals(bytes) ? bytes.length - 1 : firstDifference(bytes, again);
      while ((again[index] & 0xc0) === 0x80) index--;
      onInvalid(bytes, index);
    }
    return text;
  },
};

function utf16(name: string, isBigEndian: boolean): Encoding {
  return {
    name,
    unit: 2,
    canSearch: () => true,
    encode: (text) => (isBigEndian ? Buffer.from(text, "utf16le").swap16() : Buffer.from(text, "utf16le")),
    wholeLength(bytes) {
      const even = bytes.length & ~1;
      return (bytes[even - (isBigEndian ? 2 : 1)] & 0xfc) === 0xd8 ? even - 2 : even;
    },
    decoder: (onInvalid) => (bytes) => {
      const even = bytes.subarray(0, bytes.length & ~1);
      const units = (isBigEndian ? Buffer.from(even).swap16() : even).toString("utf16le");
      const text = even.length < bytes.length ? `${units}\ud800` : units;
      const index = text.search(/\p{Surrogate}/u);
      if (index < 0) return text;
      onInvalid(bytes, index * 2);
      return text.replace(/\p{Surrogate}/gu, replacement);
    },
  };
}

function utf32(name: string, isBigEndian: boolean): Encoding {
  return {
    name,
    unit: 4,
    canSearch: () => true,
    encode(text) {
      const bytes = Buffer.from(Uint32Array.from([...text], (char) => char.codePointAt(0) as number).buffer);
      return isBigEndian ? bytes.swap32() : bytes;
    },
    wholeLength: (bytes) => bytes.length & ~3,
    decoder: (onInvalid) => (bytes) => {
      const chars: string[] = [];
      for (let index = 0; index < bytes.length; index += 4) {
        const isWhole = index + 4 <= bytes.length;
        const point = !isWhole ? Infinity : isBigEndian ? bytes.readUInt32BE(index) : bytes.readUInt32LE(index);
        const isValid = point <= 0x10ffff && (point < 0xd800 || point > 0xdfff);
        if (!isValid) onInvalid(bytes, index);
        chars.push(isValid ? String.fromCodePoint(point) : replacement);
      }
      return chars.join("");
    },
  };
}

/** UTF-32 comes first, because its little-endian mark starts with that of UTF-16. */
const unicode = [
  utf8,
  utf32("utf-32le", false),
  utf32("utf-32be", true),
  utf16("utf-16le", false),
  utf16("utf-16be", true),
].map((encoding) => ({ encoding, mark: encoding.encode("\ufeff") }));

/** The encoding that a byte-order mark at the start of `head` announces. */
export function markedEncoding(head: Buffer): { encoding: Encoding; mark: Buffer } | undefined {
  return unicode.find(({ mark }) => head.subarray(0, mark.length).equals(mark));
}

type Iconv = typeof import("iconv-lite");
let iconv: Iconv | undefined;

function unicodeNamed(name: string, head?: Buffer): Encoding | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[^a-z0-9]/g, "");
  const order = head?.[0] === 0 ? "be" : "le";
  const names = [plain(name), plain(name) + order];
  return unicode.find(({ encoding }) => names.includes(plain(encoding.name)))?.encoding;
}

/** Loads the tables that `name` needs. Returns a promise only if there is something to load. */
export function loadEncoding(name: string | undefined): Promise<void> | undefined {
  if (name === undefined || iconv || unicodeNamed(name)) return undefined;
  return import("iconv-lite").then((library) => {
    iconv = library.default;
  });
}

/** `head`, the start of the file, settles the byte order when the name leaves it open. */
export function encodingNamed(name: string, head?: Buffer): Encoding {
  const known = unicodeNamed(name, head);
  if (known) return known;
  const ascii = "\r\n,a+~";
  if (!iconv?.encodingExists(name) || iconv.encode(ascii, name).toString("latin1") !== ascii) {
    throw new SpindleError(
      `"${name}" is not an encoding that Spindle reads. Use a name such as utf-8, utf-16le, windows-1252, gbk or shift_jis.`,
    );
  }
  return legacy(iconv, name);
}

/** In GBK, Shift_JIS and their kin, any byte from here on may be the second half of a character. */
const firstTrailByte = 0x30;

/**
 * iconv-lite can lose a character when a surrogate pair's bytes are cut apart. Without a low byte to cut at, this
 * steps as GB18030 and Big5 do, which have such pairs; for the others any cut is safe.
 */
function wholeMultiByteLength(bytes: Buffer): number {
  let end = bytes.findLastIndex((byte) => byte < firstTrailByte) + 1;
  if (end > 0) return end;
  while (end + 4 <= bytes.length) end += bytes[end] <= 0x80 ? 1 : bytes[end + 1] < 0x40 ? 4 : 2;
  return end;
}

function legacy(library: Iconv, name: string): Encoding {
  const encode = (text: string): Buffer => library.encode(text, name as "utf8");
  const isSingleByte = encode("中あ한").length === 3;
  return {
    name,
    unit: 1,
    canSearch: (text) =>
      [...text].every((char) => char.charCodeAt(0) < (isSingleByte ? 0x80 : firstTrailByte) || char === ";"),
    encode,
    wholeLength: (bytes) => (isSingleByte ? bytes.length : wholeMultiByteLength(bytes)),
    decoder(onInvalid) {
      const decoder = library.getDecoder(name as "utf8");
      return (bytes, isLast) => {
        const text = decoder.write(bytes) + ((isLast && decoder.end()) || "");
        const index = text.indexOf(replacement);
        if (index >= 0 && !encode(text).equals(bytes)) onInvalid(bytes, encode(text.slice(0, index)).length);
        return text;
      };
    },
  };
}
