import { arrayType, booleanType, type DataType, intType, type MapType, mapType } from "../../types/data-type.js";
import { comparatorOf, keyOf } from "../../types/order.js";
import type { MapValue, Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import { plainType } from "../coercion.js";
import { fail, quoted } from "../errors.js";
import { castMayGiveNull, sameShape } from "../typing/castable.js";
import { widerType } from "../typing/widening.js";
import { elementOf } from "./arrays.js";
import { checkedMapType } from "./building.js";
import { buildingMap } from "./maps.js";
import { distinct } from "./sets.js";

type Fn = (...values: Value[]) => Value;

/** The parameters of a lambda over an array: the element, and its index if the lambda takes two. */
function elementAndIndex(site: Site): DataType[] {
  const element = elementOf(site.types[0]);
  return site.arity(1) === 2 ? [element, intType] : [element];
}

function keyAndValue(site: Site): DataType[] {
  const { key, value } = site.types[0] as MapType;
  return [key, value];
}

function bindResult(site: Site, place: number, parameters: readonly DataType[], wanted: DataType): void {
  if (!sameShape(site.lambda(place, parameters, wanted).type, wanted))
    site.wrongType(place, `a function that gives ${quoted(wanted)}`);
}

function quantifier(decisive: boolean, doc: string): Definition {
  return {
    doc,
    takes: "array: array, test: lambda",
    gives(site) {
      bindResult(site, 1, [elementOf(site.types[0])], booleanType);
      return booleanType;
    },
    run(items: Value[], test: Fn) {
      let result: Value = !decisive;
      for (const item of items) {
        const outcome = test(item);
        if (outcome === decisive) return decisive;
        if (outcome === null) result = null;
      }
      return result;
    },
  };
}

function zippedMapType(site: Site): DataType {
  const [left, right] = site.types as MapType[];
  const key = widerType(left.key, right.key, site.dialect);
  if (!key || castMayGiveNull(left.key, key) || castMayGiveNull(right.key, key))
    return site.mismatch("MAP_ZIP_WITH_DIFF_TYPES", `the keys are ${quoted(left.key)} and ${quoted(right.key)}`);
  site.cast(0, { ...left, key: site.ordered(key) });
  site.cast(1, { ...right, key });
  return mapType(key, site.lambda(2, [key, left.value, right.value]).type);
}

export const lambdaFunctions: Family = {
  transform: {
    doc: "Applies a function to each element, and to its index from 0 if the function takes two arguments.",
    takes: "array: array, change: lambda",
    gives: (site) => arrayType(site.lambda(1, elementAndIndex(site)).type),
    run: (items: Value[], change: Fn) => items.map((item, index) => change(item, index)),
  },
  filter: {
    doc: "The elements that pass a test, which may also take the index from 0.",
    takes: "array: array, test: lambda",
    gives(site) {
      bindResult(site, 1, elementAndIndex(site), booleanType);
      return site.types[0];
    },
    run: (items: Value[], test: Fn) => items.filter((item, index) => test(item, index)),
  },
  exists: quantifier(true, "Whether any element passes the test."),
  forall: quantifier(false, "Whether every element passes the test."),
  "aggregate reduce": {
    doc: "Folds the elements into `start` with `(state, element) -> state`, and then applies `finish`.",
    takes: "array: array, start: any, merge: lambda, finish?: lambda",
    takesNulls: true,
    gives(site) {
      const state = plainType(site.types[1], true);
      bindResult(site, 2, [state, elementOf(site.types[0])], state);
      if (site.args.length > 3) return site.lambda(3, [state]).type;
      site.names.push("lambdafunction(namedlambdavariable(), namedlambdavariable())");
      return state;
    },
    run(items: Value[] | null, start: Value, merge: Fn, finish: Fn = (state) => state) {
      return items && finish(items.reduce((state, item) => merge(state, item), start));
    },
  },
  zip_with: {
    doc: "Applies a function to the two elements at each place. Nulls fill the shorter array.",
    takes: "left: array, right: array, combine: lambda",
    gives: (site) => arrayType(site.lambda(2, site.types.slice(0, 2).map(elementOf)).type),
    run: (a: Value[], b: Value[], combine: Fn) =>
      Array.from({ length: Math.max(a.length, b.length) }, (_, place) => combine(a[place] ?? null, b[place] ?? null)),
  },
  array_sort: {
    doc: "The array in ascending order with nulls last, or in the order of a function that gives a negative, zero or positive INT.",
    takes: "array: array, compare?: lambda",
    gives(site) {
      const element = elementOf(site.types[0]);
      if (site.args.length === 1) {
        const v = "namedlambdavariable()";
        const byValue = `(IF((${v} < ${v}), -1, (IF((${v} > ${v}), 1, 0))))`;
        site.names.push(
          `lambdafunction((IF(((${v} IS NULL) AND (${v} IS NULL)), 0, (IF((${v} IS NULL), 1, (IF((${v} IS NULL), -1, ${byValue})))))), ${v}, ${v})`,
        );
        site.ordered(element);
      } else if (site.lambda(1, [element, element]).type.kind !== "int")
        site.mismatch("UNEXPECTED_RETURN_TYPE", "the function must give an INT");
      return site.types[0];
    },
    make({ type }) {
      const ascending = comparatorOf(elementOf(type));
      const nullsLast: Fn = (a, b) => (a === null || b === null ? ascending(b, a) : ascending(a, b));
      return (items: Value[], compare = nullsLast) =>
        items.toSorted(
          (a, b) =>
            (compare(a, b) as number | null) ??
            fail("COMPARATOR_RETURNS_NULL", "The function given to array_sort gave NULL."),
        );
    },
  },
  map_filter: {
    doc: "The entries that pass a test of the key and the value.",
    takes: "map: map, test: lambda",
    gives(site) {
      bindResult(site, 1, keyAndValue(site), booleanType);
      return site.types[0];
    },
    run({ keys, values }: MapValue, test: Fn) {
      const passes = keys.map((key, place) => test(key, values[place]));
      return { keys: keys.filter((_, place) => passes[place]), values: values.filter((_, place) => passes[place]) };
    },
  },
  transform_keys: {
    doc: "Replaces each key by a function of the key and the value.",
    takes: "map: map, change: lambda",
    gives: (site) => checkedMapType(site, site.lambda(1, keyAndValue(site)).type, keyAndValue(site)[1]),
    make: buildingMap(({ keys, values }: MapValue, change: Fn) => [
      keys.map((key, place) => change(key, values[place])),
      values,
    ]),
  },
  transform_values: {
    doc: "Replaces each value by a function of the key and the value.",
    takes: "map: map, change: lambda",
    gives: (site) => mapType(keyAndValue(site)[0], site.lambda(1, keyAndValue(site)).type),
    run: ({ keys, values }: MapValue, change: Fn) => ({
      keys,
      values: keys.map((key, place) => change(key, values[place])),
    }),
  },
  map_zip_with: {
    doc: "For each key of either map, a function of the key and its two values.",
    takes: "left: map, right: map, combine: lambda",
    gives: zippedMapType,
    make({ type }) {
      const identify = keyOf((type as MapType).key);
      return (left: MapValue, right: MapValue, combine: Fn) => {
        const [a, b] = [left, right].map(
          ({ keys, values }) => new Map(keys.map((key, place) => [identify(key), values[place]])),
        );
        const keys = distinct([...left.keys, ...right.keys], identify);
        return {
          keys,
          values: keys.map((key) => combine(key, a.get(identify(key)) ?? null, b.get(identify(key)) ?? null)),
        };
      };
    },
  },
};
