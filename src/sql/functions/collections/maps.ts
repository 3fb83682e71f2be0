import { arrayType, booleanType, type MapType, mapType, stringType, structType } from "../../types/data-type.js";
import type { MapValue, Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import { fail, quoted } from "../errors.js";
import { equalityOf } from "../operators/comparisons.js";
import { splitByRegex } from "../strings/regexp.js";
import { widerTypeWithoutStrings } from "../typing/widening.js";
import { elementOf } from "./arrays.js";
import { checkedMapType, mapBuilder } from "./building.js";

/** For a function that works out the keys and the values, or null. */
export function buildingMap(
  parts: (...args: never[]) => readonly [keys: readonly Value[], values: readonly Value[]] | null,
): Definition["make"] {
  return ({ type, dialect }) => {
    const build = mapBuilder(type, dialect);
    return (...args) => {
      const found = parts(...args);
      return found && build(...found);
    };
  };
}

function unzip(entries: readonly (readonly Value[])[]): [Value[], Value[]] {
  return [entries.map(([key]) => key), entries.map(([, value]) => value ?? null)];
}

export const mapFunctions: Family = {
  map_keys: {
    doc: "The keys, as an array.",
    takes: "map: map",
    gives: ({ types }) => arrayType((types[0] as MapType).key),
    run: (map: MapValue) => map.keys,
  },
  map_values: {
    doc: "The values, as an array.",
    takes: "map: map",
    gives: ({ types }) => arrayType((types[0] as MapType).value),
    run: (map: MapValue) => map.values,
  },
  map_entries: {
    doc: "The entries, as an array of structs of `key` and `value`.",
    takes: "map: map",
    gives({ types }) {
      const { key, value, valueContainsNull } = types[0] as MapType;
      return arrayType(
        structType([
          { name: "key", type: key, nullable: false },
          { name: "value", type: value, nullable: valueContainsNull },
        ]),
        false,
      );
    },
    run: ({ keys, values }: MapValue) => keys.map((key, place) => [key, values[place]]),
  },
  map_contains_key: {
    doc: "Whether the map has the key.",
    takes: "map: map, key: any lit",
    gives(site) {
      const map = site.types[0] as MapType;
      if (site.types[1].kind === "void") site.mismatch("NULL_TYPE", "the key is a NULL with no type");
      const key =
        widerTypeWithoutStrings(map.key, site.types[1], site.dialect) ??
        site.mismatch("MAP_FUNCTION_DIFF_TYPES", `the map's keys are ${quoted(map.key)}`);
      site.cast(0, { ...map, key });
      site.cast(1, key);
      return booleanType;
    },
    make({ args }) {
      const equals = equalityOf(args[1].type);
      return ({ keys }: MapValue, sought: Value) => keys.some((key) => equals(key, sought));
    },
  },
  map_from_arrays: {
    doc: "A map from an array of keys and an array of values.",
    takes: "keys: array, values: array",
    gives: (site) => checkedMapType(site, elementOf(site.types[0]), elementOf(site.types[1])),
    make: buildingMap((keys: Value[], values: Value[]) =>
      keys.length === values.length
        ? [keys, values]
        : fail("MAP_KEY_VALUE_DIFF_SIZES", `There are ${keys.length} keys, but ${values.length} values.`),
    ),
  },
  map_from_entries: {
    doc: "A map from an array of structs of a key and a value.",
    takes: "entries: array",
    gives(site) {
      const entry = elementOf(site.types[0]);
      if (entry.kind !== "struct" || entry.fields.length !== 2)
        return site.wrongType(0, "an array of structs with two fields");
      return checkedMapType(site, entry.fields[0].type, entry.fields[1].type);
    },
    make: buildingMap((entries: (Value[] | null)[]) => (entries.includes(null) ? null : unzip(entries as Value[][]))),
  },
  map_concat: {
    doc: "The entries of all the maps.",
    takes: "...maps: any",
    gives(site) {
      if (site.types.some(({ kind }) => kind !== "map"))
        site.mismatch("MAP_CONCAT_DIFF_TYPES", "every argument must be a map");
      return site.args.length === 0 ? mapType(stringType, stringType) : site.unify();
    },
    make: buildingMap((...maps: MapValue[]) => [
      maps.flatMap(({ keys }) => keys),
      maps.flatMap(({ values }) => values),
    ]),
  },
  str_to_map: {
    doc: "Splits text into entries, and each entry into a key and a value, at the matches of two regular expressions.",
    takes: "text: string, entrySeparator: string = ',', keySeparator: string = ':'",
    isExact: true,
    gives: "map<string,string>",
    make: buildingMap((text: string, outer: string, inner: string) =>
      unzip(splitByRegex(text, outer).map((entry) => splitByRegex(entry, inner, 2))),
    ),
  },
};
