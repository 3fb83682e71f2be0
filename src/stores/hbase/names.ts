import { isUtf8 } from "node:buffer";
import { asBuffer, SpindleError, showValue } from "../../core/internal.js";

/** A string stands for its UTF-8 bytes. */
export type Bytes = string | Uint8Array;

export function toBytes(value: unknown, what: string): Buffer {
  if (typeof value === "string") return Buffer.from(value);
  if (value instanceof Uint8Array) return asBuffer(value);
  throw new SpindleError(`HBase stores bytes, so ${what} must be a string or a Buffer, but is ${showValue(value)}.`);
}

const escaped = (character: string): string =>
  `\\x${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;

/** `family:qualifier`. Bytes that are not text are written `\xFF`, as in HBase's shell. */
export function columnName(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString().replace(/\\(?=x[\da-fA-F]{2})/g, escaped);
  return bytes.toString("latin1").replace(/[^ -[\]-~]/g, escaped);
}

export function columnBytes(name: string): Buffer {
  const pieces = name.split(/\\x([\da-fA-F]{2})/);
  return Buffer.concat(pieces.map((piece, index) => Buffer.from(piece, index % 2 === 0 ? "utf8" : "hex")));
}

export function familyOf(column: string): string {
  return column.split(":", 1)[0];
}
