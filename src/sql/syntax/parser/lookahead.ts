import type { Cursor } from "./cursor.js";
import { joinWords, wordSet } from "./keywords.js";

// Most keywords are also valid names. These tests tell the two apart by what follows, so that no rule ever backtracks.

const queryWords = wordSet("SELECT WITH FROM TABLE VALUES");
const afterQuery = wordSet(") UNION EXCEPT INTERSECT MINUS ORDER SORT DISTRIBUTE CLUSTER WINDOW LIMIT OFFSET |>");
const afterName = wordSet(", ) . = < > <= >= <> != + / || AS IS");

/** Whether a query starts at `ahead`. `((SELECT 1) + 1)` starts none, and `((SELECT 1) LIMIT 1)` does. */
export function isQuery(c: Cursor, ahead = 0): boolean {
  if (c.key(ahead) === "WITH" && c.key(ahead + 2) === ")") return false;
  if (c.key(ahead) !== "(") return queryWords.has(c.key(ahead)) && !afterName.has(c.key(ahead + 1));
  const { key, kind } = c.peek(c.pastBrackets(ahead));
  return (kind === "end" || afterQuery.has(key)) && isQuery(c, ahead + 1);
}

export function isBracketedQuery(c: Cursor, ahead = 0): boolean {
  return c.key(ahead) === "(" && isQuery(c, ahead + 1);
}

const pipeWords =
  wordSet(`SELECT EXTEND SET DROP AS WHERE PIVOT UNPIVOT TABLESAMPLE INNER CROSS LEFT RIGHT FULL NATURAL SEMI
  ANTI JOIN UNION EXCEPT MINUS INTERSECT ORDER CLUSTER DISTRIBUTE SORT LIMIT OFFSET AGGREGATE WINDOW LATERAL`);

export function isPipe(c: Cursor): boolean {
  if (!c.at("|")) return c.at("|>");
  return pipeWords.has(c.key(1)) && c.flag("spark.sql.parser.singleCharacterPipeOperator.enabled", true);
}

export function endsItem(c: Cursor, ahead: number): boolean {
  return c.peek(ahead).kind === "end" || [",", ")", "FROM"].includes(c.key(ahead));
}

const clauseWords = wordSet(
  "FROM WHERE HAVING QUALIFY LIMIT OFFSET UNION EXCEPT INTERSECT MINUS SELECT INSERT INTO USING FOR",
);
const byWords = wordSet("GROUP ORDER SORT CLUSTER DISTRIBUTE");
const secondWords: Readonly<Record<string, readonly string[]>> = {
  LATERAL: ["VIEW"],
  PIVOT: ["("],
  UNPIVOT: ["(", "INCLUDE", "EXCLUDE"],
  TABLESAMPLE: ["("],
};

export function startsClause(c: Cursor, ahead = 0): boolean {
  const key = c.key(ahead);
  if (byWords.has(key)) return c.key(ahead + 1) === "BY";
  if (key === "WINDOW") return c.key(ahead + 2) === "AS" || c.key(ahead + 1) === "IDENTIFIER";
  return clauseWords.has(key) ? !endsItem(c, ahead + 1) : secondWords[key]?.includes(c.key(ahead + 1)) === true;
}

/** Whether a column's alias comes next, with no AS before it. */
export function isBareAlias(c: Cursor): boolean {
  return c.isName() && !startsClause(c);
}

export function isBareTableAlias(c: Cursor): boolean {
  return isBareAlias(c) && !joinWords.has(c.key());
}
