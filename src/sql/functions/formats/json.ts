import type { Call } from "../../plan/expression.js";
import { arrayType, isNested, stringType, structType } from "../../types/data-type.js";

import { typeSql } from "../../types/json.js";
import { someType } from "../../types/order.js";
import type { Value } from "../../types/value.js";
import type { Family, Run } from "../binding/family.js";
import { remember } from "../binding/remember.js";
import { excerpt, fail, quoted } from "../errors.js";
import { type FormatOptions, isOn, malformedHandler } from "./fields.js";
import { finishJsonType, inferJson } from "./json-inference.js";
import { bareText, type Json, JsonObject, jsonText, parseJson, restyled } from "./json-tree.js";
import { jsonReader, jsonWriter } from "./json-values.js";
import { keepOptions, schemaAt } from "./options.js";

const lenient: FormatOptions = { allowunquotedcontrolchars: "true", allownonnumericnumbers: "false" };
const everyElement = -1;

/** Names and indexes, or null if the path is malformed. */
const stepsOf = remember((path): (string | number)[] | null => {
  const steps = [...path.slice(1).matchAll(/\.\s*([^.[]+)|\['([^'?]+)'\]|\[\s*(\d+|\*)\s*\]/gy)];
  if (`$${steps.map(([text]) => text).join("")}` !== path) return null;
  return steps.map(
    ([, dotted, bracketed, index]) => dotted ?? bracketed ?? (index === "*" ? everyElement : Number(index)),
  );
});

/** What the path finds. `style` says how an enclosing `[*]` wants it: as one item, or spread into its own list. */
function follow(json: Json, steps: readonly (string | number)[], style: "alone" | "item" | "spread"): Json[] {
  const [step, ...rest] = steps;
  if (step === undefined)
    return style === "spread" && Array.isArray(json) ? json.flatMap((item) => follow(item, [], style)) : [json];
  if (typeof step === "string") {
    if (!(json instanceof JsonObject)) return [];
    const found = json.values
      .filter((value, place) => json.keys[place] === step && value !== null)
      .map((value) => follow(value, rest, style));
    return found.find((results) => results.length > 0) ?? [];
  }
  if (!Array.isArray(json)) return [];
  if (step !== everyElement)
    return step < json.length ? follow(json[step], rest, rest[0] === everyElement ? "item" : style) : [];
  const isDouble = rest[0] === everyElement;
  const found = json
    .map((item) =>
      isDouble ? follow(item, rest.slice(1), "spread") : follow(item, rest, style === "spread" ? style : "item"),
    )
    .filter((results) => results.length > 0);
  if (found.length === 0) return [];
  // A lone match loses its brackets, but as a string it keeps its quotes.
  return found.length === 1 && style === "alone" && !isDouble
    ? found[0].map((one) => (typeof one === "string" ? jsonText(one) : one))
    : [found.flat()];
}

function getJsonObject(text: string, path: string): Value {
  const steps = stepsOf(path);
  const json = steps ? parseJson(text, lenient) : undefined;
  const [found] = steps && json !== undefined ? follow(json, steps, "alone") : [];
  return found === undefined ? null : bareText(found);
}

function fromJsonKernel({ type, options, dialect }: Call): Run {
  let isBad = false;
  const read = jsonReader(type, options as FormatOptions, dialect, () => {
    isBad = true;
  });
  const onMalformed = malformedHandler(type, options as FormatOptions, dialect);
  const wrapsObject = type.kind === "array" && type.element.kind === "struct";
  return (text: string) => {
    const json = parseJson(text, options as FormatOptions);
    if (json === undefined || (json === null && type.kind !== "variant"))
      return text.trim() === "" ? null : onMalformed(text, null);
    isBad = false;
    const value = read(wrapsObject && json instanceof JsonObject ? [json] : json);
    return isBad ? onMalformed(text, value) : value;
  };
}

export const jsonFunctions: Family = {
  get_json_object: {
    doc: "The part of a JSON text at a path such as `$.items[0].name`, or null.",
    takes: "json: string, path: string lit",
    run: getJsonObject,
  },
  json_tuple: {
    doc: "One row, with a column for each of these keys of a JSON object.",
    takes: "json: any, key: any lit, ...keys: any lit",
    gives(site) {
      if (site.types.some(({ kind }) => kind !== "string"))
        site.mismatch("NON_STRING_TYPE", "every argument must be a string");
      return structType(
        site.args.slice(1).map((_, place) => ({ name: `c${place}`, type: stringType, nullable: true })),
      );
    },
    generate:
      () =>
      (text: string | null, ...keys: string[]) => {
        const json = text === null ? undefined : parseJson(text, lenient);
        const found = keys.map((key) =>
          json instanceof JsonObject ? (json.values[json.keys.lastIndexOf(key)] ?? null) : null,
        );
        return [found.map((value) => (value === null ? null : bareText(value)))];
      },
  },
  json_array_length: {
    doc: "The length of a JSON array, or null if the text is not one.",
    takes: "json: string",
    isExact: true,
    gives: "int",
    run(text: string) {
      const json = parseJson(text, lenient);
      return Array.isArray(json) ? json.length : null;
    },
  },
  json_object_keys: {
    doc: "The keys of a JSON object, or null if the text is not one.",
    takes: "json: string",
    isExact: true,
    gives: "array<string>",
    run(text: string) {
      const json = parseJson(text, lenient);
      return json instanceof JsonObject ? json.keys : null;
    },
  },
  from_json: {
    doc: "Reads JSON text as the type that `schema` names, with the options of JSON files.",
    takes: "json: string, schema: any lit, options?: any",
    gives(site) {
      const type = schemaAt(site, 1);
      keepOptions(site, 2);
      if (!isNested(type) && type.kind !== "variant")
        site.mismatch("INVALID_JSON_SCHEMA", `${quoted(type)} is not a struct, an array or a map`);
      if (someType(type, (part) => part.kind === "map" && part.key.kind !== "string"))
        site.mismatch("INVALID_JSON_MAP_KEY_TYPE", "a map's keys must be strings");
      if (type.kind === "map") site.label = "entries";
      return type;
    },
    make: fromJsonKernel,
  },
  to_json: {
    doc: "A struct, an array or a map as JSON text, with the options of JSON files.",
    takes: "value: any, options?: any",
    gives(site) {
      keepOptions(site, 1);

      const [type] = site.types;
      return isNested(type) || type.kind === "variant"
        ? stringType
        : site.mismatch("INVALID_JSON_SCHEMA", `${quoted(type)} is not a struct, an array or a map`);
    },
    make({ args, options, dialect }) {
      const { pretty, sortkeys } = options as FormatOptions;
      const write = jsonWriter(args[0].type, options as FormatOptions, dialect);
      if (!isOn(pretty) && !isOn(sortkeys)) return write;
      return (value: Value) =>
        restyled(parseJson(write(value)) as Json, isOn(sortkeys), isOn(pretty) ? "\n" : undefined);
    },
  },
  schema_of_json: {
    doc: "The type of a sample of JSON, as `from_json` takes it.",
    takes: "json: string const, options?: any",
    isExact: true,
    gives(site) {
      keepOptions(site, 1);
      site.present(0);
      return stringType;
    },
    make:
      ({ options, dialect }) =>
      (text: string) => {
        const json = parseJson(text, options as FormatOptions);
        if (json === undefined && text.trim() !== "")
          fail("MALFORMED_RECORD_IN_PARSING.WITHOUT_SUGGESTION", `${excerpt(text)} is not JSON.`);
        const type = inferJson(json ?? null, options as FormatOptions, dialect);
        const empty = type.kind === "array" ? arrayType(structType([])) : structType([]);
        return typeSql(finishJsonType(type, isOn((options as FormatOptions).dropfieldifallnull)) ?? empty);
      },
  },
};
