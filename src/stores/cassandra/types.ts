import { SpindleError } from "../../core/internal.js";

/** By their codes in the protocol. */
const scalarKinds = {
  1: "ascii",
  2: "bigint",
  3: "blob",
  4: "boolean",
  5: "counter",
  6: "decimal",
  7: "double",
  8: "float",
  9: "int",
  11: "timestamp",
  12: "uuid",
  13: "text",
  14: "varint",
  15: "timeuuid",
  16: "inet",
  17: "date",
  18: "time",
  19: "smallint",
  20: "tinyint",
  21: "duration",
} as const;

export type ScalarKind = (typeof scalarKinds)[keyof typeof scalarKinds];

export interface CqlField {
  readonly name: string;
  readonly type: CqlType;
}

/** Plain data. */
export type CqlType =
  | { readonly kind: ScalarKind }
  | { readonly kind: "list" | "set"; readonly element: CqlType }
  | { readonly kind: "vector"; readonly element: CqlType; readonly length: number }
  | { readonly kind: "map"; readonly key: CqlType; readonly value: CqlType }
  /** A tuple's fields are named by their places. */
  | { readonly kind: "tuple" | "udt"; readonly fields: readonly CqlField[] };

/** The names and written types of the fields of a keyspace's user-defined types. */
export type UserTypes = ReadonlyMap<string, readonly (readonly [name: string, type: string])[]>;

function tupleOf(types: readonly CqlType[]): CqlType {
  return { kind: "tuple", fields: types.map((type, place) => ({ name: String(place), type })) };
}

/** Reads a type as `system_schema` has it. The driver's own parser takes a type named `settings` for a set. */
export function parseCqlType(text: string, userTypes: UserTypes): CqlType {
  const words = text.match(/"(?:[^"]|"")*"|'(?:[^']|'')*'|\w+|[<>,]/g) ?? [];
  let at = 0;
  function next(): CqlType {
    const word = words[at++];
    if (words[at] !== "<") return named(word);
    const inner: CqlType[] = [];
    let length = 0;
    while (words[at++] !== ">") {
      if (word === "vector" && inner.length === 1) length = Number(words[at++]);
      else inner.push(next());
    }
    if (word === "list" || word === "set") return { kind: word, element: inner[0] };
    if (word === "vector") return { kind: word, element: inner[0], length };
    if (word === "map") return { kind: word, key: inner[0], value: inner[1] };
    return word === "tuple" ? tupleOf(inner) : inner[0];
  }
  function named(word: string): CqlType {
    const kind = Object.values(scalarKinds).find((each) => each === word);
    // A Java class in quotes is a custom type, of which only the bytes are known.
    if (kind || word.startsWith("'")) return { kind: kind ?? "blob" };
    const fields = userTypes.get(word.startsWith('"') ? word.slice(1, -1).replaceAll('""', '"') : word);
    if (!fields || fields.some(([name]) => name === "__proto__")) {
      throw new SpindleError(`Spindle cannot read Cassandra's type ${text}.`);
    }
    return { kind: "udt", fields: fields.map(([name, type]) => ({ name, type: parseCqlType(type, userTypes) })) };
  }
  return next();
}

/** A type as the driver reports it for a statement's `?`. */
export interface WireType {
  readonly code: number;
  readonly info?: unknown;
}

export function typeOfWire({ code, info }: WireType): CqlType {
  const parts = (): CqlType[] => (info as WireType[]).map(typeOfWire);
  if (code === 32 || code === 34) return { kind: code === 32 ? "list" : "set", element: typeOfWire(info as WireType) };
  if (code === 33) return { kind: "map", key: parts()[0], value: parts()[1] };
  if (code === 49) return tupleOf(parts());
  if (code === 48) {
    const { fields } = info as { fields: { name: string; type: WireType }[] };
    return { kind: "udt", fields: fields.map(({ name, type }) => ({ name, type: typeOfWire(type) })) };
  }
  if (code === 0) return { kind: String(info).endsWith(".DurationType") ? "duration" : "blob" };
  return { kind: scalarKinds[code as keyof typeof scalarKinds] ?? "text" };
}
