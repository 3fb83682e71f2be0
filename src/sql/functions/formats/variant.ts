import {
  arrayType,
  type DataType,
  intType,
  isNested,
  isNumeric,
  sameType,
  stringType,
  structType,
  voidType,
} from "../../types/data-type.js";
import { parseDecimal } from "../../types/decimal.js";
import { quoteIfNeeded, typeSql } from "../../types/json.js";
import { someType } from "../../types/order.js";
import type { Value } from "../../types/value.js";
import { atomTypeOf, shortestDecimal, type Variant, variantNull, variantObject } from "../../types/variant.js";
import type { Definition, Family } from "../binding/family.js";
import { remember } from "../binding/remember.js";
import { converterOf } from "../casts/index.js";
import { toVariant } from "../casts/variants.js";
import type { Aggregator } from "../definition.js";
import { excerpt, fail, quoted } from "../errors.js";
import { canCast } from "../typing/castable.js";
import { mergeFieldTypes } from "./fields.js";
import { sortedStruct } from "./json-inference.js";
import { parseJson } from "./json-tree.js";
import { schemaAt } from "./options.js";
import { variantOfJson } from "./variant-json.js";

const variantType: DataType = { kind: "variant" };

type Step = string | number;

const stepsOf = remember((path): Step[] => {
  const steps = [...path.slice(1).matchAll(/\.([^.[]+)|\['([^']*)'\]|\["([^"]*)"\]|\[(\d+)\]/gy)];
  if (`$${steps.map(([text]) => text).join("")}` !== path)
    fail("INVALID_VARIANT_GET_PATH", `${excerpt(path)} is not a path, such as '$.items[0].name'.`);
  return steps.map(([, dotted, single, double, index]) => dotted ?? single ?? double ?? Number(index));
});

function childOf(variant: Variant | undefined, step: Step): Variant | undefined {
  if (typeof step === "number") return variant?.[0] === "array" ? variant[1][step] : undefined;
  return variant?.[0] === "object" ? variant[2][variant[1].indexOf(step)] : undefined;
}

/** Puts these in place of a child, or before it if it `stays`. A missing parent is made, and a short array is padded. */
function spliced(parent: Variant | undefined, step: Step, children: readonly Variant[], stays = false): Variant {
  if (parent && parent[0] !== (typeof step === "number" ? "array" : "object"))
    fail("VARIANT_PATH_TYPE_MISMATCH", `The variant has no place for ${step}.`);
  if (typeof step === "number") {
    const items = parent?.[0] === "array" ? parent[1] : [];
    const before = Array.from({ length: step }, (_, place) => items[place] ?? variantNull);
    return ["array", [...before, ...children, ...items.slice(stays ? step : step + 1)]];
  }
  if (stays && childOf(parent, step))
    fail("VARIANT_DUPLICATE_KEY", `The variant already has the key ${excerpt(step)}.`);
  const others =
    parent?.[0] === "object"
      ? parent[1].map((key, place) => [key, parent[2][place]] as const).filter(([key]) => key !== step)
      : [];
  return variantObject([...others, ...children.map((child) => [step, child] as const)]);
}

function edited(
  variant: Variant | undefined,
  [step, ...rest]: readonly Step[],
  children: readonly Variant[],
  stays = false,
): Variant {
  if (step === undefined) return fail("INVALID_VARIANT_PATH", "The path must name a part of the variant.");
  return rest.length === 0
    ? spliced(variant, step, children, stays)
    : spliced(variant, step, [edited(childOf(variant, step), rest, children, stays)]);
}

function found(variant: Variant, path: string): Variant | undefined {
  return stepsOf(path).reduce(childOf, variant);
}

function editor(
  doc: string,
  edit: (variant: Variant, path: string, value: Variant, creates: boolean) => Variant,
  more = "",
): Definition {
  return {
    doc,
    takes: `variant: variant, path: string lit, value: any${more}`,
    gives: (site) =>
      canCast(site.types[2], variantType, "ansi")
        ? site.cast(2, variantType).type
        : site.mismatch("CAST_WITHOUT_SUGGESTION", `${quoted(site.types[2])} cannot be a variant`),
    run: edit,
  };
}

function attempted(name: string, { takes }: Definition): Definition {
  return { doc: `As \`${name}\`, but null where that fails.`, takes, expand: (site) => site.attempt(name) };
}

function withoutNulls(variant: Variant, inArrays: boolean): Variant {
  if (variant[0] === "array")
    return [
      "array",
      variant[1].filter(([kind]) => !inArrays || kind !== "void").map((item) => withoutNulls(item, inArrays)),
    ];
  if (variant[0] !== "object") return variant;
  return variantObject(
    variant[1]
      .map((key, place) => [key, withoutNulls(variant[2][place], inArrays)] as const)
      .filter(([, [kind]]) => kind !== "void"),
  );
}

function mergeTypes(a: DataType, b: DataType): DataType {
  if (a.kind === "array" && b.kind === "array") return arrayType(mergeTypes(a.element, b.element));
  if (a.kind === "struct" && b.kind === "struct")
    return sortedStruct(
      [...a.fields, ...b.fields].map(({ name, type }) => [name, type]),
      mergeTypes,
    );
  return a.kind === "void" || b.kind === "void" || sameType(a, b) || (isNumeric(a) && isNumeric(b))
    ? mergeFieldTypes(a, b)
    : variantType;
}

function typeOfVariant(variant: Variant): DataType {
  if (variant[0] === "array") return arrayType(variant[1].map(typeOfVariant).reduce(mergeTypes, voidType));
  if (variant[0] === "object")
    return sortedStruct(
      variant[1].map((key, place) => [key, typeOfVariant(variant[2][place])]),
      mergeTypes,
    );
  const short = variant[0] === "decimal" ? parseDecimal(shortestDecimal(variant[1], variant[2])) : undefined;
  return atomTypeOf(short ? ["decimal", short.unscaled, short.scale] : variant);
}

function schemaText(type: DataType): string {
  if (type.kind === "array") return `ARRAY<${schemaText(type.element)}>`;
  return type.kind === "struct"
    ? `OBJECT<${type.fields.map((field) => `${quoteIfNeeded(field.name)}: ${schemaText(field.type)}`).join(", ")}>`
    : typeSql(type);
}

function getter(mode: "ansi" | "try", doc: string): Definition {
  return {
    doc,
    takes: "variant: variant, path: string lit, type?: string const",
    isExact: true,
    gives(site) {
      const type = site.args.length > 2 ? schemaAt(site, 2) : variantType;
      site.args.length = site.names.length = 2;
      return canCast(variantType, type, mode)
        ? type
        : site.mismatch("CAST_WITHOUT_SUGGESTION", `a variant cannot be cast to ${quoted(type)}`);
    },
    make({ type, dialect }) {
      const convert = converterOf(variantType, type, mode, dialect);
      return (variant: Variant, path: string) => {
        const part = found(variant, path);
        return part ? convert(part) : null;
      };
    },
  };
}

const parsing: Definition = {
  doc: "Reads JSON text as a variant.",
  takes: "json: string",
  isExact: true,
  gives: "variant",
  run(text: string) {
    const json = parseJson(text, { allowsinglequotes: "false", allownonnumericnumbers: "false" });
    if (json === undefined)
      return fail(
        "MALFORMED_RECORD_IN_PARSING.WITHOUT_SUGGESTION",
        `${excerpt(text)} is not JSON. Use try_parse_json to get NULL instead.`,
      );
    return variantOfJson(json) ?? fail("VARIANT_DUPLICATE_KEY", `An object in ${excerpt(text)} repeats a key.`);
  },
};

const inserting = editor("Adds a key, or inserts an element, at the path.", (variant, path, value) =>
  edited(variant, stepsOf(path), [value], true),
);
const setting = editor(
  "Replaces the part at the path, or adds it unless `creates` is false.",
  (variant, path, value, creates) =>
    creates || found(variant, path) ? edited(variant, stepsOf(path), [value]) : variant,
  ", creates: boolean = true",
);
const appending = editor("Appends to the array at the path, if there is anything there.", (variant, path, value) => {
  const array = found(variant, path);
  return array ? edited(variant, [...stepsOf(path), array[0] === "array" ? array[1].length : 0], [value]) : variant;
});
const one = { takes: "variant: variant", isExact: true } as const;

export const variantFunctions: Family = {
  parse_json: parsing,
  try_parse_json: attempted("parse_json", parsing),
  to_variant_object: {
    doc: "A struct, an array or a map as a variant.",
    takes: "value: any",
    gives(site) {
      const fits =
        isNested(site.types[0]) &&
        !someType(site.types[0], (part) =>
          part.kind === "map" ? part.key.kind !== "string" : !isNested(part) && !canCast(part, variantType, "ansi"),
        );
      return fits
        ? variantType
        : site.mismatch("CAST_WITHOUT_SUGGESTION", `${quoted(site.types[0])} cannot be a variant object`);
    },
    make:
      ({ args }) =>
      (value: Value) =>
        toVariant(value, args[0].type),
  },
  variant_get: getter(
    "ansi",
    "The part of a variant at a path such as `$.a[0]`, cast to `type`. Also written `variant:a[0]`.",
  ),
  try_variant_get: getter("try", "As `variant_get`, but null if the cast fails."),
  is_variant_null: {
    ...one,
    doc: "Whether the variant is JSON's null.",
    gives: "boolean",
    takesNulls: true,
    run: (variant: Variant | null) => variant?.[0] === "void",
  },
  is_valid_variant: {
    ...one,
    doc: "Whether the variant is well formed, as all are that Spindle can make.",
    gives: "boolean",
    run: Array.isArray,
  },
  schema_of_variant: {
    ...one,
    doc: "The variant's type, as text.",
    gives: "string",
    run: (variant: Variant) => schemaText(typeOfVariant(variant)),
  },
  schema_of_variant_agg: {
    ...one,
    doc: "An aggregate: the type that holds all the variants, as text.",
    gives: "string",
    aggregate: (): Aggregator<DataType> => ({
      create: () => voidType,
      add: (type, variant: Variant | null) => (variant ? mergeTypes(type, typeOfVariant(variant)) : type),
      merge: mergeTypes,
      finish: schemaText,
    }),
  },
  "variant_explode variant_explode_outer": {
    ...one,
    doc: "For FROM: a row of `pos`, `key` and `value` for each part of an array or an object.",
    takes: "input: variant",
    exported: false,
    hasKeywords: true,
    gives: () =>
      structType([
        { name: "pos", type: intType, nullable: false },
        { name: "key", type: stringType, nullable: true },
        { name: "value", type: variantType, nullable: false },
      ]),
    generate: () => (variant: Variant | null) => {
      if (variant?.[0] === "object") return variant[1].map((key, place) => [place, key, variant[2][place]]);
      return variant?.[0] === "array" ? variant[1].map((item, place) => [place, null, item]) : [];
    },
  },
  variant_insert: inserting,
  try_variant_insert: attempted("variant_insert", inserting),
  variant_set: setting,
  try_variant_set: attempted("variant_set", setting),
  variant_array_append: appending,
  try_variant_array_append: attempted("variant_array_append", appending),
  variant_delete: {
    doc: "Drops the parts at these paths, one after another.",
    takes: "variant: variant, path: string lit, ...paths: string lit",
    takesNulls: true,
    run: (variant: Variant | null, ...paths: (string | null)[]) =>
      variant &&
      paths.reduce<Variant>(
        (left, path) => (path !== null && found(left, path) ? edited(left, stepsOf(path), []) : left),
        variant,
      ),
  },
  variant_strip_nulls: {
    doc: "Drops the nulls from objects, and from arrays unless `inArrays` is false.",
    takes: "variant: variant, inArrays: boolean = true",
    run: withoutNulls,
  },
};
