import { messageOf, SpindleError } from "../../../base/util/errors.js";
import { nearest } from "../../../base/util/nearest.js";
import { templateOf } from "../record-template.js";
import { usedWidth } from "./layout.js";
import { type CsvSchema, converterOf } from "./schema.js";

export interface RowOptions {
  /** Types for the columns that are not strings. Without a header or `columns`, it also names the columns. */
  schema?: CsvSchema;
  /** The decimal mark in `number` columns. Default: a point. */
  decimal?: "." | ",";
  trim?: boolean;
  columns?: readonly string[];
}

/** Stands in for a row that cannot be made. Cheaper than an exception, for files with many bad rows. */
export class BadRow {
  constructor(readonly reason: string) {}
}

export function namesOf(
  header: readonly string[] | undefined,
  options: RowOptions,
  path: string,
): string[] | undefined {
  const names = options.columns
    ? [...options.columns]
    : header
      ? header.slice(0, usedWidth(header)).map((name, index) => name.trim() || `_c${index}`)
      : options.schema && Object.keys(options.schema);
  const seen = new Set<string>();
  for (const name of names ?? []) {
    if (seen.has(name)) {
      throw new SpindleError(
        `${path} has two columns named "${name}". Pass { columns: [...] } to name them yourself, ` +
          "or { header: false } if the first row is data.",
      );
    }
    seen.add(name);
  }
  for (const name of Object.keys(options.schema ?? {})) {
    if (seen.has(name)) continue;
    const meant = nearest(name, seen);
    const advice = meant ? `Did you mean "${meant}"?` : `Its columns are ${[...seen].slice(0, 30).join(", ")}.`;
    throw new SpindleError(`The schema names "${name}", but ${path} has no such column. ${advice}`);
  }
  return names;
}

/** Makes an object of a record's fields, or leaves them an array when the columns have no names. */
export function rowMaker(names: readonly string[] | undefined, options: RowOptions): (fields: string[]) => object {
  const { schema = {}, decimal = ".", trim = false } = options;
  if (!names) return (fields) => (trim ? fields.map((field) => field.trim()) : fields);
  const converters = names.map((name) => converterOf(Object.hasOwn(schema, name) ? schema[name] : undefined, decimal));
  const template = templateOf(names);
  return (fields) => {
    if (fields.length < names.length || (fields.length > names.length && usedWidth(fields) > names.length)) {
      return new BadRow(`it has ${fields.length} ${fields.length === 1 ? "field" : "fields"}, not ${names.length}`);
    }
    const row = { ...template };
    let index = 0;
    try {
      for (; index < names.length; index++) {
        const text = trim ? fields[index].trim() : fields[index];
        const convert = converters[index];
        row[names[index]] = convert ? convert(text) : text;
      }
    } catch (error) {
      return new BadRow(`in column ${names[index]}, ${messageOf(error)}`);
    }
    return row;
  };
}
