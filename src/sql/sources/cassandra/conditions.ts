// Filters on the primary key as CQL with bound values. The engine applies them again, so Cassandra may give too many
// rows, but never too few.
import { encoderOf } from "../../../stores/cassandra/encoding.js";
import type { SelectOptions } from "../../../stores/cassandra/query.js";
import { partitionKeyOf, quote, type Table, type TableColumn } from "../../../stores/cassandra/table.js";
import { dateText } from "../../types/datetime-text.js";
import { floorDiv, floorMod } from "../../types/exact.js";
import type { Bound, Test } from "../skipping.js";

interface Condition {
  readonly cql: string;
  readonly values: readonly unknown[];
}

/** One node gathers the rows of all listed keys. */
const mostKeys = 100;
const longestKey = 1000;
/** Cassandra orders these as SQL does. */
const ordered = ["tinyint", "smallint", "int", "bigint", "time", "date", "timestamp", "text", "ascii", "boolean"];

function parameterOf({ type }: TableColumn, bound: Bound): unknown {
  let value: unknown = bound;
  if (typeof bound === "object") value = type.kind === "blob" ? Buffer.from(bound) : Buffer.from(bound).toString();
  else if (type.kind === "boolean") value = bound === 1;
  else if (type.kind === "date") value = dateText(bound as number);
  else if (type.kind === "timestamp") value = floorMod(bound, 1000) === 0 ? floorDiv(bound, 1000) : undefined;
  try {
    const { length } = encoderOf(type)(value);
    return length > 0 && length <= longestKey ? value : undefined;
  } catch {
    // No row has such a value, as the engine will find.
    return undefined;
  }
}

function conjuncts(test: Test): Test[] {
  return test.kind === "and" ? test.tests.flatMap(conjuncts) : [test];
}

/** `names` has the column at each place that the test names, or undefined for one that is read as another type. */
export function conditionOf(
  test: Test,
  names: readonly (string | undefined)[],
  table: Table,
): Pick<SelectOptions, "where" | "parameters"> {
  const testsOf = ({ name }: TableColumn): Test[] =>
    conjuncts(test).filter((part) => "column" in part && names[part.column] === name);

  function equality(column: TableColumn): Condition | undefined {
    const found = testsOf(column).find((part) => part.kind === "in");
    if (!found || ![...ordered, "uuid", "timeuuid", "blob"].includes(column.type.kind)) return undefined;
    const values = found.values.map((bound) => parameterOf(column, bound));
    if (values.length === 0 || values.includes(undefined)) return undefined;
    return {
      cql: `${quote(column.name)} ${values.length === 1 ? "= ?" : `IN (${values.map(() => "?").join(", ")})`}`,
      values,
    };
  }

  function limit(column: TableColumn, sign: "<" | ">"): Condition[] {
    const found = testsOf(column).find(({ kind }) => kind.startsWith(sign));
    const value =
      found && "value" in found && ordered.includes(column.type.kind) ? parameterOf(column, found.value) : undefined;
    return value === undefined ? [] : [{ cql: `${quote(column.name)} ${found?.kind} ?`, values: [value] }];
  }

  const key = partitionKeyOf(table).map(equality);
  const keyCount = key.reduce((product, part) => product * (part?.values.length ?? Number.POSITIVE_INFINITY), 1);
  const conditions = keyCount <= mostKeys ? (key as Condition[]) : [];
  // Rows are sorted by the clustering columns in turn, so a range of one ends what the order can find.
  for (const column of table.columns.filter(({ role }) => role === "clustering")) {
    const equal = equality(column);
    if (equal?.values.length !== 1) {
      conditions.push(...limit(column, ">"), ...limit(column, "<"));
      break;
    }
    conditions.push(equal);
  }
  return {
    where: conditions.map(({ cql }) => cql).join(" AND "),
    parameters: conditions.flatMap(({ values }) => values),
  };
}
