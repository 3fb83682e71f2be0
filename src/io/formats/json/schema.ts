import { currentTask } from "../../../base/task/environment.js";
import { SpindleError } from "../../../base/util/errors.js";
import { showValue } from "../../../base/values/show.js";
import { isRounded } from "../text/integers.js";
import { inexact } from "./parse-json.js";

/** Types for fields that hold numbers. A dot leads into an object, and arrays are looked through. */
export type JsonSchema = Readonly<Record<string, "bigint" | "number" | "string">>;

type Scalar = string | number | bigint | boolean;

const converters: Record<JsonSchema[string], (value: Scalar) => Scalar | undefined> = {
  bigint: (value) =>
    typeof value === "bigint" || Number.isSafeInteger(value) || (typeof value === "string" && /^-?\d+$/.test(value))
      ? BigInt(value)
      : undefined,
  number: (value) => (typeof value === "number" || typeof value === "bigint" ? Number(value) : undefined),
  string: String,
};

export function checkJsonSchema(schema: unknown): void {
  if (schema === undefined) return;
  const isObject = typeof schema === "object" && schema !== null && !Array.isArray(schema);
  if (isObject && Object.values(schema).every((type) => Object.hasOwn(converters, type))) return;
  throw new SpindleError(
    `The option schema is ${showValue(schema)}, but must give fields the type "bigint", "number" or "string".`,
  );
}

/** Replaces each string, number, bigint and boolean in `value`, in place. */
function mapScalars(value: unknown, field: string, change: (value: Scalar, field: string) => unknown): unknown {
  if (value === null) return value;
  if (typeof value !== "object") return change(value as Scalar, field);
  const fields = value as Record<string, unknown>;
  const isArray = Array.isArray(value);
  for (const name in fields) {
    fields[name] = mapScalars(fields[name], isArray ? field : field ? `${field}.${name}` : name, change);
  }
  return value;
}

/** Takes a record whose long integers are all bigints. Without `keepsBigints`, only the schema's may stay so. */
export function applySchema(record: unknown, schema: JsonSchema, keepsBigints: boolean): unknown {
  return mapScalars(record, "", (value, field) => {
    if (Object.hasOwn(schema, field)) {
      const converted = converters[schema[field]](value);
      if (converted === undefined) throw new Error(`in field ${field}, ${showValue(value)} is not a ${schema[field]}`);
      return converted;
    }
    if (typeof value !== "bigint" || keepsBigints) return value;
    if (isRounded(String(value))) throw inexact(String(value), field);
    return Number(value);
  });
}

const mostWatchedFields = 200;

/** Tells the driver which fields hold numbers and which bigints. It warns of one that holds both, in whichever tasks. */
export class MixedFields {
  private readonly reported = new Set<string>();
  private hasBigints = false;

  constructor(private readonly folder: string) {}

  /** Once there is a bigint, every record counts. Until then, a sample stands for the rest. */
  observe(record: unknown, isSampled: boolean, mayHoldBigint: boolean): void {
    if (!(isSampled || mayHoldBigint || this.hasBigints) || this.reported.size > mostWatchedFields) return;
    mapScalars(record, "", (value, field) => {
      const side = typeof value;
      if (side !== "bigint" && side !== "number") return value;
      this.hasBigints ||= side === "bigint";
      if (this.reported.has(`${side} ${field}`)) return value;
      this.reported.add(`${side} ${field}`);
      const message =
        `The field ${field} in ${this.folder} holds both numbers and bigints, which are never equal as keys. ` +
        `Give it one type, as in { schema: { ${JSON.stringify(field)}: "bigint" } }.`;
      currentTask()?.warn(`mixed ${this.folder} ${field}`, message, { side });
      return value;
    });
  }
}
