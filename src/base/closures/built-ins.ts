import { createPrivateKey, createPublicKey, createSecretKey, type KeyObject } from "node:crypto";
import { types } from "node:util";
import { type IntlObject, intlOptions } from "./intl.js";

/** A kind of object whose state is inside V8 or Node, and that can be made again from plain arguments. */
interface BuiltIn {
  holds(value: object): boolean;
  parts(value: never): unknown[];
  make(...parts: never[]): object;
  /** Whether its own properties are the user's, and so travel too. */
  readonly hasProperties?: true;
}

type ViewConstructor = new (buffer: ArrayBuffer) => ArrayBufferView;

const typedArrayName = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Int8Array.prototype), Symbol.toStringTag)
  ?.get as (this: object) => string | undefined;

/** A view of part of a buffer takes only that part along: a small `Buffer` is a view of Node's shared pool. */
function viewedBytes({ buffer, byteOffset, byteLength }: ArrayBufferView): ArrayBufferLike {
  return byteLength === buffer.byteLength || types.isSharedArrayBuffer(buffer)
    ? buffer
    : buffer.slice(byteOffset, byteOffset + byteLength);
}

export const builtIns: Record<string, BuiltIn> = {
  date: {
    holds: types.isDate,
    parts: (date: Date) => [Date.prototype.getTime.call(date)],
    make: (time: number) => new Date(time),
    hasProperties: true,
  },
  view: {
    holds: ArrayBuffer.isView,
    parts: (view: ArrayBufferView) => [typedArrayName.call(view) ?? "DataView", viewedBytes(view)],
    make: (name: string, buffer: ArrayBuffer) => new (Reflect.get(globalThis, name) as ViewConstructor)(buffer),
  },
  regExp: {
    holds: types.isRegExp,
    parts: ({ source, flags }: RegExp) => [source, flags],
    make: (source: string, flags: string) => new RegExp(source, flags),
    hasProperties: true,
  },
  domException: {
    holds: (value) => value instanceof DOMException,
    parts: ({ message, name }: DOMException) => [message, name],
    make: (message: string, name: string) => new DOMException(message, name),
    hasProperties: true,
  },
  error: {
    holds: types.isNativeError,
    parts: () => [],
    make: () => new Error(),
    hasProperties: true,
  },
  boxed: {
    holds: types.isBoxedPrimitive,
    parts: (box: object) => [box.valueOf()],
    make: (primitive: unknown) => Object(primitive),
  },
  url: {
    holds: (value) => value instanceof URL,
    parts: (url: URL) => [url.href],
    make: (href: string) => new URL(href),
  },
  searchParams: {
    holds: (value) => value instanceof URLSearchParams,
    parts: (parameters: URLSearchParams) => [parameters.toString()],
    make: (text: string) => new URLSearchParams(text),
  },
  textEncoder: { holds: (value) => value instanceof TextEncoder, parts: () => [], make: () => new TextEncoder() },
  textDecoder: {
    holds: (value) => value instanceof TextDecoder,
    parts: ({ encoding, fatal, ignoreBOM }: InstanceType<typeof TextDecoder>) => [encoding, fatal, ignoreBOM],
    make: (encoding: string, fatal: boolean, ignoreBOM: boolean) => new TextDecoder(encoding, { fatal, ignoreBOM }),
  },
  intl: {
    holds: (value) =>
      "resolvedOptions" in value && String((value as IntlObject)[Symbol.toStringTag]).startsWith("Intl."),
    parts: (value: IntlObject) => [value[Symbol.toStringTag].slice(5), intlOptions(value)],
    make(name: string, json: string) {
      const options = JSON.parse(json);
      return new (Reflect.get(Intl, name))(options.locale, options);
    },
  },
  key: {
    holds: types.isKeyObject,
    parts: (key: KeyObject) => [
      key.type,
      key.type === "secret"
        ? key.export()
        : key.export({ format: "pem", type: key.type === "public" ? "spki" : "pkcs8" }),
    ],
    make: (type: string, data: Buffer) =>
      type === "secret" ? createSecretKey(data) : type === "public" ? createPublicKey(data) : createPrivateKey(data),
  },
};

export function builtInKindOf(value: object): string | undefined {
  for (const name in builtIns) if (builtIns[name].holds(value)) return name;
  return undefined;
}
