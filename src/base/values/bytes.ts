import { types } from "node:util";

/** The bytes of a typed array, `DataView` or `ArrayBuffer`, uncopied. */
export function bytesOf(value: ArrayBufferView | ArrayBufferLike): Uint8Array {
  if (value instanceof Uint8Array) return value;
  return ArrayBuffer.isView(value)
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(value);
}

export type TypedArray = NodeJS.TypedArray;

export function isTypedArray(value: unknown): value is TypedArray {
  return ArrayBuffer.isView(value) && !(value instanceof DataView);
}

/** "Uint8Array" for a `Buffer` too. */
export function typedArrayName(value: TypedArray): string {
  return value[Symbol.toStringTag];
}

export function isRawBytes(value: unknown): value is ArrayBufferLike | DataView {
  return value instanceof DataView || types.isAnyArrayBuffer(value);
}
