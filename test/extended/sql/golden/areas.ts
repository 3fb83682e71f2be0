import { goldenNames, readGolden } from "./files.js";
import { readRecord } from "./record.js";

/** A file belongs to the first area that matches the start of its name, without `nonansi/`. */
const areas: Record<string, RegExp> = {
  "Coercion of types": /^(typeCoercion\/|cast|try_cast|type-coercion)/,
  "Cases from PostgreSQL": /^postgreSQL\//,
  "Dates, times and intervals": /^(date|time|interval|extract$|try_datetime)/,
  Subqueries: /^subquery\//,
  Collations: /collation/,
  "Commands, views, variables and SQL functions":
    /^(change-column|charvarchar|describe|execute-|identifier-|scripting\/|session-var|show|sql-(path|session|udf)|view-)/,
  "Joins, groups, windows, CTEs and other clauses":
    /^(alias|column|cte|except|group|having|inline|intersect|limit|metadata|name-|order|pipe|pivot|qualify|query_|replacing|select|table|union|unpivot|window)|join/,
  "Functions, operators, literals and the rest": /^/,
};

/** The table of docs/sql-compatibility.md, from passing.txt. */
export function rateTable(): string {
  const record = readRecord();
  const counts = new Map([...Object.keys(areas), "All"].map((area) => [area, { all: 0, same: 0 }]));
  for (const name of goldenNames()) {
    const { statements } = readGolden(name);
    const area = Object.keys(areas).find((each) => areas[each].test(name.replace(/^nonansi\//, "")));
    for (const [each, count] of counts) {
      if (each !== area && each !== "All") continue;
      count.all += statements.length;
      count.same += statements.filter(({ hash }) => record.get(name)?.has(hash)).length;
    }
  }
  const rows = [...counts].map(([area, { all, same }]) => {
    const cells = [area, all.toLocaleString("en"), same.toLocaleString("en"), `${((100 * same) / all).toFixed(1)}%`];
    return `| ${cells.join(" | ")} |`;
  });
  return ["| Area | Statements | Same as Spark | Rate |", "|---|---:|---:|---:|", ...rows].join("\n");
}
