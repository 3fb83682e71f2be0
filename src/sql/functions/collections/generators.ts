import { type ArrayType, type Field, intType, sameType, structType, voidType } from "../../types/data-type.js";
import type { MapValue, Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import type { Site } from "../binding/site.js";

function exploding(isNumbered: boolean, doc: string): Definition {
  return {
    doc,
    takes: "collection: any",
    hasKeywords: true,
    gives(site) {
      const [type] = site.types;
      const position: Field[] = isNumbered ? [{ name: "pos", type: intType, nullable: false }] : [];
      if (type.kind === "array")
        return structType([...position, { name: "col", type: type.element, nullable: type.containsNull }]);
      if (type.kind !== "map") return site.wrongType(0, "an array or a map");
      return structType([
        ...position,
        { name: "key", type: type.key, nullable: false },
        { name: "value", type: type.value, nullable: type.valueContainsNull },
      ]);
    },
    generate({ args }) {
      if (args[0].type.kind === "array")
        return (items: Value[] | null) => items?.map((item, at) => (isNumbered ? [at, item] : [item])) ?? [];
      return (map: MapValue | null) =>
        map?.keys.map((key, at) => (isNumbered ? [at, key, map.values[at]] : [key, map.values[at]])) ?? [];
    },
  };
}

function stackFields(site: Site): Field[] {
  const rows = site.constant(0) as number;
  if (!(rows >= 1)) site.mismatch("VALUE_OUT_OF_RANGE", "the number of rows must be positive");
  const width = Math.ceil((site.args.length - 1) / rows);
  return Array.from({ length: width }, (_, column) => {
    const types = site.types.slice(1).filter((type, place) => place % width === column && type.kind !== "void");
    if (types.some((type) => !sameType(type, types[0])))
      site.mismatch("STACK_COLUMN_DIFF_TYPES", `the values of column ${column} differ in type`);
    return { name: `col${column}`, type: types[0] ?? voidType, nullable: true };
  });
}

const outer = "The `_outer` form gives a row of nulls where there would be none.";

export const generatorFunctions: Family = {
  "explode explode_outer": exploding(false, `A row for each element of an array, or each entry of a map. ${outer}`),
  "posexplode posexplode_outer": exploding(
    true,
    `As \`explode\`, with the position from 0 in a first column. ${outer}`,
  ),
  "inline inline_outer": {
    doc: `A row for each struct in an array, with a column for each field. ${outer}`,
    takes: "input: any",
    hasKeywords: true,
    gives(site) {
      const { element, containsNull } = site.types[0] as ArrayType;
      if (element?.kind !== "struct") return site.wrongType(0, "an array of structs");
      return structType(element.fields.map((field) => ({ ...field, nullable: field.nullable || containsNull })));
    },
    generate({ type }) {
      const nulls = type.kind === "struct" ? type.fields.map(() => null) : [];
      return (structs: (Value[] | null)[] | null) => structs?.map((struct) => struct ?? nulls) ?? [];
    },
  },
  stack: {
    doc: "Lays the values out in `rows` rows.",
    takes: "rows: int const, first: any, ...more: any",
    isExact: true,
    gives: (site) => structType(stackFields(site)),
    generate:
      () =>
      (rows: number, ...values: Value[]) => {
        const width = Math.ceil(values.length / rows);
        return Array.from({ length: rows }, (_, row) =>
          Array.from({ length: width }, (_, column) => values[row * width + column] ?? null),
        );
      },
  },
};
