import type { DataType, StructType } from "../../types/data-type.js";
import type { Statement } from "../statement.js";
import type { Name, Query, Term } from "../tree.js";
import { namedTerm } from "./calls.js";
import { Cursor, type Grammar, type ParseOptions } from "./cursor.js";
import { dataType, schema } from "./data-types.js";
import { query } from "./queries.js";
import { statement } from "./statements/index.js";
import { term, value } from "./terms.js";
import { tokensOf } from "./tokens.js";

export { type ParseOptions, PendingIdentifier } from "./cursor.js";

const grammar: Grammar = { term, value, query };

function parser<T>(rule: (c: Cursor) => T): (text: string, options?: ParseOptions) => T {
  return (text, options) => {
    const c = new Cursor(text, grammar, options);
    return c.whole(() => rule(c));
  };
}

export const parseStatement = parser<Statement>(statement);
export const parseQuery = parser<Query>(query);
/** An expression, which may have an alias. */
export const parseTerm = parser<Term>(namedTerm);
export const parseType = parser<DataType>(dataType);
/** The name of a table or a function, such as `db.orders`. */
export const parseName = parser<Name>((c) => c.name());

/** Takes `id INT, name STRING` and `STRUCT<id: INT, name: STRING>`. */
export const parseSchema = parser<StructType>((c) =>
  c.at("STRUCT", "<") || c.at("STRUCT", "<>") ? (dataType(c) as StructType) : schema(c),
);

/** Takes a type, or a list of columns as a struct. */
export const parseTypeOrSchema = parser<DataType>((c) => {
  const isList =
    (c.isName(1) || c.key(1) === ":") && !c.at("INTERVAL") && !["COLLATE", "WITH", "WITHOUT"].includes(c.key(1));
  return isList ? schema(c) : dataType(c);
});

/** Cuts a script at the semicolons that are outside quotes and comments. `rest` follows the last of them. */
export function splitStatements(script: string): { statements: string[]; rest: string } {
  const statements: string[] = [];
  let start: number | undefined;
  for (const token of tokensOf(script)) {
    if (token.key !== ";") start ??= token.start;
    else if (start !== undefined) {
      statements.push(script.slice(start, token.start));
      start = undefined;
    }
  }
  return { statements, rest: start === undefined ? "" : script.slice(start) };
}

/** Whether the text has `:name` markers. A colon that follows an operand starts a path into a variant instead. */
export function hasNamedMarkers(text: string): boolean {
  const tokens = [...tokensOf(text)];
  return tokens.some(
    ({ key, start }, at) => key === ":" && !(tokens[at - 1]?.kind === "word" && tokens[at - 1].end === start),
  );
}

/** The number of `?` markers. */
export function countMarkers(text: string): number {
  return [...tokensOf(text)].filter(({ key }) => key === "?").length;
}
