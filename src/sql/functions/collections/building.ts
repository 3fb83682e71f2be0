import type { Expr } from "../../plan/expression.js";
import { arrayType, type DataType, type MapType, mapType, structType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { keyOf, someType } from "../../types/order.js";
import { literalSql } from "../../types/text.js";
import type { Exact, MapValue, Value } from "../../types/value.js";
import type { Family, Run } from "../binding/family.js";
import { isConstant, type Site } from "../binding/site.js";
import { fail, orUse, quoted } from "../errors.js";
import { equalityOf } from "../operators/comparisons.js";
import { canStore } from "../typing/castable.js";
import { tightestType } from "../typing/widening.js";

// Making arrays, maps and structs, and taking one part out.

export function checkedMapType(site: Site, key: DataType, value: DataType, valueContainsNull = true): MapType {
  if (someType(key, ({ kind }) => kind === "map" || kind === "variant"))
    site.mismatch("INVALID_MAP_KEY_TYPE", `${quoted(key)} cannot be a map's key`);
  return mapType(key, value, valueContainsNull);
}

/** Refuses null keys, and repeated ones unless the setting lets the last win. */
export function mapBuilder(
  type: DataType,
  dialect: Dialect,
): (keys: readonly Value[], values: readonly Value[]) => MapValue {
  const keyType = (type as MapType).key;
  const identify = keyOf(keyType);
  const lastWins = dialect.settings["spark.sql.mapKeyDedupPolicy"]?.toUpperCase() === "LAST_WIN";
  return (keys, values) => {
    const places = new Map<unknown, number>();
    const map = { keys: [] as Value[], values: [] as Value[] };
    for (const [at, key] of keys.entries()) {
      if (key === null) fail("NULL_MAP_KEY", "A map's key cannot be null.");
      const place = places.get(identify(key)) ?? map.keys.length;
      if (place < map.keys.length && !lastWins) {
        fail(
          "DUPLICATED_MAP_KEY",
          `The key ${literalSql(key, keyType, dialect)} occurs twice. To keep the last value, set spark.sql.mapKeyDedupPolicy to LAST_WIN.`,
        );
      }
      places.set(identify(key), place);
      map.keys[place] = key === 0 ? 0 : key;
      map.values[place] = values[at];
    }
    return map;
  };
}

function everyOther<T>(items: readonly T[], first: number): T[] {
  return items.filter((_, place) => place % 2 === first);
}

function structOf(site: Site, names: readonly string[], args: readonly Expr[]): Expr {
  const fields = args.map(({ type, nullable }, place) => ({ name: names[place], type, nullable }));
  return { ...site.direct("struct", structType(fields), args), nullable: false };
}

/** A column or a field keeps its name, as does whatever has an alias. */
function fieldName(site: Site, place: number): string {
  const arg = site.args[place];
  const name = site.names[place];
  const alias = / AS (`(?:[^`]|``)+`|\w+)$/.exec(name)?.[1];
  if (alias) return alias.replace(/^`|`$/g, "").replaceAll("``", "`");
  if (arg.kind === "field" && arg.args[0].type.kind === "struct") return arg.args[0].type.fields[arg.ordinal].name;
  return arg.kind === "column" ? name : `col${place + 1}`;
}

export function keyedType(site: Site): DataType {
  const [map, key] = site.types as [MapType, DataType];
  const fitsKey = canStore(key, map.key) || key.kind === "string";
  if (!fitsKey) site.wrongType(1, quoted(map.key));
  site.cast(1, site.ordered(map.key));
  return map.value;
}

function lookUp(keyType: DataType): Run {
  const equals = equalityOf(keyType);
  return ({ keys, values }: MapValue, sought: Value) => values[keys.findIndex((key) => equals(key, sought))] ?? null;
}

function elementType(site: Site): DataType {
  const [collection, key] = site.types;
  if (collection.kind === "array") {
    if (key.kind !== "string") site.coerce(1, ["integral"]);
    site.cast(1, { kind: "int" });
    return collection.element;
  }
  if (collection.kind !== "map") return site.wrongType(0, "an array or a map");
  const keyType =
    tightestType(collection.key, key, site.dialect) ??
    site.mismatch("MAP_FUNCTION_DIFF_TYPES", `the map's keys are ${quoted(collection.key)}, not ${quoted(key)}`);
  site.cast(0, { ...collection, key: keyType });
  return keyedType(site);
}

function elementKernel(collection: DataType, ansi: boolean): Run {
  if (collection.kind === "map") return lookUp(collection.key);
  return (items: Value[], place: number) => {
    if (place === 0) fail("INVALID_INDEX_OF_ZERO", "Elements are counted from 1, or from -1 at the end.");
    if (Math.abs(place) <= items.length) return items[place > 0 ? place - 1 : items.length + place];
    return ansi
      ? fail(
          "INVALID_ARRAY_INDEX_IN_ELEMENT_AT",
          `The array has ${items.length} elements, and none is number ${place}. ${orUse("try_element_at")}`,
        )
      : null;
  };
}

export const buildingFunctions: Family = {
  array: {
    doc: "An array of the arguments.",
    takes: "...elements: any",
    gives: (site) =>
      arrayType(
        site.unify(),
        site.args.some((arg) => arg.nullable),
      ),
    nulls: "never",
    takesNulls: true,
    run: (...elements: Value[]) => elements,
  },
  "map create_map": {
    doc: "A map of keys and values, given in turn.",
    takes: "...keysAndValues: any",
    label: "map",
    nulls: "never",
    takesNulls: true,
    gives(site) {
      if (site.args.length % 2 === 1) site.wrongCount("an even number of");
      const [keys, values] = [0, 1].map((first) => everyOther([...site.args.keys()], first));
      const [key, value] = [
        site.unify(keys, "CREATE_MAP_KEY_DIFF_TYPES"),
        site.unify(values, "CREATE_MAP_VALUE_DIFF_TYPES"),
      ];
      return checkedMapType(
        site,
        key,
        value,
        values.some((place) => site.args[place].nullable),
      );
    },
    make({ type, dialect }) {
      const build = mapBuilder(type, dialect);
      return (...args: Value[]) => build(everyOther(args, 0), everyOther(args, 1));
    },
  },
  struct: {
    doc: "A struct of the arguments. Columns keep their names, and the rest are `col1`, `col2` and so on.",
    takes: "...fields: any",
    expand: (site) =>
      structOf(
        site,
        site.args.map((_, place) => fieldName(site, place)),
        site.args,
      ),
    takesNulls: true,
    run: (...fields: Value[]) => fields,
  },
  named_struct: {
    doc: "A struct of names and values, given in turn.",
    takes: "...namesAndValues: any",
    expand(site) {
      if (site.args.length % 2 === 1) site.wrongCount("an even number of");
      const names = everyOther([...site.args.entries()], 0).map(([place, arg]) => {
        if (!isConstant(arg) || arg.type.kind !== "string")
          site.mismatch("CREATE_NAMED_STRUCT_WITHOUT_FOLDABLE_STRING", "each name must be a constant string");
        return site.present(place) as string;
      });
      return structOf(site, names, everyOther(site.args, 1));
    },
  },
  "[]": {
    takes: "collection: any, key: any",
    label: ({ names }) => `${names[0]}[${names[1]}]`,
    gives(site) {
      const [collection] = site.types;
      if (collection.kind === "map") return keyedType(site);
      if (collection.kind !== "array")
        return fail(
          "INVALID_EXTRACT_BASE_FIELD_TYPE",
          `${site.names[0]} is ${quoted(collection)}, which has no parts.`,
        );
      site.coerce(1, ["integral"], true);
      return collection.element;
    },
    make({ args: [{ type }], dialect }) {
      if (type.kind === "map") return lookUp(type.key);
      return (items: Value[], index: Exact) => {
        if (index >= 0 && index < items.length) return items[index as number];
        return dialect.ansi
          ? fail(
              "INVALID_ARRAY_INDEX",
              `The array has ${items.length} elements, and none has the index ${index}. ${orUse("get")}`,
            )
          : null;
      };
    },
  },
  get: {
    doc: "The element at an index from 0, or null if there is none.",
    takes: "array: any, index: int",
    gives: (site) => (site.types[0].kind === "array" ? site.types[0].element : site.wrongType(0, "an array")),
    run: (items: Value[], index: number) => items[index] ?? null,
  },
  element_at: {
    doc: "An array's element, counted from 1 or from the end, or a map's value for a key.",
    takes: "collection: any, key: any lit",
    gives: elementType,
    make: ({ args, dialect }) => elementKernel(args[0].type, dialect.ansi),
  },
  try_element_at: {
    doc: "As `element_at`, but null if the array is too short.",
    takes: "collection: any, key: any",
    gives: elementType,
    make: ({ args }) => elementKernel(args[0].type, false),
  },
};
