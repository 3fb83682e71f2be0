import type { Address } from "../../../stores/jdbc/address.js";
import { dayOfMicros, daysOf } from "../../types/calendar.js";
import { isIntegral } from "../../types/data-type.js";
import type { Exact } from "../../types/value.js";
import { zoneOf } from "../../types/zones.js";
import type { Bound, Test } from "../skipping.js";
import type { Statement } from "./tasks.js";
import { type DatabaseColumn, toDatabase } from "./values.js";

// Filters as SQL with bound values. The engine applies them again, so the database may give too many rows, as under a
// collation that ignores case, but never too few.

export interface FilteredColumn extends DatabaseColumn {
  readonly quoted: string;
  /** False if the values that we read may differ from those that the database compares. */
  readonly isExact: boolean;
}

const mostListed = 1000;

export function joined(parts: readonly Statement[], word: "AND" | "OR"): Statement {
  return { sql: `(${parts.map(({ sql }) => sql).join(` ${word} `)})`, values: parts.flatMap(({ values }) => values) };
}

function parameterOf(
  column: FilteredColumn,
  value: Bound,
  isEquality: boolean,
  product: Address["product"],
): Statement | undefined {
  const { type } = column;
  const isMysql = product === "mysql";
  const bound = (sql: string, given = toDatabase(column)(value)): Statement => ({ sql, values: [given] });
  const isOrdinary = (days: number): boolean => days > daysOf(1000, 1, 1) && days < daysOf(9999, 12, 31);
  if (!column.isExact) return undefined;
  // Left to itself, MySQL compares a number with text as doubles, and PostgreSQL gives it the column's narrow type.
  if (isIntegral(type)) {
    const isWhole = typeof value === "bigint" || Number.isSafeInteger(value);
    return isWhole ? bound(`CAST(? AS ${isMysql ? "SIGNED" : "bigint"})`, String(value)) : undefined;
  }
  switch (type.kind) {
    case "decimal":
      return bound(`CAST(? AS DECIMAL(65, ${type.scale}))`);
    case "double":
      return Number.isFinite(value) ? bound("?") : undefined;
    case "boolean":
      return isMysql ? undefined : bound("?", value === 1);
    case "date":
      return isOrdinary(value as number) ? bound("?") : undefined;
    case "timestamp":
    case "timestamp_ntz": {
      const keepsOrder = type.kind === "timestamp_ntz" || zoneOf(column.zone).fixedOffset !== undefined;
      return keepsOrder && isOrdinary(dayOfMicros(value as Exact)) ? bound("?") : undefined;
    }
    case "string": {
      // Collations order text otherwise, and a column's character set may refuse the comparison.
      const text = Buffer.from(value as Uint8Array).toString();
      return isEquality && /^[ -~]*$/.test(text) ? bound("?", text) : undefined;
    }
    default:
      return undefined;
  }
}

export function conditionOf(
  test: Test,
  columns: readonly FilteredColumn[],
  product: Address["product"],
): Statement | undefined {
  if ("tests" in test) {
    const parts = test.tests.map((part) => conditionOf(part, columns, product)).filter((part) => part !== undefined);
    const isWhole = test.kind === "and" ? parts.length > 0 : parts.length === test.tests.length;
    return isWhole ? joined(parts, test.kind === "and" ? "AND" : "OR") : undefined;
  }
  const column = columns[test.column];
  if (test.kind === "in") {
    const list = test.values
      .map((value) => parameterOf(column, value, true, product))
      .filter((item) => item !== undefined);
    if (list.length === 0 || list.length < test.values.length || list.length > mostListed) return undefined;
    return {
      sql: `${column.quoted} IN (${list.map(({ sql }) => sql).join(", ")})`,
      values: list.flatMap(({ values }) => values),
    };
  }
  if (!("value" in test)) {
    // A row of nulls in PostgreSQL is neither null nor not null.
    return column.isExact
      ? { sql: `${column.quoted} IS ${test.kind === "null" ? "" : "NOT "}NULL`, values: [] }
      : undefined;
  }
  const parameter = test.kind === "prefix" ? undefined : parameterOf(column, test.value, false, product);
  return parameter && { ...parameter, sql: `${column.quoted} ${test.kind} ${parameter.sql}` };
}
