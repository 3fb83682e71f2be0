import { parseTypeOrSchema } from "../../syntax/parser/index.js";
import type { DataType } from "../../types/data-type.js";
import { typeFromJson } from "../../types/json.js";
import type { MapValue } from "../../types/value.js";
import { isConstant, type Site } from "../binding/site.js";
import { plainType } from "../coercion.js";
import { fail } from "../errors.js";

/** The constant map of options at this place, if there is one. */
export function optionsAt(site: Site, place: number): Record<string, string> {
  const arg = site.args[place];
  if (!arg) return {};
  if (arg.type.kind !== "map" || !isConstant(arg))
    return fail("INVALID_OPTIONS.NON_MAP_FUNCTION", `Give the options of ${site.name} as map('name', 'value', ...).`);
  const { keys, values } = site.present(place) as MapValue;
  if (keys.length > 0 && (arg.type.key.kind !== "string" || arg.type.value.kind !== "string")) {
    fail("INVALID_OPTIONS.NON_STRING_TYPE", `The options of ${site.name} must be strings.`);
  }
  return Object.fromEntries(keys.map((key, at) => [String(key).toLowerCase(), String(values[at])]));
}

/** The type that a constant argument gives as DDL or as Spark's JSON. */
export function schemaAt(site: Site, place: number): DataType {
  const text = isConstant(site.args[place]) && site.types[place].kind === "string" ? site.constant(place) : null;
  if (typeof text !== "string")
    return fail("INVALID_SCHEMA.NON_STRING_LITERAL", `The schema of ${site.name} must be a constant string.`);
  return plainType(/^\s*\{.*\}\s*$/s.test(text) ? typeFromJson(JSON.parse(text)) : parseTypeOrSchema(text), true);
}

/** Leaves the first argument alone, and keeps the options for the kernel. */
export function keepOptions(site: Site, place: number): void {
  const options = optionsAt(site, place);
  if (site.name.startsWith("from_") && !/^(permissive|failfast)$/i.test(options.mode ?? "permissive")) {
    fail("PARSE_MODE_UNSUPPORTED", `${site.name} takes the modes PERMISSIVE and FAILFAST, not ${options.mode}.`);
  }
  site.options = options;
  site.args.length = site.names.length = 1;
}
