import type { Expr } from "../../plan/expression.js";
import { isIntegral } from "../../types/data-type.js";
import { dateText } from "../../types/datetime-text.js";
import { partitionFields, type Table } from "../definitions.js";

const mirrored: Readonly<Record<string, string>> = { "=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<=" };
const longestList = 200;

/** The filter language has no escapes, so a value that could leave its quotes is not sent. */
function valueText(value: Expr, isOrdered: boolean): string | undefined {
  if (value.kind !== "literal" || value.value === null) return undefined;
  if (isIntegral(value.type)) return String(value.value);
  if (value.type.kind === "date")
    return /^\d{4}-/.test(dateText(value.value as number)) ? `"${dateText(value.value as number)}"` : undefined;
  // The metastore's database may order other text by rules of its own.
  const safe = isOrdered ? /^[\d-]+$/ : /^[^"'\\\p{Cc}]+$/u;
  return value.type.kind === "string" && safe.test(value.value as string) ? `"${value.value}"` : undefined;
}

function comparison(table: Table, key: Expr, symbol: string, value: Expr): string | undefined {
  const isWidened = key.kind === "cast" && key.type.kind === "bigint" && isIntegral(key.args[0].type);
  const column = isWidened ? key.args[0] : key;
  const field = partitionFields(table).find(({ name }) => column.kind === "column" && name === column.name);
  const text = valueText(value, symbol !== "=");
  if (!field || !text || !/^[a-z]\w*$/i.test(field.name) || (field.type.kind === "string" && field.type.limit))
    return undefined;
  return `${field.name.toLowerCase()} ${symbol} ${text}`;
}

function anyOf(choices: readonly (string | undefined)[]): string | undefined {
  return choices.includes(undefined) || choices.length > longestList ? undefined : `(${choices.join(" or ")})`;
}

function filterFor(table: Table, condition: Expr): string | undefined {
  if (condition.kind === "and") return partitionFilter(table, condition.args);
  if (condition.kind === "or") return anyOf(condition.args.map((arg) => filterFor(table, arg)));
  if (condition.kind === "in")
    return anyOf(condition.args.slice(1).map((value) => comparison(table, condition.args[0], "=", value)));
  if (condition.kind !== "call" || !Object.hasOwn(mirrored, condition.name)) return undefined;
  const [left, right] = condition.args;
  return comparison(table, left, condition.name, right) ?? comparison(table, right, mirrored[condition.name], left);
}

/** In the metastore's own language, a filter that keeps at least the partitions in which all conditions can hold. */
export function partitionFilter(table: Table, conditions: readonly Expr[]): string | undefined {
  const parts = conditions.flatMap((condition) => filterFor(table, condition) ?? []);
  return parts.length > 0 ? `(${parts.join(" and ")})` : undefined;
}
