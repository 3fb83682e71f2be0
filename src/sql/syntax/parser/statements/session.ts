import type { Statement } from "../../statement.js";
import type { Term } from "../../tree.js";
import { namedTerm } from "../calls.js";
import type { Cursor } from "../cursor.js";
import { dataType } from "../data-types.js";
import { isInterval } from "../literals.js";
import { written } from "./clauses.js";

/** The rest of the statement as it was written. */
function rest(c: Cursor): string {
  const { end } = c.peek(-1);
  c.index = c.tokens.length - 1;
  return c.text.slice(end, c.peek().start).trim();
}

function unquoted(text: string): string {
  return /^`(?:[^`]|``)*`$/.test(text) ? text.slice(1, -1).replaceAll("``", "`") : text;
}

function setVariables(c: Cursor): Statement {
  if (c.at("(")) {
    const names = c.bracketedList(() => c.name());
    c.expect("=");
    return { kind: "setVariables", names, query: c.bracketed(() => c.grammar.query(c)) };
  }
  const values: Term[] = [];
  const names = c.list(() => {
    const name = c.name(false);
    c.expect("=");
    values.push(c.grammar.term(c));
    return name;
  });
  return { kind: "setVariables", names, values };
}

function setTimeZone(c: Cursor): Statement {
  if (c.take("LOCAL")) return { kind: "setTimeZone", zone: "local" };
  if (isInterval(c) || c.isString() || (c.isName() && c.peek(1).kind === "end"))
    return { kind: "setTimeZone", zone: c.grammar.value(c) };
  throw c.error("_LEGACY_ERROR_TEMP_0045", "A time zone is LOCAL, a name in quotes or an interval.");
}

/** From after the word SET. */
export function set(c: Cursor): Statement {
  if (c.take("TIME", "ZONE")) return setTimeZone(c);
  const isKeyword = c.peek(1).kind !== "end" && c.key(1) !== "=" && c.key(1) !== ".";
  if (isKeyword && c.takeOneOf("VARIABLE", "VAR")) return setVariables(c);
  if (isKeyword && c.take("CATALOG"))
    return { kind: "use", name: [c.isString() ? c.string() : c.identifier()], isCatalog: true };
  if (isKeyword && c.at("ROLE")) throw c.error("INVALID_STATEMENT_OR_CLAUSE", "SET ROLE is not supported.");
  const text = rest(c);
  if (text === "" || text === "-v") return { kind: "set", key: text || undefined };
  const [, key, value] = /^([\w.:]+|`(?:[^`]|``)*`)\s*(?:=([^;]*|\s*`(?:[^`]|``)*`))?$/.exec(text) ?? [];
  if (key) return { kind: "set", key: unquoted(key), value: value && unquoted(value.trim()) };
  throw c.error(
    "INVALID_SET_SYNTAX",
    "Write SET key = value. Put a key with other characters, or a value with ;, in backquotes.",
    0,
  );
}

export function reset(c: Cursor): Statement {
  const text = rest(c);
  if (/^([\w.:]*|`.*`)$/.test(text)) return { kind: "reset", key: unquoted(text) || undefined };
  throw c.error("INVALID_RESET_COMMAND_FORMAT", "Write RESET, or RESET key.", 0);
}

export function declare(c: Cursor): Statement {
  const replace = c.take("OR", "REPLACE");
  if (c.isName(1) && c.key(1) !== "DEFAULT") c.takeOneOf("VARIABLE", "VAR");
  const names = c.list(() => c.name());
  const type = c.isAtEnd || c.at("DEFAULT") || c.at("=") ? undefined : dataType(c);
  const value = c.takeOneOf("DEFAULT", "=") && written(c, () => c.grammar.term(c));
  if (type || value) return { kind: "declare", names, type, default: value, replace };
  throw c.error("INVALID_SQL_SYNTAX.VARIABLE_TYPE_OR_DEFAULT_REQUIRED", "A variable needs a type or a default.", 0);
}

/** From after the words EXECUTE IMMEDIATE. */
export function executeImmediate(c: Cursor): Statement {
  const text = c.grammar.term(c);
  const into = c.take("INTO") ? c.list(() => c.name()) : undefined;
  if (!c.take("USING")) return { kind: "executeImmediate", text, into, using: [] };
  const isBracketed = c.at("(") && c.peek(c.pastBrackets(0)).kind === "end" && c.key(1) !== "SELECT";
  const using = isBracketed ? c.bracketedList(() => namedTerm(c)) : c.list(() => namedTerm(c));
  return { kind: "executeImmediate", text, into, using };
}
